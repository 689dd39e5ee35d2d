"""One recording through one fresh decoder."""

from dataclasses import replace

from decoders.model import Model
from decoders.recipe import Recipe
from decoders.setup import Setup
from speller.evaluation.images import (
    image_notices,
    image_outcomes,
    replay_images,
    replay_run_images,
)
from speller.evaluation.mismatch import mismatch_notices
from speller.evaluation.player import Player
from speller.evaluation.results import Evaluation
from speller.evaluation.selfpaced import replay_run_self_paced, replay_self_paced, score_selections
from speller.evaluation.trials import replay_run_trials, replay_trials, window_notices
from speller.recording.recording import Call, Live, Recording


def evaluate_recording(
    recording: Recording,
    recipe: Recipe,
    *,
    model: Model | None = None,
    window: float | None = None,
    false_per_minute: float | None = None,
    align: bool = True,
) -> Evaluation:
    """Replay a recording in memory and score it. For a run, what is None is as it was live."""
    live = recording.live if recording.live and recording.live.task == recipe.task else None
    if recording.live and live is None:
        recording = replace(recording, live=None)
    calls = live.calls if live else None
    first = 0
    if live is not None:
        window, false_per_minute = window or live.window, false_per_minute or live.false_per_minute
        if model is None and live.decoder == recipe.name:
            model, first, calls = _live_model(live)
            if model is None and recipe.needs_model and recipe.task == "rsvp":
                return _untrained(recording, recipe)
    setup = Setup(
        rate=recording.rate,
        channels=recording.channels,
        keys=recording.layout,
        model=model,
        window=window,
        false_per_minute=false_per_minute or Setup.false_per_minute,
        align=align,
        refresh=recording.refresh or Setup.refresh,
    )
    decoder = recipe.create(setup)
    player = Player(recording, decoder, breaks=() if live else recording.breaks)
    player.position = first
    evaluation = _replay(recording, recipe, player, calls)
    notices = [*recording.notices, *decoder.notices, *evaluation.notices]
    notices += mismatch_notices(recording, evaluation.trials)
    return replace(evaluation, step_seconds=player.feeder.step_seconds, notices=notices)


def _live_model(live: Live) -> tuple[Model | None, int, tuple[Call, ...]]:
    """The run's model, the sample at which its decoder was made, and the calls from then on."""
    for i, call in enumerate(live.calls):
        if call.kind == "model":
            return Model.load(live.learned), call.sample, live.calls[i + 1 :]
    return Model.load(live.model) if live.model else None, 0, live.calls


def _untrained(recording: Recording, recipe: Recipe) -> Evaluation:
    """A run that ended while it was still learning scored nothing, and so does its replay."""
    notice = "The run ended before it had a model, so no image has a score. Add --model MODEL."
    blank = Evaluation.of(recording, decoder=recipe.name, task=recipe.task)
    return replace(blank, images=image_outcomes(recording, {}), notices=[notice])


def _replay(
    recording: Recording, recipe: Recipe, player: Player, calls: tuple[Call, ...] | None
) -> Evaluation:
    blank = Evaluation.of(recording, decoder=recipe.name, task=recipe.task)
    if recipe.task == "ssvep":
        if calls is None:
            trials = replay_trials(recording, player)
        else:
            trials = replay_run_trials(recording, player, calls)
        notices = window_notices(trials, player.feeder.decoder.setup)
        return replace(blank, trials=trials, notices=notices)
    if recipe.task == "async":
        if calls is None:
            selections = replay_self_paced(recording, player)
        else:
            selections = replay_run_self_paced(recording, player, calls)
        trials, idle = score_selections(recording, selections)
        unlabelled = "No event is named like a key or idle, so every selection counts as false."
        notices = [unlabelled for span in idle if not span.trial]
        return replace(blank, selections=selections, trials=trials, idle=idle, notices=notices)
    if calls is None:
        images = replay_images(recording, player)
    else:
        images = replay_run_images(recording, player, calls)
    return replace(blank, images=images, notices=image_notices(images, recipe.name))

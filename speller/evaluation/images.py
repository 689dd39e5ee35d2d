"""Replay of image streams: a label and a score for each image."""

from collections.abc import Iterable, Mapping, Sequence

from decoders.base import ImageDecoder, ImageScore
from decoders.setup import BACKGROUND
from speller.evaluation.outcomes import ImageOutcome
from speller.evaluation.player import Player
from speller.pipeline.chance import chance_notice, near_chance
from speller.pipeline.feeder import Result
from speller.recording.recording import Call, Recording

TRIAL_IMAGES = 100  # a foreign file has no trials, so the decoder may learn after this many images
_LONGEST_EPOCH = 2.0  # seconds; no decoder waits longer for an image's response


def replay_images(recording: Recording, player: Player) -> list[ImageOutcome]:
    """Score a foreign file's images. If the EEG ends within an epoch, its last sample is held."""
    collector = _ScoreCollector(player)
    edges = [*recording.breaks, recording.data.shape[1]]
    usable = True
    for count, mark in enumerate(recording.marks, 1):
        while edges and edges[0] <= mark.sample:
            collector.flush(edges.pop(0))
        collector.call(Call(kind="image", sample=mark.sample))
        usable &= mark.usable
        if count % TRIAL_IMAGES == 0:
            collector.call(Call(kind="finish", sample=mark.sample, learn=usable))
            usable = True
    collector.flush(edges[0])
    return image_outcomes(recording, collector.scores)


def replay_run_images(
    recording: Recording, player: Player, calls: Sequence[Call]
) -> list[ImageOutcome]:
    """Make a run's own calls again, from where the player stands."""
    collector = _ScoreCollector(player)
    for call in calls:
        collector.call(call)
    collector.take(player.play(recording.data.shape[1]))
    return image_outcomes(recording, collector.scores)


def image_outcomes(recording: Recording, scores: Mapping[int, ImageScore]) -> list[ImageOutcome]:
    """Every image of the recording, with the score for its sample if there is one."""
    return [
        ImageOutcome(
            onset=mark.time,
            truth=mark.label,
            label=scores[mark.sample].label if mark.sample in scores else None,
            score=scores[mark.sample].score if mark.sample in scores else None,
            block=mark.block,
        )
        for mark in recording.marks
    ]


def image_notices(images: Sequence[ImageOutcome], decoder: str) -> list[str]:
    """What the user should know of a replay: images without a score, and a model near chance."""
    notices = []
    if unscored := sum(image.score is None for image in images):
        notices.append(
            f"{unscored} images have no score: they came before training, or the EEG broke off."
        )
    known = [(i.score, i.truth != BACKGROUND) for i in images if i.score is not None and i.truth]
    auc = near_chance([score for score, _ in known], [is_target for _, is_target in known])
    if auc is not None:
        notices.append(
            f"{chance_notice(auc, decoder)} A live run would learn from its first block instead. "
            "--leave-out run scores a model of the subject's own."
        )
    return notices


class _ScoreCollector:
    """Collects scores under the recording's sample numbers, which need not be the decoder's."""

    def __init__(self, player: Player) -> None:
        self._player = player
        self._onsets: dict[int, int] = {}  # the decoder's sample number -> the recording's
        self.scores: dict[int, ImageScore] = {}

    def call(self, call: Call) -> None:
        self.take(self._player.play(call.sample))
        if call.kind == "image":
            self._onsets[self._player.feeder.position] = call.sample
        self._player.call(call)

    def flush(self, edge: int) -> None:
        """Play up to a break, and get the scores that are still owed."""
        decoder = self._player.feeder.decoder
        assert isinstance(decoder, ImageDecoder)
        self.take(self._player.play(edge))
        for _ in range(round(_LONGEST_EPOCH * decoder.setup.rate / decoder.step_samples)):
            if decoder.onsets:
                self.take(self._player.pad(decoder.step_samples))

    def take(self, results: Iterable[Result]) -> None:
        for result in results:
            assert isinstance(result, ImageScore)
            self.scores[self._onsets[result.sample]] = result

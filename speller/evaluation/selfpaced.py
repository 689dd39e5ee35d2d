"""Replay with no onsets, and the 2022 contest's way of scoring it."""

from collections.abc import Sequence

from decoders.base import Decision
from speller.evaluation.outcomes import IdleOutcome, Selection, TrialOutcome
from speller.evaluation.player import Player
from speller.evaluation.spans import USUAL_FLICKER, Span, spans
from speller.recording.recording import IDLE, Call, Recording

PACKET = 0.04  # seconds of EEG at a time, as in the contest
LIMIT = 5.0  # seconds from a trial's onset within which a selection counts
_FEEDBACK = 1.0  # seconds after the flicker that still belong to its trial


def replay_self_paced(recording: Recording, player: Player) -> list[Selection]:
    """Feed a foreign file whole, in the contest's packets. Its annotations play no part."""
    size = max(1, round(PACKET * recording.rate))
    return [
        selection
        for until in range(size, recording.data.shape[1] + size, size)
        for selection in _play(recording, player, until)
    ]


def replay_run_self_paced(
    recording: Recording, player: Player, calls: Sequence[Call]
) -> list[Selection]:
    """Make a run's own calls again, dropping what the decoder chose while the run was paused."""
    selections, paused = [], False
    for call in [*calls, Call(kind="finish", sample=recording.data.shape[1])]:
        made = _play(recording, player, call.sample)
        selections += [] if paused else made
        player.call(call)
        if call.kind in ("finish", "flicker"):
            paused = call.kind == "finish"
    return selections


def score_selections(
    recording: Recording, selections: Sequence[Selection]
) -> tuple[list[TrialOutcome], list[IdleOutcome]]:
    """Score each control trial by its first selection, and each idle trial by all of them.

    A foreign file without annotations is taken as idle throughout.
    """
    if not recording.marks and recording.live is None:
        seconds = recording.data.shape[1] / recording.rate
        return [], [IdleOutcome(seconds=seconds, selections=len(selections), trial=False)]
    trials, idle = [], []
    for span in spans(recording):
        if span.mark.label == IDLE:
            idle.append(_idle(span, selections, extra=_FEEDBACK if recording.live else 0))
        elif span.mark.label is not None:
            trials.append(_control(span, selections))
    return trials, idle


def _play(recording: Recording, player: Player, until: int) -> list[Selection]:
    assert recording.layout is not None
    return [
        Selection(
            time=recording.time_of(result.sample - 1) + 1 / recording.rate,
            key=recording.layout.labels[result.key],
            sample=result.sample,
            confidence=result.confidence,
        )
        for result in player.play(until)
        if isinstance(result, Decision)
    ]


def _idle(span: Span, selections: Sequence[Selection], *, extra: float) -> IdleOutcome:
    """In our own runs an idle trial is marked by its flicker, and goes on for `extra` seconds."""
    first, end = span.mark.sample, span.sample_at((span.mark.seconds or USUAL_FLICKER) + extra)
    return IdleOutcome(
        seconds=(end - first) / span.rate,
        selections=sum(first < selection.sample <= end for selection in selections),
        block=span.mark.block,
    )


def _control(span: Span, selections: Sequence[Selection]) -> TrialOutcome:
    """No selection is wrong and costs the limit; a late one is wrong and costs its own time."""
    mark = span.mark
    flicker = mark.seconds or USUAL_FLICKER
    end = span.sample_at(max(flicker, min(flicker + _FEEDBACK, LIMIT)))
    first = next((s for s in selections if span.sample_at(PACKET) < s.sample <= end), None)
    in_time = first if first and first.sample <= span.sample_at(LIMIT) else None
    return TrialOutcome(
        onset=mark.time,
        truth=mark.label,
        key=in_time.key if in_time else None,
        seconds=mark.offset + (first.sample - mark.sample) / span.rate if first else LIMIT,
        confidence=in_time.confidence if in_time else None,
        block=mark.block,
    )

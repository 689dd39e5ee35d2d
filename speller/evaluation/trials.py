"""Replay with flicker onsets: one key for each trial."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from decoders.base import Decision, Decoder
from decoders.setup import LATENCY, Setup
from speller.evaluation.outcomes import TrialOutcome
from speller.evaluation.player import Player
from speller.evaluation.spans import Span, spans
from speller.recording.recording import IDLE, Call, Mark, Recording


def replay_trials(recording: Recording, player: Player) -> list[TrialOutcome]:
    """Decode a foreign file's trials as a live run would have, ending each flicker at its decision.

    The rest of that flicker would not have been shown, so the decoder never gets it.
    """
    outcomes = []
    for span in spans(recording):
        mark, stop = span.mark, _stop(span, player.feeder.decoder.setup)
        if mark.label == IDLE:
            continue
        if stop <= mark.sample:  # it has no EEG of its own
            outcomes.append(_outcome(player.feeder.decoder, mark, None, mark.sample))
            continue
        player.play(mark.sample)
        limit = (stop - mark.sample) / recording.rate
        player.call(Call(kind="start", sample=mark.sample, seconds=limit, offset=mark.offset))
        decision = _decide(player, stop)
        player.call(Call(kind="finish", sample=player.position, learn=mark.usable))
        outcomes.append(_outcome(player.feeder.decoder, mark, decision, player.position))
        player.skip(span.cutoff if mark.seconds is None and span.broken else span.end)
    return outcomes


def replay_run_trials(
    recording: Recording, player: Player, calls: Sequence[Call]
) -> list[TrialOutcome]:
    """Make a run's own calls again. Void and unfinished trials are replayed, but not scored."""
    marks = {mark.sample: mark for mark in recording.marks if mark.label != IDLE}
    outcomes = []
    mark, decision = None, None
    for call in _limited(calls, recording):
        for result in player.play(call.sample):
            assert isinstance(result, Decision)
            decision = result
        if call.sample > player.position:  # the run was killed before these samples were saved
            break
        player.call(call)
        if call.kind == "start":
            mark, decision = marks.get(call.sample), None
        elif call.kind == "finish":
            if mark is not None and not call.void:
                end = decision.sample if decision else call.sample
                outcomes.append(_outcome(player.feeder.decoder, mark, decision, end))
            mark = None
    return outcomes


def window_notices(trials: Sequence[TrialOutcome], setup: Setup) -> list[str]:
    """Says so if trials held less EEG than the fixed window asks for."""
    if setup.window is None:
        return []
    short = [t.seconds for t in trials if t.seconds < LATENCY + setup.window - 2 / setup.rate]
    if not short:
        return []
    which = "every trial" if len(short) == len(trials) else f"{len(short)} of {len(trials)} trials"
    return [
        f"The window of {setup.window:g} s is longer than the EEG of {which}, and was cut "
        f"(at the shortest to {max(0, min(short) - LATENCY):.2f} s)."
    ]


def _stop(span: Span, setup: Setup) -> int:
    """The sample by which the decoder must have decided."""
    if setup.window is None:
        return span.end
    late = int(span.mark.offset * setup.rate + 1e-3)  # an epoch may begin after its onset
    stop = span.mark.sample + round(LATENCY * setup.rate) + round(setup.window * setup.rate) - late
    return min(stop, span.cutoff if span.mark.seconds is None else span.end)


def _decide(player: Player, stop: int) -> Decision | None:
    """Feed one step at a time, so that nothing after the decision is fed."""
    while player.position < stop:
        for result in player.play(min(stop, player.position + player.feeder.decoder.step_samples)):
            assert isinstance(result, Decision)
            return result
    return None


def _limited(calls: Sequence[Call], recording: Recording) -> Iterator[Call]:
    """Lower each trial's limit to when its flicker ended: any decoder must answer by then."""
    for i, call in enumerate(calls):
        if call.kind == "start" and call.seconds is not None:
            later = (calls[j] for j in range(i + 1, len(calls)))
            end = next((c for c in later if c.kind in ("finish", "restart")), None)
            if end is not None and not end.void:
                lasted = (end.sample - call.sample) / recording.rate
                call = replace(call, seconds=min(call.seconds, lasted))
        yield call


def _outcome(decoder: Decoder, mark: Mark, decision: Decision | None, end: int) -> TrialOutcome:
    assert decoder.setup.keys is not None
    return TrialOutcome(
        onset=mark.time,
        truth=mark.label,
        key=decoder.setup.keys.labels[decision.key] if decision else None,
        seconds=mark.offset + (end - mark.sample) / decoder.setup.rate,
        confidence=decision.confidence if decision else None,
        clear=decision is not None and decision.clear,
        block=mark.block,
    )

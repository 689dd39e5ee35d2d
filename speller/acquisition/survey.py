"""What `speller check` finds out: the streams in reach, and the state of the amplifiers."""

from dataclasses import dataclass

import pylsl

from decoders.tasks import Task
from speller.acquisition import discovery, quality
from speller.acquisition.amplifier import Amplifier
from speller.acquisition.board import Board, stream_of
from speller.acquisition.channels import eeg_channels
from speller.acquisition.clock import Domain
from speller.acquisition.quality import ChannelQuality
from speller.acquisition.stream import Facts
from speller.errors import UserError
from speller.terminal import Progress, quiet


@dataclass(frozen=True, kw_only=True)
class Examination:
    """One amplifier's signal. Channels go by their position, from 0."""

    facts: Facts
    measured_rate: float
    clock: Domain
    unit: str  # inferred from the amplitude
    verdicts: dict[int, ChannelQuality]  # of the EEG channels
    picks: tuple[int, ...]  # those that a run would decode
    notices: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Survey:
    """All that was found."""

    streams: dict[Facts, str]  # each with the --stream that picks it, or "" if none can
    examinations: tuple[Examination, ...]
    problems: tuple[str, ...]  # why a run could not start, for each stream on which it could not
    ready: bool  # a run could start on at least one


def survey(
    name: str | None,
    *,
    task: Task,
    channels: str | None,
    timeout: float,
    board: Board | None = None,
    progress: Progress = quiet,
) -> Survey:
    """Examine the board, the stream called `name`, or else every stream that may be EEG."""
    with stream_of(board, name, progress) as name:
        found = discovery.search_for(name, timeout=timeout, progress=progress)
        return _survey(name, found, task, channels, progress)


def _survey(
    name: str | None,
    found: dict[Facts, pylsl.StreamInfo],
    task: Task,
    channels: str | None,
    progress: Progress,
) -> Survey:
    streams = list(found)
    selectors = {
        stream: discovery.selector(stream, streams) if discovery.carries_signal(stream) else ""
        for stream in streams
    }
    unnamed = [] if name else [selectors[s] for s in discovery.candidates(None, streams)]
    examinations: list[Examination] = []
    problems: list[str] = []
    names: list[str | None] = [*unnamed] or [name]
    for each in names:
        try:
            with Amplifier.open(
                each, found, task=task, channels=channels, progress=progress
            ) as amplifier:
                examinations.append(_examine(amplifier))
                amplifier.check()
        except UserError as error:
            problems.append(str(error))
    return Survey(
        streams=selectors,
        examinations=tuple(examinations),
        problems=tuple(problems),
        ready=len(problems) < len(names),
    )


def _examine(amplifier: Amplifier) -> Examination:
    facts = amplifier.facts
    shown = sorted({*eeg_channels(facts.labels, facts.types), *amplifier.picks})
    return Examination(
        facts=facts,
        measured_rate=amplifier.measured_rate,
        clock=amplifier.clock,
        unit=quality.true_unit(amplifier.latest()[shown], amplifier.rate),
        verdicts=dict(zip(shown, amplifier.verdicts(shown), strict=True)),
        picks=amplifier.picks,
        notices=tuple(amplifier.notices),
    )

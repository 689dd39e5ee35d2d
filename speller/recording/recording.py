"""A recording in memory, whatever file it came from."""

from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from decoders.setup import Array
from decoders.tasks import Task
from stimuli.layout import Layout

IDLE = "idle"

CallKind = Literal["start", "finish", "image", "restart", "flicker", "prior", "model", "part"]


@dataclass(frozen=True, kw_only=True)
class Mark:
    """The truth about a trial, an idle period or an image. Decoders never see one."""

    sample: int = 0  # the first sample at or after the onset
    time: float = 0.0  # the onset in seconds from the file's start
    label: str | None  # a key, IDLE, an image's class; None where the user chose freely
    offset: float = 0.0  # seconds from the onset to `sample`
    seconds: float | None = None  # how long the flicker or the idle period lasted, if known
    block: int = 0
    usable: bool = True  # False if dropped frames or bad samples make it unfit to learn from

    @property
    def sound(self) -> bool:
        """The name that `usable` has in stored runs and in older programs."""
        return self.usable


@dataclass(frozen=True, kw_only=True)
class Call:
    """Something a decoder is told, other than EEG, just before it is fed `sample`."""

    kind: CallKind
    sample: int
    seconds: float | None = None  # start: the limit. flicker: flicker time at `sample`
    offset: float = 0.0  # start
    prior: tuple[float, ...] | None = None  # start, prior
    free: bool = False  # start: there is no cue
    learn: bool = True  # finish
    void: bool = False  # finish: the trial broke off and does not count
    part: int | None = None  # part: the part of the run that gets the EEG from here on


@dataclass(frozen=True, kw_only=True, eq=False)
class Live:
    """How one of our own runs was decoded, so that a replay can do the same."""

    task: Task
    decoder: str
    model: Path | None
    window: float | None
    false_per_minute: float
    calls: tuple[Call, ...]
    learned: Path = Path()  # the model that a "model" call switches to


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """EEG of the channels chosen for decoding, with what is known about it."""

    path: Path
    rate: float
    channels: tuple[str, ...]
    data: Array  # (channels, samples), raw; epochs are joined end to end
    marks: tuple[Mark, ...]  # in time order
    breaks: tuple[int, ...] = ()  # samples that do not follow on from the one before
    subject: str = ""
    layout: Layout | None = None  # where the file implies one
    simulated: bool = False
    live: Live | None = None  # only for our own runs and their exports
    refresh: float | None = None  # the screen's measured rate in Hz, where the run stored it
    practice: frozenset[int] = frozenset()  # the blocks that stay out of the results
    starts: tuple[float, ...] = ()  # the time of sample 0 and of each break, where the file has it
    notices: tuple[str, ...] = ()  # what the user should know about how it was read

    def time_of(self, sample: int) -> float:
        """Seconds from the file's start to a sample, counting the time lost in breaks."""
        return time_of(sample, self.rate, self.breaks, self.starts)


def time_of(sample: int, rate: float, breaks: tuple[int, ...], starts: tuple[float, ...]) -> float:
    """The time of a sample, given that of sample 0 and of each break if they are known."""
    if not starts:
        return sample / rate
    part = bisect_right(breaks, sample)
    return starts[part] + (sample - (breaks[part - 1] if part else 0)) / rate

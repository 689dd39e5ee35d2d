"""What a task and the decoder thread say to each other. Times are flip times on LSL's clock.

A `truth` is what was cued or shown at the latest onset. The pipeline gives it its sample and
records it; no decoder receives it.
"""

from dataclasses import dataclass
from typing import Protocol

from decoders.base import Decision
from decoders.setup import Array
from speller.recording.recording import Mark


@dataclass(frozen=True, kw_only=True, eq=False)
class Start:
    """The flicker of a trial began."""

    time: float
    limit: float
    prior: Array | None = None


@dataclass(frozen=True, kw_only=True)
class Finish:
    """A trial is over, or self-paced selection stops until the next `Flicker`."""

    time: float
    learn: bool = True
    void: bool = False
    truth: Mark | None = None


@dataclass(frozen=True, kw_only=True)
class Image:
    """An image appeared."""

    time: float
    truth: Mark


@dataclass(frozen=True, kw_only=True)
class Flicker:
    """Self-paced selection is on, and the keys had flickered for `seconds` (None: unknown)."""

    time: float
    seconds: float | None


@dataclass(frozen=True, kw_only=True, eq=False)
class KeyPrior:
    """The expected next key changed during self-paced selection."""

    time: float
    prior: Array | None


@dataclass(frozen=True, kw_only=True)
class Note:
    """For the record alone: an onset or, with `truth`, what the latest onset was."""

    time: float
    truth: Mark | None = None


@dataclass(frozen=True, kw_only=True)
class Train:
    """Make a decoder from the images shown so far."""

    time: float


@dataclass(frozen=True, kw_only=True)
class Switch:
    """From here on, the EEG and the orders go to the decoder of this part of the run."""

    time: float
    part: int


Order = Start | Finish | Image | Flicker | KeyPrior | Note | Train | Switch


@dataclass(frozen=True, kw_only=True)
class TimedDecision(Decision):
    """The decoder's decision, placed on LSL's clock."""

    time: float  # of the last sample used
    onset: float | None = None  # the trial's `Start.time`
    seconds: float | None = None  # from onset to the last sample used
    flawed: bool = False  # some of the trial's samples were not numbers


@dataclass(frozen=True, kw_only=True)
class TimedScore:
    """The decoder scored the image that appeared at `onset`."""

    onset: float
    label: str
    score: float


@dataclass(frozen=True, kw_only=True)
class Gap:
    """Samples were lost, or could not be decoded, just before `time`."""

    time: float


@dataclass(frozen=True, kw_only=True)
class Trained:
    """The answer to `Train`."""

    problem: str | None = None


Reply = TimedDecision | TimedScore | Gap | Trained


class DecoderLink(Protocol):
    """A task's view of the decoder. Nothing here waits."""

    @property
    def belief(self) -> Array | None: ...
    def send(self, order: Order) -> None: ...
    def poll(self) -> list[Reply]: ...

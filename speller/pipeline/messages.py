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
    free: bool = False  # there is no cue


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
class Review:
    """Check the model on the images shown so far, and learn from them if it does not serve."""

    time: float


@dataclass(frozen=True, kw_only=True)
class Switch:
    """From here on, the EEG and the orders go to the decoder of this part of the run."""

    time: float
    part: int


Order = Start | Finish | Image | Flicker | KeyPrior | Note | Review | Switch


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
class Reviewed:
    """The answer to `Review`."""

    final: bool = True  # the decoder now in use stays, so no further review is needed
    trained: bool = False  # it has just been trained
    problem: str | None = None  # why one that was needed could not be trained


Reply = TimedDecision | TimedScore | Gap | Reviewed


class DecoderLink(Protocol):
    """A task's view of the decoder. Nothing here waits."""

    @property
    def belief(self) -> Array | None: ...
    def send(self, order: Order) -> None: ...
    def poll(self) -> list[Reply]: ...

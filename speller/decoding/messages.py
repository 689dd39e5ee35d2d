"""What a task and the decoder thread say to each other. Times are flip times on LSL's clock."""

from dataclasses import dataclass
from typing import Protocol

from decoders.setup import Array


@dataclass(frozen=True, kw_only=True)
class Truth:
    """What was cued or shown at the latest onset. It is recorded; no decoder receives it."""

    label: str | None
    block: int
    seconds: float | None = None
    sound: bool = True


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
    truth: Truth | None = None


@dataclass(frozen=True, kw_only=True)
class Image:
    """An image appeared."""

    time: float
    truth: Truth


@dataclass(frozen=True, kw_only=True)
class Flicker:
    """Self-paced selection is on, and the keys had flickered for `seconds` (None: untold)."""

    time: float
    seconds: float | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Prior:
    """The expected next key changed during self-paced selection."""

    time: float
    prior: Array | None


@dataclass(frozen=True, kw_only=True)
class Note:
    """For the record alone: an onset or, with `truth`, what the latest onset was."""

    time: float
    truth: Truth | None = None


@dataclass(frozen=True, kw_only=True)
class Train:
    """Make a decoder from the images shown so far."""

    time: float


Order = Start | Finish | Image | Flicker | Prior | Note | Train


@dataclass(frozen=True, kw_only=True)
class Choice:
    """The decoder chose a key."""

    key: int
    confidence: float | None
    time: float  # of the last sample used
    onset: float | None = None  # the trial's `Start.time`
    seconds: float | None = None  # from onset to the last sample used
    flawed: bool = False  # some of the trial's samples were not numbers


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """The decoder scored the image that appeared at `onset`."""

    onset: float
    label: str
    score: float


@dataclass(frozen=True, kw_only=True)
class Gap:
    """Samples were lost just before `time`."""

    time: float


@dataclass(frozen=True, kw_only=True)
class Trained:
    """The answer to `Train`."""

    problem: str | None = None


Reply = Choice | Verdict | Gap | Trained


class Link(Protocol):
    """A task's view of the decoder. Nothing here waits."""

    @property
    def belief(self) -> Array | None: ...
    def send(self, order: Order) -> None: ...
    def poll(self) -> list[Reply]: ...

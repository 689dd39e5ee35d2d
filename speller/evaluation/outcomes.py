"""What a decoder made of a recording, beside the truth. Times count from the file's start."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class TrialOutcome:
    """A trial in which the user looked at a key."""

    onset: float
    truth: str | None  # None where the user chose freely
    key: str | None  # None if no key was chosen in time
    seconds: float  # from flicker onset to the last sample used
    confidence: float | None = None
    clear: bool = True  # whether free spelling would type the key
    seconds_as_run: float | None = None  # in our own runs: the whole trial, with cue and feedback
    block: int = 0


@dataclass(frozen=True, kw_only=True)
class IdleOutcome:
    """A span in which the user looked at no key, so that every selection is false."""

    seconds: float
    selections: int
    block: int = 0
    trial: bool = True  # False for a whole recording with no annotations, which has no FPR


@dataclass(frozen=True, kw_only=True)
class Selection:
    """A key that a self-paced decoder chose."""

    time: float
    key: str
    sample: int
    confidence: float | None = None
    block: int | None = None  # known in a run's tables, but not in a replay


@dataclass(frozen=True, kw_only=True)
class ImageOutcome:
    """An image. Label and score are None if it came before training or its EEG broke off."""

    onset: float
    truth: str | None
    label: str | None
    score: float | None
    block: int = 0

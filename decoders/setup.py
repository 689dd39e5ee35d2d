"""What a decoder is told before it sees any EEG, and what it is trained on."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from decoders.model import Model

Array = NDArray[np.float64]

LATENCY = 0.14  # seconds from light to response in visual cortex
SHORTEST_WINDOW, LONGEST_WINDOW = 0.04, 60.0  # seconds: one packet, and more than any flicker
MOST_FALSE_PER_MINUTE = 60.0  # the highest tolerance that a user may ask for
MAINS = (50.0, 60.0)  # Hz
BACKGROUND = "background"  # the class of images that are no target


class Codebook(Protocol):
    """The keys of a layout, as far as a decoder needs them."""

    @property
    def labels(self) -> tuple[str, ...]: ...
    @property
    def frequencies(self) -> Array: ...  # Hz
    @property
    def phases(self) -> Array: ...  # radians, of a sine at flicker onset


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The signal, the keys and the user's choices. A decoder ignores what does not apply."""

    rate: float  # samples a second
    channels: tuple[str, ...]  # labels; "1", "2", ... where the amplifier gives none
    keys: Codebook | None = None  # None for image streams
    model: Model | None = None
    window: float | None = None  # a fixed window in seconds from LATENCY; None stops dynamically
    false_per_minute: float = 0.1  # self-paced: tolerated selections while looking away
    refresh: float = 60.0  # Hz of the screen that showed the flicker
    align: bool = True  # image streams: Euclidean alignment


@dataclass(frozen=True, kw_only=True)
class Example:
    """A labelled trial or image within a `Session`."""

    sample: int  # the first sample at or after the onset
    label: str  # a key's label, or an image's class ("background" for non-targets)
    offset: float = 0.0  # seconds from the true onset to `sample`
    seconds: float = 0.0  # trials: how much EEG from `sample` on holds the response


@dataclass(frozen=True, kw_only=True, eq=False)
class Session:
    """One labelled recording of raw EEG, for training."""

    rate: float
    channels: tuple[str, ...]
    data: Array  # (channels, samples)
    examples: tuple[Example, ...]
    breaks: tuple[int, ...] = ()  # samples that do not follow on from the one before
    subject: str = ""

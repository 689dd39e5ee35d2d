"""Which channels carry EEG just now, and the spatial components of them that are decoded."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from decoders.filters import Decimator
from decoders.setup import Array
from decoders.ssvep.evidence.parameters import Parameters

Mask = NDArray[np.bool_]

_DIFFERENCE_SPAN = 0.025  # seconds; a difference over this span passes 10-30 Hz best
_LOUDNESS_SPAN = 0.5  # seconds over which a channel's power is taken


class FrontEnd:
    """Brings raw EEG to the working rate. A channel that is flat or railed comes out as NaN."""

    def __init__(self, rate: float, channels: int, parameters: Parameters) -> None:
        self.decimator = Decimator(rate)
        self.rate = self.decimator.rate
        self.flat: Mask = np.zeros(channels, dtype=bool)  # in the latest block
        self._longest = parameters.flat_span * rate
        self._still = np.zeros(channels)  # samples for which each channel has not moved

    def process(self, block: Array) -> Array:
        """(channels, samples) in and out."""
        still = (block == block[:, :1]).all(axis=1)
        self._still = (self._still + block.shape[1]) * still
        self.flat = self._still >= self._longest
        slow = self.decimator.process(block)
        return np.where(self.flat[:, None], np.nan, slow) if self.flat.any() else slow


def live_channels(segments: Sequence[Array], rate: float, parameters: Parameters) -> Mask:
    """The channels that have lately been neither flat nor far louder than they used to be.

    `segments` are (channels, samples), oldest first. If no channel passes, the best ones do.
    """
    slopes = np.hstack([np.diff(segment) for segment in segments])
    flat = np.isnan(slopes)
    flat &= ~flat.all(axis=0)  # when the whole amplifier stands still, no channel is to blame
    lately = flat[:, -round(parameters.recovery_span * rate) :].sum(axis=1)
    live = lately == lately.min()
    size = round(_LOUDNESS_SPAN * rate)
    pieces = slopes[:, slopes.shape[1] % size :].reshape(len(slopes), -1, size)
    if pieces.shape[1] < 8:
        return live
    power = np.nan_to_num((pieces**2).mean(axis=2), nan=np.inf)[live]
    with np.errstate(divide="ignore", invalid="ignore"):
        growth = power[:, -3:].min(axis=1) / np.quantile(power, 0.4, axis=1, method="lower")
        live[live] = ~(growth > parameters.loose_power * max(1, np.median(growth)))
    return live


def left_out(channels: Sequence[str], live: Mask) -> list[str]:
    """A notice for each channel that is not `live`."""
    return [
        f"Channel {channel} was flat, railed or loose, and was left out for as long. "
        "Check its electrode."
        for channel, used in zip(channels, live, strict=True)
        if not used
    ]


def finite_parts(segments: Sequence[Array], live: Mask, shortest: int) -> Iterator[Array]:
    """The parts of at least `shortest` samples in which none of the `live` channels is flat."""
    for segment in segments:
        finite = np.isfinite(segment[live]).all(axis=0)
        edges = np.flatnonzero(np.diff(finite, prepend=False, append=False))
        for first, end in edges.reshape(-1, 2):
            if end - first >= shortest:
                yield segment[:, first:end]


def choose_projection(segments: Sequence[Array], rate: float, parameters: Parameters) -> Array:
    """Orthonormal (components, channels): all channels if few, else their principal components."""
    channels, lag = len(segments[0]), round(_DIFFERENCE_SPAN * rate)
    if channels <= parameters.components:
        return np.eye(channels)
    changes = np.hstack([each[:, lag:] - each[:, :-lag] for each in segments])
    return np.linalg.eigh(changes @ changes.T)[1][:, -parameters.components :].T

"""From raw EEG to one filtered epoch for each image, the same way in training and in use."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from decoders.errors import DecoderError
from decoders.filters import CausalFilter, Conditioner
from decoders.setup import Array

LOWEST_RATE = 40.0  # Hz; a slower signal cannot hold the visual response
_NOTCH_QUALITY = 30.0
_HIGHEST_EDGE = 0.45  # of the rate: a filter cannot sit on the Nyquist frequency


@dataclass(frozen=True, kw_only=True)
class Epoching:
    """The filters, and the grid of times at which an epoch is read from the filtered EEG."""

    band: tuple[float, float]  # Hz
    order: int = 4  # of the Butterworth low-pass
    notches: tuple[float, ...] = ()  # Hz; the mains is found and removed in any case
    rate: float  # of the grid, in Hz, whatever the amplifier's
    seconds: float  # from the onset

    @property
    def times(self) -> Array:
        """Seconds from the onset."""
        return np.arange(round(self.seconds * self.rate)) / self.rate


class EpochBuffer:
    """The filtered EEG of one unbroken stretch. Positions count raw samples from its start."""

    def __init__(self, epoching: Epoching, *, rate: float, channels: int) -> None:
        if rate < LOWEST_RATE:
            raise DecoderError(
                f"This EEG has {rate:g} samples a second, too few for the response to an image. "
                f"Record at {LOWEST_RATE:g} or more; 250 is usual."
            )
        self._conditioner = Conditioner(rate, highpass=epoching.band[0])
        self._filter = CausalFilter(_sections(epoching, self._conditioner.rate))
        self._grid = (epoching.times + self._conditioner.delay) * self._conditioner.rate
        self._factor = self._conditioner.factor
        self.reach = (math.ceil(self._grid[-1]) + 3) * self._factor  # raw samples an epoch needs
        self._kept: Array = np.empty((channels, 0))
        self._first = 0  # filtered samples that came before those kept

    def append(self, block: Array) -> None:
        """Take the next (channels, samples) of finite, raw EEG."""
        filtered = self._filter.process(self._conditioner.process(block))
        self._kept = np.concatenate([self._kept, filtered], axis=1)

    def cut(self, onsets: Array) -> Array:
        """(onsets, channels, times), interpolated onto the grid; zero beyond the buffer's ends."""
        places = onsets[:, None] / self._factor + self._grid - self._first
        before = np.floor(places).astype(int)
        share = places - before
        padded = np.pad(self._kept, ((0, 0), (1, 1)))
        left, right = (padded.take(before + step, axis=1, mode="clip") for step in (1, 2))
        return np.ascontiguousarray((left + share * (right - left)).transpose(1, 0, 2))

    def forget(self, before: int) -> None:
        """No epoch will begin before this position."""
        count = min(before // self._factor - self._first, self._kept.shape[1])
        self._kept, self._first = self._kept[:, count:], self._first + count

    def restart(self) -> None:
        """Begin another stretch."""
        self._conditioner.restart()
        self._filter.restart()
        self._kept, self._first = self._kept[:, :0], 0


def hold_last(data: Array) -> Array:
    """Replace what is not finite in (channels, samples) by the channel's last finite sample."""
    finite = np.isfinite(data)
    if finite.all():
        return data
    source = np.maximum.accumulate(finite * np.arange(data.shape[1]), axis=1)
    source = np.maximum(source, finite.argmax(axis=1)[:, None])
    return np.take_along_axis(np.where(finite, data, 0.0), source, axis=1)


def carries_eeg(raw: Array, length: int) -> bool:
    """Whether most of the first `length` of (channels, samples) exist and move.

    A lost signal stands still, as samples that are not finite are replaced by the one before.
    """
    return bool(2 * np.diff(raw[:, :length]).any(axis=0).sum() > length)


def _sections(epoching: Epoching, rate: float) -> Array:
    highest = _HIGHEST_EDGE * rate
    lowpass = signal.butter(epoching.order, min(epoching.band[1], highest), fs=rate, output="sos")
    notches = [
        np.concatenate(signal.iirnotch(hz, _NOTCH_QUALITY, fs=rate))
        for hz in epoching.notches
        if hz < highest
    ]
    return np.vstack([lowpass, *notches])

"""Preprocessing for onset-locked decoders: from raw EEG to the trial's window in bands."""

import math
from dataclasses import dataclass

import numpy as np

from decoders.filters import Conditioner
from decoders.setup import LATENCY, Array
from decoders.ssvep.classic.bank import MARGIN, FilterBank, image_denoise, resample

_BATCH = 1.0  # seconds conditioned at once between trials; fewer calls disturb the frame loop less


@dataclass(frozen=True, kw_only=True)
class Preprocessing:
    """What follows the removal of offset and mains."""

    bands: int = 5  # at most; 1 is a plain band-pass
    denoise: bool = False  # image-filtering denoising


class TrialWindow:
    """Conditions EEG as it comes, and keeps that of the trial from LATENCY after its onset."""

    def __init__(
        self, rate: float, channels: int, frequencies: Array, preprocessing: Preprocessing
    ) -> None:
        self._conditioner = Conditioner(rate, notch=False)
        self._input_rate = rate
        self.rate = self._conditioner.rate
        self.bank = FilterBank(frequencies, self.rate, bands=preprocessing.bands)
        self._denoise = preprocessing.denoise
        self._lead = round(MARGIN * self.rate)
        self._raw: Array = np.empty((channels, 0))  # not yet conditioned
        self._eeg: Array = np.empty((channels, 0))
        self._fed = 0  # raw samples since the last restart
        self._settled = self._conditioner.settling  # where in `_eeg` hum becomes steady
        self._skip: float | None = None  # where in `_eeg` the window starts; None between trials

    @property
    def samples(self) -> int:
        """The window's length so far."""
        return 0 if self._skip is None else max(0, self._eeg.shape[1] - round(self._skip))

    def add(self, block: Array) -> None:
        """Take the next raw (channels, samples)."""
        self._fed += block.shape[1]
        self._raw = np.concatenate([self._raw, block], axis=1)
        if self._skip is not None or self._raw.shape[1] >= _BATCH * self._input_rate:
            self._catch_up()

    def _catch_up(self) -> None:
        self._eeg = np.concatenate([self._eeg, self._conditioner.process(self._raw)], axis=1)
        self._raw = self._raw[:, :0]
        if self._skip is None:
            self.close()

    def open(self, offset: float) -> None:
        """The flicker began `offset` seconds before the next raw sample."""
        self._catch_up()
        ahead = -self._fed % self._conditioner.factor / self._input_rate  # to the next one kept
        wait = LATENCY + self._conditioner.delay - offset - ahead
        self._skip = self._eeg.shape[1] + wait * self.rate
        if self._skip < 0:  # the EEG begins late; silence in its place keeps the phases true
            missing = math.ceil(-self._skip)
            self._eeg = np.pad(self._eeg, ((0, 0), (missing, 0)))
            self._skip, self._settled = self._skip + missing, self._settled + missing

    def bands(self) -> Array:
        """The window so far, as (bands, channels, samples). It must not be empty."""
        assert self._skip is not None
        return self._filter(self._without_hum(), self._skip)

    def bands_like(self, other: "TrialWindow") -> Array:
        """The window so far, at the rate of `other` and in its bands."""
        assert self._skip is not None
        ratio = other.rate / self.rate
        return other._filter(resample(self._without_hum(), ratio), self._skip * ratio)

    def _without_hum(self) -> Array:
        if self._conditioner.mains is None:
            return self._eeg
        eeg = np.zeros_like(self._eeg)
        eeg[:, self._settled :] = self._conditioner.without_hum(self._eeg[:, self._settled :])
        return eeg

    def _filter(self, eeg: Array, skip: float) -> Array:
        first = max(0, round(skip) - self._lead)
        eeg = image_denoise(eeg[:, first:], self.rate) if self._denoise else eeg[:, first:]
        return self.bank(eeg, skip=round(skip - first, 6))

    def close(self) -> None:
        """End the trial, keeping only what leads in to the next."""
        self._settled = max(0, self._settled - max(0, self._eeg.shape[1] - self._lead))
        self._skip, self._eeg = None, self._eeg[:, -self._lead :]

    def restart(self) -> None:
        """The next sample does not follow on from the last."""
        self._catch_up()
        self._conditioner.restart()
        self._skip, self._eeg, self._fed = None, self._eeg[:, :0], 0
        self._settled = self._conditioner.settling

"""Zero-phase filtering of a window that has already arrived: the filter bank, and denoising."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from decoders.errors import DecoderError
from decoders.setup import Array
from decoders.ssvep.classic.correlation import centre

TOP = 88.0  # Hz; the response has nothing of use above this (Chen et al. 2015)
MARGIN = 0.25  # seconds over which the filters ring, and so how much earlier EEG they can use

_USABLE = 0.45  # share of the sampling rate that amplifiers pass
_FIRST_EDGE = 0.75  # of the lowest key's frequency
_SPACING = 8.0  # Hz at most between edges; wider would leave the last bands too narrow
_LOW_SLOPE = 3.0  # Hz from the stop band up to the pass band
_HIGH_SLOPE = 10.0  # Hz from the pass band down to the stop band
_SILENT = 0.01  # of the power just above the keys; unfiltered EEG stays well above this
_PROBE = 4.0  # Hz either side of a frequency over which its power is measured
_FADE = 0.04  # seconds over which the window's mirror image fades out


def top_frequency(frequencies: Array, rate: float, top: float = TOP) -> float:
    """The highest frequency in Hz that is decoded, for these keys at this rate."""
    highest = float(frequencies.max())
    if highest > _USABLE * rate:
        raise DecoderError(
            f"A key flickers at {highest:g} Hz, which EEG sampled at {rate:g} Hz cannot show. "
            f"Use keys below {_USABLE * rate:.0f} Hz, or raise the amplifier's sampling rate."
        )
    return min(max(top, highest), _USABLE * rate)


def band_weights(count: int) -> Array:
    """w_m = m^-1.25 + 0.25 for bands m = 1..count (Chen et al. 2015)."""
    return np.arange(1.0, count + 1) ** -1.25 + 0.25


class FilterBank:
    """Bands that all reach the top frequency, and begin just below harmonic 1, 2, ... of the keys.

    For keys from 8 Hz they begin at 6, 14, 22, ... Hz. There are at most `bands`, and band m only
    if it holds harmonic m of every key. One band is a plain band-pass. All are applied in one
    FFT, so no window is too short for them.
    """

    def __init__(
        self, frequencies: Array, rate: float, *, bands: int = 5, top: float = TOP
    ) -> None:
        self.rate = rate
        self.top = top_frequency(frequencies, rate, top)
        count = min(bands, math.floor(self.top / frequencies.max()))
        lowest = float(frequencies.min())
        self.edges = _FIRST_EDGE * lowest + min(lowest, _SPACING) * np.arange(count)
        self._highest = float(frequencies.max())
        self._gains: dict[int, Array] = {}
        self._fade = np.cos(np.linspace(0, np.pi / 2, round(_FADE * rate) + 2)[1:-1]) ** 2

    def __call__(self, eeg: Array, *, skip: float = 0) -> Array:
        """(channels, samples) without offset -> (bands, channels, samples), rows zero-mean.

        The first `skip` samples only lead in and are left out; a fraction shifts the rest in time.
        """
        samples, whole = eeg.shape[1], round(skip)
        size = fft.next_fast_len(samples + round(MARGIN * self.rate) + len(self._fade), real=True)
        spectrum = fft.rfft(self._extend(eeg, size))
        if skip != whole:
            spectrum *= np.exp(2j * np.pi * (skip - whole) * fft.rfftfreq(size))
        gain = self._gain(size) * self._alive(spectrum, size)[:, None, None]
        return centre(fft.irfft(gain * spectrum, size, overwrite_x=True)[..., whole:samples])

    def _alive(self, spectrum: NDArray[np.complex128], size: int) -> NDArray[np.bool_]:
        """Which bands an amplifier's low-pass has left whole. The others would only add noise."""
        power = (spectrum.real**2 + spectrum.imag**2).sum(axis=0)
        hz = self._highest * np.array([1.5, *range(2, len(self.edges) + 1)])
        bins = (hz[:, None] + np.linspace(-_PROBE, _PROBE, 9)) * size / self.rate
        levels = np.sort(power.take(bins.astype(int), mode="clip"))[:, 4]  # medians
        return levels >= _SILENT * levels[0]

    def _extend(self, eeg: Array, size: int) -> Array:
        """Continue both ends smoothly: a jump would leak alpha into every band."""
        samples = eeg.shape[1]
        count = min(len(self._fade), samples - 1)
        fade, steps = self._fade[:count], np.arange(1, count + 1)
        padded = np.zeros((len(eeg), size))
        padded[:, :samples] = eeg
        padded[:, samples : samples + count] = (2 * eeg[:, -1:] - eeg[:, -1 - steps]) * fade
        padded[:, -steps] = (2 * eeg[:, :1] - eeg[:, steps]) * fade
        return padded

    def _gain(self, size: int) -> Array:
        if size not in self._gains:
            hz = fft.rfftfreq(size, 1 / self.rate)
            rise = 1 + (hz - self.edges[:, None, None]) / min(_LOW_SLOPE, self.edges[0])
            fall = 1 - (hz - self.top) / min(_HIGH_SLOPE, self.rate / 2 - self.top)
            self._gains[size] = np.sin(np.pi / 2 * np.minimum(rise, fall).clip(0, 1)) ** 2
        return self._gains[size]


def image_denoise(eeg: Array, rate: float, *, channels: int = 3, seconds: float = 0.06) -> Array:
    """Image-filtering denoising (Yan et al. 2021): take (channels, samples) as a grey image, and
    subtract its box mean over `channels` x `seconds` as the noise."""
    samples = 2 * round((seconds * rate - 1) / 2) + 1  # odd, so that nothing shifts in time
    return eeg - ndimage.uniform_filter(eeg, (channels, samples), mode="reflect")


def resample(x: Array, ratio: float) -> Array:
    """x at `ratio` times its sampling rate, along the last axis; sample 0 stays where it is."""
    up, down = Fraction(ratio).limit_denominator(1000).as_integer_ratio()
    return x if up == down else signal.resample_poly(x, up, down, axis=-1)

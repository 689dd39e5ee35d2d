"""The visual system's response to the light of one key.

It knows nothing of layouts. The frames, each held until the next, pass a causal band-pass filter
with a complex output z. Harmonic h is Im(P_h(f) z (z / |z|)^(h - 1)), where f is the speed at
which z turns and P_h(f) is the person's complex scalp pattern. A dropped frame therefore disturbs
size, phase and pattern, and a frame has no effect before its latency has passed.
"""

from collections.abc import Sequence

import numpy as np

from decoders.setup import Array
from speller.simulation.montage import blob, field
from speller.simulation.signals import Complex, Fir, Wander
from speller.simulation.troubles import Fatigue

_LATENCY, _LATENCY_SPREAD = 0.137, 0.012  # seconds from the flip, over people
_HALF_FRAME = 1 / 120  # what holding a frame at 60 Hz adds to the delay
_FILTER_DELAY = 0.06  # half the band-pass filter's length, in seconds
_TUNING_SECONDS = 0.2  # over which the frequency is estimated
_GRID = np.arange(0.0, 64.0, 0.05)  # flicker frequencies for which patterns are drawn, in Hz

# By harmonic, after the fits of Luo et al. 2023 to the Benchmark: microvolts at Oz for flicker at
# 12 Hz, the power of the frequency with which that changes, and the phase and its spread.
_MICROVOLTS = np.array([2.28, 1.3, 0.43, 0.32, 0.22])
_SLOPES = np.array([0.2, -1.6, -0.7, -0.6, -0.5])
_PHASES = np.array([1.55, 0.0, 2.2, 1.4, 0.0])
_PHASE_SPREADS = np.array([0.3, 0.4, 1.5, 1.5, 3.0])
_HARMONICS = np.arange(1, len(_MICROVOLTS) + 1)

# Shares of a pattern that are random: the person's own, changing over hertz, and each key's own.
_PERSONAL, _SMOOTH, _ROUGH = 0.45, np.array([0.25, 0.25, 0.55, 0.6, 0.6]), 0.45
_SMOOTH_HZ, _ROUGH_HZ = 3.0, 0.22
_REACH = 0.8  # the random parts are more local than the background, as in those fits

# In real trials the response starts at about half its size, and grows for most of a second.
_FIRST_SIZE, _BUILD_UP = 0.45, 0.45  # a share, and a time constant in seconds
_SIZE_SPREAD = 0.25  # of the logarithm of the response's size, from trial to trial
_TIMING_SPREAD = 0.003  # seconds, from trial to trial


class Vision:
    """One person's steady-state response. `traits` draws the person, `chance` this run."""

    def __init__(
        self,
        traits: np.random.Generator,
        chance: np.random.Generator,
        *,
        rate: float,
        channels: Sequence[str],
        gain: float,
        extra_latency: float,
        fatigue: Fatigue,
    ) -> None:
        self._rate, self._fatigue = rate, fatigue
        own = np.clip(traits.normal(_LATENCY, _LATENCY_SPREAD), 0.11, 0.17)
        self.latency = float(own) + extra_latency
        self.lag = self.latency - _FILTER_DELAY - _HALF_FRAME  # from a flip to its first trace
        self._patterns = gain * _patterns(traits, channels)
        self._patterns[np.outer(_HARMONICS, _GRID) > 0.48 * rate] = 0  # the amplifier's low-pass
        self.transient = gain * _transient(traits, channels, rate)
        self._band = Fir(_band_pass(rate))
        self._tuning = Fir(np.hanning(round(_TUNING_SECONDS * rate)))
        self._previous = 0j
        self._size, self._timing = Wander(chance, 2.0), Wander(chance, 2.0)
        self._times = np.array([-1.0 - self.lag])
        self._contrast = np.zeros(1)
        self._lit, self._began = False, -np.inf

    def see(self, times: Array, luminance: Array) -> Array:
        """Take the next frames (NaN: no flicker in view). Returns when flicker came into view."""
        lit = np.isfinite(luminance)
        new = lit & ~np.concatenate([[self._lit], lit[:-1]])
        began = np.maximum.accumulate(np.where(new, times, self._began))
        self._lit, self._began = bool(lit[-1]), float(began[-1])
        grown = 1 - (1 - _FIRST_SIZE) * np.exp(-np.abs(times - began) / _BUILD_UP)
        contrast = np.where(lit, grown * (2 * luminance - 1), 0.0)
        self._times = np.maximum.accumulate(np.concatenate([self._times, times]))
        self._contrast = np.concatenate([self._contrast, contrast])
        return times[new]

    def add_to(self, block: Array, first: int) -> None:
        """Add the response to (channels, samples) that start at sample `first`."""
        samples = first + np.arange(block.shape[1])
        z = self._band(self._sample(samples))
        rotation = self._tuning(z * np.concatenate([[self._previous], z[:-1]]).conj())
        self._previous = z[-1]
        active = np.abs(z) > 1e-6
        if not active.any():
            return
        z, times = z[active], samples[active] / self._rate
        hz = np.abs(np.angle(rotation[active])) * self._rate / (2 * np.pi)
        bins = np.minimum(np.rint(hz / _GRID[1]).astype(int), len(_GRID) - 1)
        phasor = z / np.abs(z) * np.exp(2j * np.pi * hz * _TIMING_SPREAD * self._timing(times))
        wave = np.abs(z) * np.exp(_SIZE_SPREAD * self._size(times)) * self._fatigue.response(times)
        response = np.zeros((len(z), len(block)))
        for pattern in self._patterns:
            wave = wave * phasor
            response += (pattern[bins] * wave[:, None]).imag
        block[:, active] += response.T

    def _sample(self, samples: Array) -> Array:
        """The mean contrast during each sample, `lag` earlier. Forgets the frames before."""
        edges = (np.append(samples, samples[-1] + 1) - 0.5) / self._rate - self.lag
        frames = np.searchsorted(self._times, edges, side="right") - 1
        times, contrast = self._times[: frames[-1] + 1], self._contrast[: frames[-1] + 1]
        area = np.concatenate([[0.0], np.cumsum(np.diff(times) * contrast[:-1])])
        self._times, self._contrast = self._times[frames[-1] :], self._contrast[frames[-1] :]
        return np.diff(area[frames] + (edges - times[frames]) * contrast[frames]) * self._rate


def _band_pass(rate: float) -> Complex:
    """Taps that rotation sin(a) into about exp(i a), most strongly near 12 Hz and never at 0 Hz."""
    half = int(_FILTER_DELAY * rate)
    lags = np.arange(2 * half + 2) / rate - _FILTER_DELAY
    window = np.cos(np.pi / 2 * np.clip(lags / _FILTER_DELAY, -1, 1))
    hz = np.arange(1.0, 60.0)
    gains = np.exp(-(np.log(hz / 12) ** 2) / (2 * 0.6**2))
    taps = window * (np.exp(2j * np.pi * np.outer(lags, hz)) @ gains)
    taps -= window * taps.sum() / window.sum()
    return 2j * taps / np.abs(taps @ np.exp(-2j * np.pi * 12 * lags))


def _patterns(traits: np.random.Generator, channels: Sequence[str]) -> Complex:
    """(harmonics, frequencies, channels): the response at full contrast, in microvolts."""

    def fields(*shape: int) -> Complex:
        parts = field(channels, traits, (2, *shape), reach=_REACH)
        return (parts[0] + 1j * parts[1]) / np.sqrt(2) * blob(channels, (0.0, -1.0), 0.8)

    def varying(spacing: float) -> Complex:
        """Independent patterns at that spacing in hertz, blended with constant variance."""
        index, part = np.divmod(_GRID / spacing + traits.random(), 1)
        knots, angle = fields(count, int(index[-1]) + 2), np.pi / 2 * part[:, None]
        at = index.astype(int)
        return knots[:, at] * np.cos(angle) + knots[:, at + 1] * np.sin(angle)

    count = len(_HARMONICS)
    sizes = _MICROVOLTS * np.exp(0.25 * traits.standard_normal(count))
    phases = _PHASES + _PHASE_SPREADS * traits.standard_normal(count)
    centres = traits.normal((0.0, -1.0), 0.08, (count, 2))
    focus = np.array([0.4 + 0.6 * blob(channels, (x, y), 0.25) for x, y in centres])
    shapes = (focus * blob(channels, (0.0, -1.0), 0.9) + _PERSONAL * fields(count))[:, None]
    shapes = shapes + _SMOOTH[:, None, None] * varying(_SMOOTH_HZ) + _ROUGH * varying(_ROUGH_HZ)
    tilt = (np.clip(_GRID, 8, 20) / 12) ** _SLOPES[:, None]
    return shapes * ((sizes * np.exp(1j * phases))[:, None] * tilt)[..., None]


def _transient(traits: np.random.Generator, channels: Sequence[str], rate: float) -> Array:
    """(channels, samples): the P1, N1 and P2 that follow the onset of flicker."""
    times = np.arange(round(0.4 * rate)) / rate
    peaks = ((0.04, 0.014, 3.0), (0.1, 0.022, -4.0), (0.19, 0.04, 3.0))  # after `lag`: s, s, uV
    shapes = blob(channels, (0.0, -0.95), 0.5) * (1 + 0.4 * field(channels, traits, (len(peaks),)))
    waves = [size * np.exp(-(((times - at) / width) ** 2) / 2) for at, width, size in peaks]
    return shapes.T @ np.array(waves)

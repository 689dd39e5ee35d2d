"""EEG without a stimulus: 1/f activity, alpha, muscle, amplifier noise, blinks and mains.

Spectra and spatial covariance follow the raw epochs of Wang et al. 2017. Densities are one-sided,
in square microvolts a hertz at Oz, for the median person.
"""

from collections.abc import Sequence

import numpy as np

from decoders.setup import Array
from speller.simulation.montage import blob, correlation, field
from speller.simulation.signals import Wander, Waves
from speller.simulation.troubles import Fatigue

_HOP = 1.0  # seconds; noise is drawn in segments twice as long, which overlap by half
_CORTEX_AT_10_HZ = 0.6
_MUSCLE = 0.01  # flat, and more local than the cortex
_MUSCLE_REACH = 0.45
_SENSOR = 0.0012  # flat, and each channel's own
_ALPHA_HZ, _ALPHA_HZ_SPREAD, _ALPHA_HZ_RANGE = 10.1, 1.3, (7.0, 13.0)  # over people
_ALPHA_PEAK = 3.5
_ALPHA_WIDTH = 0.9  # Hz, half-width at half height
_ALPHA_SOURCES = 3
_BURST_MICROVOLTS, _BURST_SPREAD = 1.8, 0.8  # at Oz; the spread of its logarithm, over people
_BURST_SECONDS = 1.5  # time scale of the bursts; they last about 3 s, and fill a third of the time
_BURST_DETUNING, _DETUNING_SECONDS = 0.25, 1.0  # Hz by which their frequency wanders, and how fast
_OVERTONES = (0.5, 0.15)  # the most that a burst's second and third harmonic have of its size
_BLINKS_A_SECOND = 0.2
_BLINK_SECONDS = 0.35
_MAINS_MICROVOLTS = 2.0
_OFFSET_MICROVOLTS = 40.0


class Background:
    """One person's ongoing EEG. `traits` draws the person, `chance` what happens in this run."""

    def __init__(
        self,
        traits: np.random.Generator,
        chance: np.random.Generator,
        *,
        rate: float,
        channels: Sequence[str],
        alpha_hz: float | None,
        fatigue: Fatigue,
    ) -> None:
        self._rate, self._chance, self._fatigue = rate, chance, fatigue
        self._hop = round(_HOP * rate)
        self._window = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop))
        self.mains_hz = traits.choice([50.0, 60.0]) + traits.uniform(-0.03, 0.03)
        powers = np.exp(traits.standard_normal(3) * [0.25, 0.7, 0.4])
        own_hz = float(np.clip(traits.normal(_ALPHA_HZ, _ALPHA_HZ_SPREAD), *_ALPHA_HZ_RANGE))
        self.alpha_hz = own_hz if alpha_hz is None else alpha_hz
        hz = np.linspace(0, rate / 2, self._hop + 1)
        self._sources = _sources(traits, channels, hz, powers=powers, peak=self.alpha_hz)
        self._bursts = _AlphaBursts(
            *traits.spawn(1), *chance.spawn(1), rate=rate, channels=channels, hz=self.alpha_hz
        )
        self._mains = _MAINS_MICROVOLTS * np.exp(0.3 * traits.standard_normal(len(channels)))
        self._mains_phases = 0.3 * traits.standard_normal(len(channels))
        self._offsets = _OFFSET_MICROVOLTS * traits.standard_normal(len(channels))
        eyes = 120 * blob(channels, (0.0, 1.0), 0.45) - 8 * blob(channels, (0.0, -0.6), 1.0)
        self._blink = np.outer(eyes, np.hanning(round(_BLINK_SECONDS * rate)) ** 2)
        self._blinks = Waves()
        self._levels = [Wander(chance, seconds) for seconds in (8.0, 1.5, 4.0)]
        self._segments = 0
        self._tail = self._segment()[:, self._hop :]
        self._ready = self._tail[:, :0]

    def read(self, count: int) -> Array:
        """The next (channels, count), in microvolts."""
        pieces = [self._ready]
        pieces += [self._next() for _ in range(self._ready.shape[1], count, self._hop)]
        joined = np.concatenate(pieces, axis=1) if len(pieces) > 1 else self._ready
        self._ready = joined[:, count:].copy()
        return joined[:, :count]

    def _segment(self) -> Array:
        """Two hops of noise under a sine window, whose overlapping squares sum to one."""
        now = np.array([self._segments * _HOP])
        cortex, alpha, muscle = (float(level(now)[0]) for level in self._levels)
        levels = np.exp([0.1 * cortex, 0.45 * alpha, 0.25 * muscle, 0.0])
        levels[1] *= self._fatigue.alpha(now)[0]
        spectrum = 0j
        for level, (mixing, amplitude) in zip(levels, self._sources, strict=True):
            white = self._chance.standard_normal((mixing.shape[1], 2 * len(amplitude)))
            spectrum += (mixing @ white).view(np.complex128) * (level * amplitude)
        return np.fft.irfft(spectrum) * (self._window * np.sqrt(self._rate * self._hop / 2))

    def _next(self) -> Array:
        first = self._segments * self._hop
        self._segments += 1
        segment = self._segment()
        block, self._tail = self._tail + segment[:, : self._hop], segment[:, self._hop :]
        if self._chance.random() < _BLINKS_A_SECOND * _HOP:
            start = first + int(self._chance.integers(self._hop))
            self._blinks.put(start, self._blink * self._chance.uniform(0.6, 1.4))
        self._blinks.add_to(block, first)
        times = (first + np.arange(self._hop)) / self._rate
        block += self._fatigue.alpha(times) * self._bursts.next(times)
        if self.mains_hz < self._rate / 2:
            angle = 2 * np.pi * self.mains_hz * times
            block += np.outer(
                self._mains * np.exp(1j * self._mains_phases), np.exp(1j * angle)
            ).imag
        return block + self._offsets[:, None]


class _AlphaBursts:
    """Alpha that holds its phase for seconds and is no pure sine, so that it mimics a response."""

    def __init__(
        self,
        traits: np.random.Generator,
        chance: np.random.Generator,
        *,
        rate: float,
        channels: Sequence[str],
        hz: float,
    ) -> None:
        self._rate, self._hz = rate, hz
        size = _BURST_MICROVOLTS * np.exp(_BURST_SPREAD * traits.standard_normal())
        sizes = size * np.array([1.0, *traits.uniform(0, _OVERTONES)])
        phases = np.exp(2j * np.pi * traits.random(len(sizes)))
        self._harmonics = np.arange(1, len(sizes) + 1)[:, None]
        real, imaginary = 0.3 * field(channels, traits, (2, len(sizes)))
        shapes = blob(channels, (0.0, -0.9), 0.55) * (1 + real + 1j * imaginary)
        self._patterns = shapes.T * sizes * phases * (self._harmonics[:, 0] * hz < 0.45 * rate)
        self._gate = Wander(chance, _BURST_SECONDS)
        self._detuning = Wander(chance, _DETUNING_SECONDS)
        self._phase = chance.uniform(0, 2 * np.pi)

    def next(self, times: Array) -> Array:
        """(channels, samples) at these seconds, which follow on from those of the last call."""
        hz = self._hz + _BURST_DETUNING * self._detuning(times)
        phases = self._phase + 2 * np.pi * np.cumsum(hz) / self._rate
        self._phase = phases[-1]
        size = 1 / (1 + np.exp(-5 * (self._gate(times) - 0.5)))
        return (self._patterns @ (size * np.exp(1j * self._harmonics * phases))).imag


def _sources(
    traits: np.random.Generator, channels: Sequence[str], hz: Array, *, powers: Array, peak: float
) -> list[tuple[Array, Array]]:
    """Cortex, alpha, muscle and sensors: each a (channels, sources) mixing and a root density."""
    cortex, alpha, muscle = powers
    back = 0.55 + 0.45 * blob(channels, (0.0, -1.0), 0.6)
    alphas = blob(channels, (0.0, -0.9), 0.6) * field(channels, traits, (_ALPHA_SOURCES,))
    alphas += 0.7 * blob(channels, (0.0, -0.9), 0.5)
    # 1/f up to the beta band, and steeper above it.
    pink = 10 / np.maximum(hz, 0.5) / (1 + (hz / 30) ** 2.5) * (hz > 0)
    rhythm = sum(
        share / (1 + ((hz - h * peak) / (h * _ALPHA_WIDTH)) ** 2) ** 1.5
        for h, share in ((1, 1.0), (2, 0.03))
    )
    local = correlation(channels, reach=_MUSCLE_REACH)
    return [
        (
            back[:, None] * np.linalg.cholesky(correlation(channels)),
            np.sqrt(_CORTEX_AT_10_HZ * cortex * pink),
        ),
        (alphas.T / np.sqrt(1.5 * _ALPHA_SOURCES), np.sqrt(_ALPHA_PEAK * alpha * rhythm)),
        (back[:, None] * np.linalg.cholesky(local), np.full_like(hz, np.sqrt(_MUSCLE * muscle))),
        (np.eye(len(channels)), np.full_like(hz, np.sqrt(_SENSOR))),
    ]

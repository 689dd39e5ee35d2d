"""EEG without a stimulus: 1/f activity, alpha, muscle, amplifier noise, blinks and mains.

Spectra and spatial covariance follow the raw epochs of Wang et al. 2017. Densities are one-sided,
in square microvolts a hertz at Oz, for the median person.
"""

from collections.abc import Sequence

import numpy as np

from decoders.setup import Array
from speller.simulation.montage import blob, correlation, field
from speller.simulation.signals import Wander, Waves

_HOP = 1.0  # seconds; noise is drawn in segments twice as long, which overlap by half
_CORTEX_AT_10_HZ = 0.6
_MUSCLE = 0.01  # flat, and more local than the cortex
_MUSCLE_REACH = 0.45
_SENSOR = 0.0012  # flat, and each channel's own
_ALPHA_PEAK = 3.5
_ALPHA_WIDTH = 0.9  # Hz, half-width at half height
_ALPHA_SOURCES = 3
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
    ) -> None:
        self._rate, self._chance = rate, chance
        self._hop = round(_HOP * rate)
        self._window = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop))
        self._mains_hz = traits.choice([50.0, 60.0]) + traits.uniform(-0.03, 0.03)
        self._sources = _sources(traits, channels, np.linspace(0, rate / 2, self._hop + 1))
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
        if self._mains_hz < self._rate / 2:
            angle = 2 * np.pi * self._mains_hz * (first + np.arange(self._hop)) / self._rate
            block += np.outer(
                self._mains * np.exp(1j * self._mains_phases), np.exp(1j * angle)
            ).imag
        return block + self._offsets[:, None]


def _sources(
    traits: np.random.Generator, channels: Sequence[str], hz: Array
) -> list[tuple[Array, Array]]:
    """Cortex, alpha, muscle and sensors: each a (channels, sources) mixing and a root density."""
    cortex, alpha, muscle = np.exp(traits.standard_normal(3) * [0.25, 0.7, 0.4])
    peak = np.clip(traits.normal(10.3, 0.8), 8.5, 12.0)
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

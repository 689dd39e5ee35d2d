"""Mains hum: how its lines are found, and two ways to remove them.

Hum can be a hundred times the size of a response, and is never at exactly 50 or 60 Hz: the grid
wanders, and so does the amplifier's clock. A notch 2 Hz wide that is 0.1 Hz off leaves a tenth of
it. So the frequency is measured. `remove_hum` serves a window that has already arrived, and leaves
nothing near the lines; `Notch` serves an unbroken stream.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from decoders.setup import MAINS, Array

_SEGMENT = 0.2  # seconds; the shortest span over which lines 5 Hz apart are orthogonal
_RECENT = 0.96  # a segment's weight fades over 5 s
_LASTING = 0.993  # or over 30 s, which is much longer than a response to one key lasts
_PROMINENCE = 3.0  # power of a line, over that 5 Hz beside it; half keeps it found
_RESOLUTION = 0.02  # Hz to which the frequency is rounded, so that bases can be reused

_HARMONICS = np.arange(1, 8)  # those that are looked for as aliases
_STRONG = 30.0  # prominence below which the harmonics are lost in the EEG, and not looked for
_LOCKED = 20.0  # Rayleigh statistic of an alias; about 1 by chance, and half keeps it found

_TERMS = 4  # of the polynomial that a line's size and phase follow, in the shortest window
_DIFFERENCES = 2  # the fit is to these differences, or slow waves would leak into it

_NOTCH_WIDTH = 2.0  # Hz between the -3 dB points
_RIDGE = 0.01  # makes the notch's fit solvable from the first sample on

Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class MainsLine:
    """One harmonic of the mains, at the frequency where the sampled signal shows it."""

    mains: float  # 50 or 60
    harmonic: int
    frequency: float  # Hz
    aliased: bool = False


class MainsDetector:
    """Finds the lines of 50 or 60 Hz mains in a signal that has no offset.

    The weaker of the two counts as well if it lasts: a screen can add 60 Hz to mains of 50.
    `amplifier_rate` is the rate before any decimation, at which high harmonics folded back.
    """

    def __init__(self, rate: float, *, amplifier_rate: float) -> None:
        self.lines: tuple[MainsLine, ...] = ()  # those of the stronger mains first
        self._rate = rate
        self._size = max(1, round(_SEGMENT * rate))
        self._candidates = [
            _Candidate(hz, rate, amplifier_rate, self._size) for hz in MAINS if rate > 2 * hz
        ]
        self._pieces: list[Array] = []  # of the segment under way

    @property
    def samples_to_update(self) -> int:
        """How many more samples complete a segment, after which `lines` may change."""
        return self._size - sum(piece.shape[1] for piece in self._pieces)

    def add(self, block: Array) -> None:
        """Take the next (channels, samples)."""
        while block.shape[1]:
            room = self.samples_to_update
            self._pieces.append(block[:, :room])
            block = block[:, room:]
            if not self.samples_to_update:
                self._update(np.concatenate(self._pieces, axis=1))
                self._pieces = []

    def restart(self) -> None:
        """The next sample does not follow on from the last. What was found is kept."""
        self._pieces = []
        for candidate in self._candidates:
            candidate.restart()

    def _update(self, segment: Array) -> None:
        lines: list[MainsLine] = []
        for candidate in self._candidates:  # the stronger first, as its leakage hides the other
            if lines:
                segment = remove_hum(segment, tuple(lines), self._rate, terms=2)
            lines += candidate.update(segment, must_last=bool(lines))
        self._candidates.sort(key=lambda candidate: -candidate.prominence)
        self.lines = tuple(sorted(lines, key=lambda line: line.mains != self._candidates[0].hz))


class _Candidate:
    """What the segments so far say about mains of `hz`.

    Harmonics below half the rate are taken to be there. One above it folds back, perhaps among
    the keys, so it counts only once its phase is seen to follow that of the fundamental.
    """

    def __init__(self, hz: float, rate: float, amplifier_rate: float, size: int) -> None:
        self.hz = hz
        self.prominence = 0.0
        self._rate, self._amplifier_rate, self._times = rate, amplifier_rate, np.arange(size) / rate
        probes = hz + np.array([0, -1, 1]) / _SEGMENT
        self._probes = self._phasors(probes[rate > 2 * probes])
        self._taper = signal.windows.hann(size)[:, None]
        self._power: Array | float = 0.0  # (memories, channels, probes)
        self._advance = 0j  # of the phase, from one segment to the next
        self._previous: Complex | complex = 0j
        self._locking: Complex | complex = 0j  # (channels, harmonics)
        self._locking_variance = 0.0  # of `_locking`, by chance
        self._found: list[MainsLine] = []

    def restart(self) -> None:
        self._previous = 0j

    def update(self, segment: Array, *, must_last: bool) -> list[MainsLine]:
        """Only the shape of a segment's spectrum counts, so an artefact cannot hide the line."""
        spectrum = segment @ self._probes
        size = np.linalg.norm(spectrum, axis=1, keepdims=True)
        spectrum /= np.where(size > 0, size, 1)
        self._advance = _RECENT * self._advance + (spectrum[:, 0] * np.conj(self._previous)).sum()
        self._previous = spectrum[:, 0]
        memories = np.array([_RECENT, _LASTING])[:, None, None]
        self._power = power = memories * self._power + np.abs(spectrum) ** 2
        live = power[:, power[0].all(axis=1)]
        ratios = live[..., 0] / live[..., 1:].max(axis=-1)
        self.prominence, lasting = ratios.sum(axis=1) / max(1, live.shape[1])
        needed = _PROMINENCE / 2 if self._found else _PROMINENCE
        if self.prominence <= needed or (must_last and lasting <= needed):
            self._found = []
            return self._found
        frequency = self._frequency()
        direct = range(1, max(2, math.ceil((self._rate / 2 - 1) / self.hz)))
        lines = [MainsLine(self.hz, h, h * frequency) for h in direct]
        if self.prominence > _STRONG:
            lines += self._aliases(segment, lines[0])
        self._found = lines
        return lines

    def _phasors(self, frequencies: Array) -> Complex:
        return np.exp(-2j * np.pi * np.outer(self._times, frequencies))

    def _frequency(self) -> float:
        """In Hz, from how far the phase advances between segments."""
        if not self._advance:
            return self.hz
        radians = 2 * np.pi * len(self._times) / self._rate  # a segment, for each hertz
        excess = np.angle(self._advance * np.exp(-1j * self.hz * radians)) / radians
        return self.hz + _RESOLUTION * round(excess / _RESOLUTION)

    def _aliases(self, segment: Array, fundamental: MainsLine) -> list[MainsLine]:
        """The folded harmonics whose phase is locked to the fundamental's, by Rayleigh's test."""
        true = _HARMONICS * fundamental.frequency
        signed = true - self._amplifier_rate * np.round(true / self._amplifier_rate)
        waves = self._phasors(signed) * self._taper
        rest = remove_hum(segment, (fundamental,), self._rate, terms=2) @ waves
        relative = np.sign(rest) * np.exp(-1j * _HARMONICS * np.angle(segment @ waves[:, :1]))
        self._locking = locking = _LASTING * self._locking + relative
        self._locking_variance = _LASTING**2 * self._locking_variance + 1
        rayleigh = (np.abs(locking) ** 2).max(axis=0) / self._locking_variance
        known = np.isin(_HARMONICS, [line.harmonic for line in self._found])
        locked = rayleigh > np.where(known, _LOCKED / 2, _LOCKED)
        found = locked & (signed != true) & (np.abs(signed) < self._rate / 2)
        pairs = zip(_HARMONICS[found].tolist(), np.abs(signed[found]).tolist(), strict=True)
        return [MainsLine(self.hz, harmonic, hz, aliased=True) for harmonic, hz in pairs]


def remove_hum(
    eeg: Array, lines: tuple[MainsLine, ...], rate: float, *, terms: int | None = None
) -> Array:
    """(channels, samples) less the least-squares fit of the lines.

    A line's size and phase may change within the window, as a polynomial of `terms` terms: by
    default four and one more each second, which clears 1 to 3 Hz on either side. An alias is
    weak and may lie among the keys, so it gets three terms fewer.
    """
    samples = eeg.shape[1]
    if not lines or samples <= _DIFFERENCES:
        return eeg
    basis, inverse = _basis(lines, rate, samples, terms or _TERMS + int(samples / rate))
    return eeg - np.diff(eeg, _DIFFERENCES) @ inverse @ basis


@lru_cache(maxsize=128)
def _basis(
    lines: tuple[MainsLine, ...], rate: float, samples: int, terms: int
) -> tuple[Array, Array]:
    """Rows that span the lines, and the pseudo-inverse of their differences."""
    envelopes = np.polynomial.legendre.legvander(np.linspace(-1, 1, samples), terms - 1).T
    angles = 2j * np.pi * np.arange(samples) / rate
    counts = [max(1, terms - _TERMS + 1) if line.aliased else terms for line in lines]
    pairs = zip(counts, lines, strict=True)
    waves = np.vstack(
        [envelopes[:count] * np.exp(line.frequency * angles) for count, line in pairs]
    )
    basis = np.vstack([waves.real, waves.imag])
    rows = np.diff(basis, _DIFFERENCES)
    return basis, rows.T @ np.linalg.pinv(rows @ rows.T, rtol=1e-12, hermitian=True)


class Notch:
    """Removes one line from a stream that has no offset. `frequency` may be changed a little.

    It subtracts the sinusoid that fits the recent past best, by exponentially weighted least
    squares. Once settled that is an IIR notch, but it settles within a cycle instead of ringing
    for half a second, which matters on epochs.
    """

    def __init__(self, rate: float, frequency: float) -> None:
        self.frequency = frequency
        self._rate = rate
        self._decay = float(np.exp(-np.pi * _NOTCH_WIDTH / rate))
        self._count = 0
        self._state: Complex | None = None

    def process(self, block: Array) -> Array:
        if self._state is None:
            self._state = np.zeros((len(block), 1), dtype=np.complex128)
        phasor = np.exp(2j * np.pi * self.frequency / self._rate)
        counts = self._count + 1 + np.arange(block.shape[1])
        self._count += block.shape[1]
        sums, self._state = signal.lfilter([1], [1, -self._decay * phasor], block, zi=self._state)
        # For a line of complex amplitude b, sums = weight b + image conj(b).
        faded = self._decay**counts
        weight = (1 - faded) / (1 - self._decay) + _RIDGE * faded
        image = (1 - faded * phasor ** (2 * counts)) / (1 - self._decay * phasor**2)
        solve = 2 * (weight - image.conj()) / (weight**2 - np.abs(image) ** 2)
        # A sample pulls the fit towards itself by solve.real; undoing that keeps the gain at one.
        return (block - (solve * sums).real) / np.sqrt(1 - solve.real)

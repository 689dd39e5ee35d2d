"""Causal filters for raw EEG. Each carries its state, so how the signal is cut does not matter.

Every `process` takes and returns (channels, samples); after `restart` the next sample need not
follow on from the last.
"""

from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from decoders.setup import Array

WORKING_RATE = 250.0  # Hz; holds every harmonic of use, so faster signals are decimated to about it
MAINS = (50.0, 60.0)  # Hz

_NOTCH_WIDTH = 2.0  # Hz between the -3 dB points; wide enough for a drifting grid or sample clock
_RIDGE = 0.01  # makes the notch's fit solvable from the first sample on
_PROBES = np.array([45.0, 50.0, 55.0, 60.0, 65.0])  # Hz: both mains and their neighbours
_SEGMENT = 0.2  # seconds; the shortest span over which the probes are orthogonal
_MEMORY = 0.96  # a segment's weight in the spectrum fades over 5 s
_PROMINENCE = 3.0  # power of a line, over that of its stronger neighbour; half keeps it found


class CausalFilter:
    """Second-order sections, started as if the first sample had always been there."""

    def __init__(self, sections: Array) -> None:
        self._sections = sections
        self._passes_offset = float(np.prod(sections[:, :3].sum(1) / sections[:, 3:].sum(1)))
        self._offset: Array | None = None
        self._state: Array = np.empty(0)

    def process(self, block: Array) -> Array:
        if not block.shape[1]:
            return block
        if self._offset is None:
            self._offset = block[:, :1].copy()
            self._state = np.zeros((len(self._sections), len(block), 2))
        out, self._state = signal.sosfilt(self._sections, block - self._offset, zi=self._state)
        return out + self._passes_offset * self._offset

    def restart(self) -> None:
        self._offset = None


class Decimator:
    """Low-passes and keeps every `factor`-th sample, beginning with the first."""

    def __init__(self, rate: float, *, target: float = WORKING_RATE) -> None:
        self.factor = max(1, round(rate / target))
        self.rate = rate / self.factor
        self.delay = 0.0  # seconds by which the low-pass holds back the response
        self._lowpass: CausalFilter | None = None
        self._skip = 0
        if self.factor > 1:
            sections = signal.butter(8, 0.4 * self.rate, fs=rate, output="sos")
            self._lowpass = CausalFilter(sections)
            probe = 0.08 * self.rate  # 20 Hz at the working rate, amid the strong harmonics
            phase = np.angle(signal.sosfreqz(sections, [probe], fs=rate)[1][0])
            self.delay = float(-phase / (2 * np.pi * probe))

    def process(self, block: Array) -> Array:
        if self._lowpass is None:
            return block
        kept = self._lowpass.process(block)[:, self._skip :: self.factor]
        self._skip = (self._skip - block.shape[1]) % self.factor
        return kept

    def restart(self) -> None:
        self._skip = 0
        if self._lowpass is not None:
            self._lowpass.restart()


class Notch:
    """Removes one line from a signal that has no offset.

    It subtracts the sinusoid that fits the recent past best, by exponentially weighted least
    squares. Once settled that is an IIR notch, but it settles within a cycle instead of ringing
    for half a second, which matters on epochs.
    """

    def __init__(self, rate: float, frequency: float) -> None:
        self._phasor = np.exp(2j * np.pi * frequency / rate)
        self._decay = float(np.exp(-np.pi * _NOTCH_WIDTH / rate))
        self._count = 0
        self._state: NDArray[np.complex128] | None = None

    def process(self, block: Array) -> Array:
        if self._state is None:
            self._state = np.zeros((len(block), 1), dtype=np.complex128)
        counts = self._count + 1 + np.arange(block.shape[1])
        self._count += block.shape[1]
        sums, self._state = signal.lfilter(
            [1], [1, -self._decay * self._phasor], block, zi=self._state
        )
        # For a line of complex amplitude b, sums = weight b + image conj(b).
        faded = self._decay**counts
        weight = (1 - faded) / (1 - self._decay) + _RIDGE * faded
        image = (1 - faded * self._phasor ** (2 * counts)) / (1 - self._decay * self._phasor**2)
        solve = 2 * (weight - image.conj()) / (weight**2 - np.abs(image) ** 2)
        # A sample pulls the fit towards itself by solve.real; undoing that keeps the gain at one.
        return (block - (solve * sums).real) / np.sqrt(1 - solve.real)


class MainsFilter:
    """Finds 50 or 60 Hz mains in a signal that has no offset, and removes it with its harmonics."""

    def __init__(self, rate: float) -> None:
        self.frequency: float | None = None  # Hz; None while neither line stands out
        self._rate = rate
        self._probes = _PROBES[rate > 2 * _PROBES]
        self._size = max(1, round(_SEGMENT * rate))
        self._waves = np.exp(2j * np.pi * np.outer(np.arange(self._size), self._probes) / rate)
        self._power: Array | float = 0.0  # (channels, probes)
        self._sums: NDArray[np.complex128] | complex = 0j  # the same, of the segment under way
        self._filled = 0
        self._comb: list[Notch] = []

    def process(self, block: Array) -> Array:
        pieces = [block[:, :0]]
        while block.shape[1]:
            room = self._size - self._filled
            piece, block = block[:, :room], block[:, room:]
            pieces.append(reduce(lambda x, notch: notch.process(x), self._comb, piece))
            self._sums = self._sums + piece @ self._waves[self._filled :][: piece.shape[1]]
            self._filled += piece.shape[1]
            if self._filled == self._size:
                self._detect(np.abs(self._sums) ** 2)
        return np.concatenate(pieces, axis=1)

    def restart(self) -> None:
        """The mains that was found is kept."""
        lines = (
            np.arange(self.frequency, self._rate / 2 - 1, self.frequency) if self.frequency else ()
        )
        self._comb = [Notch(self._rate, line) for line in lines]
        self._sums, self._filled = 0j, 0

    def _detect(self, power: Array) -> None:
        """Take a segment's power. Only its shape counts, so an artefact cannot hide the line."""
        total = power.sum(axis=1, keepdims=True)
        self._power = shares = _MEMORY * self._power + power / np.where(total > 0, total, 1)
        self._sums, self._filled = 0j, 0
        live = shares[shares.all(axis=1)]
        found, best = None, _PROMINENCE if self.frequency is None else _PROMINENCE / 2
        for line in MAINS:
            if live.size and line in self._probes:
                beside = live[:, np.abs(self._probes - line) == 5].max(axis=1)
                prominence = np.mean(live[:, self._probes == line][:, 0] / beside)
                if prominence > best:
                    found, best = line, prominence
        if found != self.frequency:
            self.frequency = found
            self.restart()


class Conditioner:
    """Raw EEG in; out comes EEG near the working rate, free of offset, drift and mains.

    Output sample i since the last restart shows the time of input sample i * `factor`, less
    `delay` seconds.
    """

    def __init__(self, rate: float, *, highpass: float = 2.0) -> None:
        self._decimator = Decimator(rate)
        self.rate = self._decimator.rate
        self.factor = self._decimator.factor
        self.delay = self._decimator.delay
        self._highpass = CausalFilter(
            signal.butter(2, highpass, "highpass", fs=self.rate, output="sos")
        )
        self._mains = MainsFilter(self.rate)
        self._offset: Array | None = None

    @property
    def mains(self) -> float | None:
        """The mains frequency that is being removed, in Hz."""
        return self._mains.frequency

    def process(self, block: Array) -> Array:
        if not block.shape[1]:
            return block
        if self._offset is None:  # taken off first, so that a flat channel is exactly zero
            self._offset = block[:, :1].astype(np.float64)
        slow = self._decimator.process(block - self._offset)
        return self._mains.process(self._highpass.process(slow))

    def restart(self) -> None:
        self._offset = None
        for stage in (self._decimator, self._highpass, self._mains):
            stage.restart()

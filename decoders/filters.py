"""Causal filters for raw EEG. Each carries its state, so how the signal is cut does not matter.

Every `process` takes and returns (channels, samples); after `restart` the next sample need not
follow on from the last.
"""

from functools import reduce

import numpy as np
from scipy import signal

from decoders.mains import MainsDetector, Notch, remove_hum
from decoders.setup import Array

WORKING_RATE = 250.0  # Hz; holds every harmonic of use, so faster signals are decimated to about it

_SETTLING = 5  # delays of the decimator's low-pass, after which it has stopped ringing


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


class MainsFilter:
    """Notches that follow the lines that `detector` finds, but for aliases."""

    def __init__(self, rate: float, detector: MainsDetector) -> None:
        self._rate, self._detector = rate, detector
        self._notches: dict[tuple[float, int], Notch] = {}  # by mains and harmonic

    def process(self, block: Array) -> Array:
        pieces = [block[:, :0]]
        while block.shape[1]:
            room = self._detector.samples_to_update
            piece, block = block[:, :room], block[:, room:]
            pieces.append(reduce(lambda x, notch: notch.process(x), self._tuned(), piece))
            self._detector.add(piece)
        return np.concatenate(pieces, axis=1)

    def restart(self) -> None:
        self._notches = {}

    def _tuned(self) -> list[Notch]:
        before, self._notches = self._notches, {}
        for line in self._detector.lines:
            if not line.aliased:
                key = line.mains, line.harmonic
                self._notches[key] = before.get(key) or Notch(self._rate, line.frequency)
                self._notches[key].frequency = line.frequency
        return list(self._notches.values())


class Conditioner:
    """Raw EEG in; out comes EEG near the working rate, free of offset, drift and mains.

    Output sample i since the last restart shows the time of input sample i * `factor`, less
    `delay` seconds. Without `notch` the mains is found but left in, for a caller that works on
    whole windows and passes each to `without_hum`, which removes it more thoroughly.
    """

    def __init__(self, rate: float, *, highpass: float = 2.0, notch: bool = True) -> None:
        self._decimator = Decimator(rate)
        self.rate = self._decimator.rate
        self.factor = self._decimator.factor
        self.delay = self._decimator.delay
        self.settling = round(_SETTLING * self.delay * self.rate)  # output samples after a restart
        self._highpass = CausalFilter(
            signal.butter(2, highpass, "highpass", fs=self.rate, output="sos")
        )
        self._detector = MainsDetector(self.rate, amplifier_rate=rate)
        self._notches = MainsFilter(self.rate, self._detector) if notch else None
        self._offset: Array | None = None

    @property
    def mains(self) -> float | None:
        """50 or 60 Hz, once mains has been found."""
        return self._detector.lines[0].mains if self._detector.lines else None

    def process(self, block: Array) -> Array:
        if not block.shape[1]:
            return block
        if self._offset is None:  # taken off first, so that a flat channel is exactly zero
            self._offset = block[:, :1].astype(np.float64)
        eeg = self._highpass.process(self._decimator.process(block - self._offset))
        if self._notches is not None:
            return self._notches.process(eeg)
        self._detector.add(eeg)
        return eeg

    def without_hum(self, window: Array) -> Array:
        """Recent, unbroken output less the mains that has been found so far."""
        return remove_hum(window, self._detector.lines, self.rate)

    def restart(self) -> None:
        self._offset = None
        for stage in (self._decimator, self._highpass, self._detector, self._notches):
            if stage is not None:
                stage.restart()

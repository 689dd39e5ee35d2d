"""The EEG as it arrives: at the working rate, with the latest stretches between trials kept."""

from collections import deque

import numpy as np

from decoders.filters import Decimator
from decoders.setup import Array
from decoders.ssvep.evidence.parameters import DEFAULTS, Parameters
from decoders.ssvep.evidence.whitening import history

_STILL = 4  # samples; living EEG does not repeat itself this often


class TrialBuffer:
    """`eeg` (channels, samples) is the unbroken stretch that ends with the latest sample."""

    def __init__(self, rate: float, channels: int, parameters: Parameters = DEFAULTS) -> None:
        self._decimator = Decimator(rate)
        self.rate = self._decimator.rate
        self.eeg: Array = np.empty((channels, 0))
        self.samples = 0  # samples at the working rate, ever
        self.froze = False  # during this trial, every channel stood still for a whole block
        self.rests: deque[Array] = deque()
        self._lead, self._room = (
            history(self.rate, parameters),
            round(parameters.rest_memory * self.rate),
        )
        self._raw = 0  # samples taken since the last restart

    def add(self, block: Array, *, resting: bool) -> None:
        if block.shape[1] >= _STILL and (block == block[:, :1]).all():
            if resting:  # it would pass for very quiet EEG
                self.restart()
                return
            self.froze = True
        slow = self._decimator.process(block)
        self._raw += block.shape[1]
        self.samples += slow.shape[1]
        kept = self.eeg[:, -self._room :] if resting else self.eeg
        self.eeg = np.concatenate([kept, slow], axis=1)

    def begin_trial(self, offset: float) -> float:
        """File what came before as rest. Returns the time of `eeg`'s start from flicker onset."""
        if self.eeg.shape[1] > 2 * self._lead:
            self.rests.append(self.eeg)
        while sum(rest.shape[1] for rest in self.rests) - self._room > self._room / 2:
            self.rests.popleft()
        self.end_trial()
        factor = self._decimator.factor
        next_kept = offset + -self._raw % factor / (factor * self.rate)
        return next_kept - self.eeg.shape[1] / self.rate - self._decimator.delay

    def end_trial(self) -> None:
        """Keep only what the whitener needs in order to go on."""
        self.eeg = self.eeg[:, :0] if self.froze else self.eeg[:, -self._lead :]
        self.froze = False

    def restart(self) -> None:
        self._decimator.restart()
        self.eeg, self._raw = self.eeg[:, :0], 0

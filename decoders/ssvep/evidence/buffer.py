"""The EEG of the trial under way, and the recent EEG from which the noise is fitted."""

from collections.abc import Iterable

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.channels import FrontEnd
from decoders.ssvep.evidence.demodulator import Demodulator
from decoders.ssvep.evidence.parameters import DEFAULTS, Parameters
from decoders.ssvep.evidence.trials import PastTrial, residual
from decoders.ssvep.evidence.whitening import history

_STILL = 4  # samples; living EEG does not repeat itself this often on every channel


class TrialBuffer:
    """`eeg` (channels, samples) is the unbroken stretch that ends with the latest sample."""

    def __init__(self, rate: float, channels: int, parameters: Parameters = DEFAULTS) -> None:
        self.front_end = FrontEnd(rate, channels, parameters)
        self.rate = self.front_end.rate
        self.eeg: Array = np.empty((channels, 0))
        self.samples = 0  # at the working rate, ever
        self.froze = False  # during this trial, every channel stood still for a whole block
        self._lead = history(self.rate, parameters)
        self._room = round(parameters.rest_memory * self.rate)
        self._raw = 0  # samples taken since the last restart

    def add(self, block: Array, *, resting: bool) -> None:
        if block.shape[1] >= _STILL and (block == block[:, :1]).all():
            if resting:  # it would pass for very quiet EEG
                self.restart()
                return
            self.froze = True
        slow = self.front_end.process(block)
        self._raw += block.shape[1]
        self.samples += slow.shape[1]
        kept = self.eeg[:, -self._room :] if resting else self.eeg
        self.eeg = np.concatenate([kept, slow], axis=1)

    def begin_trial(self, offset: float) -> float:
        """Drop what came before. Returns the time of `eeg`'s start from flicker onset."""
        self.end_trial()
        decimator = self.front_end.decimator
        next_kept = offset + -self._raw % decimator.factor / (decimator.factor * self.rate)
        return next_kept - self.eeg.shape[1] / self.rate - decimator.delay

    def end_trial(self) -> None:
        """Keep only what the whitener needs in order to go on."""
        self.eeg = self.eeg[:, :0] if self.froze else self.eeg[:, -self._lead :]
        self.froze = False

    def restart(self) -> None:
        self.front_end.decimator.restart()
        self.eeg, self._raw = self.eeg[:, :0], 0


class RecentEeg:
    """The latest trials and the pauses between them, oldest first, beginning with `stored` EEG."""

    def __init__(self, rate: float, parameters: Parameters, stored: Iterable[Array] = ()) -> None:
        self._rate, self._parameters = rate, parameters
        self._parts: list[tuple[Array, PastTrial | None, bool]] = []  # EEG, its trial, is a pause
        for eeg in stored:
            self.add(eeg)

    @property
    def seconds(self) -> float:
        return sum(eeg.shape[1] for eeg, _, _ in self._parts) / self._rate

    def add(self, eeg: Array, trial: PastTrial | None = None, *, pause: bool = False) -> None:
        """Pauses have a smaller share of the room, as the brain idles in them."""
        parameters = self._parameters
        room, pauses = parameters.noise_memory * self._rate, parameters.rest_memory * self._rate
        kept = []
        for part in reversed([*self._parts, (eeg, trial, pause)]):
            size = part[0].shape[1]
            if (
                size > 2 * history(self._rate, parameters)
                and room > 0
                and (pauses > 0 or not part[2])
            ):
                kept.append(part)
                room, pauses = room - size, pauses - size * part[2]
        self._parts = kept[::-1]

    def background(self, demodulator: Demodulator | None) -> list[Array]:
        """All of it, less the responses that are expected in the trials."""
        return [
            residual(trial, demodulator) if trial and demodulator else eeg
            for eeg, trial, _ in self._parts
        ]

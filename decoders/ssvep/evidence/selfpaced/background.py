"""The user's background EEG, followed as it changes: the last minute, less the known responses."""

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.evidence.whitening import history


class BackgroundBuffer:
    """Keeps unbroken stretches of (channels, samples), and says when to fit the noise again."""

    def __init__(self, tones: Tones) -> None:
        self._rate, self._parameters = tones.rate, tones.parameters
        self._ended: list[Array] = []
        self._blocks: list[Array] = []  # of the stretch that is still growing
        self._wanted = self._parameters.background_needed * self._rate  # samples until the next fit

    @property
    def due(self) -> bool:
        return self._wanted <= 0

    def add(self, block: Array) -> None:
        self._blocks.append(block)
        self._wanted -= block.shape[1]

    def restart(self) -> None:
        """The next block does not follow on from the last."""
        if self._blocks:
            self._ended.append(self._joined())
        self._blocks = []

    def subtract(self, response: Array, *, ago: int) -> None:
        """Take out a response, (channels, samples), that ended `ago` samples before the newest."""
        eeg = self._joined()
        end = eeg.shape[1] - ago
        eeg[:, end - response.shape[1] : end] -= response

    def take(self) -> list[Array]:
        """The stretches to fit on, newest first. Older EEG is dropped, and the next fit planned."""
        shortest, room = (
            2 * history(self._rate, self._parameters),
            round(self._parameters.background_memory * self._rate),
        )
        self._blocks = [self._joined()[:, -room:]]
        kept = []
        for stretch in [*self._blocks, *reversed(self._ended)]:
            if min(room, stretch.shape[1]) >= shortest:
                kept.append(stretch[:, -room:])
                room -= kept[-1].shape[1]
        self._ended = kept[self._blocks[0].shape[1] >= shortest :][::-1]
        samples = sum(stretch.shape[1] for stretch in kept)
        missing = self._parameters.background_needed * self._rate - samples
        self._wanted = max(
            missing,
            min(
                self._parameters.background_growth * samples,
                self._parameters.background_interval * self._rate,
            ),
        )
        return kept if missing <= 0 else []

    def _joined(self) -> Array:
        self._blocks = [np.concatenate(self._blocks, axis=1)]
        return self._blocks[0]

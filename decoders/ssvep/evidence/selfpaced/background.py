"""The user's background EEG, followed as it changes: the last minute, less the known responses."""

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.noise import Noise
from decoders.ssvep.evidence.tones import Tones


class BackgroundBuffer:
    """Keeps unbroken stretches of (channels, samples), and says when to fit the noise again."""

    def __init__(self, tones: Tones) -> None:
        self._rate, self._parameters, self._shortest = tones.rate, tones.parameters, tones.history
        self._ended: list[Array] = []
        self._blocks: list[Array] = []  # of the stretch that is still growing
        self._wanted = self._parameters.background_needed * self._rate  # samples until the next fit
        self._since = 0  # samples since the last

    def due(self, *, urgent: bool) -> bool:
        """An `urgent` fit comes sooner, but not so often that it fills the computer's time."""
        soon = self._since >= self._parameters.refit_interval * self._rate
        return self._since >= self._wanted or (urgent and soon)

    def add(self, block: Array) -> None:
        self._blocks.append(block)
        self._since += block.shape[1]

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
        """The stretches to fit on, oldest first. Older EEG is dropped, and the next fit planned."""
        parameters, shortest = self._parameters, 2 * self._shortest
        room = round(parameters.background_memory * self._rate)
        self._blocks = [self._joined()[:, -room:]]
        kept = []
        for stretch in [*self._blocks, *reversed(self._ended)]:
            if min(room, stretch.shape[1]) >= shortest:
                kept.append(stretch[:, -room:])
                room -= kept[-1].shape[1]
        self._ended = kept[self._blocks[0].shape[1] >= shortest :][::-1]
        samples = sum(stretch.shape[1] for stretch in kept)
        missing = parameters.background_needed * self._rate - samples
        longest = parameters.background_interval * self._rate
        self._wanted = max(missing, min(parameters.background_growth * samples, longest))
        self._since = 0
        return kept[::-1] if missing <= 0 else []

    def _joined(self) -> Array:
        self._blocks = [np.concatenate(self._blocks, axis=1)]
        return self._blocks[0]


def usual_loudness(stretches: list[Array], noise: Noise, step: int) -> float:
    """The median `loudness` of `step` whitened samples."""
    white = np.hstack([noise.whiten(stretch) for stretch in stretches])
    steps = white[:, : white.shape[1] // step * step].reshape(len(white), -1, step)
    loud = loudness(steps.swapaxes(0, 1))
    return float(np.median(loud[loud > 0])) if loud.any() else 0.0


def loudness(white: Array) -> Array:
    """The power of (..., components, samples) in its strong spatial directions: tr(C^2) / tr(C).

    Unlike the mean power, it rises in full when one muscle or electrode disturbs a single one.
    """
    products = white @ white.mT
    energy = np.einsum("...ii", products)
    return np.einsum("...ij,...ij", products, products) / (energy * white.shape[-1] + 1e-100)

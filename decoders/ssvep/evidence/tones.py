"""The sinusoids that the keys evoke: every harmonic of every frequency."""

import numpy as np

from decoders.errors import DecoderError
from decoders.setup import LATENCY, Array, Codebook
from decoders.ssvep.evidence.algebra import Complex

HARMONICS = 5
HIGHEST = 90.0  # Hz; the cortex follows no faster
_BELOW_NYQUIST = 0.47  # of the rate; nearer than this a tone mixes with its own alias
_TABLE = 256  # samples of each carrier that are worked out in advance


class Tones:
    """Harmonic h of key k is Re(u exp(i h (2 pi f (t - LATENCY) + phase))), t from flicker onset.

    The complex amplitudes u, one a channel, are all that the decoder has to learn. They depend on
    the frequency alone, so keys that share a frequency share them.
    """

    def __init__(self, keys: Codebook, rate: float) -> None:
        self.rate = rate
        self.frequencies, self.of_key = np.unique(keys.frequencies.round(6), return_inverse=True)
        self.orders = np.arange(1, HARMONICS + 1)
        self.hertz = np.outer(self.frequencies, self.orders)  # (frequencies, harmonics)
        self.usable = self.hertz < min(HIGHEST, _BELOW_NYQUIST * rate)
        if not self.usable[:, 0].all():
            raise DecoderError(
                f"A key flickers at {self.frequencies[-1]:g} Hz, too fast for EEG sampled at "
                f"{rate:g} Hz. Keep the keys below {min(HIGHEST, _BELOW_NYQUIST * rate):.0f} Hz."
            )
        self.turns = np.exp(1j * np.outer(keys.phases, self.orders))  # (keys, harmonics)
        self._angular = 2 * np.pi * self.hertz
        table = np.exp(-1j * np.outer(np.arange(_TABLE) / rate, self._angular))
        self._table = table.view(np.float64)  # real, so that a projection is one real product

    def project(self, signal: Array, start: float) -> Complex:
        """Sum (channels, samples) against each tone at phase 0: (frequencies, harmonics, channels).

        `start` is the time of the first sample, in seconds from flicker onset.
        """
        sums = np.zeros((len(signal), self.hertz.size), dtype=np.complex128)
        for at in range(0, signal.shape[1], _TABLE):
            piece = signal[:, at : at + _TABLE]
            advance = np.exp(-1j * (start + at / self.rate - LATENCY) * self._angular.ravel())
            sums += (piece @ self._table[: piece.shape[1]]).view(np.complex128) * advance
        return sums.T.reshape(*self.hertz.shape, -1)

    def carriers(self, key: int, times: Array) -> Complex:
        """A key's tones at unit amplitude, (harmonics, samples)."""
        angles = np.outer(self._angular[self.of_key[key]], times - LATENCY)
        return self.turns[key][:, None] * np.exp(1j * angles)

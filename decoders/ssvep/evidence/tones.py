"""The sinusoids that the keys evoke: harmonics, and their sidebands below the refresh rate."""

import numpy as np

from decoders.errors import DecoderError
from decoders.setup import LATENCY, Array, Codebook
from decoders.ssvep.evidence.algebra import Complex

# A screen samples the flicker at its refresh rate R, which adds light, and so response, at
# R - h f. A negative order stands for such a sideband. On faster screens they are absent, which
# the decoder finds out by itself.
REFRESH = 60.0  # Hz
# Each order with its usual signal-to-noise ratio, relative to the fundamental's.
ORDERS = {1: 1.0, 2: 0.5, 3: 0.2, 4: 0.1, 5: 0.05, -1: 0.08, -2: 0.18, -3: 0.18, -4: 0.1}
LOWEST, HIGHEST = 5.0, 90.0  # Hz; overtones beyond these drown in drift or are not followed
APART = 0.5  # Hz; a trial is too short to tell closer tones of one key apart
_BELOW_NYQUIST = 0.47  # of the rate; nearer than this a tone mixes with its own alias
_TABLE = 256  # samples of each carrier that are worked out in advance


class Tones:
    """Order h of a key is Re(u exp(i (2 pi hertz (t - LATENCY) + h phase))), t from flicker onset.

    The complex amplitudes u, one a channel, are all that the decoder has to learn. They depend on
    the frequency alone, so keys that share a frequency share them.
    """

    def __init__(self, keys: Codebook, rate: float) -> None:
        self.rate = rate
        self.frequencies, self.of_key = np.unique(keys.frequencies.round(6), return_inverse=True)
        self.shared = len(self.frequencies) < len(self.of_key)  # some keys differ only in phase
        self.orders = np.array(list(ORDERS))
        self.hertz = hertz_of(self.frequencies)  # (frequencies, orders)
        highest = min(HIGHEST, _BELOW_NYQUIST * rate)
        if self.frequencies[-1] >= highest:
            raise DecoderError(
                f"A key flickers at {self.frequencies[-1]:g} Hz, too fast for EEG sampled at "
                f"{rate:g} Hz. Keep the keys below {highest:.0f} Hz."
            )
        repeated = np.tril(np.abs(self.hertz[:, :, None] - self.hertz[:, None]) < APART, -1)
        in_band = ((self.hertz > LOWEST) | (self.orders > 0)) & (self.hertz < highest)
        self.usable = in_band & ~repeated.any(axis=2)
        self.turns = np.exp(1j * np.outer(keys.phases, self.orders))  # (keys, orders)
        self._angular = 2 * np.pi * self.hertz
        table = np.exp(-1j * np.outer(np.arange(_TABLE) / rate, self._angular))
        self._table = table.view(np.float64)  # real, so that a projection is one real product

    def project(self, signal: Array, start: float) -> Complex:
        """Sum (channels, samples) against each tone at phase 0: (frequencies, orders, channels).

        `start` is the time of the first sample, in seconds from flicker onset.
        """
        sums = np.zeros((len(signal), self.hertz.size), dtype=np.complex128)
        for at in range(0, signal.shape[1], _TABLE):
            piece = signal[:, at : at + _TABLE]
            advance = np.exp(-1j * (start + at / self.rate - LATENCY) * self._angular.ravel())
            sums += (piece @ self._table[: piece.shape[1]]).view(np.complex128) * advance
        return sums.T.reshape(*self.hertz.shape, -1)

    def wave(self, key: int, amplitudes: Complex, times: Array) -> Array:
        """(channels, samples): a key's steady response, from `amplitudes` (orders, channels)."""
        angles = np.outer(self._angular[self.of_key[key]], times - LATENCY)
        return ((amplitudes.T * self.turns[key]) @ np.exp(1j * angles)).real


def hertz_of(frequencies: Array) -> Array:
    """(frequencies, orders): the tones that flicker at each frequency evokes."""
    orders = np.array(list(ORDERS))
    return np.outer(frequencies, orders) + REFRESH * (orders < 0)

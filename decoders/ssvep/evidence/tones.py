"""The sinusoids that the keys evoke: harmonics, and their sidebands below the refresh rate."""

import numpy as np

from decoders.errors import DecoderError
from decoders.setup import LATENCY, Array, Codebook
from decoders.ssvep.evidence.algebra import Complex
from decoders.ssvep.evidence.parameters import DEFAULTS, Parameters

# A screen samples the flicker at its refresh rate R, which adds light, and so response, at
# R - h f. A negative order stands for such a sideband. On faster screens they are absent, which
# the decoder finds out by itself.
REFRESH = 60.0  # Hz
ORDERS = (1, 2, 3, 4, 5, -1, -2, -3, -4)
_BELOW_NYQUIST = 0.47  # of the rate; nearer than this a tone mixes with its own alias
_TABLE = 256  # samples of each carrier that are worked out in advance


class Tones:
    """Order h of a key is Re(u exp(i (2 pi hertz (t - LATENCY) + h phase))), t from flicker onset.

    The complex amplitudes u, one a channel, are all that the decoder has to learn. They depend on
    the frequency alone, so keys that share a frequency share them. The other parts of the model
    take their `rate` and `parameters` from here.
    """

    def __init__(self, keys: Codebook, rate: float, parameters: Parameters = DEFAULTS) -> None:
        self.rate, self.parameters = rate, parameters
        self.frequencies, self.of_key = np.unique(keys.frequencies.round(6), return_inverse=True)
        self.shared = len(self.frequencies) < len(self.of_key)  # some keys differ only in phase
        self.orders = np.array(ORDERS)
        self.hertz = hertz_of(self.frequencies)  # (frequencies, orders)
        highest = min(parameters.tone_band[1], _BELOW_NYQUIST * rate)
        if self.frequencies[-1] >= highest:
            raise DecoderError(
                f"A key flickers at {self.frequencies[-1]:g} Hz, too fast for EEG sampled at "
                f"{rate:g} Hz. Keep the keys below {highest:.0f} Hz."
            )
        repeated = np.tril(
            np.abs(self.hertz[:, :, None] - self.hertz[:, None]) < parameters.tone_spacing, -1
        )
        in_band = ((self.hertz > parameters.tone_band[0]) | (self.orders > 0)) & (
            self.hertz < highest
        )
        self.usable = in_band & ~repeated.any(axis=2)
        self.phasors = np.exp(1j * np.outer(keys.phases, self.orders))  # (keys, orders)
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
        return ((amplitudes.T * self.phasors[key]) @ np.exp(1j * angles)).real


def hertz_of(frequencies: Array) -> Array:
    """(frequencies, orders): the tones that flicker at each frequency evokes."""
    orders = np.array(ORDERS)
    return np.outer(frequencies, orders) + REFRESH * (orders < 0)

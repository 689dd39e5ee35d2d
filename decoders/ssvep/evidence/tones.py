"""The sinusoids that the keys evoke: harmonics, and their sidebands below the refresh rate."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from decoders.errors import DecoderError
from decoders.filters import Decimator
from decoders.setup import LATENCY, MAINS, Array, Codebook, Setup
from decoders.ssvep.evidence.algebra import Complex
from decoders.ssvep.evidence.parameters import DEFAULTS, Parameters
from decoders.ssvep.evidence.topography import topography
from decoders.ssvep.evidence.whitening import history

# A screen samples the flicker at its refresh rate R, which adds light, and so response, at
# R - h f. The order -h stands for that sideband.
ORDERS = (1, 2, 3, 4, 5, -1, -2, -3, -4)
_SIDEBANDS = slice(ORDERS.index(-1), None)
_BELOW_NYQUIST = 0.47  # of the rate; nearer than this a tone mixes with its own alias
_TABLE = 128  # samples of each carrier that are worked out in advance


class Tones:
    """The carriers of equation 1, for EEG at `rate`.

    Order h of a key is Re(u exp(i (2 pi hertz ((1 + clock_error) t - LATENCY) + h phase))), with t
    from flicker onset. The complex amplitudes u, one a channel, are what the decoder has to learn.
    They depend on the frequency alone, so keys that share a frequency share them. The other parts
    of the model take their `rate` and `parameters` from here.
    """

    def __init__(
        self,
        keys: Codebook,
        rate: float,
        parameters: Parameters = DEFAULTS,
        *,
        refresh: float = Setup.refresh,
        channels: Sequence[str] = (),
        clock_error: float = 0.0,
    ) -> None:
        self.keys, self.rate, self.parameters = keys, rate, parameters
        self.refresh, self.clock_error = refresh, clock_error
        self.channels, self.topography = channels, topography(channels, parameters)
        self.history = history(rate, parameters)
        self.frequencies, self.of_key = np.unique(keys.frequencies.round(6), return_inverse=True)
        self.shared = len(self.frequencies) < len(self.of_key)  # some keys differ only in phase
        self.orders = np.array(ORDERS)
        self.groups = (self.orders != 1).astype(int)  # 0 for the fundamental, 1 for overtones
        self.hertz = hertz_of(self.frequencies, refresh)  # (frequencies, orders)
        self.usable = self._usable()
        self.phasors = np.exp(1j * np.outer(keys.phases, self.orders))  # (keys, orders)
        self.nearest = self._nearest()  # (frequencies, sidebands): the place of a harmonic
        self._beside = self.nearest + len(ORDERS) * np.arange(len(self.nearest))[:, None]
        self._angular = 2 * np.pi * self.hertz
        beats = self._angular[:, _SIDEBANDS] - np.take_along_axis(self._angular, self.nearest, 1)
        self._tones, self._beats = (
            _Sinusoids(w, rate, clock_error) for w in (self._angular, beats)
        )

    def with_clock(self, error: float) -> "Tones":
        return Tones(
            self.keys,
            self.rate,
            self.parameters,
            refresh=self.refresh,
            channels=self.channels,
            clock_error=error,
        )

    def project(self, signal: Array, start: float) -> Complex:
        """Sum (channels, samples) against each tone at phase 0: (frequencies, orders, channels).

        `start` is the time of the first sample, in seconds from flicker onset.
        """
        return self._tones.project(signal, start)

    def overlaps(self, weights: Array, start: float) -> Complex:
        """What each sideband's sum catches of its `nearest` harmonic, at unit amplitude.

        `weights` are (2, samples): for a pair with the fundamental, and for any other pair. One
        row serves for both.
        """
        both = self._beats.project(weights, start)
        return np.where(self.nearest == 0, both[..., 0], both[..., -1])

    def parted(self, sums: Complex, seconds: Array, overlaps: Complex) -> tuple[Complex, Array]:
        """The sums with each harmonic taken out of the sideband beside it, and their seconds.

        This is a step of Gram-Schmidt. Without it, the keys around a quarter or a fifth of the
        refresh rate count one response twice, and so outscore their neighbours.

        `sums` are (..., frequencies, orders, components), and `seconds` (..., orders). The
        seconds that are left are (..., frequencies, orders).
        """
        shares = overlaps / (seconds.take(self.nearest, axis=-1) + 1e-100)
        harmonics = sums.reshape(*sums.shape[:-3], self.hertz.size, -1).take(self._beside, axis=-2)
        sums, left = sums.copy(), seconds[..., None, :] + np.zeros(self.hertz.shape)
        sums[..., _SIDEBANDS, :] -= shares[..., None] * harmonics
        left[..., _SIDEBANDS] -= (shares * overlaps.conj()).real
        return sums, np.maximum(left, 0)

    def carriers(self, key: int, times: Array) -> Complex:
        """(orders, samples): a key's tones at unit amplitude."""
        angles = np.outer(self._angular[self.of_key[key]], times * (1 + self.clock_error) - LATENCY)
        return self.phasors[key][:, None] * np.exp(1j * angles)

    def _nearest(self) -> NDArray[np.intp]:
        harmonics = np.where(self.usable, self.hertz, np.inf)[:, None, : _SIDEBANDS.start]
        return np.abs(self.hertz[:, _SIDEBANDS, None] - harmonics).argmin(axis=2)

    def _usable(self) -> Array:
        """Which tones are followed. One beside the mains would pass for an endless response."""
        parameters, hertz = self.parameters, self.hertz
        lowest, highest = parameters.tone_band
        highest = min(highest, _BELOW_NYQUIST * self.rate)
        if self.frequencies[-1] >= highest:
            raise DecoderError(
                f"A key flickers at {self.frequencies[-1]:g} Hz, too fast for EEG sampled at "
                f"{self.rate:g} Hz. Keep the keys below {highest:.0f} Hz."
            )
        usable = ((hertz > lowest) | (self.orders > 0)) & (hertz < highest)
        hum = np.abs(hertz[..., None] - MAINS).min(axis=-1) < parameters.mains_guard
        repeats = np.tril(np.abs(hertz[:, :, None] - hertz[:, None]) < parameters.tone_spacing, -1)
        return usable & ~repeats.any(axis=2) & ~(hum & (self.orders != 1))


class _Sinusoids:
    """Sums against sinusoids of these `angular` frequencies, which are at phase 0 at LATENCY."""

    def __init__(self, angular: Array, rate: float, clock_error: float) -> None:
        self._shape, self._angular = angular.shape, angular.ravel()
        self._rate, self._speed = rate, 1 + clock_error
        table = np.exp(-1j * np.outer(np.arange(_TABLE) * self._speed / rate, angular))
        self._table = table.view(np.float64)  # real, so that a projection is one real product

    def project(self, signal: Array, start: float) -> Complex:
        sums = np.zeros((len(signal), self._angular.size), dtype=np.complex128)
        for at in range(0, signal.shape[1], _TABLE):
            piece, time = signal[:, at : at + _TABLE], start + at / self._rate
            advance = np.exp(1j * (LATENCY - time * self._speed) * self._angular)
            sums += (piece @ self._table[: piece.shape[1]]).view(np.complex128) * advance
        return sums.T.reshape(*self._shape, -1)


def tones_for(setup: Setup, parameters: Parameters) -> Tones:
    """The tones of the setup's keys and screen, at the working rate."""
    assert setup.keys is not None
    return Tones(
        setup.keys,
        Decimator(setup.rate).rate,
        parameters,
        refresh=setup.refresh,
        channels=setup.channels,
    )


def hertz_of(frequencies: Array, refresh: float) -> Array:
    """(frequencies, orders): the tones that flicker at each frequency evokes."""
    return np.outer(frequencies, ORDERS) + refresh * (np.array(ORDERS) < 0)

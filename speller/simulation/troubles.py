"""What goes wrong in a long sitting: the person tires, and an electrode comes loose."""

import math

import numpy as np

from decoders.setup import Array
from speller.simulation.signals import Wander

_TIRING_SECONDS = 1200.0  # time constant
_RESPONSE_LOST = 0.3  # of the logarithm of the response's size, in the median person fully tired
_ALPHA_GAINED = 0.4  # of the logarithm of alpha's size

_LOOSE_SHARE = 0.25  # of sessions
_LOOSE_BETWEEN = (300.0, 1800.0)  # seconds into the session
_LOOSE_SECONDS = 60.0  # until it is pressed back on
_CONTACT = 0.3  # the share of the EEG that a loose electrode still picks up
_NOISE = ((0.5, 80.0), (0.1, 15.0), (0.01, 5.0))  # time scale in seconds, microvolts
_HUM_MICROVOLTS = 80.0
_POPS, _POP_MICROVOLTS, _POP_SECONDS = 12, 200.0, 0.3


class Fatigue:
    """A slow loss of response and gain of alpha. `amount` is 1 for the median person."""

    def __init__(self, amount: float) -> None:
        self._amount = amount

    def response(self, times: Array) -> Array:
        """The factor on the response's size at these seconds into the session."""
        return np.exp(-_RESPONSE_LOST * self._level(times))

    def alpha(self, times: Array) -> Array:
        """The factor on alpha's size."""
        return np.exp(_ALPHA_GAINED * self._level(times))

    def _level(self, times: Array) -> Array:
        return self._amount * -np.expm1(-times / _TIRING_SECONDS)


class LooseElectrode:
    """For a minute from `start`, one channel loses most of its EEG and gains noise, pops and hum.

    With no `start`, that happens in one session of four, after 5 to 30 minutes.
    """

    def __init__(
        self,
        chance: np.random.Generator,
        *,
        rate: float,
        channels: int,
        mains_hz: float,
        start: float | None,
    ) -> None:
        happens, when = chance.random() < _LOOSE_SHARE, chance.uniform(*_LOOSE_BETWEEN)
        self._start = (when if happens else math.inf) if start is None else start
        self._rate, self._mains_hz = rate, mains_hz
        self._channel = int(chance.integers(channels))
        self._noise = [(Wander(chance, seconds), size) for seconds, size in _NOISE]
        self._pop_times = chance.uniform(0, _LOOSE_SECONDS, (_POPS, 1))
        self._pop_sizes = _POP_MICROVOLTS * chance.standard_normal(_POPS)

    def apply(self, block: Array, first: int) -> None:
        """Spoil (channels, samples) that start at sample `first`, in place."""
        times = (first + np.arange(block.shape[1])) / self._rate - self._start
        loose = (times >= 0) & (times < _LOOSE_SECONDS)
        if not loose.any():
            return
        times = times[loose]
        since = times - self._pop_times
        noise = self._pop_sizes @ ((since >= 0) * np.exp(-np.abs(since) / _POP_SECONDS))
        noise += sum(size * wander(times) for wander, size in self._noise)
        if self._mains_hz < self._rate / 2:
            noise += _HUM_MICROVOLTS * np.sin(2 * np.pi * self._mains_hz * times)
        block[self._channel, loose] = _CONTACT * block[self._channel, loose] + noise

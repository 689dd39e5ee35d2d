"""Gamma correction in a table of our own. The graphics card's ramp is never touched."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from stimuli.errors import StimulusError

WHITE = 255
_LEVELS = np.arange(WHITE + 1.0)
_PLAUSIBLE = (0.5, 4.0)  # real screens lie between 1.8 and 2.6
_MIN_READINGS = 3  # black, white, and one grey to bend the curve
_METER_NOISE = 0.02  # of the range: how far a reading may fall below that of a darker grey


@dataclass(frozen=True, eq=False)
class Gamma:
    """How a screen turns grey levels into light."""

    exponent: float  # of the power law that fits best
    light: NDArray[np.float64]  # of each of the 256 levels, rising from 0 to 1

    @classmethod
    def power(cls, exponent: float) -> Self:
        """A screen whose light is (level / 255) ** exponent. An exponent of 1 corrects nothing."""
        if not _PLAUSIBLE[0] <= exponent <= _PLAUSIBLE[1]:
            raise StimulusError(
                f"A gamma of {exponent:.3g} is implausible: it must be between {_PLAUSIBLE[0]:g} "
                f"and {_PLAUSIBLE[1]:g}. Most screens have about 2.2."
            )
        return cls(exponent, (_LEVELS / WHITE) ** exponent)

    @classmethod
    def measured(cls, levels: Sequence[float], readings: Sequence[float]) -> Self:
        """The curve through photometer readings in any unit. Repeated levels are averaged.

        Between readings it follows the best-fitting power law, so a few readings are enough.
        """
        greys, which = np.unique(levels, return_inverse=True)
        light = np.bincount(which, readings) / np.bincount(which)
        if len(greys) < _MIN_READINGS or greys[0] != 0 or greys[-1] != WHITE:
            raise StimulusError(
                f"The readings must cover level 0 (black), level {WHITE} (white) and greys "
                f"between, but there are {len(greys)}, from {greys[0]:g} to {greys[-1]:g}."
            )
        if light[-1] <= light[0]:
            raise StimulusError("White reads no brighter than black. Check the two columns.")
        light = (light - light[0]) / (light[-1] - light[0])
        rising = np.maximum.accumulate(light)
        if (worst := rising - light).max() > _METER_NOISE:
            raise StimulusError(
                f"Level {greys[worst.argmax()]:g} reads darker than a lower level. Look for a "
                "typing error, or measure again with automatic brightness switched off."
            )
        rising = rising.clip(max=1)
        trials = np.arange(0.1, 6, 0.005)
        misfit = np.square((greys / WHITE) ** trials[:, None] - rising).sum(axis=1)
        exponent = cls.power(round(float(trials[misfit.argmin()]), 3)).exponent
        return cls(exponent, np.interp(_LEVELS, greys, rising ** (1 / exponent)) ** exponent)

    def levels(self, luminance: NDArray[np.float64]) -> NDArray[np.float64]:
        """The whole grey levels, 0 to 255, that give these luminances from 0 to 1."""
        return np.rint(np.interp(luminance, self.light, _LEVELS))

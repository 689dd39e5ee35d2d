"""What is known of a person's response, apart from any run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, outer
from decoders.ssvep.evidence.onset import Onset
from decoders.ssvep.evidence.parameters import Parameters
from decoders.ssvep.evidence.response import DELAYS, Response, ResponsePrior, usual_delay
from decoders.ssvep.evidence.tones import Tones, hertz_of

_SAME_REFRESH = 0.5  # Hz


@dataclass(frozen=True, kw_only=True, eq=False)
class SubjectModel:
    """A response in units of the background's amplitude, so it holds at any scale and rate."""

    frequencies: Array  # rising
    mean: Complex  # (frequencies, orders, channels)
    covariance: Complex  # (orders, channels, channels): the covariance of the truth about `mean`
    spread: Complex  # (orders, channels, channels): E[u u*], which holds at any phase
    delay: Array  # the probability of each of DELAYS
    start: float  # of the response, as in `Onset`
    rise: float
    overtone_rise: float
    refresh: float  # Hz of the screen, on which the sidebands depend
    clock_error: float
    locked_odds: float  # log odds that its trials were locked to their onsets
    anchored: bool  # False if it was learned without labels on keys that share a frequency

    @classmethod
    def learned(
        cls,
        response: Response,
        tones: Tones,
        projection: Array,
        onset: Onset,
        *,
        spread: Complex,
        locked_odds: float,
        anchored: bool,
    ) -> "SubjectModel":
        """From a response on the `projection` (components, channels)."""
        return cls(
            frequencies=tones.frequencies,
            mean=response.mean @ projection,
            covariance=projection.T @ response.covariance.mean(axis=0) @ projection,
            spread=projection.T @ spread.mean(axis=0) @ projection,
            delay=response.prior.delay,
            start=onset.start,
            rise=onset.rises[0],
            overtone_rise=onset.rises[1],
            refresh=tones.refresh,
            clock_error=tones.clock_error,
            locked_odds=float(locked_odds),
            anchored=anchored,
        )

    @property
    def onset(self) -> Onset:
        return Onset(start=self.start, rises=(self.rise, self.overtone_rise))

    def prior(self, projection: Array, parameters: Parameters) -> ResponsePrior:
        """What to expect in another run, on the `projection` (components, channels)."""
        pattern = self.covariance + parameters.day_variance * outer(self.mean).mean(axis=0)
        return ResponsePrior(
            mean=self.mean @ projection.T,
            pattern=projection @ pattern @ projection.T,
            delay=(1 - parameters.new_rig) * self.delay + parameters.new_rig * usual_delay(),
        )

    def spread_on(self, projection: Array) -> Complex:
        """The same for the phase-free account."""
        return projection @ self.spread @ projection.T

    def at(self, tones: Tones) -> "SubjectModel":
        """The same for other keys: interpolated, after taking out the delay's phase.

        On a screen with another refresh rate the sidebands are other tones, and start afresh.
        """
        frequencies, delay = tones.frequencies, DELAYS[self.delay.argmax()]
        old, new = (
            np.exp(-2j * np.pi * hertz_of(each, self.refresh) * delay)[..., None]
            for each in (self.frequencies, frequencies)
        )
        shares = [np.interp(frequencies, self.frequencies, row) for row in np.eye(len(old))]
        mean = np.tensordot(np.transpose(shares), self.mean / old, 1) * new
        moved = replace(self, frequencies=frequencies, mean=mean)
        if abs(tones.refresh - self.refresh) < _SAME_REFRESH:
            return moved
        harmonics = (tones.orders > 0)[:, None]
        return replace(moved, mean=mean * harmonics, clock_error=0.0, refresh=tones.refresh)

    def on(self, channels: Sequence[int]) -> "SubjectModel":
        """The same for some of the channels."""
        covariance, spread = (
            m[:, channels][:, :, channels] for m in (self.covariance, self.spread)
        )
        return replace(self, mean=self.mean[..., channels], covariance=covariance, spread=spread)


def pool(people: Sequence[SubjectModel]) -> SubjectModel:
    """What to expect of one more person. All must have the same frequencies and channels."""
    count, means = len(people), np.array([person.mean for person in people])
    between = outer(means - means.mean(axis=0)).mean(axis=(0, 1)) * (count + 1) / max(1, count - 1)
    names = [
        "mean",
        "covariance",
        "spread",
        "delay",
        "start",
        "rise",
        "overtone_rise",
        "clock_error",
        "locked_odds",
    ]
    pooled = {name: np.mean([getattr(each, name) for each in people], axis=0) for name in names}
    pooled["covariance"] += between
    return replace(people[0], **pooled)

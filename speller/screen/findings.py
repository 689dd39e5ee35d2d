"""All that a calibration measured, and the verdict on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from speller.live.display import KeySizes
from speller.live.profile import Conditions
from speller.screen.photodiode import Latency
from speller.screen.timing import KeyErrors, Series
from stimuli.flicker import MAX_SPOILED_SHARE
from stimuli.gamma import Gamma
from stimuli.layout import Layout
from stimuli.refresh import Refresh

Verdict = Literal["good", "marginal", "unusable"]

BLANK, KEYBOARD, DECODER, IMAGES = "Blank", "Keyboard", "Keyboard and decoder", "Image stream"
SENTENCES: dict[Verdict, str] = {
    "good": "This screen's timing is good.",
    "marginal": "This screen can be used, but its timing will cost some accuracy.",
    "unusable": "This screen's timing is not fit for real runs.",
}

# Each pair: above the first a screen is marginal, above the second unusable.
_DROPPED_SHARE = (0.005, 0.05)
_UNCERTAIN_SHARE = (0.05, MAX_SPOILED_SHARE)
_PHASE = (10.0, 30.0)  # degrees; neighbouring keys differ by 90
_SPREAD = (0.003, 0.008)  # seconds; sampling at 125 Hz alone gives 2.3 ms

_UNLOAD = "Close other programs, plug in the power supply and switch off power saving."
_DROP_REMEDIES = {
    BLANK: _UNLOAD,
    KEYBOARD: "Install the graphics card's own driver, or lower the resolution or refresh rate.",
    DECODER: "Close other programs, decode fewer channels, or use a faster computer.",
    IMAGES: "Install the graphics card's own driver, or lower the resolution.",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
    layout: Layout
    refresh: Refresh
    conditions: Conditions
    series: dict[str, Series]  # by load
    keys: KeyErrors  # with the decoder running
    latency: Latency | None  # if a photodiode was used
    gamma: Gamma | None
    priority: bool
    key_degrees: KeySizes  # empty unless the width and distance are known
    notices: list[str]  # worth knowing, but no part of the verdict

    @property
    def hz(self) -> float:
        """The rate at which frames were shown: the screen's, or that of the software's pacing."""
        return float(np.median([series.hz for series in self.series.values()]))

    @property
    def jitter(self) -> float:
        """In seconds, under the worst load. With vsync it is the stamps', not the light's."""
        return max(series.jitter for series in self.series.values())

    @property
    def dropped(self) -> int:
        return sum(series.dropped for series in self.series.values())

    @property
    def uncertain(self) -> float:
        """The share of frames whose refresh was not confirmed, under the worst load."""
        return max(series.uncertain / series.refreshes for series in self.series.values())

    @property
    def phase_error(self) -> float:
        """In degrees, of the worst key."""
        return float(np.abs(self.keys.degrees).max())

    @property
    def verdict(self) -> Verdict:
        verdicts: tuple[Verdict, ...] = ("good", "marginal", "unusable")
        return verdicts[max((grade for grade, _ in self._faults), default=0)]

    @property
    def remedies(self) -> list[str]:
        """Each fault with what to do about it, the worst first."""
        remedies = [text for _, text in sorted(self._faults, key=lambda fault: -fault[0])]
        if remedies and not self.conditions.fullscreen:
            remedies.append("A window is timed less well than the full screen. Try the latter.")
        if remedies and not self.priority:
            remedies.append(
                "The system gave the frame loop no raised priority. On Linux, allow it with a "
                "line `YOUR_USER - rtprio 50` in /etc/security/limits.conf, and log in again."
            )
        return remedies

    @cached_property
    def _faults(self) -> list[tuple[int, str]]:
        """Each with its grade: 1 marginal, 2 unusable."""
        drops = [
            (
                _grade(series.dropped / series.refreshes, _DROPPED_SHARE),
                f"{load}: {series.dropped} of {series.refreshes} frames were dropped. "
                + _DROP_REMEDIES[load],
            )
            for load, series in self.series.items()
        ]
        spread = self.latency.spread if self.latency else 0.0
        faults = [
            (2 * bool(self.refresh.fault), self.refresh.fault or ""),
            max(drops, key=lambda fault: fault[0]),  # the lightest load that shows the fault
            (
                _grade(self.uncertain, _UNCERTAIN_SHARE),
                f"The time of {self.uncertain:.0%} of the frames is uncertain, as their flips came "
                "off the screen's grid. Switch off variable refresh and triple buffering in the "
                f"graphics driver. {_UNLOAD}",
            ),
            (
                _grade(self.phase_error, _PHASE),
                f"A key's phase is {self.phase_error:.0f} degrees off, through late or dropped "
                "frames. Cure those first; slower keys also suffer less.",
            ),
            (
                _grade(spread, _SPREAD),
                f"The delay from marker to light varies by {1000 * spread:.1f} ms. Switch off the "
                "screen's picture enhancements, set it to full brightness, and use a cable to the "
                "amplifier if it has one.",
            ),
        ]
        return [fault for fault in faults if fault[0]]


def _grade(value: float, limits: tuple[float, float]) -> int:
    return sum(value > limit for limit in limits)

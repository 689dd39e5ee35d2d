"""Opens the display for a run: measures it, refuses a bad one, and applies its profile."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass
from datetime import date

from pylsl import local_clock

from speller.errors import UserError
from speller.live.photometer import read_gamma
from speller.live.profile import Conditions, Profile, load_profile
from stimuli.display import Display
from stimuli.gamma import Gamma
from stimuli.images import ImageSet
from stimuli.layout import Layout
from stimuli.painter import Painter
from stimuli.refresh import PLAUSIBLE_HZ, Refresh, measure_refresh
from stimuli.window import Window

_SOFTWARE_HZ = 60.0  # when the system reports no rate; a notice says so
_RECALIBRATE = "Run `speller calibrate`."


@dataclass(frozen=True, kw_only=True)
class Screen:
    """An open display, and what is known about it."""

    display: Display
    refresh: Refresh
    conditions: Conditions
    gamma: Gamma | None
    profile: Profile | None  # the saved one, unless it is stale
    priority: bool  # the system grants the frame loop a raised priority
    notices: list[str]

    @property
    def latency(self) -> float:
        """Seconds from a marker to its light; 0 unless a photodiode has measured it."""
        return (self.profile and self.profile.latency) or 0.0

    @property
    def facts(self) -> dict[str, str | float | bool]:
        """For the run's settings file."""
        return asdict(self.conditions) | {
            "gamma": self.gamma.exponent if self.gamma else 1.0,
            "latency_seconds": self.latency,
            "calibrated": self.profile.measured.isoformat() if self.profile else "",
            "raised_priority": self.priority,
        }


@contextmanager
def open_display(
    *,
    layout: Layout | None = None,
    other_layouts: Sequence[Layout] = (),
    images: ImageSet | None = None,
    size: tuple[int, int] | None = None,
    windowed: bool = False,
    screen: int = 0,
    gamma: str | None = None,
    patch: bool = False,
    banner: str = "",
    allow_unsynced: bool = False,
) -> Iterator[Screen]:
    """Open the full screen or, given `windowed` or a `size`, a window. Its clock is LSL's."""
    table = None if gamma is None else read_gamma(gamma)
    with closing(Window(size=size, windowed=windowed, screen=screen)) as window:
        refresh = measure_refresh(
            window.flip, clock=local_clock, sleep=time.sleep, reported_hz=window.monitor.hz
        )
        if refresh.fault and not allow_unsynced:
            raise UserError(
                f"{refresh.fault} To run anyway, with unreliable timing, add --allow-unsynced."
            )
        conditions = _conditions(window, refresh)
        hz, vsync = conditions.refresh_hz, conditions.vsync
        profile, saved_table, notices = _consult_profile(conditions)
        table = table or saved_table
        if not vsync:
            cause = "Vsync is unusable" if refresh.locked else "No vsync"
            pacing = f"{cause}: frames are paced in software at {hz:g} Hz"
            notices.insert(0, f"{pacing}, so their timing is not exact.")
            banner = f"{banner}   ·   {pacing}" if banner else pacing
        elif refresh.fault:
            notices.insert(0, refresh.fault)
        if window.overhangs:
            notices.append("The window is larger than the screen. Give a smaller --size.")
        painter = Painter(
            window,
            layout=layout,
            other_layouts=other_layouts,
            images=images,
            banner=banner,
            patch=patch,
        )
        with closing(painter):
            linear = table or Gamma.power(1)
            yield Screen(
                display=Display(
                    window, painter, hz=hz, vsync=vsync, gamma=linear, clock=local_clock
                ),
                refresh=refresh,
                conditions=conditions,
                gamma=table,
                profile=profile,
                priority=window.priority.granted,
                notices=notices,
            )


def _conditions(window: Window, refresh: Refresh) -> Conditions:
    reported = refresh.reported_hz or 0.0
    paced = reported if PLAUSIBLE_HZ[0] <= reported <= PLAUSIBLE_HZ[1] else _SOFTWARE_HZ
    return Conditions(
        screen=window.monitor.name,
        size="{}x{}".format(*window.size),
        fullscreen=window.fullscreen,
        renderer=window.renderer,
        vsync=refresh.usable,
        refresh_hz=refresh.hz if refresh.usable else paced,
    )


def _consult_profile(conditions: Conditions) -> tuple[Profile | None, Gamma | None, list[str]]:
    """The saved profile if it still holds, its gamma (which outlives a new rate), and notices."""
    try:
        profile = load_profile(conditions.screen)
    except UserError as error:
        return None, None, [str(error)]
    if profile is None:
        uncalibrated = f"This screen has not been calibrated. {_RECALIBRATE}"
        return None, None, [uncalibrated] if conditions.vsync else []
    if changes := conditions.changes_since(profile.conditions):
        stale = (
            f"The screen's profile is stale: on {profile.measured}, {' and '.join(changes)}. "
            f"Its timing is not applied. {_RECALIBRATE}"
        )
        return None, profile.gamma, [stale]
    notices = []
    if profile.is_old(date.today()):
        notices.append(f"The screen's profile dates from {profile.measured}. {_RECALIBRATE}")
    if conditions.vsync and profile.verdict != "good":
        notices.append(f"Calibration found this screen's timing {profile.verdict}. {_RECALIBRATE}")
    return profile, profile.gamma, notices

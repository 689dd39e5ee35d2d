"""Opens the display for a run: measures it, refuses a bad one, and applies its profile."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

from pylsl import local_clock

from speller.errors import UserError
from speller.live.geometry import Geometry, check_lengths, choose_geometry
from speller.live.photometer import read_gamma
from speller.live.profile import Conditions, Profile, load_profile
from stimuli.display import Display
from stimuli.fonts import can_draw
from stimuli.gamma import Gamma
from stimuli.images import ImageSet
from stimuli.layout import Layout
from stimuli.painter import Painter
from stimuli.quads import Box
from stimuli.refresh import PLAUSIBLE_HZ, Refresh, measure_refresh
from stimuli.window import Window

_SOFTWARE_HZ = 60.0  # when the system reports no rate; a notice says so
_RECALIBRATE = "Run `speller calibrate`."

KeySizes = dict[str, tuple[float, float]]  # by label: width and height in degrees


@dataclass(frozen=True, kw_only=True)
class Screen:
    """An open display, and what is known about it."""

    display: Display
    refresh: Refresh
    conditions: Conditions
    gamma: Gamma | None
    profile: Profile | None  # the saved one, unless it is stale
    priority: bool  # the system grants the frame loop a raised priority
    geometry: Geometry | None
    key_degrees: dict[str, KeySizes]  # by the layout's name, if the geometry is known
    esc_needs_focus: bool  # the system hides keys that are pressed in other programs
    timing_notices: list[str]  # about vsync and the profile, which calibration measures itself
    window_notices: list[str]

    @property
    def notices(self) -> list[str]:
        return [*self.timing_notices, *self.window_notices]

    @property
    def latency(self) -> float:
        """Seconds from a marker to its light; 0 unless a photodiode has measured it."""
        return (self.profile and self.profile.latency) or 0.0

    @property
    def facts(self) -> dict[str, Any]:
        """For the run's settings file."""
        facts = asdict(self.conditions) | {
            "gamma": self.gamma.exponent if self.gamma else 1.0,
            "latency_seconds": self.latency,
            "calibrated": self.profile.measured.isoformat() if self.profile else "",
            "raised_priority": self.priority,
        }
        if self.geometry is not None:
            facts |= asdict(self.geometry) | {"key_degrees": self.key_degrees}
        return facts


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
    width_cm: float | None = None,
    distance_cm: float | None = None,
    patch: bool = False,
    banner: str = "",
    allow_unsynced: bool = False,
) -> Iterator[Screen]:
    """Open the full screen or, given `windowed` or a `size`, a window. Its clock is LSL's."""
    table = None if gamma is None else read_gamma(gamma)
    check_lengths(width_cm, distance_cm)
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
        saved, holds, notices = _consult_profile(conditions)
        # Gamma and geometry belong to the monitor, so they outlive a new rate or driver.
        table = table or (saved.gamma if saved else None)
        geometry = choose_geometry(width_cm, distance_cm, saved.geometry if saved else None)
        if not vsync:
            cause = "Vsync is unusable" if refresh.locked else "No vsync"
            pacing = f"{cause}: frames are paced in software at {hz:g} Hz"
            notices.insert(0, f"{pacing}, so their timing is not exact.")
            banner = f"{banner}   ·   {pacing}" if banner else pacing
        elif refresh.fault:
            notices.insert(0, refresh.fault)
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
                    window,
                    painter,
                    hz=hz,
                    vsync=vsync,
                    queue=refresh.queue,
                    gamma=linear,
                    clock=local_clock,
                    sleep=time.sleep,
                ),
                refresh=refresh,
                conditions=conditions,
                gamma=table,
                profile=saved if holds else None,
                priority=window.priority.granted,
                geometry=geometry,
                key_degrees=_key_degrees(window, painter, geometry) if geometry else {},
                esc_needs_focus=window.escape_obstacle is not None,
                timing_notices=notices,
                window_notices=_window_notices(window, painter),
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
        queued_frames=refresh.queue if refresh.usable else 0,
    )


def _window_notices(window: Window, painter: Painter) -> list[str]:
    notices = []
    if window.escape_obstacle is not None:
        notices.append(
            "Esc works only while the stimulus window or the launcher has the focus. "
            + window.escape_obstacle
        )
    if window.misplaced:
        notices.append(
            "The desktop put the window on another screen than --screen names. Start it from the "
            "screen that you want, or let the desktop leave windows where they ask to be."
        )
    if window.overhangs:
        notices.append("The window is larger than the screen. Give a smaller --size.")
    for layout in painter.keyboards:
        if labels := [label for label in layout.labels if not can_draw(label)]:
            notices.append(
                f"These labels of layout {layout.name} cannot be drawn, and will show as boxes or "
                f"loose signs: {', '.join(labels)}. Give the keys other labels. For Chinese, "
                "Japanese or Korean, installing the font Noto Sans CJK is enough."
            )
    return notices


def _key_degrees(window: Window, painter: Painter, geometry: Geometry) -> dict[str, KeySizes]:
    def size(key: Box) -> tuple[float, float]:
        width, height = geometry.degrees(key, Box(0, 0, *window.size), window.screen_width)
        return round(width, 2), round(height, 2)

    return {
        layout.name: dict(zip(layout.labels, map(size, view.grid.keys), strict=True))
        for layout, view in painter.keyboards.items()
    }


def _consult_profile(conditions: Conditions) -> tuple[Profile | None, bool, list[str]]:
    """The saved profile, whether its timing still holds, and notices."""
    try:
        profile = load_profile(conditions.screen)
    except UserError as error:
        return None, False, [str(error)]
    if profile is None:
        uncalibrated = f"This screen has not been calibrated. {_RECALIBRATE}"
        return None, False, [uncalibrated] if conditions.vsync else []
    if changes := conditions.changes_since(profile.conditions):
        stale = (
            f"The screen's profile is stale: on {profile.measured}, {' and '.join(changes)}. "
            f"Its timing is not applied. {_RECALIBRATE}"
        )
        return profile, False, [stale]
    notices = []
    if profile.is_old(date.today()):
        notices.append(f"The screen's profile dates from {profile.measured}. {_RECALIBRATE}")
    if conditions.vsync and profile.verdict != "good":
        notices.append(f"Calibration found this screen's timing {profile.verdict}. {_RECALIBRATE}")
    return profile, True, notices

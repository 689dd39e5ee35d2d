"""What calibration found out about a screen, kept for later runs."""

import hashlib
import math
import platform
import tomllib
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path

import numpy as np
import tomli_w

from speller.errors import UserError
from speller.live.geometry import Geometry
from speller.paths import user_folder
from stimuli.gamma import WHITE, Gamma

FORMAT_VERSION = 1
_MAX_AGE_DAYS = 180  # drivers update themselves, and backlights age
_SAME_RATE = 0.005  # relative: well above the error of the measurement at each start


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """All that a screen's timing is known to depend on."""

    screen: str
    size: str
    fullscreen: bool
    renderer: str
    vsync: bool
    refresh_hz: float
    queued_frames: int | None = None  # by the driver; None in a profile that does not say

    def changes_since(self, then: "Conditions") -> list[str]:
        modes = ("a window", "the full screen")
        same_rate = math.isclose(self.refresh_hz, then.refresh_hz, rel_tol=_SAME_RATE)
        checks = (
            (same_rate, f"the refresh rate was {then.refresh_hz:.2f} Hz"),
            (self.vsync == then.vsync, f"vsync was {'on' if then.vsync else 'off'}"),
            (self.size == then.size, f"the size was {then.size}"),
            (self.fullscreen == then.fullscreen, f"it used {modes[then.fullscreen]}"),
            (self.renderer == then.renderer, f"the graphics driver was {then.renderer}"),
            (
                then.queued_frames in (None, self.queued_frames),
                f"the number of queued frames was {then.queued_frames}",
            ),
        )
        return [change for same, change in checks if not same]


@dataclass(frozen=True, kw_only=True)
class Profile:
    conditions: Conditions
    measured: date
    verdict: str
    latency: float | None  # seconds from marker to light, if a photodiode measured it
    gamma: Gamma | None
    geometry: Geometry | None = None

    def is_old(self, today: date) -> bool:
        return (today - self.measured).days > _MAX_AGE_DAYS


def profile_path(screen: str) -> Path:
    """One file for each screen of each computer, as a home folder may be shared by several."""
    name = "".join(c if c.isascii() and c.isalnum() else "-" for c in screen)
    computer = hashlib.sha256(platform.node().encode()).hexdigest()[:8]
    return user_folder("screens") / f"{name}-{computer}.toml"


def save_profile(profile: Profile) -> Path:
    conditions = asdict(profile.conditions)
    queued_frames = conditions.pop("queued_frames")  # kept apart, as it is optional
    content = {
        "format_version": FORMAT_VERSION,
        "measured": profile.measured,
        "verdict": profile.verdict,
        "conditions": conditions,
    }
    if queued_frames is not None:
        content["queued_frames"] = queued_frames
    if profile.geometry is not None:
        content["geometry"] = asdict(profile.geometry)
    if profile.latency is not None:
        content["latency_seconds"] = profile.latency
    if profile.gamma is not None:
        content["gamma"] = {
            "exponent": profile.gamma.exponent,
            "light": profile.gamma.light.tolist(),
        }
    path = profile_path(profile.conditions.screen)
    draft = path.with_suffix(".part")
    try:
        draft.write_text(tomli_w.dumps(content), encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        raise UserError(
            f"The screen's profile cannot be saved as {path} ({error.strerror}). Free some space, "
            "or set the environment variable SPELLER_HOME to a folder that you may write to."
        ) from error
    return path


def load_profile(screen: str) -> Profile | None:
    """The screen's profile, or None if it has none. One that cannot be used is a `UserError`."""
    path = profile_path(screen)
    if not path.exists():
        return None
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        if content["format_version"] != FORMAT_VERSION:
            raise ValueError("it comes from another version of speller")
        conditions, latency = content["conditions"], content.get("latency_seconds")
        if latency is not None and not abs(latency) < 1:
            raise ValueError("latency_seconds is implausible")
        return Profile(
            conditions=Conditions(
                **conditions
                | {
                    "refresh_hz": float(conditions["refresh_hz"]),
                    "fullscreen": bool(conditions["fullscreen"]),
                    "queued_frames": content.get("queued_frames"),
                }
            ),
            measured=date.fromisoformat(str(content["measured"])),
            verdict=str(content["verdict"]),
            latency=latency,
            gamma=_gamma(**content["gamma"]) if "gamma" in content else None,
            geometry=Geometry(**content["geometry"]) if "geometry" in content else None,
        )
    except (OSError, ValueError, KeyError, TypeError, UserError) as error:
        raise UserError(
            f"The screen profile {path} cannot be used ({error}). Run `speller calibrate` again."
        ) from error


def _gamma(exponent: float, light: list[float]) -> Gamma:
    table = np.array(light, dtype=np.float64)
    if table.shape != (WHITE + 1,) or not np.all(np.diff(table) >= 0):
        raise ValueError("its gamma table is damaged")
    return Gamma(float(exponent), table)

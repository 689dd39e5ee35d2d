"""Opening a real window: the refusal of a bad screen, and the saved profile."""

from dataclasses import replace
from datetime import date, timedelta

import pytest

from speller.errors import UserError
from speller.live.display import open_display
from speller.live.profile import Profile, load_profile, profile_path, save_profile
from stimuli.errors import StimulusError
from stimuli.gamma import Gamma
from stimuli.layout import Key, Layout
from stimuli.refresh import Refresh


@pytest.fixture(autouse=True)
def _own_home(screen, tmp_path, monkeypatch):
    monkeypatch.setenv("SPELLER_HOME", str(tmp_path))


def opened(**options):
    with open_display(**{"size": (320, 240), "allow_unsynced": True} | options) as screen:
        return screen


def test_a_screen_without_vsync_is_refused_unless_allowed():
    with pytest.raises(UserError, match=r"no vsync.*--allow-unsynced"):
        opened(allow_unsynced=False)
    screen = opened()
    assert (screen.display.vsync, screen.display.hz, screen.latency) == (False, 60, 0)
    assert "paced in software at 60 Hz" in screen.notices[0]


def test_what_cannot_be_shown_is_refused():
    with pytest.raises(StimulusError, match="at most 29"):
        opened(layout=Layout("fast", (Key("A", 10, 0, 0, 0), Key("B", 40, 0, 0, 1))))
    with pytest.raises(StimulusError, match="no screen 3"):
        opened(screen=3)


def test_a_profile_is_applied_until_it_is_stale():
    long_ago = date.today() - timedelta(days=400)
    profile = Profile(
        conditions=opened().conditions,
        measured=long_ago,
        verdict="good",
        latency=0.021,
        gamma=Gamma.power(2.4),
    )
    save_profile(profile)
    screen = opened()
    assert (screen.latency, screen.facts["gamma"]) == (0.021, 2.4)
    assert f"dates from {long_ago}" in screen.notices[-1]

    save_profile(replace(profile, conditions=replace(profile.conditions, refresh_hz=144)))
    screen = opened(gamma="1.8", size=(400, 300))
    assert (screen.latency, screen.facts["gamma"]) == (0, 1.8)
    assert "stale" in screen.notices[-1]
    assert "144.00 Hz and the size was 320x240" in screen.notices[-1]


@pytest.mark.parametrize("content", ["", "\x00 = [", "format_version = 2", "format_version = 1"])
def test_a_damaged_profile_is_named(content):
    profile_path("DP/1").write_text(content, encoding="utf-8")
    with pytest.raises(UserError, match=r"DP-1.*speller calibrate"):
        load_profile("DP/1")


@pytest.mark.parametrize(
    ("measured", "vsync", "hz", "notice"),
    [
        (143.9, True, 143.9, "not been calibrated"),
        (72, True, 72, "half"),
        (30, False, 144, "paced"),
    ],
)
def test_follows_a_locked_screen_if_its_rate_is_plausible(monkeypatch, measured, vsync, hz, notice):
    refresh = Refresh(hz=measured, locked=True, reported_hz=144)
    monkeypatch.setattr("speller.live.display.measure_refresh", lambda *_, **__: refresh)
    screen = opened(allow_unsynced=refresh.fault is not None)
    assert (screen.display.vsync, screen.display.hz) == (vsync, hz)
    assert notice in screen.notices[0]

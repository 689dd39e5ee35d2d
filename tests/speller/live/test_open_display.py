"""Opening a real window: the refusal of a bad screen, and the saved profile."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from speller.errors import UserError
from speller.live.display import open_display
from speller.live.geometry import Geometry
from speller.live.profile import Profile, load_profile, profile_path, save_profile
from stimuli.errors import StimulusError
from stimuli.gamma import Gamma
from stimuli.layout import Key, Layout
from stimuli.quads import Box
from stimuli.refresh import Refresh
from stimuli.window import Window
from tests.support import ROOT
from tests.support.drivers import Driver, run_trial

PAIR = Layout("pair", (Key("yes", 9, 0.5, 0, 0), Key("no", 15.8, 1.5, 0, 1)))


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


def test_a_real_window_on_a_wobbling_driver_with_a_queue_is_accepted_and_in_phase(monkeypatch):
    driver, flip = Driver(143.97, queue=2, jitter=0.002), Window.flip
    monkeypatch.setattr(Window, "flip", lambda window: (flip(window), driver.flip()))
    monkeypatch.setattr("speller.live.display.local_clock", driver.clock)
    monkeypatch.setattr("speller.live.display.time", driver)
    with open_display(layout=PAIR, size=(320, 240)) as screen:
        assert screen.facts["queued_frames"] == 2
        assert screen.display.hz == pytest.approx(143.97, rel=1e-3)
        trial = run_trial(
            screen.display,
            driver,
            PAIR,
            delay=2 / 143.97,
            disturb=lambda frame: driver.sleep(0.05 * (frame == 0)),
        )
    assert trial.degrees < 10
    assert not trial.flagged


def test_labels_that_cannot_be_drawn_are_named(monkeypatch):
    monkeypatch.setattr("stimuli.fonts.system_fonts", tuple)
    labels = ["हाँ", "否", "بله", "שלום", "да", "no\u00a0way"]
    words = Layout("words", tuple(Key(text, 9 + i, 0, 0, i) for i, text in enumerate(labels)))
    assert "signs: हाँ, 否. Give" in opened(layout=PAIR, other_layouts=[words]).notices[-1]


def test_the_size_of_a_key_is_its_angle_at_the_eye():
    geometry, window = Geometry(width_cm=50, distance_cm=60), Box(0, 0, 1000, 600)
    for key in (Box(450, 280, 550, 320), Box(880, 20, 980, 120)):
        x, y = key.centre
        sides = np.array([(key.left, y), (key.right, y), (x, key.top), (x, key.bottom)])
        rays = np.c_[(sides - window.centre) / 20, [60] * 4]
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        expected = np.degrees(np.arccos([rays[0] @ rays[1], rays[2] @ rays[3]]))
        assert geometry.degrees(key, window, 1000) == pytest.approx(expected)


def test_a_run_may_change_the_distance_that_the_profile_holds():
    with pytest.raises(UserError, match="Give centimetres"):
        opened(width_cm=53, distance_cm=0.6)
    with pytest.raises(UserError, match="needs --width-cm"):
        opened(distance_cm=60)
    near = opened(layout=PAIR, width_cm=53, distance_cm=60)
    unmeasured = {"measured": date.today(), "verdict": "good", "latency": None, "gamma": None}
    save_profile(Profile(conditions=near.conditions, geometry=near.geometry, **unmeasured))
    far = opened(layout=PAIR, distance_cm=120).facts
    assert (far["width_cm"], far["distance_cm"]) == (53, 120)
    expected = np.divide(near.key_degrees["pair"]["no"], 2)
    assert far["key_degrees"]["pair"]["no"] == pytest.approx(expected, rel=0.02)


def test_a_profile_of_the_first_release_holds_for_any_queue():
    profile_path("DP-1").write_bytes((ROOT / "tests/fixtures/v1/screen.toml").read_bytes())
    profile = load_profile("DP-1")
    assert (profile.latency, profile.verdict) == (0.0237, "good")
    now = replace(profile.conditions, queued_frames=1)
    assert not now.changes_since(profile.conditions)
    save_profile(replace(profile, conditions=now))
    assert (
        "queue" in replace(now, queued_frames=2).changes_since(load_profile("DP-1").conditions)[0]
    )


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

import numpy as np
import pytest

from stimuli.monitor import Monitor, parse_xrandr
from stimuli.refresh import fit_period, measure_refresh

XRANDR = """\
Screen 0: minimum 320 x 200, current 4480 x 1440, maximum 16384 x 16384
eDP-1 connected primary 1920x1080+0+0 (normal left inverted right x axis y axis) 344mm x 193mm
   1920x1080     60.01 +  59.94*   48.00
   1680x1050     59.95
HDMI-1 disconnected (normal left inverted right x axis y axis)
DP-1 connected (normal left inverted right x axis y axis)
   1920x1080     60.00 +
DP-2 connected 2560x1440+1920+0 (normal left inverted right x axis y axis) 597mm x 336mm
   3840x2160     30.00
   2560x1440     59.95 + 143.97*  120.00
"""


def measure(screen, reported=None):
    return measure_refresh(
        screen.flip, clock=screen.clock, sleep=screen.sleep, reported_hz=reported
    )


def test_measures_each_rate(virtual, hz):
    found = measure(virtual(hz, jitter=0.0004), reported=int(hz))
    assert found.hz == pytest.approx(hz, rel=3e-4)
    assert found.usable
    assert found.fault is None


@pytest.mark.parametrize("flip_seconds", [0.0004, 1 / 144, 1 / 60, 0.5])
def test_a_steady_renderer_is_not_taken_for_vsync(virtual, flip_seconds):
    found = measure(virtual(flip_seconds=flip_seconds), reported=60)
    assert not found.locked
    assert "no vsync" in found.fault


@pytest.mark.parametrize(
    ("true", "reported", "fault"),
    [(30, 60, "half"), (72, 144, "half"), (30, None, "implausible"), (60, 144, "another screen")],
)
def test_names_what_is_wrong_with_a_locked_rate(virtual, true, reported, fault):
    assert fault in measure(virtual(true), reported).fault


def test_drops_and_late_stamps_do_not_bias_the_period():
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.choice([1, 2, 3], 90, p=[0.85, 0.1, 0.05])) / 59.94
    times += rng.exponential(0.0003, 90)
    assert 1 / fit_period(np.diff(times)) == pytest.approx(59.94, abs=0.01)


def test_finds_the_rate_of_the_right_output():
    assert parse_xrandr(XRANDR, (0, 0)) == Monitor(name="eDP-1", hz=59.94)
    assert parse_xrandr(XRANDR, (1920, 0)) == Monitor(name="DP-2", hz=143.97)
    assert parse_xrandr(XRANDR, (5, 5)) is None

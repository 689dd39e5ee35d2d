import numpy as np
import pytest

from stimuli.monitor import Monitor, parse_xrandr
from stimuli.refresh import fit_period, measure_refresh
from tests.support.drivers import Driver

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


@pytest.mark.parametrize("queue", [0, 1, 2, 3])
def test_measures_each_rate_and_queue(hz, queue):
    found = measure(Driver(hz, queue, jitter=0.0004), reported=int(hz))
    assert found.hz == pytest.approx(hz, rel=3e-4)
    assert (found.usable, found.fault, found.queue) == (True, None, queue)


@pytest.mark.parametrize("fault", [{"jitter": 0.002}, {"late": (0.1, 0.01)}, {"missed": 0.05}])
def test_wobbling_stamps_and_a_few_drops_are_still_vsync(hz, fault):
    for seed in range(5):
        found = measure(Driver(hz, seed=seed, **fault), reported=hz)
        assert (found.fault, found.queue) == (None, 0)
        assert found.hz == pytest.approx(hz, rel=2e-3)


def test_a_real_144_hz_screen_is_accepted_wherever_its_log_begins(data):
    intervals = np.loadtxt(data / "flips-144hz.csv", skiprows=1) / 1000
    for first in range(0, len(intervals), 3):
        found = measure(Driver(143.97).replay(np.roll(intervals, first)), reported=144)
        assert (found.fault, found.queue) == (None, 0)
        assert found.hz == pytest.approx(143.97, rel=1e-3)


@pytest.mark.parametrize("jitter", [0, 0.0005, 0.002, 0.01])
@pytest.mark.parametrize("flip_seconds", [0.0004, 1 / 240, 1 / 144, 1 / 60, 0.5])
def test_a_steady_renderer_is_not_taken_for_vsync(flip_seconds, jitter):
    for seed in range(5):
        found = measure(Driver(flip_seconds=flip_seconds, jitter=jitter, seed=seed), reported=60)
        assert not found.locked
        assert "no vsync" in found.fault


@pytest.mark.parametrize(("later", "locked"), [(81, True), (79, False)])
def test_a_rate_that_the_system_does_not_report_must_be_measured_twice(later, locked):
    once = Driver(81)
    assert measure(once, reported=81).locked
    first, second = Driver(81), Driver(later)

    def current():
        return first if first.clock() < once.clock() else second

    found = measure_refresh(
        lambda: current().flip(),
        clock=lambda: first.clock() + second.clock(),
        sleep=lambda seconds: current().sleep(seconds),
        reported_hz=None,
    )
    assert found.locked is locked


@pytest.mark.parametrize("queue", [0, 2])
@pytest.mark.parametrize(
    "fault", [{"variable": True}, {"pairs": "early"}, {"pairs": "late"}, {"pairs": "skipping"}]
)
def test_variable_refresh_and_pairs_are_refused(hz, queue, fault):
    assert measure(Driver(hz, queue, jitter=0.0005, **fault), reported=hz).fault


@pytest.mark.parametrize(
    ("true", "reported", "fault"),
    [(30, 60, "half"), (72, 144, "half"), (30, None, "implausible"), (60, 144, "another screen")],
)
def test_names_what_is_wrong_with_a_locked_rate(true, reported, fault):
    assert fault in measure(Driver(true), reported).fault


def test_drops_and_late_stamps_do_not_bias_the_period():
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.choice([1, 2, 3], 90, p=[0.85, 0.1, 0.05])) / 59.94
    times += rng.exponential(0.0003, 90)
    assert 1 / fit_period(times) == pytest.approx(59.94, abs=0.01)


def test_finds_the_rate_of_the_right_output():
    assert parse_xrandr(XRANDR, (0, 0)) == Monitor(name="eDP-1", hz=59.94)
    assert parse_xrandr(XRANDR, (1920, 0)) == Monitor(name="DP-2", hz=143.97)
    assert parse_xrandr(XRANDR, (5, 5)) is None

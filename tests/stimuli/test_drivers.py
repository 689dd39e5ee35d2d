"""The display's timing under modelled drivers, judged by when each frame truly appeared."""

import numpy as np
import pytest

from tests.support.drivers import TRIALS, Driver, trials

LIMIT = 20  # degrees


def assert_in_phase_or_flagged(trials):
    assert max((trial.degrees for trial in trials if not trial.flagged), default=0) < LIMIT


@pytest.mark.parametrize("queue", [0, 1, 2, 3])
@pytest.mark.parametrize("rate", [59.94, 144, 240])
def test_the_phase_is_kept_through_stalls(layout, rate, queue):
    done = list(trials(Driver(rate, queue, jitter=0.0005), layout))
    assert max(trial.degrees for trial in done) < 12
    assert sum(trial.flagged for trial in done) <= 1


@pytest.mark.parametrize("queue", [0, 2])
@pytest.mark.parametrize(
    "fault",
    [{"jitter": 0.002}, {"late": (0.2, 0.004)}, {"late": (0.01, 0.03)}, {"missed": 0.01}],
    ids=str,
)
@pytest.mark.parametrize("rate", [60, 144])
def test_late_stamps_and_missed_frames_cost_few_trials(layout, rate, queue, fault):
    done = list(trials(Driver(rate, queue, **fault), layout))
    assert_in_phase_or_flagged(done)
    assert sum(trial.flagged for trial in done) <= TRIALS / 4


@pytest.mark.parametrize("queue", [0, 1, 2])
@pytest.mark.parametrize(
    "change",
    [
        {"pairs": "early"},
        {"pairs": "late"},
        {"pairs": "skipping"},
        {"variable": True},
        {"hz": None},
        {"late": (0.5, 0.02)},
        {"missed": 0.2},
    ],
    ids=str,
)
def test_a_driver_that_goes_wrong_in_mid_run_is_flagged(layout, queue, change):
    done = list(trials(Driver(60, queue, jitter=0.0005), layout, change=change))
    assert_in_phase_or_flagged(done)
    assert sum(trial.flagged for trial in done) >= TRIALS / 4


@pytest.mark.parametrize(("queue", "then"), [(0, 1), (0, 3), (1, 2), (1, 0), (2, 0), (3, 1)])
def test_a_queue_that_changes_in_mid_run_is_learned(layout, queue, then):
    done = list(trials(Driver(60, queue, jitter=0.0005), layout, change={"queue": then}))
    assert_in_phase_or_flagged(done)
    assert sum(trial.flagged for trial in done[5:]) <= 1


def test_the_stamps_of_a_real_144_hz_screen_cost_nothing(layout, data):
    driver = Driver(143.97).replay(np.loadtxt(data / "flips-144hz.csv", skiprows=1) / 1000)
    done = list(trials(driver, layout, stalls=False))
    assert max(trial.degrees for trial in done) < 3
    assert not any(flip.dropped or flip.uncertain for trial in done for flip in trial.flips)

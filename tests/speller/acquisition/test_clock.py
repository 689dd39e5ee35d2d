import numpy as np
import pytest

from speller.acquisition.clock import SenderClock

UNIX = 1.8e9  # Unix time less LSL time


def arrive(clock, nows, stamp, correction=0.0):
    """The offset after each arrival, and the domain."""
    offsets = [
        clock.offset(stamp(now), now=now, correction=correction, unix=now + UNIX) for now in nows
    ]
    return np.array(offsets), clock.domain


def seconds(start, end):
    return np.arange(start, end, 0.02)


def test_another_computers_lsl_clock_is_corrected_by_lsl():
    offsets, domain = arrive(SenderClock(local=False), seconds(900, 903), lambda t: t - 700.03, 700)
    assert (set(offsets), domain) == ({700}, "LSL")


def test_unix_time_on_this_computer_converts_exactly():
    offsets, domain = arrive(SenderClock(local=True), seconds(900, 903), lambda t: t + UNIX - 0.05)
    assert domain == "Unix"
    assert offsets == pytest.approx(-UNIX, abs=1e-6)


@pytest.mark.parametrize("behind", [-UNIX, -30, 5, 890])
def test_any_other_clock_is_tied_to_the_quickest_arrival_and_its_drift_followed(behind):
    rng, nows = np.random.default_rng(0), seconds(900, 1200)

    def stamp(now):
        return now - behind + 1e-4 * (now - 900) - rng.exponential(0.01)

    offsets, domain = arrive(SenderClock(local=False), nows, stamp)
    assert domain == "unknown"
    assert offsets[100:] == pytest.approx(behind - 1e-4 * (nows[100:] - 900), abs=0.002)


def test_a_backlog_is_not_another_clock():
    clock = SenderClock(local=True)
    arrive(clock, seconds(900, 903), lambda t: t)
    offsets, domain = arrive(clock, seconds(923, 924), lambda t: min(t, 903 + 40 * (t - 923)))
    assert (set(offsets), domain) == ({0}, "LSL")


def test_stamps_that_stay_behind_after_a_pause_are_moved_up():
    clock = SenderClock(local=True)
    arrive(clock, seconds(900, 903), lambda t: t)
    assert arrive(clock, seconds(913, 916), lambda t: t - 10)[0][-1] == pytest.approx(10)


def test_a_player_faster_than_real_time_keeps_its_stamps():
    offsets, _ = arrive(SenderClock(local=True), seconds(900, 930), lambda t: 900 + 99 * (t - 900))
    assert set(offsets) == {0}

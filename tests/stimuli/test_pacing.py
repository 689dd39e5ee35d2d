import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stimuli.pacing import SoftwarePacer, VsyncPacer
from tests.support.drivers import Driver


def frame(pacer, screen, *, before=0.0, during=0.0, stamp_late=0.0, onset=False):
    """One frame, stalled before or during its drawing. Gives the refresh it was drawn for."""
    screen.sleep(before)
    planned = pacer.upcoming(screen.now)
    screen.sleep(during)
    screen.now = began = max(screen.now, pacer.swap_time(planned))
    screen.flip()
    screen.sleep(stamp_late)
    pacer.flipped(planned, began=began, ended=screen.now, onset=onset)
    return planned


def locked(screen, believed_hz):
    screen.flip()
    return VsyncPacer(believed_hz, screen.now), screen.refresh


stalls = st.lists(st.tuples(st.floats(0, 0.3), st.booleans()), max_size=12)


@given(stalls=stalls)
def test_the_first_frame_after_any_stall_is_drawn_for_its_true_refresh(hz, stalls):
    screen = Driver(hz, jitter=0.0002)
    pacer, zero = locked(screen, hz)
    for seconds, while_drawing in stalls:
        if while_drawing:  # this frame is late, and is counted as such
            frame(pacer, screen, during=seconds)
            assert pacer.refresh == screen.refresh - zero
        planned = frame(pacer, screen, before=0 if while_drawing else seconds)
        assert planned == pacer.refresh == screen.refresh - zero


def test_follows_the_true_period_for_ten_minutes():
    screen = Driver(59.94, jitter=0.001)
    pacer, zero = locked(screen, 60)  # left alone, this error would grow to 0.6 s
    errors = []
    for count in range(36_000):
        frame(pacer, screen, before=0.1 * (count % 1000 == 999))
        errors.append(pacer.time_of(pacer.refresh) - screen.refresh / 59.94)
    assert pacer.refresh == screen.refresh - zero
    assert np.ptp(errors[600:]) < 0.0006
    assert 1 / pacer.period == pytest.approx(59.94, abs=0.03)


@pytest.mark.parametrize("periods", [0.2, 0.6, 0.8, 1.3])
def test_a_late_stamp_does_not_shift_the_count(hz, periods):
    screen = Driver(hz)
    pacer, zero = locked(screen, hz)
    frame(pacer, screen, stamp_late=periods / hz)
    assert frame(pacer, screen) == screen.refresh - zero
    assert pacer.time_of(pacer.refresh) == pytest.approx(screen.now, abs=0.0001)


@pytest.mark.parametrize("periods", [-0.45, -0.2, 0.24, 0.45])
def test_regains_a_screen_whose_phase_is_not_where_it_was(periods):
    screen = Driver(60)
    screen.flip()
    pacer = VsyncPacer(60, screen.now + periods / 60)
    for _ in range(8):
        frame(pacer, screen)
    assert pacer.uncertain
    for _ in range(150):
        frame(pacer, screen)
    assert not pacer.uncertain
    assert pacer.time_of(pacer.refresh) == pytest.approx(screen.now, abs=0.0005)


@given(stalls=stalls)
def test_software_pacing_keeps_its_rate_and_counts_honestly(hz, stalls):
    screen = Driver()
    pacer = SoftwarePacer(hz, screen.now)
    frame(pacer, screen, during=0.0213, onset=True)
    start, first = screen.now, pacer.refresh
    for seconds, _ in stalls:
        frame(pacer, screen, during=seconds)
        assert abs((screen.now - start) * hz - (pacer.refresh - first)) <= 0.5001
        assert frame(pacer, screen) == pacer.refresh
        assert screen.now - start == pytest.approx((pacer.refresh - first) / hz)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.acquisition.timeline import Timeline, measure_rate

START = 5000.0


def deliveries(rate, *, burst, stamping, seconds=12, drift=0.0, lost=(), holds=(), busy=0.001):
    """Sample numbers and stamps, a burst at a time. `lost` and `holds` are (start, seconds)."""
    rng, true_rate, sent = np.random.default_rng(1), rate * (1 + drift), 0.0
    for first in range(0, round(seconds * rate), burst):
        numbers = first + np.arange(burst)
        taken = numbers / true_rate
        if any(start <= taken[0] < start + length for start, length in lost):
            continue
        held = [start + length for start, length in holds if start <= taken[-1] < start + length]
        sent = max(sent + 1e-5 * burst, max([taken[-1], *held]) + rng.exponential(busy))
        stamps = {
            "exact": taken,
            "chunk": sent - np.arange(burst)[::-1] / rate,
            "sample": sent + 1e-6 * np.arange(burst),
        }[stamping]
        yield numbers, START + stamps


def run(rate, source, timeline=None):
    """The numbers that came out, their times, and the numbers that were flagged as broken."""
    timeline, segments = timeline or Timeline(rate), []
    for numbers, stamps in source:
        segments += timeline.add(numbers[None].astype(float), stamps)
    segments += timeline.flush()
    numbers = np.concatenate([segment.data[0] for segment in segments])
    times = np.concatenate([segment.times for segment in segments])
    return numbers, times - START, [s.data[0, 0] for s in segments if s.broken]


senders = st.fixed_dictionaries(
    {
        "rate": st.sampled_from([125, 256, 1000, 5000]),
        "burst": st.floats(0.02, 0.15),
        "stamping": st.sampled_from(["exact", "chunk", "sample"]),
        "drift": st.floats(-0.005, 0.005),
    }
).map(lambda sender: sender | {"burst": round(sender["burst"] * sender["rate"])})


@given(senders, st.floats(0.02, 4))
def test_bursts_drift_and_a_delay_are_no_gap(sender, delay):
    numbers, times, breaks = run(sender["rate"], deliveries(**sender, holds=[(5, delay)]))
    assert breaks == []
    assert np.array_equal(numbers, np.arange(len(numbers)))
    error = times - numbers / sender["rate"] / (1 + sender["drift"])
    assert np.abs(error[3 * sender["rate"] :]).max() < 0.008


@given(senders, st.floats(0.16, 3))
def test_a_loss_is_flagged_at_its_sample(sender, length):
    numbers, times, breaks = run(sender["rate"], deliveries(**sender, lost=[(5, length)]))
    assert breaks == numbers[1:][np.diff(numbers) > 1].tolist() != []
    error = times - numbers / sender["rate"] / (1 + sender["drift"])
    assert np.abs(error[3 * sender["rate"] :]).max() < 0.005


@given(st.lists(st.lists(st.floats(0, 1e4), min_size=1, max_size=90), min_size=1, max_size=30))
def test_every_sample_comes_out_once_whatever_the_stamps(stamps):
    edges = np.cumsum([0, *map(len, stamps)])
    source = [
        (first + np.arange(len(s)), np.array(s)) for first, s in zip(edges, stamps, strict=False)
    ]
    numbers, times, _ = run(100, source)
    assert np.array_equal(numbers, np.arange(edges[-1]))
    assert np.isfinite(times).all()


def test_a_busy_computer_is_no_gap():
    source = deliveries(250, burst=5, stamping="chunk", seconds=100, busy=0.015)
    numbers, times, breaks = run(250, source)
    assert breaks == []
    assert np.abs(times - numbers / 250)[750:].max() < 0.01


def test_exact_stamps_are_kept_and_show_the_loss_of_one_sample():
    source = deliveries(1000, burst=1, stamping="exact", seconds=4, lost=[(3, 0.0005)])
    numbers, times, breaks = run(1000, source)
    assert breaks == [3001]
    assert times == pytest.approx(numbers / 1000, abs=1e-8)


@pytest.mark.parametrize("epoch", [0, 1.8e9])
def test_constant_losses_are_not_taken_for_a_slower_rate(epoch):
    lost = [(start, 0.03) for start in np.arange(0.1, 12, 0.2)]
    source = deliveries(1000, burst=10, stamping="exact", lost=lost)
    numbers, times, breaks = run(1000, ((n, stamps + epoch) for n, stamps in source))
    after = numbers[1:][np.diff(numbers) > 1]
    assert [n for n in breaks if n > 2500] == after[after > 2500].tolist()
    assert (times - epoch)[2500:] == pytest.approx(numbers[2500:] / 1000, abs=1e-4)


def test_a_clock_that_is_set_back_is_a_break():
    source = deliveries(250, burst=10, stamping="chunk")
    _, _, breaks = run(250, ((n, stamps - 3600 * (n >= 1505)) for n, stamps in source))
    assert breaks == [1505]


def test_punctual_samples_do_not_wait():
    timeline = Timeline(250)
    for numbers, stamps in deliveries(250, burst=8, stamping="sample"):
        assert [len(s.times) for s in timeline.add(numbers[None], stamps)] == [8]


def test_a_successor_sees_a_loss_at_once():
    timeline = Timeline(250)
    run(250, deliveries(250, burst=10, stamping="chunk"), timeline)
    source = deliveries(250, burst=10, stamping="chunk", seconds=3, lost=[(0.39, 0.2)])
    assert run(250, source, timeline.successor())[2] == [150]


@pytest.mark.parametrize("stamping", ["exact", "chunk", "sample"])
@pytest.mark.parametrize(("burst", "drift"), [(10, 0), (125, 0), (10, -0.45), (10, 0.024)])
def test_the_rate_is_measured_despite_bursts_and_a_gap(stamping, burst, drift):
    source = deliveries(
        250, burst=burst, stamping=stamping, seconds=4, drift=drift, lost=[(1, 0.3)]
    )
    stamps = np.concatenate([stamps for _, stamps in source])
    assert measure_rate(stamps, 250) == pytest.approx(250 * (1 + drift), rel=0.005)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.acquisition.packets import GapFiller

RATE = 250
NUMBERS = np.arange(3000)
# Samples in a packet, and the counter at each sample, as BrainFlow's drivers deliver it.
COUNTERS = {
    "cyton": (1, NUMBERS % 256),
    "cyton-daisy": (1, 2 * NUMBERS % 256),
    "ganglion": (2, 100 + NUMBERS // 2 % 100),
    "muse": (12, 700 + NUMBERS // 12),
    "unicorn": (1, NUMBERS + 1),
}


def filled(counter, kept, burst=12):
    """The sample numbers that come out, when those that are `kept` arrive in bursts."""
    filler, out = GapFiller(RATE, counter_row=0), []
    for first in range(0, len(counter), burst):
        now = kept[(kept >= first) & (kept < first + burst)]
        if len(now):
            data = np.array([counter[now], now], dtype=float)
            out.append(filler.fill(data, 50 + (first + burst) / RATE)[1])
    return np.concatenate(out)


@given(
    st.sampled_from(sorted(COUNTERS)),
    st.lists(st.tuples(st.integers(0, 7), st.integers(0, 150), st.integers(1, 9)), max_size=4),
    st.sampled_from([12, 120]),
)
def test_each_lost_sample_is_replaced_where_it_was(board, losses, burst):
    size, counter = COUNTERS[board]
    expected = NUMBERS.astype(float)
    for stretch, offset, packets in losses:
        first = (300 + 300 * stretch + offset) // size * size
        expected[first : first + packets * size] = np.nan
    kept = np.flatnonzero(np.isfinite(expected))
    np.testing.assert_array_equal(filled(counter, kept, burst), expected)


@pytest.mark.parametrize("name", ["damaged", "restarted", "constant", "ganglion-2"])
def test_a_jump_that_took_no_time_is_no_loss(name):
    cycle = np.array([0, *np.repeat(np.arange(101, 201), 2)])  # packet 0 holds one sample
    counter = {
        "damaged": np.where(NUMBERS == 1100, 200, NUMBERS % 256),
        "restarted": np.where(NUMBERS < 1100, NUMBERS, NUMBERS - 1100) % 256,
        "constant": 0 * NUMBERS,
        "ganglion-2": cycle[NUMBERS % len(cycle)],
    }[name]
    np.testing.assert_array_equal(filled(counter, NUMBERS), NUMBERS)


def test_a_long_loss_is_left_to_the_time_stamps():
    kept = np.delete(NUMBERS, slice(1000, 1600))
    np.testing.assert_array_equal(filled(NUMBERS, kept), kept)

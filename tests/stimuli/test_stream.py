from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stimuli.errors import StimulusError
from stimuli.stream import onset_frames, rate_notice, sequence


@given(
    backgrounds=st.integers(2, 300),
    count=st.integers(10, 500),
    gap=st.integers(1, 8),
    seed=st.integers(0, 99),
)
def test_targets_are_rare_apart_and_balanced(backgrounds, count, gap, seed):
    labels = ["car"] * 3 + ["background"] * backgrounds + ["human"] * 40
    order = sequence(labels, count=count, gap=gap, rng=np.random.default_rng(seed))
    assert order == sequence(labels, count=count, gap=gap, rng=np.random.default_rng(seed))
    shown = [labels[image] for image in order]
    places = [place for place, label in enumerate(shown) if label != "background"]
    assert len(order) == count
    assert len(places) == max(1, round(count / 16))
    assert min(np.diff([-1, *places])) > gap
    assert shown[-1] == "background"
    assert abs(shown.count("car") - shown.count("human")) <= 1
    assert all(a != b for a, b in pairwise(order))
    uses = Counter(order)
    assert np.ptp([uses[image] for image in range(3, 3 + backgrounds)]) <= 1


@pytest.mark.parametrize(
    ("labels", "count", "problem"),
    [(["background"], 50, "target class"), (["background", "car"], 5, "no room")],
)
def test_an_impossible_sequence_is_explained(labels, count, problem):
    with pytest.raises(StimulusError, match=problem):
        sequence(labels, count=count, rng=np.random.default_rng(0))


def test_each_onset_is_on_the_nearest_frame_and_uneven_ones_are_announced(hz):
    onsets = np.array(onset_frames(1000, rate_hz=10, refresh_hz=hz))
    assert np.abs(onsets - np.arange(1001) * hz / 10).max() <= 0.5
    assert (rate_notice(10, hz) is not None) == (hz in (75, 144, 165))


def test_refuses_more_images_than_frames():
    with pytest.raises(StimulusError, match="cannot show 61 images"):
        onset_frames(5, rate_hz=61, refresh_hz=60)

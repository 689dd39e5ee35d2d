import numpy as np
import pytest

from stimuli.errors import StimulusError
from stimuli.flicker import dropped_frames, luminance, require_showable, unfit_to_learn
from stimuli.layout import Key, Layout
from stimuli.scenes import Flip


def test_each_key_has_its_frequency_and_phase_at_any_refresh_rate(layout, hz):
    t = np.arange(round(5 * hz)) / hz
    light = luminance(layout, t)
    spectrum = np.exp(-2j * np.pi * np.outer(layout.frequencies, t)) @ (light - 0.5) * 4j / len(t)
    assert spectrum == pytest.approx(np.diag(np.exp(1j * layout.phases)), abs=0.01)
    require_showable(layout, hz)


def test_refuses_a_key_that_would_alias():
    fast = Layout("fast", (Key("A", 10, 0, 0, 0), Key("B", 30, 0, 0, 1)))
    require_showable(fast, 75)
    with pytest.raises(StimulusError, match=r"Key B .* 30 Hz.* at most 29\.5 Hz"):
        require_showable(fast, 60)


@pytest.mark.parametrize(
    ("drops", "count", "unfit"),
    [
        ({}, 0, False),
        ({0: 50}, 0, False),
        ({5: 1, 9: 2}, 3, False),
        ({30: 7}, 7, True),
        (dict.fromkeys(range(1, 120, 8), 1), 15, True),
    ],
)
def test_a_freeze_or_many_drops_spoil_a_trial(drops, count, unfit):
    flips = [Flip(time=0, refresh=0, dropped=drops.get(i, 0)) for i in range(120)]
    assert dropped_frames(flips) == count
    assert unfit_to_learn(flips, 60) is unfit

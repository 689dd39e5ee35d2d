import numpy as np
import pytest
from scipy.signal import butter, lfilter

from speller.errors import UserError
from speller.screen.photodiode import find_latency

MARKERS = 1 + np.cumsum(np.random.default_rng(1).uniform(0.6, 0.7, 20))


def recording(rate, delay, *, spread=0.0, seconds=0.04):
    rng = np.random.default_rng(0)
    times = np.arange(17 * rate) / rate
    since = times[:, None] - MARKERS - rng.normal(delay, spread, len(MARKERS))
    light = ((since >= 0) & (since < seconds)).any(axis=1)
    return times, light + rng.normal(0, 0.01, len(times)) + 0.02 * np.sin(2 * np.pi * 50 * times)


@pytest.mark.parametrize("rate", [125, 250, 2048])
@pytest.mark.parametrize("delay", [-0.012, 0.0, 0.0163, 0.12])
def test_finds_the_delay_within_2_ms_whatever_the_wiring(rate, delay):
    times, light = recording(rate, delay, seconds=0.2 if delay < 0.1 else 0.04)
    coupled = lfilter(*butter(1, 2, "highpass", fs=rate), light)
    for signal in (light, 4 - 1e-3 * light, coupled):
        assert find_latency(times, signal, MARKERS).seconds == pytest.approx(delay, abs=0.002)


def test_reports_the_spread():
    assert find_latency(*recording(1000, 0.03), MARKERS).spread < 0.0005
    found = find_latency(*recording(1000, 0.03, spread=0.005), MARKERS)
    assert found.spread == pytest.approx(0.005, rel=0.3)


def test_a_flash_in_a_gap_is_left_out():
    times, light = recording(500, 0.03)
    light[np.abs(times - MARKERS[4] - 0.03) < 0.02] = np.nan
    found = find_latency(times, light, MARKERS)
    assert len(found.delays) == 19
    assert found.spread < 0.001


def test_a_channel_that_does_not_see_the_flashes_is_refused():
    times, light = recording(500, 0.03)
    noise = np.random.default_rng(0).normal(size=len(times))
    for signal in (0 * light, noise, noise.cumsum(), np.roll(light, 1500), times):
        with pytest.raises(UserError, match="does not follow"):
            find_latency(times, signal, MARKERS)
    with pytest.raises(UserError, match="missing for 20 of 20"):
        find_latency(times[:0], light[:0], MARKERS)

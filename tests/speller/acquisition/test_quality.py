from dataclasses import replace

import mne
import numpy as np
import pytest

from speller.acquisition.quality import amplitudes, assess, complaints, true_unit
from tests.support.amplifiers import CLASSIC, FAULTS, NUMBER, Channel, Habits, eeg, samples

FAULTY = Habits(channels=(*eeg(CLASSIC), *(Channel(f, "EEG", f) for f in FAULTS), NUMBER))


def signal(habits):
    return samples(habits, np.arange(round(2 * habits.rate)), np.random.default_rng(0)).T


@pytest.mark.parametrize("rate", [125, 250, 5000])
@pytest.mark.parametrize(("scale", "unit"), [(1, "microvolts"), (1e-6, "volts")])
def test_each_fault_is_named_at_any_rate_and_scale(rate, scale, unit):
    data = signal(replace(FAULTY, rate=rate, scale=scale))
    verdicts = assess(data, rate, [channel.label for channel in FAULTY.channels])
    assert [v.state for v in verdicts] == ["good"] * 9 + [*FAULTS, "counter"]
    assert [bool(v.remedy) for v in verdicts] == [False] * 9 + [True] * 6
    assert len(complaints(verdicts)) == 6
    assert true_unit(data, rate) == unit


def test_amplitudes_are_true_despite_offset_drift_and_nan():
    t = np.arange(500) / 250
    wave = 1e5 + 900 * t + 20 * np.sin(2 * np.pi * 11 * t) + 50 * np.sin(2 * np.pi * 60 * t)
    wave[100] = np.nan
    band, hum = amplitudes(wave[None], 250)
    assert (band[0], hum[0]) == pytest.approx((20 / 2**0.5, 50 / 2**0.5), rel=0.03)


def test_a_clipped_channel_is_railed():
    data = signal(Habits())[:3]
    data[0] = np.minimum(data[0], 5)
    assert [v.state for v in assess(data, 250, "abc")] == ["railed", "good", "good"]


def test_real_resting_eeg_is_good(data):
    states = []
    for path in sorted((data / "rest").glob("*.edf")):
        raw = mne.io.read_raw(path, verbose="error").pick(["EEG O1", "EEG O2", "EEG Pz", "EEG Fz"])
        rate = round(raw.info["sfreq"])
        for start in range(0, 40 * rate, 2 * rate):
            volts = raw.get_data(start=start, stop=start + 2 * rate)
            states += [verdict.state for verdict in assess(volts, rate, raw.ch_names)]
    assert set(states) == {"good"}

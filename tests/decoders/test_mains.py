from dataclasses import replace

import numpy as np
import pytest

from decoders import registry
from decoders.filters import Conditioner
from decoders.mains import MainsDetector, MainsLine, remove_hum
from speller.evaluation.replay import evaluate_recording
from speller.formats.read import read_recordings
from speller.simulation.offline import ssvep_recording
from speller.simulation.subject import Subject
from stimuli.layout import Key, Layout
from tests.support import DATA

# Harmonics of all but the first meet 50 or 60 Hz.
KEYS = Layout("mains", tuple(Key("ABCD"[i], hz, 0, 0, i) for i, hz in enumerate((8.6, 10, 12, 15))))


def signal_with(rate, seconds, *tones):
    """Three channels of unit noise, plus sines given as (Hz, amplitude)."""
    times = np.arange(round(seconds * rate)) / rate
    noise = np.random.default_rng(0).standard_normal((3, len(times)))
    return noise + sum(size * np.sin(2 * np.pi * hz * times + 1) for hz, size in tones)


def lines_in(eeg, rate):
    detector = MainsDetector(rate, amplifier_rate=rate)
    detector.add(eeg)
    return detector.lines


@pytest.mark.parametrize("rate", [125, 250, 256])
@pytest.mark.parametrize("hz", [49.3, 50.1, 59.9, 60.4])
def test_the_frequency_is_measured_and_the_notch_follows_it(rate, hz):
    eeg = signal_with(rate, 3, (hz, 100))
    assert lines_in(eeg, rate)[0].frequency == pytest.approx(hz, abs=0.05)
    assert Conditioner(rate).process(eeg)[:, -rate:].std() < 3


def test_a_folded_harmonic_is_found_only_where_there_is_one():
    lines = lines_in(signal_with(128, 10, (49.9, 100), (3 * 49.9, 2)), 128)
    assert [(line.harmonic, line.aliased) for line in lines] == [(1, False), (3, True)]
    assert lines[1].frequency == pytest.approx(3 * 49.9 - 128, abs=0.05)


def test_a_response_at_the_frequency_of_an_alias_is_not_taken_for_one():
    eeg = signal_with(250, 14, (60, 100))
    eeg[:, -1000:] += signal_with(250, 4, (10, 5))
    assert not any(line.aliased for line in lines_in(eeg, 250))


def test_a_weak_60_hz_is_found_beside_a_strong_50():
    lines = lines_in(signal_with(250, 10, (50.3, 300), (60, 2)), 250)
    assert [line.mains for line in lines if line.harmonic == 1] == [50, 60]


def test_a_window_loses_hum_that_wavers_and_keeps_its_slow_waves():
    times = np.arange(200) / 250
    kept = signal_with(250, 0.8, (1.3, 500), (31, 3))
    hum = 300 * (1 + 0.1 * np.sin(2 * times)) * np.sin(2 * np.pi * 50.1 * times)
    cleaned = remove_hum(kept + hum, (MainsLine(50, 1, 50.0),), 250)
    assert (cleaned - kept).std() < 0.5


@pytest.mark.parametrize(("seed", "rate", "hz"), [(10, 250, 59.9), (4, 250, 50.4), (4, 1000, 49.9)])
def test_epochs_are_decoded_under_strong_mains_with_harmonics(seed, rate, hz):
    """Each person has a little mains of the same kind already. An alias takes 5 s to find."""
    whole = ssvep_recording(KEYS, Subject(seed, rate=rate), trials=12, flicker=1.4)
    angles = 2 * np.pi * hz * np.arange(whole.data.shape[1]) / rate
    angles = angles + np.random.default_rng(0).normal(0, 0.5, (len(whole.data), 1))
    data, size = whole.data + 200 * np.sin(angles) + 10 * np.sin(3 * angles), round(1.4 * rate)
    epochs = replace(
        whole,
        data=np.hstack([data[:, mark.sample :][:, :size] for mark in whole.marks]),
        marks=tuple(replace(mark, sample=i * size) for i, mark in enumerate(whole.marks)),
        breaks=tuple(range(size, 12 * size, size)),
    )
    trials = evaluate_recording(epochs, registry.find("ssvep", "fbcca"), window=1.2).trials
    assert [trial.key for trial in trials[4:]] == [trial.truth for trial in trials[4:]]


@pytest.mark.skipif(not (DATA / "labs").is_dir(), reason="there is no real EEG in $SPELLER_DATA")
def test_real_eeg_under_100_microvolts_of_mains():
    (recording,) = read_recordings([DATA / "labs" / "cyton4"], task="ssvep")
    assert evaluate_recording(recording, registry.find("ssvep", "fbcca")).scores.accuracy > 0.8

"""The simulated EEG answers the light that was shown, and nothing else."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from decoders import registry
from speller.evaluation.replay import evaluate_recording
from speller.recording.recording import IDLE
from speller.settings.layouts import load_layout
from speller.simulation.gaze import light_seen
from speller.simulation.offline import contest_recording, rest_recording, ssvep_recording
from speller.simulation.subject import Subject, own_strength
from stimuli.flicker import luminance

OZ = 7
FRAMES = np.arange(240) / 60


def flicker(hz, times=FRAMES):
    return 0.5 + 0.5 * np.sin(2 * np.pi * hz * times)


def response(times, light, *, seed=0, seconds=4, rate=250, **options):
    """The EEG, less that of the same person with the eyes elsewhere."""
    looking, away = (Subject(seed, rate=rate, **options) for _ in range(2))
    looking.see(times, light)
    return looking.read(seconds * rate) - away.read(seconds * rate)


def tone(eeg, hz, rate=250):
    """(channels,) complex amplitudes, from the second second on."""
    times = np.arange(rate, eeg.shape[1]) / rate
    return 2 * eeg[:, rate:] @ np.exp(-2j * np.pi * hz * times) / len(times)


@settings(max_examples=15)
@given(st.lists(st.integers(0, 1000), max_size=12))
def test_the_eeg_is_the_same_however_frames_and_samples_are_cut(cuts):
    light = np.where((FRAMES > 1.5) & (FRAMES < 2), np.nan, flicker(11))
    whole, cut = Subject(3, loose_at=2), Subject(3, loose_at=2)
    whole.see(FRAMES, light)
    blocks, seen = [], 0
    for end in [*sorted(cuts), 1000]:
        needed = np.searchsorted(FRAMES, end / 250 - cut.lag)
        cut.see(FRAMES[seen:needed], light[seen:needed])
        blocks.append(cut.read(end - cut.position))
        seen = needed
    np.testing.assert_allclose(np.concatenate(blocks, axis=1), whole.read(1000), atol=1e-4)


def test_nothing_comes_before_the_latency_and_nothing_stays_after_the_flicker():
    light = np.where((FRAMES >= 1) & (FRAMES < 3), flicker(12), np.nan)
    size = np.abs(response(FRAMES, light)).max(axis=0)
    assert size[: 250 + 10].max() == 0
    assert size[250 + 50 : 750].mean() > 0.5
    assert size[750 + 70 :].max() < 1e-4


@pytest.mark.parametrize("rate", [250, 2048])
def test_the_response_lies_at_the_harmonics_each_with_its_own_pattern(rate):
    eeg = response(FRAMES, flicker(11), rate=rate)
    first, second, third, between = (tone(eeg, hz, rate) for hz in (11, 22, 33, 16))
    assert min(map(np.linalg.norm, (first, second, third))) > 5 * np.linalg.norm(between)
    assert abs(first.conj() @ second) < 0.99 * np.linalg.norm(first) * np.linalg.norm(second)


def test_harmonics_above_half_the_sampling_rate_do_not_fold_back():
    eeg = response(FRAMES, flicker(14), rate=125)
    assert abs(tone(eeg, 125 - 5 * 14, 125)[OZ]) < 0.02 * abs(tone(eeg, 14, 125)[OZ])


def test_extra_latency_turns_the_phase():
    prompt, late = (response(FRAMES, flicker(10), extra_latency=s) for s in (0, 0.02))
    turn = np.angle(tone(prompt, 10).conj() @ tone(late, 10))
    assert turn == pytest.approx(-2 * np.pi * 10 * 0.02, abs=0.05)


def test_dropped_frames_weaken_the_response():
    kept = FRAMES[np.random.default_rng(0).random(len(FRAMES)) > 0.4]
    smooth, jerky = (tone(response(times, flicker(15, times)), 15) for times in (FRAMES, kept))
    assert np.linalg.norm(jerky) < 0.85 * np.linalg.norm(smooth)


def test_steady_light_evokes_only_a_transient_and_strength_zero_nothing():
    steady = np.abs(response(FRAMES, 1.0))
    assert steady[:, :125].max() > 1
    assert steady[:, 500:].max() < 0.05
    assert not response(FRAMES, flicker(12), strength=0).any()


def test_another_session_has_the_same_response_in_other_noise():
    today, tomorrow = (tone(response(FRAMES, flicker(9), session=n), 9) for n in (0, 1))
    assert abs(today.conj() @ tomorrow) > 0.98 * np.linalg.norm(today) * np.linalg.norm(tomorrow)
    assert not np.allclose(Subject(0).read(10), Subject(0, session=1).read(10))


def test_any_run_of_seeds_spans_weak_to_strong():
    for first in (0, 1000, 10**30):
        strengths = [own_strength(first + i) for i in range(10)]
        assert min(strengths) < 0.72 < 1.38 < max(strengths)


def test_the_background_has_a_falling_spectrum_alpha_and_mains():
    eeg = Subject(0).read(250 * 120)
    hz, power = signal.welch(eeg[OZ], 250, nperseg=250)
    assert power[2] > power[6] > power[16] > power[40] > power[90]
    assert power[round(Subject(0).alpha_hz)] > 2 * power[6]
    assert max(power[hz == 50], power[hz == 60]) > 10 * power[55]
    assert np.corrcoef(eeg)[OZ, OZ + 1] > 0.85


def test_alpha_lies_anywhere_from_7_to_13_hz():
    peaks = [Subject(seed, channels=["Oz"]).alpha_hz for seed in range(40)]
    assert 7 <= min(peaks) < 8.3
    assert 12 < max(peaks) <= 13


def test_alpha_has_an_overtone_that_keeps_in_step_with_it():
    """Noise of the same spectrum would have none: its phases at 8 and 16 Hz are unrelated."""
    locking = []
    for seed in range(6):
        eeg = Subject(seed, channels=["Oz"], alpha_hz=8).read(250 * 200)
        spectra = np.fft.rfft(eeg.reshape(200, 250) * np.hanning(250))
        products = spectra[:, 8] ** 2 * spectra[:, 16].conj()
        locking.append(abs(products.sum()) ** 2 / (abs(products) ** 2).sum())
    assert max(locking) > 10  # about 1 by chance


def test_a_tired_person_responds_less_and_has_more_alpha():
    options = {"seconds": 304, "rate": 100, "channels": ["Oz"]}
    light = flicker(12)
    fresh, tired = (response(FRAMES + 300, light, fatigue=f, **options) for f in (0, 5))
    assert 0.6 < tired.std() / fresh.std() < 0.8
    rests = (Subject(0, rate=100, fatigue=f, alpha_hz=10).read(30_000)[OZ] for f in (0, 5))
    fresh, tired = (signal.welch(eeg[-6000:], 100, nperseg=100)[1][10] for eeg in rests)
    assert tired > 1.5 * fresh


def test_an_electrode_comes_loose_for_a_minute():
    loose, firm = (Subject(0, loose_at=at).read(250 * 64) for at in (2, np.inf))
    channels, samples = np.nonzero(loose != firm)
    assert len(set(channels)) == 1
    assert (samples.min(), samples.max()) == (250 * 2, 250 * 62 - 1)
    assert loose[channels[0]].std() > 5 * firm[channels[0]].std()


def test_the_next_key_evokes_a_small_response_and_a_far_one_none():
    layout = load_layout()
    key = layout.find("D")  # 11 Hz, with 12 Hz beside it and 15 Hz four keys away
    lights = luminance(layout, FRAMES)
    alone = response(FRAMES, lights[:, key])
    added = response(FRAMES, light_seen(layout, lights, key)) - alone
    beside, far = (np.linalg.norm(tone(added, hz)) for hz in (12, 15))
    assert 0.02 < beside / np.linalg.norm(tone(alone, 11)) < 0.2
    assert far < beside / 5


def test_fbcca_finds_strong_people_easy_and_weak_people_hard():
    layout, fbcca = load_layout(), registry.find("ssvep", "fbcca")
    weak, strong = (
        evaluate_recording(ssvep_recording(layout, seed, flicker=1.2), fbcca, window=1.0).scores
        for seed in (17, 4)
    )
    assert weak.accuracy < 0.4
    assert strong.accuracy > 0.75


def test_the_contest_has_every_key_idle_trials_and_rests():
    layout = load_layout()
    marks = contest_recording(layout, 0, trials=40, idle_share=0.2).marks
    assert sorted(mark.label for mark in marks) == sorted([*layout.labels, *[IDLE] * 10])
    rests = np.diff([mark.time for mark in marks]) - 6
    assert 0 <= rests.min() < 4 < rests.max() <= 12


def test_a_resting_subject_gives_the_background_alone():
    recording = rest_recording(load_layout(), 5, seconds=2)
    np.testing.assert_array_equal(recording.data, Subject(5).read(recording.data.shape[1]))
    assert [mark.label for mark in recording.marks] == [IDLE]

"""The maths under the image decoders."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from decoders.rsvp import alignment, control, mixture, noise, repair, response
from decoders.rsvp.calibration import RelativeCalibrator
from decoders.rsvp.epochs import EpochBuffer, Epoching, hold_last
from decoders.rsvp.probability import MixtureCalibrator

EPOCHING = Epoching(band=(0.5, 14), rate=32, seconds=0.8)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def epoch_of(rate, wave, epoching=EPOCHING):
    buffer = EpochBuffer(epoching, rate=rate, channels=1)
    buffer.append(wave(np.arange(6 * rate) / rate)[None])
    return buffer.cut(np.array([4 * rate]))[0, 0]


@pytest.mark.parametrize("rate", [125, 256, 500, 2048])
def test_an_epoch_is_the_same_at_any_rate(rate):
    def bump(t):
        return np.exp(-0.5 * ((t - 4.3) / 0.04) ** 2)

    assert epoch_of(rate, bump) == pytest.approx(epoch_of(250, bump), abs=0.02)


def test_notches_remove_the_image_rate():
    notched = Epoching(band=(1, 90), order=8, notches=(10, 20), rate=256, seconds=0.75)
    at_10, at_15 = (
        np.abs(epoch_of(125, lambda t, hz=hz: np.sin(2 * np.pi * hz * t), notched)).max()
        for hz in (10, 15)
    )
    assert at_10 < 0.05 < 0.9 < at_15


@given(st.lists(st.integers(1, 300), min_size=1, max_size=8), st.sampled_from([250, 1000]))
def test_a_buffer_gives_the_same_epoch_however_it_is_filled_and_trimmed(sizes, rate):
    data = np.random.default_rng(0).standard_normal((2, sum(sizes) + rate))
    whole, pieces = (EpochBuffer(EPOCHING, rate=rate, channels=2) for _ in range(2))
    whole.append(data)
    onset = sum(sizes)
    for start, size in zip(np.cumsum([0, *sizes]), [*sizes, rate], strict=True):
        pieces.append(data[:, start : start + size])
        pieces.forget(min(start + size, onset))
    assert pieces.cut(np.array([onset])) == pytest.approx(whole.cut(np.array([onset])), abs=1e-9)


def test_hold_last():
    nan = np.nan
    held = hold_last(np.array([[nan, 2, nan, np.inf, 5], [nan] * 5]))
    assert held.tolist() == [[2, 2, 2, 2, 5], [0] * 5]


def test_alignment_whitens_in_spite_of_artefacts(rng):
    epochs = rng.standard_normal((4, 4)) @ rng.standard_normal((300, 4, 50))
    epochs[:20, 0] *= 1000
    reference = alignment.mean_reference(alignment.covariances(epochs))
    aligned = alignment.transform(reference, align=True) @ epochs[20:]
    assert alignment.covariances(aligned).mean(axis=0) == pytest.approx(np.eye(4), abs=0.4)


def test_running_alignment_converges_on_the_whole_files(rng):
    epochs = (np.eye(3) + 0.4) @ rng.standard_normal((400, 3, 30))
    running = alignment.RunningAlignment(np.eye(3), align=True)
    for epoch in epochs:
        running.add(alignment.covariances(epoch))
    whole = alignment.transform(alignment.mean_reference(alignment.covariances(epochs)), align=True)
    assert running.matrix == pytest.approx(whole, abs=0.03)


@pytest.mark.parametrize("channels", [8, 64])
def test_suppression_touches_only_the_artefact(rng, channels):
    epoch = rng.standard_normal((channels, 26))
    assert alignment.suppress_artefacts(epoch) == pytest.approx(epoch)
    epoch[0] *= 100
    cleaned = alignment.suppress_artefacts(epoch)
    assert cleaned[0].std() < 1
    assert np.corrcoef(cleaned[1:].ravel(), epoch[1:].ravel())[0, 1] > 0.95


def test_block_toeplitz_is_the_covariance_of_a_stationary_signal(rng):
    source = signal.lfilter([1], [1, -0.5], rng.standard_normal((4000, 60)))
    epochs = np.stack([source[:, 20:], source[:, 19:-1]], axis=1)  # the second lags the first
    estimate = noise.block_toeplitz(noise.lag_sums(epochs) / len(epochs))
    assert estimate == pytest.approx(np.cov(epochs.reshape(4000, -1).T), abs=0.2)
    assert np.linalg.eigvalsh(estimate).min() > 0


def test_self_training_finds_a_rare_response_and_none_in_noise(rng):
    epochs = rng.standard_normal((1000, 20))
    truth, guess = 3 * np.eye(20)[0], np.eye(20)[0] + 1.5 * np.eye(20)[1]
    assert abs(mixture.self_train(epochs - epochs.mean(0), guess, np.full(20, 0.2)).skewness) < 3
    epochs[::10] += truth
    epochs = (epochs - epochs.mean(0)) / epochs.std(0)
    fit = mixture.self_train(epochs, guess, np.full(20, 0.2))
    assert fit.skewness > 5
    assert fit.response[0] / np.linalg.norm(fit.response) > 0.9


def calibrate(kind, separation, rng):
    """The classes, scores and truths of 3,500 images, from a biased, overconfident classifier."""
    targets = rng.random(4000) < 1 / 16
    odds = 7 + 5 * (rng.standard_normal(4000) + separation * targets)
    calibrator = kind({"odds_moments": np.array([0.0, 1.0]), "prevalence": np.array(1 / 16)})
    classes, scores = np.array([calibrator.classify(np.array([0, x - 3, x])) for x in odds]).T
    return classes[500:], scores[500:], targets[500:]


def test_relative_scores_suit_the_usual_subject(rng):
    classes, scores, targets = calibrate(RelativeCalibrator, 1.6, rng)
    assert set(classes) == {0, 2}
    assert scores.mean() == pytest.approx(targets.mean(), abs=0.015)
    assert targets[scores > 0.3].mean() == pytest.approx(scores[scores > 0.3].mean(), abs=0.1)
    assert 0.05 < np.mean(classes[~targets] > 0) < 0.12


@pytest.mark.parametrize("separation", [1.6, 2.5, 4.0])
def test_probabilities_are_true_for_weak_and_strong_responses(rng, separation):
    classes, scores, targets = calibrate(MixtureCalibrator, separation, rng)
    assert targets[scores > 0.3].mean() == pytest.approx(scores[scores > 0.3].mean(), abs=0.1)
    assert targets[scores < 0.3].mean() == pytest.approx(scores[scores < 0.3].mean(), abs=0.015)
    assert targets[classes > 0].mean() > 0.6


def test_noise_alone_is_hardly_flagged(rng):
    classes, _, _ = calibrate(MixtureCalibrator, 0.0, rng)
    assert np.mean(classes > 0) < 0.005


def test_the_control_tells_a_late_response_from_one_played_backwards(rng):
    times = EPOCHING.times
    shape = np.exp(-0.5 * ((times - 0.45) / 0.07) ** 2) - np.exp(-0.5 * ((times - 0.3) / 0.03) ** 2)
    waveforms = response.prior(rng.standard_normal((2, 4, 1)) * shape, times).waveforms
    wave = rng.standard_normal((4, 1)) * shape @ response.delay(times, 0.03)
    wave += 0.1 * rng.standard_normal(wave.shape)
    forwards, backwards = (
        control.plausibility(w, noise=0.01 * np.eye(len(times)), waveforms=waveforms, times=times)
        for w in (wave, wave[:, ::-1])
    )
    assert forwards > 0.99
    assert backwards < 0.01


def test_a_faulty_channel_is_predicted_and_keeps_its_expected_power(rng):
    mixing = np.eye(4) * 0.3 + 1
    epoch, reference = mixing @ rng.standard_normal((4, 5000)), mixing @ mixing.T
    broken = epoch * np.array([[0], [1], [1000], [1]])
    faulty = repair.faulty_channels(broken, repair.flat_channels(broken), np.diag(reference))
    assert faulty.tolist() == [True, False, True, False]
    repaired, covariance = repair.predict(broken, faulty, reference)
    assert np.std(repaired[faulty] - epoch[faulty]) < 0.2 * epoch.std()
    whitening = alignment.transform(reference, align=True)
    assert whitening @ covariance @ whitening == pytest.approx(np.eye(4), abs=0.1)

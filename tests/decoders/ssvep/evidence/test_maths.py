"""The parts of `evidence`, each against a slower and plainer way to the same number."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from decoders.errors import DecoderError
from decoders.ssvep.evidence.algebra import adjoint, apply
from decoders.ssvep.evidence.buffer import TrialBuffer
from decoders.ssvep.evidence.clock import clock_likelihood, likely_error
from decoders.ssvep.evidence.demodulator import Demodulator, RunningSums, ToneSums, Whitened
from decoders.ssvep.evidence.likelihood import Account, BayesFactors, log_factor
from decoders.ssvep.evidence.noise import fit_noise
from decoders.ssvep.evidence.onset import Onset
from decoders.ssvep.evidence.parameters import DEFAULTS
from decoders.ssvep.evidence.response import (
    DELAYS,
    Response,
    ResponsePrior,
    SufficientStatistics,
    usual_delay,
)
from decoders.ssvep.evidence.rhythms import lone_excess
from decoders.ssvep.evidence.tones import ORDERS, Tones
from decoders.ssvep.evidence.topography import topography
from speller.settings.layouts import load_layout
from speller.simulation.offline import rest_recording
from speller.simulation.subject import Subject
from stimuli.layout import Key, Layout
from tests.support.hardships import with_interference

LAYOUT = load_layout("alphabetical")
TONES = Tones(LAYOUT, 250.0)
CHANNELS = ("POz", "O1", "Oz", "O2")
SHAPE = (*TONES.hertz.shape, len(CHANNELS))


def normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def covariance(rng, *shape):
    factor = normal(rng, *shape, shape[-1] + 2)
    return factor @ adjoint(factor) / shape[-1]


@cache
def background():
    """Raw EEG with mains, drift and alpha, and a demodulator fitted on its first half."""
    recording = rest_recording(LAYOUT, Subject(1, channels=CHANNELS), seconds=120)
    seen, unseen = np.array_split(with_interference(recording).data, 2, axis=1)
    return unseen, Demodulator(
        tones=TONES, noise=fit_noise([seen], TONES), onset=Onset(start=0.05, rises=(0.1, 0.1))
    )


def test_the_log_factor_is_a_ratio_of_gaussian_densities():
    rng = np.random.default_rng(0)
    information, spread = covariance(rng, 2, 3)
    evidence, mean = normal(rng, 2, 3)

    def density(centre, cov):
        real = np.block([[cov.real, -cov.imag], [cov.imag, cov.real]]) / 2
        gap = evidence - centre
        return stats.multivariate_normal(cov=real).logpdf(np.r_[gap.real, gap.imag])

    responding = density(information @ mean, information + information @ spread @ information)
    expected = responding - density(0, information)
    assert log_factor(SufficientStatistics(evidence, information), mean, spread) == pytest.approx(
        expected
    )


def test_the_fast_scorer_gives_the_log_factor():
    rng, noise = np.random.default_rng(0), background()[1].noise
    mean, spread, sums = (
        0.1 * normal(rng, *SHAPE),
        0.01 * covariance(rng, *SHAPE),
        normal(rng, *SHAPE),
    )
    at = TONES.of_key
    evidence = apply(noise.readout, 9 * sums)[at] * TONES.phasors.conj()[..., None]
    seconds = np.linspace(0.5, 0.9, TONES.hertz.size).reshape(TONES.hertz.shape)
    seen = SufficientStatistics(evidence, (seconds[..., None, None] * noise.precision)[at])
    accounts = [Account(0.5, mean, spread), Account(0.5, 0 * mean, 2 * spread)]
    fast = BayesFactors(TONES, noise, accounts, 0).tone_factors(ToneSums(9 * sums, seconds))
    for factors, account in zip(fast, accounts, strict=True):
        expected = log_factor(seen, account.mean[at], account.spread[at])
        assert factors == pytest.approx(expected, rel=1e-4, abs=1e-3)


def test_unseen_background_has_the_variance_that_the_noise_model_says():
    eeg, demodulator = background()
    readings = [
        demodulator.read(demodulator.whiten(second, 1.0))
        for second in np.array_split(eeg, 55, axis=1)
    ]
    sums = np.array([r.sums / np.sqrt(r.seconds.clip(1e-9))[..., None] for r in readings])
    evidence = apply(demodulator.noise.readout, sums)
    scaled = evidence.conj() * apply(np.linalg.pinv(demodulator.noise.precision), evidence)
    ratios = scaled.real.mean(axis=(0, 3))
    assert 0.85 < np.median(ratios[TONES.usable]) < 1.15
    assert ratios[TONES.usable].max() < 1.6


def test_no_overtone_beside_the_mains_is_followed():
    tones = Tones(Layout("two", (Key("A", 20, 0, 0, 0), Key("B", 50, 0, 0, 1))), 250.0)
    assert 60 not in tones.hertz[tones.usable]
    assert tones.usable[:, 0].all()


def test_sidebands_follow_the_refresh_rate():
    assert Tones(LAYOUT, 250.0, refresh=75).hertz[0, ORDERS.index(-2)] == 75 - 2 * 8


@pytest.mark.parametrize("error", [-0.004, 0.003])
def test_the_error_of_the_clock_is_found(error):
    (eeg, demodulator), key = background(), LAYOUT.find("N")
    at, eeg = TONES.of_key[key], eeg[:, :1500]
    response = demodulator.noise.on_channels(at, np.ones(SHAPE[1:]))
    wave = (response.T @ TONES.with_clock(error).carriers(key, np.arange(1500) / 250)).real
    spread = np.ones((len(ORDERS), SHAPE[-1], SHAPE[-1]), complex)
    likelihood = clock_likelihood(demodulator, demodulator.whiten(eeg + wave, 0.0), at, spread)
    assert likely_error(likelihood) == pytest.approx(error, abs=5e-4)


@pytest.mark.parametrize("alpha", [8.4, 12.0])
def test_the_tail_is_heavy_at_the_persons_own_alpha_and_at_twice_that(alpha):
    eeg = rest_recording(LAYOUT, Subject(1, channels=CHANNELS, alpha_hz=alpha), seconds=40).data
    tails = fit_noise([eeg], TONES).tails
    own, far = (np.abs(TONES.frequencies - hertz).argmin() for hertz in (alpha, 15.8))
    assert (tails[own, :2] > tails[far, :2] + 0.5).all()


def test_a_lone_overtone_is_an_excess_and_a_response_is_not():
    line, response = [-1, 0, 0, 9, 0.5], [6, 3, 1, 9, 0.5]
    assert list(lone_excess(np.array([line, response]), 1.0)) == [7.5, 0]


def test_the_patch_is_strongest_over_visual_cortex_and_absent_without_labels():
    strengths = np.diag(topography(["EEG Oz-REF", "PO3", "T5", "Fz", "7"], DEFAULTS))
    assert list(strengths) == sorted(strengths, reverse=True)
    assert list(strengths > 0) == [True, True, True, False, False]


def test_a_planted_response_is_measured_at_its_size_and_phase():
    (eeg, demodulator), key = background(), LAYOUT.find("N")
    at, times = TONES.of_key[key], np.arange(eeg.shape[1]) / 250
    planted = np.zeros(SHAPE[1:], dtype=complex)
    planted[1] = [0.3, 0.5j, -0.4, 0.2]
    wave = (demodulator.noise.on_channels(at, planted).T @ TONES.carriers(key, times)).real
    reading = demodulator.read(demodulator.whiten(eeg + wave, 0.0))
    evidence = apply(demodulator.noise.readout, reading.sums)[at, 1] * TONES.phasors[key, 1].conj()
    found = np.linalg.solve(reading.seconds[at, 1] * demodulator.noise.precision[at, 1], evidence)
    assert found == pytest.approx(planted[1], abs=0.06)


@pytest.mark.parametrize("hertz", [10.2, 11.8, 14.8, 15.2])
def test_harmonics_do_not_count_again_in_the_sidebands_beside_them(hertz):
    demodulator, key = background()[1], int(np.abs(LAYOUT.frequencies - hertz).argmin())
    at, times = TONES.of_key[key], np.arange(150) / 250
    waves = TONES.carriers(key, times) * demodulator.onset.envelopes(times)[TONES.groups]
    white = Whitened(waves[:3].real.sum(axis=0)[None], times, np.ones(len(times)))
    raw, reading = demodulator.raw_sums(white), demodulator.read(white)
    sidebands = TONES.usable[at] & (TONES.orders < 0)
    harmonic = np.abs(raw.sums[at, 1, 0])
    assert np.abs(raw.sums[at, sidebands]).max() > 0.4 * harmonic
    assert np.abs(reading.sums[at, sidebands]).max() < 0.1 * harmonic
    assert (reading.seconds[at, sidebands] < raw.seconds[sidebands]).all()


def test_a_band_that_the_amplifier_cut_leaves_the_rest_white():
    band = signal.butter(8, (6, 45), "bandpass", fs=250, output="sos")
    eeg = signal.sosfilt(band, np.random.default_rng(0).normal(size=(4, 20_000)))
    hertz, power = signal.welch(fit_noise([eeg], TONES).whitener.apply(eeg), 250, nperseg=125)
    inside = power.mean(axis=0)[(hertz >= 8) & (hertz <= 40)]
    assert inside.max() / inside.min() < 2.5


@given(st.lists(st.integers(0, 300), max_size=8))
def test_running_sums_are_the_same_however_the_trial_arrives(ends):
    eeg, demodulator = background()
    running = RunningSums(demodulator, -0.05)
    for end in [*sorted(ends), 301]:
        reading = running.update(eeg[:, :end])
    whole = demodulator.read(demodulator.whiten(eeg[:, :301], -0.05))
    assert reading.seconds == pytest.approx(whole.seconds)
    assert np.allclose(reading.sums, whole.sums)


@given(st.sampled_from([250.0, 512.0, 5000.0]), st.integers(1, 3000), st.floats(0, 0.1))
def test_the_buffer_knows_the_time_of_its_samples(rate, before, offset):
    clock = (np.arange(before + round(rate)) - before)[None] / rate + offset
    buffer = TrialBuffer(rate, 1)
    buffer.add(clock[:, :before], resting=True)
    start = buffer.begin_trial(offset)
    buffer.add(clock[:, before:], resting=False)
    assert start + (buffer.eeg.shape[1] - 1) / buffer.rate == pytest.approx(
        buffer.eeg[0, -1], abs=2e-4
    )


def taught(trials, at):
    pattern = np.tile(np.eye(len(CHANNELS)) + 0j, (len(ORDERS), 1, 1))
    prior = ResponsePrior(mean=np.zeros(SHAPE, complex), pattern=pattern, delay=usual_delay())
    nothing = SufficientStatistics(np.zeros(SHAPE, complex), np.zeros((*SHAPE, SHAPE[-1]), complex))
    return Response(TONES, prior, nothing.plus(trials, at))


def test_leaving_a_trial_out_equals_never_having_seen_it():
    rng, own = np.random.default_rng(0), np.array([3, 3, 20])
    trials = SufficientStatistics(normal(rng, 3, *SHAPE[1:]), covariance(rng, 3, *SHAPE[1:]))
    mean, _ = taught(trials, own).without(trials, own)
    others = taught(SufficientStatistics(trials.evidence[1:], trials.information[1:]), own[1:])
    assert np.allclose(mean[0], others.mean[3])


@pytest.mark.parametrize("delay", [-0.02, 0.08])
def test_the_delay_is_found_and_carries_the_response_to_unseen_keys(delay):
    truth = np.exp(-2j * np.pi * TONES.hertz * delay)[..., None] * np.ones(SHAPE[-1])
    at = np.arange(0, 40, 2)
    information = np.tile(np.eye(SHAPE[-1]) + 0j, (len(at), len(ORDERS), 1, 1))
    response = taught(SufficientStatistics(truth[at], information), at)
    prior = response.revised(response.prior)
    assert DELAYS[prior.delay.argmax()] == pytest.approx(delay, abs=0.005)
    assert np.abs(np.angle(response.mean[1:-1:2, 0] / truth[1:-1:2, 0])).max() < 0.3


def test_tones_beyond_the_rate_are_dropped_and_keys_beyond_it_refused():
    slow = Tones(LAYOUT, 125.0)
    assert slow.hertz[slow.usable].max() < 62.5
    with pytest.raises(DecoderError, match="too fast"):
        Tones(Layout("fast", (Key("A", 10, 0, 0, 0), Key("B", 70, 0, 0, 1))), 125.0)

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
from decoders.ssvep.evidence.demodulator import Demodulator, RunningSums
from decoders.ssvep.evidence.likelihood import BayesFactors, log_factor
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
from decoders.ssvep.evidence.tones import ORDERS, Tones
from speller.settings.layouts import load_layout
from speller.simulation.offline import rest_recording
from speller.simulation.subject import Subject
from stimuli.layout import Key, Layout
from tests.support.hardships import with_interference

LAYOUT = load_layout("alphabetical")
TONES = Tones(LAYOUT, 250.0)
CHANNELS = ("POz", "O1", "Oz", "O2")[: DEFAULTS.spatial_rank]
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
        tones=TONES, noise=fit_noise([seen], TONES), onset=Onset.usual(DEFAULTS)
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
    assert log_factor(evidence, information, mean, spread) == pytest.approx(expected)


def test_the_fast_scorer_gives_the_log_factor():
    rng, noise = np.random.default_rng(0), background()[1].noise
    mean, spread, sums = (
        0.1 * normal(rng, *SHAPE),
        0.01 * covariance(rng, *SHAPE),
        normal(rng, *SHAPE),
    )
    at = TONES.of_key
    evidence = noise.read(9 * sums)[at] * TONES.phasors.conj()[..., None]
    expected = log_factor(evidence, 0.7 * noise.precision[at], mean[at], spread[at]).sum(axis=1)
    fast = BayesFactors(TONES, noise, mean, spread).log_factors(9 * sums, 0.7)
    assert fast[:-1] == pytest.approx(expected, rel=1e-4, abs=1e-3)


def test_unseen_background_has_the_variance_that_the_noise_model_says():
    eeg, demodulator = background()
    readings = [
        demodulator.read(demodulator.whiten(second, 1.0))
        for second in np.array_split(eeg, 55, axis=1)
    ]
    evidence = np.array([demodulator.noise.read(r.sums) / np.sqrt(r.seconds) for r in readings])
    scaled = evidence.conj() * apply(np.linalg.pinv(demodulator.noise.precision), evidence)
    ratios = scaled.real.mean(axis=(0, 3))
    on_mains = TONES.usable & (np.abs(TONES.hertz - 50) < 1)
    elsewhere = TONES.usable & ~on_mains
    assert 0.85 < np.median(ratios[elsewhere]) < 1.15
    assert ratios[elsewhere].max() < 1.6
    # On the line itself some hum gets through, so there the tones must count for little.
    weights = np.einsum("...ii", demodulator.noise.precision).real
    assert weights[on_mains].max() < 0.1 * np.median(weights[elsewhere])


def test_a_planted_response_is_measured_at_its_size_and_phase():
    (eeg, demodulator), key = background(), LAYOUT.find("N")
    at, times = TONES.of_key[key], np.arange(eeg.shape[1]) / 250
    planted = np.zeros(SHAPE[1:], dtype=complex)
    planted[1] = [0.3, 0.5j, -0.4, 0.2]
    wave = TONES.wave(key, planted * demodulator.noise.unit[at, :, None], times)
    reading = demodulator.read(demodulator.whiten(eeg + wave, 0.0))
    evidence = demodulator.noise.read(reading.sums)[at, 1] * TONES.phasors[key, 1].conj()
    found = np.linalg.solve(reading.seconds * demodulator.noise.precision[at, 1], evidence)
    assert found == pytest.approx(planted[1], abs=0.06)


def test_a_band_that_the_amplifier_cut_leaves_the_rest_white():
    band = signal.butter(8, (6, 45), "bandpass", fs=250, output="sos")
    eeg = signal.sosfilt(band, np.random.default_rng(0).normal(size=(4, 20_000)))
    hertz, power = signal.welch(fit_noise([eeg], TONES).whitener.apply(eeg), 250, nperseg=125)
    inside = power.mean(axis=0)[(hertz >= 8) & (hertz <= 40)]
    assert inside.max() / inside.min() < 2.5


@given(st.lists(st.integers(0, 300), max_size=8))
def test_running_sums_are_the_same_however_the_trial_arrives(ends):
    eeg, demodulator = background()
    running = RunningSums(demodulator, np.eye(len(eeg)), -0.05)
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
    mean, _ = taught(trials, own).without(trials, own, np.tile([3, 30], (3, 1)))
    others = taught(SufficientStatistics(trials.evidence[1:], trials.information[1:]), own[1:])
    assert np.allclose(mean[0], others.mean[[3, 30]])


@pytest.mark.parametrize("delay", [-0.02, 0.08])
def test_the_delay_is_found_and_carries_the_response_to_unseen_keys(delay):
    truth = np.exp(-2j * np.pi * TONES.hertz * delay)[..., None] * np.ones(SHAPE[-1])
    at = np.arange(0, 40, 2)
    information = np.tile(np.eye(SHAPE[-1]) + 0j, (len(at), len(ORDERS), 1, 1))
    response = taught(SufficientStatistics(truth[at], information), at)
    prior = response.revised(response.prior.pattern, usual_delay())
    assert DELAYS[prior.delay.argmax()] == pytest.approx(delay, abs=0.005)
    assert np.abs(np.angle(response.mean[1:-1:2, 0] / truth[1:-1:2, 0])).max() < 0.3


def test_tones_beyond_the_rate_are_dropped_and_keys_beyond_it_refused():
    slow = Tones(LAYOUT, 125.0)
    assert slow.hertz[slow.usable].max() < 62.5
    with pytest.raises(DecoderError, match="too fast"):
        Tones(Layout("fast", (Key("A", 10, 0, 0, 0), Key("B", 70, 0, 0, 1))), 125.0)

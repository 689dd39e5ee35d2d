import numpy as np
import pytest
from scipy import signal

from decoders.errors import DecoderError
from decoders.setup import LATENCY
from decoders.ssvep.classic.bank import FilterBank, image_denoise
from decoders.ssvep.classic.references import References
from decoders.ssvep.classic.window import Preprocessing, TrialWindow

KEYS = np.arange(8, 15.9, 0.2)


@pytest.mark.parametrize(("rate", "count"), [(125, 3), (128, 3), (200, 5), (250, 5), (40, 1)])
def test_bands_and_harmonics_follow_the_rate(rate, count):
    assert len(FilterBank(KEYS, rate).edges) == References(KEYS, rate).harmonics == count


def test_keys_too_fast_for_the_rate_are_refused():
    with pytest.raises(DecoderError, match="sampling rate"):
        FilterBank(np.array([30.0, 60.0]), 125)


def test_each_band_drops_one_more_harmonic_and_shifts_nothing():
    t = np.arange(1000) / 250
    harmonics = np.sin(2 * np.pi * 8 * np.arange(1, 6)[:, None] * t)
    hiss = 0.1 * np.random.default_rng(0).standard_normal(1000)
    bands = FilterBank(KEYS, 250)((harmonics.sum(axis=0) + hiss)[None])[:, 0]
    np.testing.assert_allclose(bands @ harmonics.T / 500, np.triu(np.ones((5, 5))), atol=0.03)


def test_bands_that_an_amplifier_has_emptied_are_left_out():
    eeg = np.random.default_rng(0).standard_normal((4, 500))
    dull = signal.sosfiltfilt(signal.butter(8, 40, fs=250, output="sos"), eeg)
    assert FilterBank(KEYS, 250)(eeg).any(axis=(1, 2)).all()
    assert FilterBank(KEYS, 250)(dull).any(axis=(1, 2)).tolist() == [True] * 2 + [False] * 3


def test_image_denoising_takes_slow_noise_and_leaves_harmonics():
    t = np.arange(500) / 250
    slow, fast = (np.tile(np.sin(2 * np.pi * hz * t), (5, 1)) for hz in (1, 33))
    np.testing.assert_allclose(
        image_denoise(slow + fast, 250)[:, 20:-20], fast[:, 20:-20], atol=0.03
    )


@pytest.mark.parametrize("rate", [125, 250, 1000, 2048])
@pytest.mark.parametrize(("before", "offset"), [(301, 0.0), (302, 0.003), (0, 0.0), (0, 0.2)])
def test_the_window_begins_at_the_latency_whatever_the_rate_and_offset(rate, before, offset):
    t = np.arange(-before, 2 * rate) / rate + offset
    raw = np.cos(2 * np.pi * 20 * (t - LATENCY))[None]
    window = TrialWindow(rate, 1, KEYS, Preprocessing(bands=1))
    window.add(raw[:, :before])
    window.open(offset)
    window.add(raw[:, before:])
    x = window.bands()[0, 0]
    phase = np.angle(x @ np.exp(-2j * np.pi * 20 * np.arange(len(x)) / window.rate))
    assert phase == pytest.approx(0.14, abs=0.04)  # the high-pass leads by this at every rate

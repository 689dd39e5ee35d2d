import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from decoders.filters import CausalFilter, Conditioner


def sine(hz, rate, seconds, amplitude=1.0):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate))[None] / rate + 1)


def noise(rate, seconds, channels=4):
    return np.random.default_rng(0).standard_normal((channels, round(seconds * rate)))


def amplitude(x, hz, rate):
    """Complex, of the last two seconds of the first channel."""
    t = np.arange(x.shape[1]) / rate
    return 2 * (x[0] * np.exp(-2j * np.pi * hz * t))[-round(2 * rate) :].mean()


@given(st.sampled_from([125, 250, 1000]), st.lists(st.integers(0, 700), max_size=6))
def test_how_the_signal_is_cut_does_not_matter(rate, cuts):
    raw = noise(rate, 1) + sine(50, rate, 1, 20) + 1e5
    conditioner = Conditioner(rate)
    pieces = [conditioner.process(piece) for piece in np.split(raw, sorted(cuts), axis=1)]
    np.testing.assert_allclose(np.hstack(pieces), Conditioner(rate).process(raw), atol=1e-8)


@pytest.mark.parametrize("rate", [125, 128, 250, 500, 2048])
@pytest.mark.parametrize("mains", [50, 60])
def test_mains_is_found_and_removed_and_the_response_kept(rate, mains):
    conditioner = Conditioner(rate)
    raw = noise(rate, 4) + sine(mains, rate, 4, 100) + sine(31, rate, 4, 10) + 2e5
    clean = conditioner.process(raw)
    assert conditioner.mains == mains
    assert abs(amplitude(clean, mains, conditioner.rate)) < 0.5
    assert abs(amplitude(clean, 31, conditioner.rate)) == pytest.approx(10, rel=0.05)


def test_without_mains_nothing_is_notched():
    conditioner = Conditioner(250)
    conditioner.process(noise(250, 10))
    assert conditioner.mains is None


def test_an_artefact_does_not_switch_the_notch_off():
    conditioner = Conditioner(250)
    conditioner.process(noise(250, 5) + sine(60, 250, 5, 3))
    conditioner.process(1e4 * noise(250, 1))
    assert conditioner.mains == 60


def test_after_a_restart_mains_is_gone_before_the_response_begins():
    conditioner = Conditioner(250)
    conditioner.process(sine(50, 250, 2, 100))
    conditioner.restart()
    epoch = conditioner.process(sine(50, 250, 2, 100) - 3e4)
    assert abs(np.fft.rfft(epoch[0, 35:85])[10]) / 25 < 5


@pytest.mark.parametrize("rate", [500, 2048, 5000])
def test_decimation_lets_nothing_alias_and_knows_its_delay(rate):
    conditioner, plain = Conditioner(rate), Conditioner(250)
    alias = conditioner.rate - 40
    clean = conditioner.process(sine(15, rate, 4) + sine(alias, rate, 4))
    assert abs(amplitude(clean, 40, conditioner.rate)) < 0.01
    lag = amplitude(plain.process(sine(15, 250, 4)), 15, 250) / amplitude(
        clean, 15, conditioner.rate
    )
    assert np.angle(lag) / (2 * np.pi * 15) == pytest.approx(conditioner.delay, abs=5e-4)


def test_a_flat_channel_comes_out_as_zero():
    raw = noise(1000, 1)
    raw[1] = 187_500.1
    assert not Conditioner(1000).process(raw)[1].any()


def test_a_low_pass_starts_settled_on_an_offset():
    lowpass = CausalFilter(signal.butter(4, 30, fs=250, output="sos"))
    np.testing.assert_allclose(lowpass.process(np.full((2, 50), 1e5)), 1e5)

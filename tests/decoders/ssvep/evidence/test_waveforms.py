"""The waveforms of a personal model: they see what the tones cannot, and yield when stale."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from decoders.errors import DecoderError
from decoders.model import Model
from decoders.registry import find
from decoders.setup import Setup
from decoders.ssvep.evidence.waveforms import Waveforms, WaveformScorer
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.training import fit
from speller.simulation.offline import ssvep_recording
from speller.simulation.subject import Subject
from stimuli.layout import Key, Layout

EVIDENCE = find("ssvep", "evidence")
CHANNELS = ("POz", "O1", "Oz", "O2")
LAYOUT = Layout("test", tuple(Key(chr(65 + i), 8.2 + 0.9 * i, i / 2 % 2, 0, i) for i in range(8)))
WINDOW = 0.4


@cache
def record(trials=16, *, session=0, seed=0, rate=250):
    """A weak response, and with it a waveform for each key that is no sum of its tones."""
    subject = Subject(seed, channels=CHANNELS, strength=0.8, session=session, rate=rate)
    recording = ssvep_recording(LAYOUT, subject, trials=trials, flicker=1.5)
    band = signal.butter(2, (15, 45), "bandpass", fs=rate, output="sos")
    shapes = signal.sosfilt(band, np.random.default_rng(0).normal(0, 3, (8, round(1.5 * rate))))
    data = recording.data.copy()
    for mark in recording.marks:
        shape = shapes[LAYOUT.find(mark.label)]
        data[:, mark.sample :][:, : len(shape)] += np.outer([1, -0.5, 0.5, 0], shape)
    return replace(recording, data=data)


@cache
def model():
    return fit([record(40, session=1)], EVIDENCE)


def has_waveforms(model):
    return "waveform_filters" in model.arrays


def tones_only(model):
    arrays = {name: array for name, array in model.arrays.items() if "waveform" not in name}
    return replace(model, arrays=arrays)


def stale(model):
    """Each key with its neighbour's waveform."""
    names = "waveform_filters", "waveform_costs"
    return replace(model, arrays=model.arrays | {n: np.roll(model.arrays[n], 1, 0) for n in names})


def results(recording, model, window=WINDOW):
    """Arrays of: right, confidence."""
    trials = evaluate_recording(recording, EVIDENCE, model=model, window=window).trials
    return np.transpose([(trial.key == trial.truth, trial.confidence) for trial in trials])


def test_they_decode_what_the_tones_miss_after_a_trip_through_a_file(tmp_path):
    model().save(tmp_path / "model.npz")
    right, confidence = results(record(), Model.load(tmp_path / "model.npz"))
    assert right.mean() >= 0.85
    assert right.mean() > results(record(), tones_only(model()))[0].mean() + 0.2
    assert right[confidence >= 0.9].all()


def test_scale_offset_and_the_order_of_channels_and_keys_do_not_matter():
    usual = record(6)
    layout = Layout("reversed", LAYOUT.keys[::-1])
    data = 1e-6 * usual.data[::-1] + 0.3
    changed = replace(usual, data=data, channels=CHANNELS[::-1], layout=layout)
    # At another scale the stored background is of another sitting, so it is left out of both.
    bare = replace(model(), arrays={k: v for k, v in model().arrays.items() if k != "background"})
    np.testing.assert_allclose(results(changed, bare), results(usual, bare), atol=1e-3)


def test_stale_waveforms_lose_their_say():
    right, confidence = results(record(), stale(model()), window=None)
    assert right[confidence >= 0.9].all()
    assert (confidence[7:] >= 0.9).all()


@pytest.mark.parametrize(
    "recording",
    [
        lambda: replace(record(3), data=record(3).data[:3], channels=CHANNELS[:3]),
        lambda: record(3, rate=200),
        lambda: replace(
            record(3), layout=replace(LAYOUT, keys=(*LAYOUT.keys, Key("Z", 9, 1, 1, 0)))
        ),
    ],
    ids=["channel missing", "other rate", "new key"],
)
def test_other_eeg_or_keys_are_left_to_the_tones(recording):
    expected = results(recording(), tones_only(model()))
    np.testing.assert_array_equal(results(recording(), model()), expected)


def test_only_one_persons_repeated_trials_give_waveforms():
    assert has_waveforms(model())
    assert not has_waveforms(fit([record(16)], EVIDENCE))
    assert not has_waveforms(fit([record(24), record(24, seed=1)], EVIDENCE))


@pytest.mark.parametrize("hold", [False, True])
def test_a_remembered_model_keeps_them_while_they_hold(hold):
    recording, given = record(), model() if hold else stale(model())
    decoder = EVIDENCE.create(Setup(rate=250, channels=CHANNELS, keys=LAYOUT, model=given))
    for mark in recording.marks[:8]:
        decoder.restart()
        decoder.feed(recording.data[:, mark.sample - 250 : mark.sample])
        decoder.start(limit=1.5, offset=mark.offset)
        decoder.feed(recording.data[:, mark.sample :][:, :375])
        decoder.finish()
    assert has_waveforms(decoder.model()) == hold


@pytest.mark.parametrize("name", ["taps", "filters", "costs", "weights"])
def test_damaged_waveforms_are_refused(name):
    arrays = dict(model().arrays)
    arrays[f"waveform_{name}"] = arrays[f"waveform_{name}"][1:]
    with pytest.raises(DecoderError, match="damaged"):
        results(record(3), replace(model(), arrays=arrays))


@given(st.lists(st.integers(0, 120), max_size=8), st.floats(-0.2, 0.5))
def test_a_trial_scores_the_same_in_any_steps(cuts, start):
    rng = np.random.default_rng(0)
    waveforms = Waveforms(
        taps=np.diff(rng.normal(size=(2, 3, 6)), prepend=0, append=0),  # blind to an offset
        filters=rng.normal(0, 0.1, (4, 2, 60)),
        costs=rng.random((4, 60)) / 10,
        weights=np.array([0.5, 0.5]),
    )
    eeg, chances = rng.normal(size=(3, 120)), []
    for ends in [], sorted(cuts):
        matched = WaveformScorer(waveforms, 250)
        matched.begin(start)
        for end in *ends, 120:
            latest = matched.blend(np.full(5, 0.2), np.zeros(4), np.full(4, 0.25), eeg[:, :end])
        chances.append(latest)
    np.testing.assert_allclose(*chances)
    assert latest.sum() == pytest.approx(1)

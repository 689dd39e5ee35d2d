"""The decoders as scikit-learn classifiers."""

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score, cross_validate
from sklearn.preprocessing import LabelEncoder

from speller.api import ErpClassifier, SsvepClassifier, Subject, ssvep_recording
from stimuli.layout import Layout
from tests.support.replays import LAYOUT, RATE

KEYS = Layout("four", LAYOUT.keys[:4])  # 8, 9, 10 and 11 Hz: as text, 10 sorts first
BEFORE = 50  # samples


@pytest.fixture(scope="module")
def trials():
    """Trials from 0.2 s before the onset, their keys, and the channels."""
    eeg = ssvep_recording(KEYS, Subject(1, strength=3), trials=16, flicker=1.2, pause=0.4)
    data = np.array([eeg.data[:, m.sample - BEFORE : m.sample + 300] for m in eeg.marks])
    return data, np.array([KEYS.find(mark.label) for mark in eeg.marks]), eeg.channels


@pytest.mark.parametrize("decoder", ["evidence", "etrca"])
def test_cross_validation_on_arrays(trials, decoder):
    data, keys, channels = trials
    classifier = SsvepClassifier(decoder=decoder, layout=KEYS, rate=RATE, channels=channels)
    labels = np.array(KEYS.labels)[keys]
    assert cross_val_score(classifier, data[..., BEFORE:], labels, cv=2).mean() >= 0.85


def test_cross_validation_on_epochs_whose_codes_mean_nothing(trials):
    data, keys, channels = trials
    events = np.column_stack([1000 * np.arange(len(keys)), 0 * keys, 40 - 7 * keys])
    names = {label: 40 - 7 * key for key, label in enumerate(KEYS.labels)}
    info = mne.create_info(list(channels), RATE, "eeg")
    epochs = mne.EpochsArray(data * 1e-6, info, events, -BEFORE / RATE, names, verbose="error")
    assert cross_val_score(SsvepClassifier("etrca"), epochs, events[:, 2], cv=2).mean() >= 0.85


@pytest.mark.parametrize(
    "classes",
    [
        [0, 1, 2, 3],
        [1, 2, 3, 4],
        [8.0, 9.0, 10.0, 11.0],
        ["8", "9", "10", "11"],
        LabelEncoder().fit_transform(["8", "9", "10", "11"]),
    ],
)
def test_classes_may_be_numbers_or_frequencies(trials, classes):
    data, keys, _ = trials
    y = np.array(classes)[keys]
    classifier = SsvepClassifier("cca", layout=KEYS, rate=RATE, onset=BEFORE / RATE).fit(data, y)
    found = dict(zip(classifier.classes_, classifier.layout_.labels, strict=True))
    assert [found[name] for name in classes] == list(KEYS.labels)
    assert classifier.score(data, y) >= 0.85


def test_numbers_that_the_eeg_does_not_bear_out_are_warned_of(trials):
    noise = np.random.default_rng(0).normal(size=trials[0].shape)
    with pytest.warns(UserWarning, match="does not show which keys"):
        SsvepClassifier("cca", layout=KEYS, rate=RATE).fit(noise, trials[1])


def test_only_adaptation_makes_the_order_matter_and_nothing_outlasts_a_call(trials):
    data = trials[0][:5, :, BEFORE:]
    adapting = SsvepClassifier("oacca", layout=KEYS, rate=RATE).fit(data)
    fixed = clone(adapting).set_params(adapt=False).fit(data)
    first = adapting.predict_proba(data)
    assert first.sum(axis=1) == pytest.approx(1)
    assert np.array_equal(first, adapting.predict_proba(data))
    assert not np.allclose(first, adapting.predict_proba(data[::-1])[::-1])
    assert np.array_equal(fixed.predict_proba(data), fixed.predict_proba(data[::-1])[::-1])


@pytest.mark.parametrize(
    ("options", "y", "message"),
    [
        ({}, "AB", "sampling rate"),
        ({"rate": RATE, "channels": ["Oz"]}, "AB", "1 labels, but X has 3"),
        ({"rate": RATE}, ["A", "nokey"], "no labels, frequencies or"),
        ({"rate": RATE}, "ABC", "2 trials"),
        ({"rate": RATE, "onset": 500}, "AB", "in seconds"),
    ],
)
def test_bad_input_names_its_cause(options, y, message):
    with pytest.raises(ValueError, match=message):
        SsvepClassifier("cca", **options).fit(np.ones((2, 3, 250)), list(y))
    with pytest.raises(NotFittedError):
        SsvepClassifier("cca", **options).predict(np.ones((2, 3, 250)))


def test_the_image_decoder_finds_a_late_wave():
    targets = np.arange(160) % 5 == 0
    data = np.random.default_rng(0).normal(size=(160, 3, 103))
    data[targets, :2, 35:60] += np.hanning(25)
    classifier = ErpClassifier(rate=128, channels=("Pz", "Cz", "Fz"))
    y = np.where(targets, "Target", "NonTarget")
    scores = cross_validate(classifier, data, y, cv=2, scoring=["roc_auc", "accuracy"])
    assert scores["test_roc_auc"].mean() > 0.9
    assert scores["test_accuracy"].mean() > 0.85

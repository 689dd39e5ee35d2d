"""Training the classic decoders, and using their models where they were not trained."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from decoders.errors import DecoderError
from decoders.model import Model
from decoders.registry import find
from decoders.setup import Setup
from decoders.ssvep.classic.trained import EnsembleTrca, Trca
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.training import fit
from speller.simulation.offline import ssvep_recording
from speller.simulation.subject import Subject
from stimuli.layout import Key, Layout

ETRCA = find("ssvep", "etrca")
SIX = Layout("six", tuple(Key(f"k{i}", 8.6 + 1.2 * i, i / 2, 0, i) for i in range(6)))
PHASES = Layout("phases", tuple(Key(f"p{i}", 12.4, i / 2, 0, i) for i in range(4)))


@cache
def record(layout=SIX, *, blocks=2, flicker=1.3, seed=5, **subject):
    trials = blocks * len(layout.keys)
    return ssvep_recording(
        layout, Subject(seed, strength=3, **subject), trials=trials, flicker=flicker, pause=0.4
    )


def training(layout=SIX, **options):
    return record(layout, blocks=4, session=1, **options)


def accuracy(recording, model, recipe=ETRCA):
    return evaluate_recording(recording, recipe, model=model, window=0.8).scores.accuracy


@pytest.mark.parametrize("name", ["ecca", "trca", "etrca", "tdca"])
def test_templates_tell_apart_keys_of_one_frequency(name):
    recipe = find("ssvep", name)
    assert accuracy(record(PHASES), fit([training(PHASES)], recipe), recipe) == 1


def test_a_decoder_that_cannot_says_so():
    notices = evaluate_recording(record(PHASES), find("ssvep", "fbcca"), window=0.5).notices
    assert any("differ only in phase" in notice for notice in notices)


def test_a_model_serves_some_of_its_keys_under_other_labels():
    fewer = Layout("fewer", tuple(replace(key, label=key.label * 2) for key in SIX.keys[:1:-1]))
    assert accuracy(record(fewer), fit([training()], ETRCA)) == 1


def test_a_key_that_the_model_never_saw_is_refused():
    with pytest.raises(DecoderError, match="another layout"):
        accuracy(record(PHASES), fit([training()], ETRCA))


@pytest.mark.parametrize(("trained_at", "used_at"), [(250, 125), (125, 1000), (600, 256)])
def test_a_model_is_adapted_to_another_rate(trained_at, used_at):
    model = fit([training(PHASES, rate=trained_at)], ETRCA)
    assert accuracy(record(PHASES, rate=used_at), model) == 1


def test_recordings_of_different_rates_train_one_model():
    model = fit([record(PHASES, session=2), training(PHASES, rate=125)], ETRCA)
    assert accuracy(record(PHASES), model) == 1


def test_tdca_refuses_a_rate_that_its_lags_do_not_fit():
    tdca = find("ssvep", "tdca")
    with pytest.raises(DecoderError, match="trained at 250 Hz"):
        accuracy(record(rate=125), fit([training()], tdca), tdca)


@pytest.mark.parametrize("name", ["etrca", "tdca"])
def test_trials_may_differ_in_length_and_be_shorter_than_the_window(name):
    recipe, whole = find("ssvep", name), training()
    marks = tuple(replace(m, seconds=0.5 + i % 5 / 10) for i, m in enumerate(whole.marks))
    assert accuracy(record(), fit([replace(whole, marks=marks)], recipe), recipe) == 1


def test_no_time_is_spent_beyond_the_templates():
    model, idle = fit([training()], ETRCA), record(flicker=3)
    idle = replace(idle, data=np.random.default_rng(0).standard_normal(idle.data.shape))
    assert max(t.seconds for t in evaluate_recording(idle, ETRCA, model=model).trials) < 1.5
    notices = evaluate_recording(idle, ETRCA, model=model, window=2).notices
    assert any("1.30 s of response" in notice for notice in notices)


def test_keys_with_too_few_trials_are_named():
    marks = tuple(mark for mark in training().marks if mark.label != "k4")
    with pytest.raises(DecoderError, match="too few of: k4"):
        fit([replace(training(), marks=marks)], ETRCA)


def test_a_model_from_badly_timed_trials_gives_way_to_fbcca():
    jitter = np.random.default_rng(0).integers(0, 30, len(training().marks))
    marks = tuple(
        replace(mark, sample=mark.sample + int(late))
        for mark, late in zip(training().marks, jitter, strict=True)
    )
    model = fit([replace(training(), marks=marks)], ETRCA)
    evaluation = evaluate_recording(record(), ETRCA, model=model, window=1.1)
    assert evaluation.scores.accuracy == 1
    assert any("fbcca is used instead" in notice for notice in evaluation.notices)


@pytest.mark.parametrize(("blocks", "noticed"), [(2, True), (3, False)])
def test_a_model_too_small_to_check_says_so(blocks, noticed):
    model = fit([record(blocks=blocks, session=1)], ETRCA)
    notices = evaluate_recording(record(), ETRCA, model=model, window=0.5).notices
    assert any("too few trials" in notice for notice in notices) == noticed


def test_algo_h_listens_for_two_seconds_in_its_first_block_only():
    recipe = find("ssvep", "wrc21-h")
    model = fit([training(seed=6)], recipe)
    evaluation = evaluate_recording(record(flicker=3), recipe, model=model)
    seconds = [trial.seconds for trial in evaluation.trials]
    assert seconds[:6] == pytest.approx([2.16] * 6, abs=0.01)
    assert max(seconds[6:]) < 2
    assert evaluation.scores.accuracy == 1


def test_algo_l_is_plain_trca_but_a_model_of_the_first_release_stays_an_ensemble():
    recipe, two = (
        find("ssvep", "wrc21-l"),
        Layout("two", (Key("A", 9, 0, 0, 0), Key("B", 13, 1, 0, 1))),
    )
    recording = record(two, blocks=4, seed=4, rate=125, channels=("POz", "O1", "Oz"), session=1)
    old = Model.load(Path(__file__).parents[3] / "fixtures" / "v1" / "wrc21-l.npz")
    new = fit([recording], recipe)
    for model, kind in ((old, EnsembleTrca), (new, Trca)):
        setup = Setup(rate=125, channels=recording.channels, keys=two, model=model)
        assert type(recipe.create(setup)._scorer) is kind
        assert accuracy(recording, model, recipe) == 1
    later = replace(new, arrays={**new.arrays, "revision": np.array([3])})
    with pytest.raises(DecoderError, match="later speller"):
        accuracy(recording, later, recipe)

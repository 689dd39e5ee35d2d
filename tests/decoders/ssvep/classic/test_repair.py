"""Channels that fail in mid-run, and come back."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from decoders.registry import find
from decoders.ssvep.classic.repair import ChannelRepair
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.training import fit
from speller.simulation.offline import ssvep_recording
from speller.simulation.subject import Subject
from stimuli.layout import Key, Layout

SIX = Layout("six", tuple(Key(f"k{i}", 8.6 + 1.2 * i, i / 2, 0, i) for i in range(6)))
POZ, OZ = 3, 7


@cache
def record(trials=12, **subject):
    return ssvep_recording(SIX, Subject(4, **subject), trials=trials, flicker=1.5, pause=0.4)


@cache
def model(name):
    recipe = find("ssvep", name)
    return fit([record(18, session=1)], recipe) if recipe.needs_model else None


def evaluate(recording, name):
    return evaluate_recording(recording, find("ssvep", name), model=model(name))


@pytest.mark.parametrize("name", ["fbcca", "mec", "oacca", "etrca", "tdca"])
@pytest.mark.parametrize("level", [0.0, 187_500.0])
def test_channels_die_in_one_trial_and_return_in_another(name, level):
    data, marks = record().data.copy(), record().marks
    data[[POZ, OZ], marks[3].sample + 60 : marks[8].sample + 60] = level
    evaluation = evaluate(replace(record(), data=data), name)
    assert evaluation.scores.accuracy >= 11 / 12
    assert any("Channel Oz was flat or faulty" in notice for notice in evaluation.notices)


def test_a_loose_electrode_is_named_and_costs_a_model_little():
    firm, loose = evaluate(record(), "etrca"), evaluate(record(loose_at=0), "etrca")
    assert (len(firm.notices), len(loose.notices)) == (0, 1)
    assert loose.scores.itr > 0.8 * firm.scores.itr


def test_a_filter_on_a_repaired_window_is_the_one_fitted_without_the_channel():
    rng = np.random.default_rng(0)
    window, pattern = (
        (rng.standard_normal((5, 5)) @ rng.standard_normal((5, 300)))[None],
        np.ones(5),
    )
    scatter, good = window @ window.mT, [0, 1, 3, 4]
    broken = window.copy()
    broken[:, 2] = 0
    repaired, failed = ChannelRepair(scatter).apply(broken)
    assert failed.tolist() == [False, False, True, False, False]
    without = np.linalg.solve(scatter[0][np.ix_(good, good)], pattern[good]) @ window[0, good]
    assert np.corrcoef(np.linalg.solve(scatter[0], pattern) @ repaired[0], without)[0, 1] > 0.999


def test_a_channel_that_was_flat_while_learning_counts_once_it_is_back():
    windows = np.random.default_rng(0).standard_normal((60, 1, 4, 200))
    windows[:58, :, 1] = 0
    repair = ChannelRepair()
    for window in windows[:-1]:
        repair.learn(repair.apply(window)[0])
    assert not repair.apply(windows[-1])[1].any()

"""Whole image runs that begin with no model, a fitting one, or one from another rig."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from decoders import registry
from decoders.model import Model
from decoders.setup import Setup
from speller.evaluation.evaluate import evaluate
from speller.pipeline.chance import near_chance
from speller.recording.folder import LEARNED
from speller.recording.runs import Run
from tests.support.folders import make_run
from tests.support.rsvp import CHANNELS, model, person

TIMING = {"fixation": 0.5, "feedback": 0.1}


def run(folder, *, blocks=2, **options):
    protocol = {"mode": "rsvp", "timing": TIMING}
    protocol["blocks"] = [{"trials": 2, "images": 80}, {"trials": 1, "images": 48}][:blocks]
    channels = ",".join(CHANNELS)
    return Run(make_run(folder, protocol, person=9, strength=5, channels=channels, **options))


def with_model(tmp_path, trained, **options):
    trained.save(tmp_path / "given.npz")
    return run(tmp_path / "run", model=tmp_path / "given.npz", **options)


def auc(done, block):
    rows = [row for row in done.table("ranking") if row["block"] == str(block)]
    is_target = [row["truth"] != "background" for row in rows]
    return roc_auc_score(is_target, [float(row["score"]) for row in rows])


def notices(done):
    return " ".join(done.settings["run"]["notices"])


def test_a_fitting_model_is_kept(tmp_path):
    done = with_model(tmp_path, model("erp"), blocks=1)
    assert auc(done, 1) > 0.9
    assert "model" not in notices(done)
    assert not (done.folder / LEARNED).exists()


def test_a_model_near_chance_is_named_and_replaced(tmp_path):
    other = person(1, trials=3)
    other = replace(other, data=-other.data)  # an amplifier of the opposite polarity
    foreign = registry.find("rsvp").train(Setup(rate=250.0, channels=CHANNELS), [other])
    done = with_model(tmp_path, foreign)
    assert "near chance" in notices(done)
    assert auc(done, 1) < 0.6 < 0.9 < auc(done, 2)

    (replayed,) = evaluate(done.folder).evaluations
    live = sorted(float(row["score"]) for row in done.table("ranking") if row["block"] == "2")
    assert sorted(i.score for i in replayed.images if i.block == 2) == pytest.approx(live, abs=1e-3)
    (scored,) = evaluate(done.folder, model=foreign).evaluations
    assert any("near chance" in notice for notice in scored.notices)


def test_a_model_for_other_channels_is_named_and_replaced(tmp_path):
    done = with_model(tmp_path, replace(model("erp"), channels=("A", "B", "C", "D", "E", "F")))
    assert "another cap" in notices(done)
    assert {row["block"] for row in done.table("ranking")} == {"2"}
    assert Model.load(done.folder / LEARNED).channels == CHANNELS


def test_a_remembered_subject_has_feedback_from_the_first_trial(tmp_path, monkeypatch):
    monkeypatch.setenv("SPELLER_HOME", str(tmp_path))
    first, second = (
        run(tmp_path / name, blocks=1, subject="S1", remember=True, seed=seed)
        for seed, name in enumerate(("first", "second"))
    )
    assert first.table("ranking") == []
    assert auc(second, 1) > 0.9


@pytest.mark.parametrize(("targets", "caught"), [(6, 0.7), (30, 0.99)])
def test_chance_is_caught_and_a_weak_subject_is_seldom_taken_for_it(targets, caught):
    rng, is_target = np.random.default_rng(0), np.arange(16 * targets) < targets
    useless, weak = (
        np.mean(
            [
                near_chance(rng.standard_normal(len(is_target)) + d * is_target, is_target)
                is not None
                for _ in range(300)
            ]
        )
        for d in (0, 1.3)
    )
    assert useless > caught
    assert weak < 0.04

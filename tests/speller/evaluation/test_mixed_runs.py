"""`evaluate` and `train` on a folder of runs of several kinds."""

import os
import shutil
from dataclasses import replace

import joblib
import pytest

from decoders.recipe import Recipe
from decoders.registry import find
from speller.errors import UserError
from speller.evaluation.comparison import Comparison
from speller.evaluation.evaluate import evaluate
from speller.evaluation.folds import folds
from speller.evaluation.outcomes import TrialOutcome
from speller.evaluation.results import Evaluation
from speller.evaluation.training import fit, train
from speller.recording.runs import read_run
from tests.support.folders import FOUR_KEYS, QUICK, make_run
from tests.support.replays import LAYOUT, PEAK, LiveRun, Spy, image_stream, witness

CUED = {
    "mode": "cued",
    "decoder": "cca",
    "layout": FOUR_KEYS,
    "timing": QUICK | {"flicker": 1.0},
    "blocks": [{"trials": 2, "repeat": 2}],
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A real sitting in two runs, its rehearsal, free spelling, images, and a run with no EEG."""
    folder = tmp_path_factory.mktemp("runs")
    real = {"simulated": False, "hz": 120.0}
    make_run(folder / "broken", CUED, subject="Ada", stop_in_block=2, **real)
    make_run(folder / "resumed", resume=folder / "broken", **real)
    make_run(folder / "rehearsal", CUED | {"blocks": [{"trials": 5}]}, subject="Ada")
    make_run(folder / "free", CUED | {"mode": "free", "blocks": [{"text": "A"}]}, subject="Bo")
    with LiveRun(folder / "images", stream := image_stream(30), PEAK) as live:
        live.images(stream.marks)
    shutil.copytree(folder / "free", folder / "empty", ignore=shutil.ignore_patterns("*.xdf"))
    return folder


def test_evaluate_takes_what_fits_and_counts_each_real_trial_once(runs):
    result = evaluate(runs, decoder="cca")

    assert [e.file.name for e in result.evaluations] == ["broken", "free", "rehearsal", "resumed"]
    assert [("empty" in line, "images" in line) for line in result.left_out] == [
        (True, False),
        (False, True),
    ]
    assert {name: scores.trials for name, scores in result.subject_scores.items()} == {"Ada": 4}
    notices = " ".join(result.notices)
    assert "broken: Block 2 broke off and was run again" in notices
    assert "free, rehearsal: Simulated EEG is left out of the means" in notices
    assert "stopped early" not in notices


def test_if_nothing_fits_the_reason_is_an_error(runs):
    with pytest.raises(UserError, match="no channel Cz"):
        evaluate([runs / "broken", runs / "resumed"], channels="Cz")


def test_train_takes_the_real_labelled_spelling_and_lists_the_rest(runs):
    recipe, _ = witness()
    told = []

    model = train(runs, decoder=recipe, notify=told.append)

    assert (len(model.arrays["files"]), model.simulated) == (2, False)
    left_out = [line for line in told if line.startswith("Left out")]
    assert len(left_out) == 4
    assert any("rehearsal holds simulated EEG" in line for line in left_out)
    rehearsed = train(runs / "rehearsal", decoder=recipe)
    assert (
        "trained on simulated"
        in evaluate(runs / "broken", decoder=recipe, model=rehearsed).notices[-1]
    )
    with pytest.raises(UserError, match="never learns from both"):
        fit([read_run(runs / "broken"), read_run(runs / "rehearsal")], recipe)


def test_the_runs_of_a_sitting_are_left_out_together(runs):
    recordings = [read_run(runs / name) for name in ("broken", "resumed", "rehearsal")]
    tested = [[r.path.name for r in fold.test] for fold in folds(recordings, "run")]
    assert tested == [["broken", "resumed"], ["rehearsal"]]


def test_the_decoder_is_told_the_runs_refresh_rate_or_the_users(runs):
    recipe, made = witness()
    evaluate(runs / "broken", decoder=recipe)
    evaluate(runs / "broken", decoder=recipe, refresh=144)
    train(runs / "broken", decoder=recipe, refresh=75)
    assert [spy.setup.refresh for spy in made] == [120, 144, 75]
    with pytest.raises(UserError, match="--refresh"):
        evaluate(runs / "broken", refresh=0.06)


def test_unclear_trials_are_marked_but_scored_and_late_notices_are_shown(runs):
    class Unsure(Spy):
        def _clear(self, confidence):
            self._notify("An electrode came loose.")
            return False

    recipe = Recipe(name="unsure", task="ssvep", summary="", build=lambda s: Unsure(s, 10))
    result = evaluate(runs / "rehearsal", decoder=recipe)

    (entry,) = result.to_json()["recordings"]
    assert [trial["clear"] for trial in entry["trials"]] == [False] * 5
    assert entry["metrics"]["accuracy"] == sum(t["truth"] == "A" for t in entry["trials"]) / 5 > 0
    assert "An electrode came loose." in result.notices
    assert any("as soon as cca had decided" in notice for notice in result.notices)
    assert entry["metrics"]["itr_as_run"] is None


def test_a_replay_by_another_release_says_so(runs, tmp_path):
    assert not any("release" in notice for notice in evaluate(runs / "free").notices)
    settings = shutil.copytree(runs / "free", tmp_path / "old") / "settings.toml"
    text = settings.read_text(encoding="utf-8").replace('\nspeller = "', '\nspeller = "0.')
    settings.write_text(text, encoding="utf-8")
    assert any("another release" in notice for notice in evaluate(settings.parent).notices)


def test_the_mean_is_over_subjects_and_each_subjects_trials_are_pooled(tmp_path):
    blank = Evaluation(
        file=tmp_path, subject="", simulated=False, decoder="x", task="ssvep", layout=LAYOUT
    )
    evaluations = [
        replace(
            blank,
            subject=subject,
            trials=[TrialOutcome(onset=0, truth="A", key=k, seconds=1) for k in keys],
        )
        for subject, keys in (("ada", "B"), ("Ada", "AAA"), ("Bo", "AB"))
    ]
    assert Comparison(evaluations).scores.accuracy == (3 / 4 + 1 / 2) / 2


def test_curves_hold_the_windows_that_the_trials_are_long_enough_for(runs):
    result = evaluate(runs / "rehearsal", curves=True)
    assert {0.25, 0.5} <= result.by_window.keys() <= {0.25, 0.5, 1.0}
    fixed = evaluate(runs / "rehearsal", window=0.5)
    assert result.by_window[0.5].scores.itr == fixed.scores.itr
    assert fixed.scores.seconds == pytest.approx(0.64, abs=0.01)


def test_a_dask_cluster_does_the_work_when_it_is_the_active_backend(runs, monkeypatch):
    distributed = pytest.importorskip("distributed")

    def build(setup):
        decoder = find("ssvep", "cca").create(setup)
        decoder.notices.append(f"process {os.getpid()}")
        return decoder

    names = ["broken", "resumed", "empty"]
    recipe = Recipe(name="telling", task="ssvep", summary="", build=build)
    cluster = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1"}  # joblib needs two
    with distributed.Client(**cluster, dashboard_address="127.0.0.1:0") as client:
        (worker,) = client.run(os.getpid).values()
        monkeypatch.chdir(runs)  # the worker stays where it was
        with joblib.parallel_config("dask"):
            shared = evaluate(names, decoder=recipe)

    assert f"process {worker}" in shared.notices
    assert worker != os.getpid()
    assert shared.to_json()["recordings"] == evaluate(names, decoder=recipe).to_json()["recordings"]
    assert len(shared.left_out) == 1

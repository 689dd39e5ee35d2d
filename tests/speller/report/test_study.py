"""A counterbalanced study of six simulated subjects, from run folders to tables and BIDS."""

import csv
import math
import shutil
from collections import defaultdict
from statistics import fmean

import pytest
from scipy import stats

from speller.errors import UserError
from speller.evaluation.evaluate import evaluate
from speller.formats.bids import export_run
from speller.report.study.collect import read_study
from speller.report.study.tables import subject_records
from speller.report.study.write import write_study
from tests.support import ROOT, speller
from tests.support.bids import bids_errors
from tests.support.folders import FOUR_KEYS, QUICK, make_run
from tests.support.replays import text_of

SUBJECTS = [f"S{number}" for number in range(1, 7)]
BRISK, SLOW = "brisk", "<slow> & $x$"
PROTOCOL = {
    "mode": "cued",
    "decoder": "cca",
    "layout": FOUR_KEYS,
    "block_order": "latin",
    "timing": QUICK | {"flicker": 1.0},
    "blocks": [
        {"practice": True, "trials": 1},
        {"condition": BRISK, "trials": 4},
        {"condition": SLOW, "trials": 4, "timing": {"cue": 0.9, "stop_early": False}},
    ],
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """S3 breaks off after one trial of the last block, and resumes."""
    folder = tmp_path_factory.mktemp("runs")
    for person, subject in enumerate(SUBJECTS, 1):
        stop = 3 if subject == "S3" else None
        make_run(folder / subject, PROTOCOL, subject=subject, person=person, stop_in_block=stop)
    make_run(folder / "S3 again", resume=folder / "S3", person=3)
    return folder


@pytest.fixture(scope="module")
def study(runs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    speller("report", *runs.glob("S*/"), "--out", folder)
    return folder


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def wolpaw(accuracy, seconds):
    if accuracy <= 1 / 4:
        return 0
    wrong = (1 - accuracy) * math.log2((1 - accuracy) / 3) if accuracy < 1 else 0
    return (2 + accuracy * math.log2(accuracy) + wrong) * 60 / seconds


def by_hand(runs):
    """(subject, condition) -> measures, from the runs' own trials.tsv and blocks.tsv alone."""
    expected = {}
    for run in runs.glob("S*/"):
        for block in rows_of(run / "blocks.tsv"):  # which lists only the finished ones
            if block["practice"] == "false":
                trials = [t for t in rows_of(run / "trials.tsv") if t["block"] == block["block"]]
                accuracy = fmean(trial["key"] == trial["truth"] for trial in trials)
                seconds = fmean(float(trial["seconds"]) for trial in trials)
                each = (float(block["end"]) - float(block["start"])) / len(trials)
                expected[run.name[:2], block["condition"]] = {
                    "trials": len(trials),
                    "accuracy": accuracy,
                    "seconds": seconds,
                    "itr": wolpaw(accuracy, seconds + 0.5),
                    "itr_as_run": wolpaw(accuracy, each),
                }
    return expected


def test_subjects_equal_values_worked_out_from_the_runs_tables(runs, study):
    expected, rows = by_hand(runs), rows_of(study / "subjects.tsv")

    assert [(row["subject"], row["condition"]) for row in rows] == [
        (subject, condition) for subject in SUBJECTS for condition in (BRISK, SLOW)
    ]
    for row in rows:
        wanted = expected[row["subject"], row["condition"]]
        assert {name: float(row[name]) for name in wanted} == pytest.approx(wanted, abs=1e-4)
        assert (row["task"], row["sittings"], row["simulated"]) == ("ssvep", "1", "true")
    assert len({wanted["accuracy"] for wanted in expected.values()}) > 1
    firsts = [rows_of(runs / subject / "blocks.tsv")[1]["condition"] for subject in SUBJECTS]
    assert firsts.count(BRISK) == firsts.count(SLOW)


def test_the_table_of_trials_holds_what_counts_and_gives_the_same_rates(runs, study):
    trials = defaultdict(list)
    for row in rows_of(study / "trials.tsv"):
        trials[row["subject"], row["condition"]].append(row)

    assert sum(len(rows_of(run / "trials.tsv")) for run in runs.glob("S*/")) == 6 * 9 + 1
    assert sum(map(len, trials.values())) == 6 * 8
    for cell, wanted in by_hand(runs).items():
        accuracy = fmean(row["correct"] == "true" for row in trials[cell])
        each = fmean(float(row["seconds_as_run"]) for row in trials[cell])
        assert wolpaw(accuracy, each) == pytest.approx(wanted["itr_as_run"], abs=1e-3)


def test_the_page_gives_the_means_and_the_paired_test_of_scipy(runs, study):
    expected, text = by_hand(runs), text_of(study / "study.html").replace("\u2212", "-")
    brisk, slow = ([expected[s, c]["itr_as_run"] for s in SUBJECTS] for c in (BRISK, SLOW))
    low, high = stats.ttest_1samp(brisk, 0).confidence_interval()
    test = stats.ttest_rel(slow, brisk)
    ends = " to ".join(f"{end:.1f}" for end in test.confidence_interval())

    assert f"brisk 6 {fmean(brisk):.1f} {stats.tstd(brisk):.1f} {low:.1f} to {high:.1f}" in text
    assert f"{SLOW} - brisk 6 {fmean(slow) - fmean(brisk):.1f} {ends} {test.statistic:.2f}" in text
    assert "Sittings 6 in 7 run folders" in text
    assert "S3: block 3 broke off and was run again" in text
    assert "This EEG is simulated" in text
    assert "Simulated EEG" in (study / "figures" / "ssvep-itr_as_run.svg").read_text("utf-8")


def test_the_methods_say_what_was_recorded(study):
    methods = (study / "methods.md").read_text(encoding="utf-8")
    for fact in ("6 simulated subjects", "Latin square", "at 60 Hz", "9 to 14.6 Hz", "250 Hz"):
        assert fact in methods
    assert r"\<slow\> \& \$x\$" in methods
    assert "flicker for 1 s and 1 s of cue and feedback" in methods
    assert "Lin et al. 2007" in methods
    assert "- Lin Z, Zhang C" in methods
    assert "Nakanishi M et al." not in methods


def test_the_methods_tell_a_gap_that_followed_the_subject(tmp_path):
    block = {"text": "A", "trials": 1}
    blocks = [
        block | {"condition": "paced", "timing": {"min_gap": 0.8}},
        block | {"condition": "fixed"},
    ]
    protocol = {"mode": "free", "decoder": "cca", "layout": FOUR_KEYS, "timing": QUICK}
    protocol |= {"block_order": "latin", "blocks": blocks}
    write_study([make_run(tmp_path / "run", protocol, subject="S2")], tmp_path / "study")
    sentences = (tmp_path / "study" / "methods.md").read_text(encoding="utf-8").split(". In ")
    assert "0.5 s of cue and feedback" in next(s for s in sentences if s.startswith("\u201cfixed"))
    assert "0.8 to 3 s, following" in next(s for s in sentences if s.startswith("\u201cpaced"))


def test_the_methods_do_not_take_what_a_resumed_run_learned_for_a_trained_model(tmp_path):
    def methods(*folders):
        write_study(folders, tmp_path / "study")
        return (tmp_path / "study" / "methods.md").read_text(encoding="utf-8")

    protocol = {"layout": FOUR_KEYS, "timing": QUICK, "blocks": [{"text": "AB", "repeat": 2}]}
    first = make_run(tmp_path / "first", protocol, stop_in_block=2)
    second = make_run(tmp_path / "second", resume=first)
    assert "model" not in methods(first, second)
    assert "resumed with a model" in methods(second)
    trained = make_run(tmp_path / "trained", protocol, model=second / "adapted.npz")
    assert "starting from a trained model" in methods(trained)


def test_a_replay_has_the_studys_mean_and_its_export_scores_alike(runs, tmp_path):
    replayed = evaluate(runs)
    for run in sorted(runs.glob("S*/")):
        export_run(run, tmp_path)
    exported = evaluate(tmp_path)

    expected = by_hand(runs)
    assert replayed.scores.trials == 6 * 8
    assert replayed.scores.accuracy == pytest.approx(
        fmean(e["accuracy"] for e in expected.values())
    )
    assert exported.simulated
    assert len(exported.evaluations) == 7
    for run, export in zip(replayed.evaluations, exported.evaluations, strict=True):
        assert [(t.truth, t.key) for t in export.trials] == [(t.truth, t.key) for t in run.trials]
        assert export.scores.itr == pytest.approx(run.scores.itr, rel=0.01)

    assert bids_errors(tmp_path) == []


def test_rehearsals_copies_and_empty_runs_are_left_out_and_unlike_blocks_kept_apart(runs, tmp_path):
    protocol = PROTOCOL | {"block_order": "listed", "blocks": [{"trials": 2}]}
    for name, decoder in (("a", "cca"), ("b", "msi")):
        make_run(tmp_path / name, protocol | {"decoder": decoder}, subject="s1", simulated=False)
    shutil.copytree(tmp_path / "a", tmp_path / "copy")
    shutil.copytree(tmp_path / "a", tmp_path / "empty", ignore=shutil.ignore_patterns("*.xdf"))

    study = read_study([tmp_path, runs / "S1"])

    rows = [(r["subject"], r["condition"], r["trials"]) for r in subject_records(study)]
    assert rows == [("s1", "cca", 2), ("s1", "msi", 2)]
    assert not study.simulated
    notices = " ".join(study.notices)
    for told in ("is a copy of", "has no run.xdf", "beside real: S1", "decoder (cca, msi)"):
        assert told in notices


def test_a_run_of_the_first_release_counts_and_its_poor_timing_is_marked(tmp_path):
    page = write_study([ROOT / "tests/fixtures/v1/run"], tmp_path)
    (row,) = rows_of(tmp_path / "subjects.tsv")
    assert (row["trials"], row["poor_timing"], row["poor_signal"]) == ("4", "true", "false")
    assert float(row["itr_as_run"]) == pytest.approx(math.log2(40) * 60 * 4 / 8.56, rel=1e-3)
    assert "no vsync; 4.4% of frames dropped" in text_of(page)


def test_a_slip_in_out_costs_nothing(runs, tmp_path):
    before = (runs / "S1" / "trials.tsv").read_bytes()
    with pytest.raises(UserError, match="a run's folder"):
        write_study([runs], runs / "S1")
    assert (runs / "S1" / "trials.tsv").read_bytes() == before
    (tmp_path / "methods.md").write_text("My own words", encoding="utf-8")
    with pytest.raises(UserError, match="left alone"):
        write_study([runs], tmp_path)

"""An export is valid BIDS, and is scored as its runs were."""

import json
import shutil

import pytest
from typer.testing import CliRunner

from speller.api import evaluate
from speller.cli.app import app
from speller.formats.bids import export_run
from speller.formats.read import read_recordings
from speller.recording import tsv
from speller.settings.layouts import load_layout
from tests.support import ROOT
from tests.support.bids import bids_errors
from tests.support.folders import FOUR_KEYS, QUICK, make_run

PROTOCOL = {
    "timing": QUICK,
    "blocks": [
        {"text": "A", "practice": True, "layout": FOUR_KEYS},
        {"text": "QW", "condition": "wide", "layout": "qwerty"},
        {"text": "BA", "condition": "small", "layout": FOUR_KEYS},
    ],
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A resumed run with two layouts and a run of the first release; and their export."""
    runs = tmp_path_factory.mktemp("runs")
    options = {"subject": "Zoë 1", "session": "2", "decoder": "cca"}
    make_run(runs / "b", resume=make_run(runs / "a", PROTOCOL, stop_in_block=3, **options))
    shutil.copytree(ROOT / "tests" / "fixtures" / "v1" / "run", runs / "old")
    root = tmp_path_factory.mktemp("bids")
    arguments = ["export", *map(str, sorted(runs.iterdir())), "--bids", str(root)]
    assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    return runs, root


def scored(path):
    found = evaluate(path).to_json()["recordings"]
    return sorted(found, key=lambda one: one["subject"] != "S01")


def test_it_scores_as_the_runs_did(study):
    runs, exports = map(scored, study)
    assert len(runs) == len(exports) == 4
    for run, export in zip(runs, exports, strict=True):
        assert export["metrics"] == pytest.approx(run["metrics"])
        assert export["trials"] == [pytest.approx(trial, abs=1e-3) for trial in run["trials"]]
        assert (export["simulated"], export["decoder"]) == (True, run["decoder"])


def test_without_sourcedata_the_keyboard_and_the_practice_are_still_known(study, tmp_path):
    shared = shutil.copytree(study[1], tmp_path / "b", ignore=shutil.ignore_patterns("sourcedata"))
    small, wide, resumed = read_recordings(shared / "sub-Zoe1")
    assert [(mark.label, mark.block) for mark in wide.marks] == [("Q", 2), ("W", 2)]
    assert [mark.block for mark in resumed.marks] == [3, 3]
    assert wide.layout.keys == load_layout("qwerty").keys
    assert (small.practice, small.simulated, small.refresh, small.live) == ({1}, True, 60, None)


def test_events_have_one_code_each_and_say_their_block_and_flicker(study):
    tables = sorted(study[1].glob("sub-*/**/*_events.tsv"))
    assert tables[-1].name == "sub-Zoe1_ses-2_task-spell_run-03_events.tsv"
    rows = [row for table in tables for row in tsv.read_rows(table)]
    pairs = {(row["trial_type"], row["value"]) for row in rows}
    assert len(pairs) == len({name for name, _ in pairs}) == len({code for _, code in pairs})
    columns = ("trial_type", "block", "condition", "practice", "frequency_hz", "phase_pi")
    cues = [[row[c] for c in columns] for row in rows if row["trial_type"] in ("cue/Q", "cue/A")]
    assert cues[0][:4] == ["cue/A", "1", "n/a", "true"]
    (wide,) = (cue for cue in cues if cue[0] == "cue/Q")
    assert wide[1:] == ["2", "wide", "false", "10.2", "1.5"]


def test_an_export_of_the_first_release_gains_its_settings(tmp_path):
    run = ROOT / "tests" / "fixtures" / "v1" / "run"
    sidecar = export_run(run, tmp_path).path.with_suffix(".json")
    new = json.loads(sidecar.read_text())
    sidecar.write_text(json.dumps({name: v for name, v in new.items() if name != "Speller"}))
    export_run(run, tmp_path)
    assert json.loads(sidecar.read_text()) == new


def test_it_passes_the_bids_validator(study):
    assert bids_errors(study[1]) == []

"""`speller evaluate`, `train` and `decoders` as a user runs them."""

import json
import os

import pytest

from decoders.registry import recipes
from speller.simulation.offline import ssvep_recording
from speller.simulation.subject import Subject
from stimuli.layout import Layout
from tests.support import speller
from tests.support.replays import LAYOUT, save_fif

FOUR_KEYS = Layout("four", LAYOUT.keys[:4])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two sessions of a strong simulated subject, with their layout beside them."""
    folder = tmp_path_factory.mktemp("séance")
    rows = [f"{key.label},{key.frequency_hz},{key.phase_pi}" for key in FOUR_KEYS.keys]
    (folder / "layout.csv").write_text("\n".join(["label,frequency_hz,phase_pi", *rows]), "utf-8")
    for session, name in enumerate(["[bold]one", "two"]):
        subject = Subject(1, strength=2, session=session)
        recording = ssvep_recording(FOUR_KEYS, subject, trials=12, flicker=2)
        save_fif(recording, folder / f"{name}_raw.fif")
    return folder


def test_train_then_evaluate_prints_only_json(folder):
    model = folder / "models" / "me"
    speller("train", folder / "[bold]one_raw.fif", "--decoder", "etrca", "--out", model)
    done = speller("evaluate", folder / "two_raw.fif", "--model", model, "--window", 1, "--json")

    output = json.loads(done.stdout, parse_constant=pytest.fail)
    assert set(output) == {"recordings", "step_ms"}
    assert 0 < output["step_ms"]["median"] <= output["step_ms"]["p99"]
    (entry,) = output["recordings"]
    assert (entry["file"], entry["decoder"]) == (str(folder / "two_raw.fif"), "etrca")
    assert list(entry["trials"][0]) == ["onset", "truth", "key", "seconds", "confidence", "clear"]
    assert entry["metrics"]["accuracy"] > 0.8
    assert "layout.csv" in done.stderr


def test_tables_fit_80_columns_and_keep_names_as_text(folder, tmp_path):
    report = tmp_path / "comparison.html"
    arguments = ["--decoder", "cca,msi", "--window", 1, "--blocks", "--report", report, "--jobs", 1]
    done = speller("evaluate", folder, *arguments, env=os.environ | {"COLUMNS": "80"})

    assert max(map(len, done.stdout.splitlines())) <= 80
    assert done.stdout.count("[bold]one_raw.fif") == 2
    assert "Means over subjects" in done.stdout
    page = report.read_text(encoding="utf-8")
    for part in ("Comparison of decoders", "Paired tests", "Accuracy by window length"):
        assert part in page


def test_train_does_not_overwrite_a_recording(folder):
    file = folder / "two_raw.fif"
    before = file.read_bytes()
    assert "is no model" in speller("train", folder, "--out", file, status=2).stderr
    assert file.read_bytes() == before


def test_decoders_lists_every_decoder():
    starts = [line.split()[0] for line in speller("decoders").stdout.splitlines() if line.strip()]
    for task in ("ssvep", "async", "rsvp"):
        assert {recipe.name for recipe in recipes(task)} <= set(starts)

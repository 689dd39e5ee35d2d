"""A run of simulated EEG and a model in format version 1. Every later release must open them."""

import shutil

import pytest

from speller.api import Model, evaluate, load_layout
from speller.live.resume import resumed
from speller.recording.runs import Run
from speller.report.run import write_report
from speller.settings.protocol import Protocol
from speller.settings.run import RunSettings
from tests.support import ROOT

V1 = ROOT / "tests" / "fixtures" / "v1"
KEYS = ["H", "I", "space", "5"]


def test_the_run_opens_whole():
    run = Run(V1 / "run")
    recording = run.recording()
    assert (run.typed(), run.layout(), recording.subject) == ("HI 5", load_layout(), "S01")
    assert (recording.rate, recording.data.shape, recording.simulated) == (250, (9, 2771), True)
    assert [(mark.label, mark.usable) for mark in recording.marks] == [(k, k != "5") for k in KEYS]
    assert [call.kind for call in recording.live.calls] == ["start", "finish"] * 4
    assert [row["key"] for row in run.table("trials")] == KEYS
    assert [text for _, text in run.markers() if "select" in text] == [f"select/{k}" for k in KEYS]
    assert len(run.flips()) == 633


@pytest.mark.parametrize("model", [None, V1 / "model.npz", V1 / "run" / "adapted.npz"])
def test_the_run_replays_with_and_without_the_models(model):
    (replay,) = evaluate(V1 / "run", model=model).evaluations
    assert [trial.key for trial in replay.trials] == KEYS


def test_the_model_says_what_it_was_trained_on():
    model, layout = Model.load(V1 / "model.npz"), load_layout()
    assert (model.decoder, model.rate, model.channels[-2]) == ("evidence", 250, "Oz")
    assert (model.labels, model.frequencies) == (layout.labels, tuple(layout.frequencies))


def test_the_run_can_be_reported_and_resumed(tmp_path):
    folder = shutil.copytree(V1 / "run", tmp_path / "run")
    assert "S01" in write_report(folder).read_text(encoding="utf-8")
    (folder / "blocks.tsv").unlink()
    settings = resumed(folder, RunSettings(protocol=Protocol(), layout=load_layout(), seed=0))
    assert (settings.protocol.blocks[0].text, settings.protocol.timing.cue) == ("HI 5", 0.6)
    assert (settings.seed, settings.resumes.models[1].name) == (10, "adapted.npz")

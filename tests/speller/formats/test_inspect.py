"""`speller inspect` says what was understood, and the command that it suggests works."""

import json
import shlex

import pytest
from typer.testing import CliRunner

from speller.cli.app import app
from speller.errors import UserError
from tests.support import ROOT, files

TRUTH = files.sample(gain=15)
LAYOUT = "label,frequency_hz,phase_pi\nA,8,0\nB,9.5,0\nC,11,0\nD,12.5,0\n"


def run(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return done.stdout


@pytest.mark.parametrize("form", ["{key}", "{code}", "look at,{key}", "{hz:g} Hz"])
def test_the_suggested_command_scores_the_file(tmp_path, form):
    (tmp_path / "layout.csv").write_text(LAYOUT)
    truth = TRUTH.without((20, 64))
    eeg = files.eeg_stream(truth, labels=("O1", "Oz", "O2", "ECG"))
    names = [
        [form.format(key=k, code=c, hz=6.5 + 1.5 * c)]
        for k, c in zip(truth.keys, truth.codes, strict=True)
    ]
    path = files.write_xdf(tmp_path / "my file.xdf", eeg, files.marker_stream(truth, names))

    text = run("inspect", path)

    for fact in ("amp (type EEG", "26.5 s at 128 Hz", "1, at 0.66 s", "used: O1, Oz, O2", ": ECG"):
        assert fact in text
    assert f"{form.format(key='A', code=1, hz=8)} (2)" in text
    command = shlex.split(text.split("Try")[-1])[1:]
    (scored,) = json.loads(run(*command, "--decoder", "cca", "--window", 2, "--json"))["recordings"]
    assert (scored["metrics"]["trials"], scored["metrics"]["accuracy"]) == (8, 1)


def test_each_stream_that_may_be_eeg_is_shown_and_a_bad_file_stops_no_other(tmp_path):
    twins = (files.eeg_stream(TRUTH, source_id=name) for name in ("left", "right"))
    path = files.write_xdf(tmp_path / "b.xdf", *twins)
    (tmp_path / "a.edf").write_text("no EEG")
    done = CliRunner().invoke(app, ["inspect", str(tmp_path), "--json"])
    commands = [one["command"] for one in json.loads(done.stdout)["recordings"]]
    assert [shlex.split(command)[2:] for command in commands] == [
        [str(path), "--stream", name, "--task", "self-paced"] for name in ("left", "right")
    ]
    assert isinstance(done.exception, UserError)
    assert "a.edf cannot be read" in str(done.exception)


def test_a_run_of_our_own():
    (found,) = json.loads(run("inspect", ROOT / "tests/fixtures/v1/run", "--json"))["recordings"]
    assert found["understood"] == {"H": 1, "I": 1, "space": 1, "5": 1}
    assert (found["events"]["markers"]["flicker/start"], found["simulated"]) == (4, True)

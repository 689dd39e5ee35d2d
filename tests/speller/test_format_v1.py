"""What the first release stored, all from simulated EEG. Every later release must open it whole.

study.tar.xz holds that release's runs of the other modes, one of them stopped and resumed; a
model of each decoder, with what it decided on those runs (decisions.json); its user folder, with
two remembered subjects and a screen's profile; and the protocols of the runs.
"""

import json
import shutil
import tarfile
from importlib.util import find_spec

import numpy as np
import pytest
from scipy.stats import spearmanr
from typer.main import get_command

from decoders import registry
from speller.api import Model, evaluate, load_layout
from speller.cli.app import app
from speller.errors import UserError
from speller.live.profile import load_profile, profile_path
from speller.live.resume import resume_command, resumed
from speller.recording.design import schedule, sitting
from speller.recording.runs import Run
from speller.report.run import write_report
from speller.settings.protocol import Protocol
from speller.settings.protocols import load_protocol
from speller.settings.run import RunSettings
from tests.support import ROOT
from tests.support.folders import FOUR_KEYS, QUICK, make_run

V1 = ROOT / "tests" / "fixtures" / "v1"
KEYS = ["H", "I", "space", "5"]
KEYBOARD_MODELS = ["evidence", "ecca", "m-ecca", "trca", "etrca", "tdca"]
KEYBOARD_MODELS += ["wrc21-h", "wrc21-m", "wrc21-l"]
IMAGE_MODELS = ["erp", "hdca", "swfp", "rsvp-h", "rsvp-p", "rsvp-b", "rsvp-x", "rsvp-m"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first-release")
    with tarfile.open(V1 / "study.tar.xz") as archive:
        for member in archive:
            if member.isfile():
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder


@pytest.fixture
def home(study, tmp_path, monkeypatch):
    monkeypatch.setenv("SPELLER_HOME", str(tmp_path / "home"))
    return shutil.copytree(study / "home", tmp_path / "home")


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
    assert len(replay.trials) == len(KEYS)
    assert [trial.key for trial in replay.trials[:3]] == KEYS[:3]  # the fourth lost frames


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


@pytest.mark.parametrize(
    ("name", "mode", "typed", "labels"),
    [
        ("free", "free", "AB", [None, None]),
        ("async", "async", "BA", []),
        ("async-cued", "async-cued", "AB", ["A", "B", "idle"]),
        ("stopped", "cued", "AB\nB", ["A", "B", "B"]),
        ("resumed", "cued", "B A", ["B", "space", "A"]),
    ],
)
def test_spelling_runs_of_every_mode_open_and_replay(study, name, mode, typed, labels):
    run = Run(study / name)
    assert (schedule(run)[0].mode, run.typed()) == (mode, typed)
    assert [mark.label for mark in run.recording().marks] == labels
    (replay,) = evaluate(run.folder).evaluations
    live = [row["key"] for row in run.table("trials") if row["key"]]
    # The EEG ends where the first release decided, and today's decoder may want more of it.
    if mode.startswith("async"):
        assert [selection.key for selection in replay.selections] in (live, live[:-1])
    else:
        sure = [t.key == k for t, k in zip(replay.trials, live, strict=True) if t.confidence > 0.9]
        assert sure
        assert all(sure)


def test_an_image_run_replays_with_the_model_that_it_learned(study):
    (replay,) = evaluate(study / "rsvp").evaluations
    live = sorted(Run(study / "rsvp").table("ranking"), key=lambda row: float(row["onset"]))
    scored = [image for image in replay.images if image.score is not None]
    assert [image.truth for image in scored] == [row["truth"] for row in live]
    assert spearmanr([i.score for i in scored], [float(r["score"]) for r in live]).statistic > 0.9


@pytest.mark.parametrize("name", KEYBOARD_MODELS)
def test_keyboard_models_choose_the_same_keys(study, name):
    before = json.loads((study / "decisions.json").read_text())[name]
    (replay,) = evaluate(study / "stopped", model=study / "models" / f"{name}.npz").evaluations
    assert [trial.key for trial in replay.trials] == [key for key, _ in before]


@pytest.mark.parametrize("name", IMAGE_MODELS)
def test_image_models_rank_the_images_as_before(study, name):
    if find_spec("torch") is None and any(
        recipe.needs_torch for recipe in registry.recipes("rsvp") if recipe.name == name
    ):
        pytest.skip("needs the extra `deep`")
    before = json.loads((study / "decisions.json").read_text())[name]
    (replay,) = evaluate(study / "rsvp", model=study / "models" / f"{name}.npz").evaluations
    assert spearmanr([image.score for image in replay.images], before).statistic > 0.9


def test_a_stopped_run_and_both_releases_continuations_are_one_sitting(study, tmp_path):
    stopped, old = Run(study / "stopped"), Run(study / "resumed")
    new = Run(make_run(tmp_path / "new", resume=stopped.folder, person=10))
    assert sitting(stopped) == sitting(old) == sitting(new) != sitting(Run(study / "free"))
    assert [(b.text, b.finished) for b in schedule(stopped)] == [("AB", True), ("B A", False)]
    assert (new.typed(), new.recording().channels) == ("B A", ("O1", "Oz", "O2"))
    assert resume_command(stopped.settings) == "spell"
    assert resume_command(old.settings) is None


def test_a_model_in_a_rehearsals_folder_is_known_to_be_simulated(study, tmp_path):
    protocol = {"layout": FOUR_KEYS}
    with pytest.raises(UserError, match="learned from simulated EEG"):
        make_run(tmp_path / "run", protocol, model=study / "free" / "adapted.npz", simulated=False)


@pytest.mark.parametrize("simulated", [True, False])
def test_a_remembered_subject_is_loaded_and_a_rehearsal_leaves_it_alone(home, tmp_path, simulated):
    file = home / "subjects" / "evidence-S01.npz"
    before = Model.load(file)
    protocol = {"layout": FOUR_KEYS, "timing": QUICK, "blocks": [{"text": "B"}]}
    options = {"subject": "S01", "remember": True, "channels": "O1,Oz,O2", "person": 10}
    run = Run(make_run(tmp_path / "run", protocol, simulated=simulated, **options))
    started_from = Model.load(run.folder / "model.npz")
    assert all(np.array_equal(started_from.arrays[k], v) for k, v in before.arrays.items())
    assert run.typed() == "B"
    assert Model.load(file).simulated is (None if simulated else False)
    assert any("rehearsal" in notice for notice in run.settings["run"]["notices"]) != simulated


def test_the_screens_profile_opens(home):
    (home / "screens" / "screen.toml").rename(profile_path("screen"))  # named for this computer
    profile = load_profile("screen")
    assert (profile.verdict, profile.gamma.exponent) == ("unusable", 2.2)
    assert (profile.conditions.refresh_hz, profile.conditions.size) == (60, "320x240")


@pytest.mark.parametrize(
    ("file", "run"), [("two-blocks", "stopped"), ("contest", "async-cued"), ("images", "rsvp")]
)
def test_protocols_mean_what_they_meant(study, file, run):
    now = load_protocol(study / f"{file}.toml").model_dump(exclude={"layout"})
    then = Run(study / run).settings["protocol"]
    then.pop("layout", None)
    assert _holds(now, then)


def test_every_flag_is_still_taken():
    commands = get_command(app).commands
    for name, *flags in map(str.split, (V1 / "flags.txt").read_text().splitlines()):
        now = {flag for p in commands[name].params for flag in (*p.opts, *p.secondary_opts)}
        assert not set(flags) - now, name


def _holds(now, then):
    """Whether `now` has every setting of `then`, with the same value."""
    if isinstance(then, dict):
        return all(_holds(now[name], value) for name, value in then.items())
    if isinstance(then, list):
        return all(_holds(*pair) for pair in zip(now, then, strict=True))
    return now == then

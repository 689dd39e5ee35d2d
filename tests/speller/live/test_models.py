"""The models that a run starts from and keeps."""

from dataclasses import replace

import pytest

from decoders.model import Model
from speller.errors import UserError
from speller.recording.runs import Run
from tests.support.folders import FOUR_KEYS, QUICK, make_run

TWO_BLOCKS = {"layout": FOUR_KEYS, "timing": QUICK, "blocks": [{"text": "A", "repeat": 2}]}
OWN_DECODER = """
from dataclasses import replace
from decoders import registry

def build(setup):
    decoder = registry.find("ssvep", "cca").build(setup)
    decoder.model = lambda: {model}
    return decoder

RECIPE = replace(registry.find("ssvep", "cca"), name="mine", build=build)
"""


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("SPELLER_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="module")
def rehearsal(tmp_path_factory):
    return make_run(tmp_path_factory.mktemp("rehearsal") / "run", TWO_BLOCKS, stop_in_block=2)


def test_real_and_simulated_subjects_are_remembered_apart(tmp_path, home):
    def started_from(name, **options):
        protocol = TWO_BLOCKS | {"blocks": [{"text": "A"}]}
        options = {"subject": "../S 1", "remember": True} | options
        file = make_run(tmp_path / name, protocol, **options) / "model.npz"
        return Model.load(file) if file.exists() else None

    assert started_from("rehearsal") is None
    assert started_from("real", simulated=False) is None
    assert started_from("rehearsal-2").simulated is True
    assert started_from("real-2", simulated=False).simulated is False
    assert started_from("other", subject="S 1", simulated=False) is None
    assert len([*home.glob("*/*.npz")]) == 3


def test_a_rehearsal_never_goes_on_with_real_eeg(tmp_path, rehearsal):
    copy = tmp_path / "copy.npz"
    copy.write_bytes((rehearsal / "adapted.npz").read_bytes())
    with pytest.raises(UserError, match=r"copy\.npz learned from simulated EEG"):
        make_run(tmp_path / "run", TWO_BLOCKS, model=copy, simulated=False)
    with pytest.raises(UserError, match="was on simulated EEG, and this stream is real"):
        make_run(tmp_path / "run", resume=rehearsal, simulated=False)
    assert not (tmp_path / "run").exists()


def test_a_remembered_model_that_does_not_fit_is_named(tmp_path, home, rehearsal):
    model = Model.load(rehearsal / "adapted.npz")
    (home / "subjects").mkdir(parents=True)
    other_cap = tuple(f"X{i}" for i in range(len(model.channels)))
    replace(model, simulated=False, channels=other_cap).save(home / "subjects/evidence-Moved.npz")
    with pytest.raises(UserError, match=r"(?s)remembered of Moved.*evidence-Moved\.npz"):
        make_run(tmp_path / "run", TWO_BLOCKS, subject="Moved", remember=True, simulated=False)


def test_a_run_is_resumed_with_another_decoder(tmp_path, rehearsal):
    run = Run(make_run(tmp_path / "run", resume=rehearsal, decoder="fbcca"))
    assert (run.settings["decoder"]["name"], run.typed()) == ("fbcca", "A")
    assert "fbcca cannot use what evidence had learned." in run.settings["run"]["notices"]


def test_a_model_goes_to_the_blocks_that_it_was_trained_for(tmp_path, rehearsal):
    blocks = [{"text": "A"}, {"layout": "qwerty"}, {"decoder": "cca"}]
    protocol, model = TWO_BLOCKS | {"blocks": blocks}, rehearsal / "adapted.npz"
    folder = make_run(tmp_path / "run", protocol, model=model, stop_in_block=1)
    assert [file.parent.name for file in folder.glob("*/model.npz")] == ["part-1"]


@pytest.mark.parametrize("in_block", [False, True])
def test_resuming_runs_a_file_only_if_the_user_names_it(tmp_path, in_block):
    file = tmp_path / "mine.py"
    file.write_text(OWN_DECODER.format(model="None"))
    own = {"decoder": "mine.py"}
    protocol = TWO_BLOCKS | ({"blocks": [own | TWO_BLOCKS["blocks"][0]]} if in_block else own)
    first = make_run(tmp_path / "first", protocol, stop_in_block=1)
    with pytest.raises(UserError, match="Add --protocol" if in_block else "Add --decoder"):
        make_run(tmp_path / "second", resume=first)
    named = {"protocol": tmp_path / "first.toml"} if in_block else {"decoder": str(file)}
    second = Run(make_run(tmp_path / "second", resume=first, **named))
    assert second.settings["decoder"]["name"] == "mine"


def test_resuming_refuses_a_protocol_that_it_would_ignore(tmp_path, rehearsal):
    with pytest.raises(UserError, match="takes --protocol from the interrupted run"):
        make_run(tmp_path / "run", "benchmark", resume=rehearsal)


def test_a_decoder_that_fails_while_it_is_saved_fails_the_run(tmp_path):
    (tmp_path / "mine.py").write_text(OWN_DECODER.format(model="1 / 0"))
    run = Run(make_run(tmp_path / "run", TWO_BLOCKS | {"decoder": "mine.py"}))
    assert "ZeroDivisionError" in run.settings["run"]["failure"]
    assert run.typed() == "A\nA"

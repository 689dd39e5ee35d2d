"""The Python functions `evaluate` and `train`, on files."""

from dataclasses import replace

import numpy as np
import pytest

from decoders.errors import DecoderError
from speller.errors import UserError
from speller.evaluation.evaluate import evaluate
from speller.evaluation.folds import folds
from speller.evaluation.training import train
from speller.recording.recording import Mark
from tests.support.replays import recording_of, save_fif, witness

NAMES = ("s01-run1", "s01-run2", "s02-run1", "s02-run2")
OWN_DECODER = """
from decoders.base import TrialDecoder
from decoders.recipe import Recipe

class Second(TrialDecoder):
    def _rest(self, block): ...
    def _begin(self, trial): ...
    def _step(self, block, *, last): return 1, float("nan")

RECIPE = Recipe(name="second", task="ssvep", summary="", build=Second)
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Four files, each of which has its own number as every rounded sample."""
    folder = tmp_path_factory.mktemp("étude one")
    for number, name in enumerate(NAMES):
        data = number + np.random.default_rng(number).uniform(-0.4, 0.4, (3, 1000))
        recording = recording_of(data, [(0, "A", 1), (500, "B", 1)])
        save_fif(recording, folder / f"{name}_raw.fif")
    return folder


@pytest.mark.parametrize(
    ("leave_out", "expected"),
    [("run", [[1], [0], [3], [2]]), ("subject", [[2, 3], [2, 3], [0, 1], [0, 1]])],
)
def test_cross_validation_never_trains_on_what_it_tests(study, leave_out, expected):
    recipe, made = witness()
    result = evaluate(study, decoder=[recipe, "cca"], leave_out=leave_out)

    assert [round(spy.fed[0]) for spy in made] == [0, 1, 2, 3]
    assert [spy.setup.model.arrays["files"].tolist() for spy in made] == expected
    assert [(e.file.name[:8], e.decoder) for e in result.evaluations] == [
        (name, decoder) for name in NAMES for decoder in ("witness", "cca")
    ]


def test_the_blocks_of_a_lone_recording_are_its_runs():
    marks = [
        Mark(sample=s, time=s / 250, label="A", block=s // 1000) for s in range(100, 3000, 500)
    ]
    recording = recording_of(np.arange(3000), marks, breaks=(1000, 2000))
    split = folds([recording], "run")

    assert [fold.test[0].data[0, 0] for fold in split] == [0, 1000, 2000]
    for fold in split:
        samples = np.concatenate([part.data[0] for part in (*fold.train, *fold.test)])
        assert sorted(samples) == list(range(3000))
        (test,) = fold.test
        assert [test.time_of(mark.sample) for mark in test.marks] == pytest.approx(
            [mark.time for mark in test.marks]
        )


def test_a_model_goes_to_its_own_decoder_and_brings_its_channels(study):
    recipe, made = witness()
    model = train(study / "s02*", decoder=recipe, channels="O2,Oz")

    result = evaluate(study / "s01-run1_raw.fif", decoder=["cca", recipe], model=model)

    assert [e.decoder for e in result.evaluations] == ["cca", "witness"]
    assert made[-1].setup.model.arrays["files"].tolist() == [2, 3]
    assert made[-1].setup.channels == ("O2", "Oz")


def test_a_file_found_with_other_channels_is_left_out_but_a_named_one_is_refused(study, tmp_path):
    data = np.random.default_rng(0).normal(size=(1, 1000))
    odd = save_fif(recording_of(data, [(0, "A", 1)], channels=("POz",)), tmp_path / "a_raw.fif")
    told = []
    model = train([tmp_path, study], decoder=witness()[0], notify=told.append)
    assert model.arrays["files"].tolist() == [0, 1, 2, 3]
    assert "a_raw.fif lacks channels" in told[0]
    with pytest.raises(UserError, match="lacks channels"):
        train([odd, study], decoder=witness()[0])


def test_a_users_file_works_in_other_processes_and_nan_becomes_null(study, tmp_path):
    (file := tmp_path / "my decoder.py").write_text(OWN_DECODER, encoding="utf-8")
    told = []

    result = evaluate(study, decoder=str(file), jobs=2, progress=lambda *count: told.append(count))

    entries = result.to_json()["recordings"]
    assert [entry["subject"] for entry in entries] == ["s01", "s01", "s02", "s02"]
    assert {(t["key"], t["confidence"]) for e in entries for t in e["trials"]} == {("B", None)}
    assert told[-1] == (4, 4)


def test_a_decoder_named_in_a_model_is_never_loaded_as_code(study, tmp_path):
    (file := tmp_path / "mine.py").write_text("raise SystemExit", encoding="utf-8")
    model = replace(train(study, decoder=witness()[0]), decoder=str(file))
    with pytest.raises(DecoderError, match="There is no decoder"):
        evaluate(study, model=model)


@pytest.mark.parametrize(
    ("code", "message"), [("1 / 0", "ZeroDivisionError"), ("x = 1", "defines no RECIPE")]
)
def test_a_faulty_decoder_file_is_explained(study, tmp_path, code, message):
    (file := tmp_path / "mine.py").write_text(code, encoding="utf-8")
    with pytest.raises(UserError, match=message):
        evaluate(study, decoder=str(file))


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        (["*"], {"window": 1500}, "in seconds"),
        (["*"], {"window": float("nan")}, "in seconds"),
        (["*"], {"false_per_minute": 0}, "above 0"),
        (["*"], {"decoder": "etrca"}, "needs a trained model"),
        (["*"], {"decoder": "fbca"}, "Did you mean fbcca"),
        (["*"], {"decoder": "erp"}, "for the rsvp task"),
        (["*"], {"channels": "Cz"}, "no channel Cz"),
        (["*"], {"events": {"1": "nokey"}}, "no key of layout"),
        (["*"], {"leave_out": "run", "model": "m.npz"}, "not both"),
        (["s01*"], {"leave_out": "subject"}, "needs two subjects"),
        (["*run1*"], {"leave_out": "run"}, "needs two runs"),
        (["*", "s01-run1*"], {"leave_out": "run"}, "named twice"),
        (["s09*"], {}, "no file or folder"),
    ],
)
def test_bad_choices_name_their_cause(study, files, options, message):
    with pytest.raises((UserError, DecoderError), match=message):
        evaluate([study / name for name in files], **options)


def test_an_untrainable_decoder_names_those_that_can_be_trained(study):
    with pytest.raises(UserError, match=r"needs no training.*etrca"):
        train(study, decoder="cca")

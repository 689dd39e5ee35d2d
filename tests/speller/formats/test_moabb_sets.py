"""MOABB's data sets, from files of the published structure that lie in its cache."""

import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from speller.api import ErpClassifier, SsvepClassifier, UserError, evaluate
from speller.formats.inputs import find_recordings
from speller.formats.read import Reader

pytestmark = pytest.mark.skipif(not find_spec("moabb"), reason="the extra `moabb` is not installed")

FORTY_HZ = np.array([8 + column + 0.2 * row for row in range(5) for column in range(8)])
TWELVE_HZ = np.array([9.25 + 2 * column + row / 2 for row in range(4) for column in range(3)])


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """An empty cache. What is not in it fails as it would offline, with no attempt to fetch it."""
    from moabb.datasets import download

    def retrieve(url, known_hash, *, fname, path, **_):
        if not Path(path, fname).is_file():
            raise ConnectionError(f"{fname} is not in the cache")
        return str(Path(path, fname))

    monkeypatch.setattr(download, "retrieve", retrieve)
    monkeypatch.setenv("MOABB_DOWNLOAD_PROVIDER", "upstream")
    for name in ("MNE_DATA", "MOABB_RESULTS", "_MNE_FAKE_HOME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    return tmp_path


def put(path, **variables):
    path.parent.mkdir(parents=True, exist_ok=True)
    savemat(path, variables)


def flicker(hz, *, rate, onset, shape):
    """(classes, channels, samples, blocks) of noise, with each class's sine from the onset on."""
    time = (np.arange(shape[1]) - onset) / rate
    waves = np.sin(2 * np.pi * hz[:, None] * time) * (time >= 0)
    noise = np.random.default_rng(0).standard_normal((len(hz), *shape), dtype=np.float32)
    return noise + waves[:, None, :, None].astype(np.float32)


def test_the_benchmark_gets_its_keyboard_and_a_missing_subject_is_listed(cache):
    data = flicker(FORTY_HZ, rate=250, onset=125, shape=(64, 750, 1)).transpose(1, 2, 0, 3)
    put(cache / "MNE-wang-data" / "zenodo" / "14865172" / "S1.mat", data=data)

    result = evaluate("moabb:wang2016/1-2", decoder="cca", window=1)

    (one,) = result.evaluations
    assert (one.subject, one.layout.name) == ("sub-1", "alphabetical")
    assert (one.scores.trials, one.scores.accuracy) == (40, 1)
    assert "sub-2 could not be fetched" in result.left_out[0]


def test_trials_that_moabb_sorts_by_class_are_dealt_into_shuffled_blocks(cache):
    from moabb.datasets import Dong2023

    hz = np.array([float(name) for name in Dong2023().event_id])
    data = flicker(hz, rate=250, onset=125, shape=(8, 1250, 4)).transpose(1, 2, 0, 3)
    put(cache / "MNE-dong2023-data" / "zenodo" / "18847318" / "S1.mat", eegdata=data)

    recording = Reader().read(*find_recordings("moabb:Dong2023/1"))

    first = [mark for mark in recording.marks if mark.block == 1]
    assert (len(recording.marks), len({mark.label for mark in first})) == (160, 40)
    assert [float(mark.label) for mark in first] != hz.tolist()
    for mark in first:
        eeg = recording.data[:, mark.sample : mark.sample + 1000].mean(axis=0)
        sine = np.sin(2 * np.pi * float(mark.label) * np.arange(1000) / 250)
        assert 2 * eeg @ sine / 1000 == pytest.approx(1, abs=0.1)


@pytest.fixture
def p300(cache):
    """Subject 1 of BNCI2015-003: rows of time, 8 channels, flash code and whether a target."""
    from moabb.datasets import download
    from moabb.datasets.bnci.base import BNCI_URL

    rng, runs = np.random.default_rng(0), {}
    for name in ("train", "test"):
        runs[name] = run = np.zeros((11, 8000))
        run[1:9] = rng.normal(size=(8, 8000))
        for flash, at in enumerate(range(300, 7500, 60)):
            target = rng.random() < 0.2
            run[9:, at] = 1 + flash % 12, target
            run[2:5, at + 70 : at + 120] += 1.5 * np.hanning(50) * target
    url = f"{BNCI_URL}003-2015/s1.mat"
    put(download._normalize_destination(url, cache / "MNE-bnci-data"), s1=runs)


def test_an_erp_set_is_scored_with_models_of_the_subjects_other_runs(p300):
    (one,) = evaluate("moabb:BNCI2015_003/1").evaluations
    assert (one.task, one.scores.images) == ("rsvp", 240)
    assert one.scores.auc > 0.9


def moabb_score(paradigm, dataset, classifier, cache, **options):
    from moabb.evaluations import WithinSessionEvaluation

    dataset.subject_list = [1]
    evaluation = WithinSessionEvaluation(
        paradigm, [dataset], overwrite=True, hdf5_path=str(cache), n_splits=2, **options
    )
    return evaluation.process({"ours": classifier})["score"].item()


def test_the_image_classifier_works_in_a_moabb_evaluation(p300, cache):
    from moabb.datasets import BNCI2015_003
    from moabb.paradigms import P300

    assert moabb_score(P300(), BNCI2015_003(), ErpClassifier(rate=256), cache) > 0.9


@pytest.mark.parametrize("epochs", [False, True])
def test_the_ssvep_classifier_works_in_a_moabb_evaluation(cache, epochs):
    from moabb.datasets import Nakanishi2015
    from moabb.paradigms import SSVEP

    folder = cache / "MNE-nakanishi-data" / "mnakanishi" / "12JFPM_SSVEP" / "raw" / "master"
    put(folder / "data" / "s1.mat", eeg=flicker(TWELVE_HZ, rate=256, onset=38, shape=(8, 1114, 15)))
    classifier = SsvepClassifier("cca", rate=256)
    paradigm = SSVEP(n_classes=3, tmax=0.8)

    assert moabb_score(paradigm, Nakanishi2015(), classifier, cache, return_epochs=epochs) > 0.9


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Wang216", "Did you mean Wang2016"),
        ("Wang2016/0-3", "numbered 1 to 34"),
        ("Wang2016/one", "no subject 'one'"),
        ("BNCI2014_001", "Choose an SSVEP or P300"),
    ],
)
def test_a_wrong_name_is_explained(name, message):
    with pytest.raises(UserError, match=message):
        find_recordings(f"moabb:{name}")


def test_without_the_extra_the_command_that_installs_it_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "moabb.datasets.utils", None)
    with pytest.raises(UserError, match=r"pip install .*\[moabb\]"):
        find_recordings("moabb:Wang2016")

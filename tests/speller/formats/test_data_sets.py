"""Published data sets, on small files of the same structure."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from speller.errors import UserError
from speller.formats.read import read_recordings
from speller.settings.layouts import load_layout

NINE = {"PZ", "PO5", "PO3", "POZ", "PO4", "PO6", "O1", "OZ", "O2"}
OZ = 61  # in the Benchmark and BETA


def shown(recording, channel):
    """For each trial, its key's frequency and what the channel holds at its onset."""
    row = recording.data[[name.upper() for name in recording.channels].index(channel)]
    hz = dict(zip(recording.layout.labels, recording.layout.frequencies, strict=True))
    return np.array([(hz[mark.label], row[mark.sample]) for mark in recording.marks]).T


def test_benchmark(tmp_path):
    data = np.zeros((64, 150, 40, 2), np.float32)
    data[OZ, 125] = np.add.outer(0.2 * np.arange(5), np.arange(8, 16)).reshape(40, 1)
    savemat(tmp_path / "S7.mat", {"data": data})
    savemat(tmp_path / "Freq_Phase.mat", {"freqs": np.ones(40)})

    (recording,) = read_recordings(tmp_path)

    assert {name.upper() for name in recording.channels} == NINE
    assert np.allclose(*shown(recording, "OZ"))
    assert [mark.block for mark in recording.marks] == [1] * 40 + [2] * 40
    assert [mark.label for mark in recording.marks[:8]] != list("ABCDEFGH")
    assert (recording.subject, recording.breaks[0], recording.layout.name) == (
        "S7",
        150,
        "alphabetical",
    )


@pytest.mark.parametrize("layout", [None, "alphabetical"])
def test_beta_in_its_own_layout_or_another(tmp_path, layout):
    data = np.zeros((64, 750, 1, 40), np.float32)
    data[OZ, 125, 0] = np.roll(8 + 0.2 * np.arange(40), -3)
    savemat(tmp_path / "S1.mat", {"data": {"EEG": data, "suppl_info": {"srate": 250}}})

    (recording,) = read_recordings(tmp_path / "S1.mat", layout=layout and load_layout(layout))

    assert np.allclose(*shown(recording, "OZ"))
    assert {mark.seconds for mark in recording.marks} == {2}
    assert recording.layout.name == (layout or "BETA")


def test_twelve_targets(tmp_path):
    data = np.zeros((12, 8, 100, 3))
    data[:, 6, 38] = np.add.outer([0, 0.5, 1, 1.5], [9.25, 11.25, 13.25]).reshape(12, 1)
    savemat(tmp_path / "s1.mat", {"eeg": data})

    (recording,) = read_recordings(tmp_path)

    assert np.allclose(*shown(recording, "OZ"))
    assert (recording.rate, len(recording.marks)) == (256, 36)
    assert recording.layout.phases[[0, 3, 11]] == pytest.approx([0, np.pi / 2, 1.5 * np.pi])
    with pytest.raises(UserError, match="no such key"):
        read_recordings(tmp_path, layout=load_layout("qwerty"))


def test_thu_rsvp(tmp_path):
    content = {
        "EEGdata1": np.zeros((64, 300)),
        "EEGdata2": np.ones((64, 400)),
        "trigger_positions": np.array([[11, 36], [1, 26]], np.uint16),
        "class_labels": np.array([[2, 1], [1, 2]], np.uint8),
    }
    savemat(tmp_path / "sub3A.mat", content)

    (recording,) = read_recordings(tmp_path, task="rsvp")

    assert [(m.sample, m.label, m.block) for m in recording.marks] == [
        (10, "background", 1),
        (35, "human", 1),
        (300, "human", 2),
        (325, "background", 2),
    ]
    assert (recording.data.shape, recording.breaks, recording.subject) == (
        (62, 700),
        (300,),
        "sub3",
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [({"data": np.zeros((9, 10, 40, 2))}, "9 x 10 x 40 x 2"), ({"x": 1}, "not of the Benchmark")],
)
def test_other_matlab_files_are_refused(tmp_path, content, message):
    savemat(tmp_path / "S1.mat", content)
    with pytest.raises(UserError, match=message):
        read_recordings(tmp_path)


def contest_block(path, codes, *, protocol=4):
    data = np.zeros((65, 100 * len(codes)))
    data[-1, ::100] = codes
    data[56, ::100] = 8 + 0.2 * (np.array(codes) - 1)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(pickle.dumps({"data": data, "srate": np.int64(250)}, protocol))


@pytest.mark.parametrize("protocol", [2, 4, 5])
def test_a_contest_subject_is_one_recording_and_classes_rise_in_frequency(tmp_path, protocol):
    contest_block(tmp_path / "S1" / "block_10.pkl", [242, 40, 99], protocol=protocol)
    contest_block(tmp_path / "S1" / "block_2.pkl", [242, 1, 2, 243], protocol=protocol)
    contest_block(tmp_path / "S2" / "block_1.pkl", [6], protocol=protocol)

    first, second = read_recordings(tmp_path)

    assert [(m.label, m.block) for m in first.marks] == [("A", 1), ("I", 1), ("backspace", 2)]
    assert np.allclose(*shown(first, "OZ"))
    assert (first.breaks, first.subject, second.subject) == ((400,), "S1", "S2")
    assert "are ignored: '99' (1)" in " ".join(first.notices)
    (named,) = read_recordings(tmp_path / "S1", task="async", events={"99": "idle"})
    assert (named.marks[-1].label, named.marks[-1].seconds) == ("idle", 4)


def test_contest_image_codes_can_be_named(tmp_path):
    contest_block(tmp_path / "block_1.pkl", [240, 1, 2, 3, 241])

    def labels(**options):
        (recording,) = read_recordings(tmp_path, task="rsvp", **options)
        assert len(recording.channels) == 59
        return [mark.label for mark in recording.marks]

    assert labels() == ["background", "car", "human"]
    assert labels(events={"3": "background", "1": "car"}) == ["car", "background"]


def test_a_pickle_cannot_run_code(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    (tmp_path / "block_1.pkl").write_bytes(pickle.dumps({"data": Trap()}))
    with pytest.raises(UserError, match="only plain arrays"):
        read_recordings(tmp_path)
    assert not (tmp_path / "sprung").exists()

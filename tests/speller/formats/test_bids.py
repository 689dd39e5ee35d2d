import json

import mne_bids
import numpy as np
import pytest

from speller.errors import UserError
from speller.formats.bids import export_run
from speller.recording.recorder import Recorder
from tests.support import speller
from tests.support.runs import START, chunk, facts, run_folder

T = np.arange(2500) / 250
MICROVOLTS = np.random.default_rng(0).normal(0, 15, (3, 2500)) + 9 * np.sin(2 * np.pi * 60 * T)
MARKERS = [  # half a second is lost before sample 1500
    (0.4, "block/start"),
    (0.4, "cue/comma"),
    (1.401, "flicker/start"),
    (3.0, "flicker/stop"),
    (3.0, "select/É"),
    (7.5, "cue/B"),
    (60.0, "block/end"),
]


def write(path, *, subject="S1", scale=1.0, labels=("Trig", "O1", "Oz", "O2"), markers=MARKERS):
    data = np.vstack([np.arange(2500), MICROVOLTS * scale])
    data[2, 2000:2050] = np.nan
    folder = run_folder(path, subject=subject, channels=labels[1:])
    stream = facts(labels, uid=path.name, units=("microvolts",) * 4)
    with Recorder(folder, stream) as recorder:
        recorder.eeg(chunk(data[:, :1500]))
        recorder.eeg(chunk(data[:, 1500:], first=1500, late=0.5))
        for time, text in markers:
            recorder.marker(text, START + time)
    return path


def read(path):
    return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path), verbose="error")


def test_the_command_writes_what_mne_bids_reads_back_with_the_right_events(tmp_path):
    done = speller("export", write(tmp_path / "a run"), "--bids", tmp_path / "étude 1")
    assert done.stderr == ""
    assert "no EEG at their time: 1" in done.stdout
    (path,) = tmp_path.glob("*/sub-S1/eeg/sub-S1_task-spell_run-01_eeg.vhdr")
    raw = read(path)
    events = {
        (a["description"], round(a["onset"], 3), round(a["duration"], 3)) for a in raw.annotations
    }
    assert events == {
        ("block/start", 0.4, 0),
        ("cue/comma", 0.4, 0),
        ("flicker/start", 1.4, 1.6),
        ("flicker/stop", 3.0, 0),
        ("select/É", 3.0, 0),
        ("BAD_ACQ_SKIP", 6.0, 0.004),
        ("cue/B", 7.0, 0),
        ("BAD_NAN", 8.0, 0.2),
    }
    assert raw.get_channel_types() == ["misc", "eeg", "eeg", "eeg"]
    assert raw.get_data("Trig")[0] == pytest.approx(np.arange(2500))
    assert (raw.info["sfreq"], raw.info["line_freq"]) == (250, 60)
    assert raw.info["meas_date"].isoformat() == "2026-03-04T09:00:00+00:00"
    assert json.loads(path.with_suffix(".json").read_text())["ManufacturersModelName"] == "Amp"


@pytest.mark.parametrize(
    ("scale", "labels", "names"),
    [
        (1, ("1", "2", "3", "4"), ["1", "2", "3", "4"]),
        (1e-6, ("Trig", "A,b", "A,b", "Öz"), ["Trig", "A,b-2", "A,b-3", "Öz"]),
    ],
)
def test_eeg_is_in_true_volts_under_any_labels(tmp_path, scale, labels, names):
    run = write(tmp_path / "run", scale=scale, labels=labels, markers=[])
    raw = read(export_run(run, tmp_path / "bids").path)
    assert raw.ch_names == names
    assert raw.get_data("eeg")[:, :2000] == pytest.approx(MICROVOLTS[:, :2000] * 1e-6, abs=1e-10)


def test_runs_and_subjects_never_take_each_others_place(tmp_path):
    root = tmp_path / "bids"
    subjects = ["sub-Zoë_1", "sub-Zoë_1", "zoe/1", "王"]
    runs = [write(tmp_path / str(n), subject=subject) for n, subject in enumerate(subjects)]
    first = export_run(runs[0], root).path
    participants = root / "participants.tsv"
    participants.write_text("participant_id\tage\nsub-Zoe1\t31\n", encoding="utf-8")
    paths = [export_run(run, root).path for run in runs]
    assert paths[0] == first
    assert [path.name.removesuffix("_eeg.vhdr") for path in paths] == [
        "sub-Zoe1_task-spell_run-01",
        "sub-Zoe1_task-spell_run-02",
        "sub-zoe1x2_task-spell_run-01",
        "sub-unnamed_task-spell_run-01",
    ]
    assert "sub-Zoe1\t31" in participants.read_text(encoding="utf-8")


def test_a_file_is_no_data_set(tmp_path):
    with pytest.raises(UserError, match="Give --bids a folder"):
        export_run(write(tmp_path), tmp_path / "run.xdf")

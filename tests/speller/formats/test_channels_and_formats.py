"""Channels that are no EEG, and the formats that need more than their library gives."""

import pickle
import re

import numpy as np
import pytest

from speller.acquisition.channels import trigger_channels
from speller.errors import UserError
from speller.formats.inputs import find_recordings
from tests.support import files
from tests.support.files import CODES, LABELS, RATE, read, said, trials

TRUTH = files.sample()
ALL = list(range(8))


@pytest.mark.parametrize("label", ["TRG", "Ch9", "P3"])
def test_a_trigger_is_told_by_its_content_whatever_its_name(tmp_path, label):
    extra = {label: TRUTH.trigger, "Ch10": TRUTH.numbers % 256}
    path = files.write_fif(tmp_path / "a_raw.fif", TRUTH, extra=extra)
    assert read(path, task="rsvp").channels == LABELS
    assert "give the answers away" in said(read(path, channels="1-5"))


def test_an_electrode_at_its_rail_is_no_trigger_and_a_silent_trigger_is_one_only_live():
    railed = np.where(TRUTH.times > 26, TRUTH.data[1], 187500)
    data = np.vstack([TRUTH.data[0], railed, TRUTH.trigger, 0 * railed, 0 * railed])
    labels = ["1", "2", "3", "4", "Oz"]
    assert trigger_channels(data, labels, more_to_come=False) == [2]
    assert trigger_channels(data, labels, more_to_come=True) == [2, 3]


def test_bids_tables_are_honoured_and_inherited(tmp_path):
    (folder := tmp_path / "sub-1" / "eeg").mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    (tmp_path / "derivatives").mkdir()
    files.write_fif(tmp_path / "derivatives" / "clean_raw.fif", TRUTH)
    path = files.write_edf(folder / "sub-1_task-x_run-2_eeg.edf", TRUTH)
    table = "name\ttype\tstatus\nO1\tEEG\tgood\nOz\tEEG\tbad\nO2\tEOG\tn/a\nPOz\tEEG\nCz\tEEG\tgood"
    (tmp_path / "task-x_channels.tsv").write_text(table)
    recording = read(path)
    assert (recording.channels, find_recordings(tmp_path)) == (("O1", "POz"), [path])
    assert re.search("as bad: Oz.*no channel are skipped: 1", said(recording))


@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize("count", [0, 7, len(TRUTH.numbers), 10**9])
def test_a_cnt_file_of_either_width_whatever_its_header_counts(tmp_path, width, count):
    recording = read(files.write_cnt(tmp_path / "a.cnt", TRUTH, width=width, count=count), CODES)
    assert recording.data == pytest.approx(TRUTH.data, abs=1e-3)
    assert trials(recording, TRUTH) == ALL


def test_renamed_brainvision_files_are_not_mixed_up_with_their_old_names_new_owner(tmp_path):
    files.write_brainvision(tmp_path / "old.vhdr", TRUTH)
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("new"))
    assert "still names old.eeg" in said(read(tmp_path / "new.vhdr", CODES))
    files.write_brainvision(tmp_path / "old.vhdr", files.sample(seed=1))
    assert trials(read(tmp_path / "new.vhdr", CODES), TRUTH) == ALL
    for name in ("old.eeg", "new.eeg"):
        (tmp_path / name).unlink()
    with pytest.raises(UserError, match=r"names old\.eeg, which is not there"):
        read(tmp_path / "new.vhdr", CODES)


def test_two_streams_of_one_name_can_each_be_picked(tmp_path):
    noise = files.eeg_stream(files.sample(seed=1), source_id="serial-1")
    streams = (
        noise,
        files.eeg_stream(TRUTH, source_id="serial-2"),
        noise,
        files.marker_stream(TRUTH),
    )
    path = files.write_xdf(tmp_path / "a.xdf", *streams)
    with pytest.raises(UserError, match="Choose one") as refusal:
        read(path)
    assert re.findall('--stream "(.*?)"', str(refusal.value)) == ["#1", "serial-2", "#3"]
    assert (
        trials(read(path, stream="serial-2"), TRUTH)
        == trials(read(path, stream="#2"), TRUTH)
        == ALL
    )


def test_matlab_7_3(tmp_path):
    import h5py

    data = np.zeros((64, 750, 1, 40), np.float32)
    data[61, 125, 0] = np.roll(8 + 0.2 * np.arange(40), -3)
    with h5py.File(path := tmp_path / "S1.mat", "w", userblock_size=512) as file:
        file.create_dataset("data/EEG", data=data.T, compression="lzf")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    recording = read(path, layout=None)
    oz = recording.data[recording.channels.index("OZ")]
    hz = {mark.label: oz[mark.sample] for mark in recording.marks}
    assert [hz[key] for key in ("A", "Z", "0", "space", "dot", "comma", "backspace")] == (
        pytest.approx([8.6, 13.6, 13.8, 15.8, 8.0, 8.2, 8.4])
    )


def test_a_contest_block_of_nine_rows(tmp_path):
    block = np.vstack([TRUTH.data, TRUTH.data, np.where(TRUTH.trigger, TRUTH.trigger + 13, 0)])
    (path := tmp_path / "block_1.pkl").write_bytes(pickle.dumps({"data": block}))
    recording = read(path, layout=None)
    assert recording.channels == ("POz", "PO3", "PO4", "PO5", "PO6", "Oz", "O1", "O2")
    assert {mark.label for mark in recording.marks} == {"0", "8", "D", "L"}


def test_the_old_openbci_gui_with_decimal_commas_and_a_broken_line(tmp_path):
    lines = [
        "%OpenBCI Raw EEG Data",
        "%",
        f"%Sample Rate = {RATE},0 Hz",
        "%First Column = SampleIndex",
    ]
    for number, row in enumerate(TRUTH.data.T):
        cells = [number % 256, *(f"{x:.2f}" for x in (*row, 0, 0, 0))]
        lines.append(", ".join(map(str, cells)).replace(".", ",") + ", 12:00:00.000")
    lines[104] = lines[104][:9]
    (path := tmp_path / "OpenBCI-RAW.txt").write_text("\r\n".join(lines))
    recording = read(path, task="async")
    assert np.flatnonzero((recording.data != TRUTH.data).any(axis=0)).tolist() == [100]
    assert "are skipped: 1" in said(recording)


def test_a_folders_text_files_are_found_by_their_content(tmp_path):
    (tmp_path / "gui").mkdir()
    files.write_brainflow(tmp_path / "gui" / "BrainFlow-RAW_0.csv", TRUTH)
    (tmp_path / "layout.csv").write_text("label,frequency_hz,phase_pi\n1,8,0\n")
    wanted = [
        files.write_brainflow(tmp_path / "board.csv", TRUTH),
        files.write_openbci(tmp_path / "gui" / "OpenBCI-RAW-1.txt", TRUTH),
        files.write_muselsl(tmp_path / "muse.csv", TRUTH),
    ]
    assert find_recordings(tmp_path) == wanted


@pytest.mark.parametrize("ending", ["cnt", "edf", "vhdr", "mff", "dat", "cdt", "bin", "hdr", "gdf"])
def test_no_refusal_passes_on_a_librarys_advice(tmp_path, ending):
    (path := tmp_path / f"a.{ending}").write_bytes(b"RIFF" + bytes(range(256)) * 9)
    with pytest.raises(UserError) as refusal:
        read(path)
    assert not re.search(r"mne\.|read_raw|\w=|pip ", str(refusal.value).replace(str(path), ""))


def test_many_lost_packets_are_not_taken_for_a_slower_rate(tmp_path):
    truth = TRUTH.without(*((first, 6) for first in range(50, len(TRUTH.numbers), 96)))
    recording = read(files.write_muselsl(tmp_path / "muse.csv", truth), CODES)
    assert recording.rate == RATE
    assert [mark.sample for mark in recording.marks] == TRUTH.onsets.tolist()

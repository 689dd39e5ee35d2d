import errno
import logging
import sys
from contextlib import suppress

import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import long_run
from speller.errors import UserError
from speller.recording import recorder as recorder_module
from speller.recording.folder import cannot_write
from speller.recording.recorder import Recorder
from speller.recording.recording import Call, Mark
from speller.recording.runs import Run, read_run
from speller.settings.layouts import load_layout
from stimuli.scenes import Flip
from tests.support import wait_for
from tests.support.amplifiers import MockAmplifier
from tests.support.connectors import CONNECTORS
from tests.support.runs import START, chunk, facts, recording, run_folder

DATA = np.random.default_rng(0).integers(-100, 100, (4, 1000)).astype(float)
CALLS = (
    Call(kind="start", sample=10, seconds=4.0, prior=(0.25, 0.75)),
    Call(kind="finish", sample=900),
)
MARK = Mark(sample=10, time=0.039, label="é\t<A>", offset=0.001, seconds=2.5, block=1, usable=False)
LAYOUT = load_layout()


def write(path, **changes):
    """A run with a gap of 0.3 s before sample 600."""
    keys = [vars(key) for key in LAYOUT.keys]
    folder = run_folder(path, layout={"name": LAYOUT.name, "keys": keys})
    with Recorder(folder, facts(**changes)) as recorder:
        recorder.eeg(chunk(DATA[:, :600]))
        recorder.eeg(chunk(DATA[:, 600:], first=600, late=0.3))
        recorder.marker("cue/é" * 70, START + 3.1)
        recorder.flip(Flip(time=START, refresh=3))
        recorder.flip(Flip(time=START + 0.05, refresh=6, dropped=2, flicker_time=0.0, patch=True))
        for call in CALLS:
            recorder.call(call)
        recorder.mark(MARK)
        recorder.row("trials", {"trial": np.int64(1), "key": "A", "confidence": None})
        recorder.typed("H")
        recorder.typed("HÉ")
    assert recorder.failure is None
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write(tmp_path_factory.mktemp("a rün"), simulated=True)


def test_a_run_reads_back_as_it_was_written(folder):
    got, run = read_run(folder), Run(folder)
    assert np.array_equal(got.data, DATA[1:])
    assert (got.rate, got.channels, got.breaks) == (250, ("O1", "Oz", "O2"), (600,))
    assert (got.marks, got.live.calls, got.layout) == ((MARK,), CALLS, LAYOUT)
    assert (got.subject, got.simulated, got.live.decoder, got.live.window) == (
        "S1",
        True,
        "cca",
        None,
    )
    assert np.array_equal(read_run(folder, channels="o2,1").data, DATA[[3, 0]])
    assert run.markers() == [(START + 3.1, "cue/é" * 70)]
    flips = [(f.refresh, f.dropped, f.flicker_time, f.patch) for f in run.flips()]
    assert flips == [(3, 0, None, False), (6, 2, 0.0, True)]
    assert run.table("trials") == [{"trial": "1", "key": "A", "confidence": ""}]
    assert (run.table("ranking"), run.typed()) == ([], "HÉ")


@pytest.mark.parametrize("format", ["float32", "double64", "int8", "int16", "int32", "int64"])
def test_pyxdf_reads_it_without_complaint_and_keeps_a_short_gap(tmp_path, caplog, format):
    own = "<desc><maker>X</maker><channels><channel><gain>24</gain></channel></channels></desc>"
    write(tmp_path, format=format, name="A & <B>\x01", description=own)
    with caplog.at_level(logging.WARNING):
        (eeg, markers, flips, stamps, _), _ = pyxdf.load_xdf(tmp_path / "run.xdf")
    assert caplog.records == []
    assert np.array_equal(eeg["time_series"], DATA.T)
    assert eeg["time_stamps"][700] == pytest.approx(markers["time_stamps"][0], abs=1e-9)
    assert stamps["time_series"][:, 0] == pytest.approx(eeg["time_stamps"] + 7)
    assert flips["time_series"].shape == (2, 6)
    assert eeg["footer"]["info"]["sample_count"] == ["1000"]
    description = eeg["info"]["desc"][0]
    assert description["maker"] == ["X"]
    assert description["channels"][0]["channel"][0] == {"label": ["Trig"], "gain": ["24"]}


@given(share=st.floats(0, 1), zeros=st.booleans())
def test_a_file_that_is_cut_anywhere_gives_a_start_or_a_clear_refusal(folder, share, zeros):
    cut = folder / "cut"
    cut.mkdir(exist_ok=True)
    whole = (folder / "run.xdf").read_bytes()
    (cut / "run.xdf").write_bytes(whole + bytes(99) if zeros else whole[: int(share * len(whole))])
    (cut / "settings.toml").write_bytes((folder / "settings.toml").read_bytes())
    with suppress(*([] if zeros or share > 0.9 else [UserError])):
        got = read_run(cut)
        assert np.array_equal(got.data, DATA[1:, : got.data.shape[1]])
        assert zeros or "damaged" not in " ".join(got.notices)
        assert all(call.sample <= got.data.shape[1] for call in got.live.calls)


def saved_samples(folder):
    with suppress(UserError):  # the run has not begun
        return len(Run(folder).eeg([])[0])
    return 0


def test_even_one_packet_is_in_the_file_after_the_next_write(tmp_path):
    assert recorder_module.FLUSH < 1  # a kill may cost the last second at most
    with Recorder(run_folder(tmp_path), facts()) as recorder:
        recorder.eeg(chunk(DATA[:, :5]))
        wait_for(lambda: saved_samples(tmp_path) == 5)


def test_after_a_kill_pyxdf_finds_what_was_written_in_line_with_the_markers(tmp_path):
    muse = CONNECTORS["muse"]  # stamps with Unix time
    with MockAmplifier(muse) as mock, recording(mock.name, tmp_path) as process:
        wait_for(lambda: saved_samples(tmp_path) > 100, timeout=120)
        mock.lose(0.3)
        wait_for(lambda: Run(tmp_path).breaks())
        saved = saved_samples(tmp_path)
        process.kill()
        process.wait()
    (eeg, markers, *_), _ = pyxdf.load_xdf(tmp_path / "run.xdf")
    numbers = eeg["time_series"][:, mock.number_channel].astype(float)
    assert "footer" not in eeg
    assert len(numbers) >= saved
    assert eeg["time_stamps"] == pytest.approx(mock.time_of(numbers), abs=0.02)
    assert markers["time_stamps"] == pytest.approx([float(t) for (t,) in markers["time_series"]])
    assert read_run(tmp_path).breaks == tuple(np.flatnonzero(np.diff(numbers) != 1) + 1)


@pytest.mark.skipif(sys.platform == "win32", reason="the disk is made full by a POSIX limit")
def test_a_full_disk_is_reported_and_leaves_a_whole_file(tmp_path, caplog):
    with MockAmplifier() as mock, recording(mock.name, tmp_path, 30000) as process:
        message = process.stdout.readline()
    assert message.startswith(f"The disk is full, so nothing more can be saved in {tmp_path}")
    numbers = pyxdf.load_xdf(tmp_path / "run.xdf")[0][0]["time_series"][:, -1]
    assert not [record for record in caplog.records if record.levelno >= logging.ERROR]
    assert set(np.diff(numbers)) == {1}


def test_other_failures_to_write_are_told_apart(tmp_path):
    assert "disk is full" in cannot_write(tmp_path, OSError(errno.ENOSPC, "No space"))
    with Recorder(run_folder(tmp_path), facts()) as recorder:
        (tmp_path / "trials.tsv").mkdir()
        recorder.row("trials", {"trial": 1})
    assert "Writing failed" in recorder.failure


def test_a_disk_that_cannot_keep_up_stops_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder_module, "MAX_BACKLOG", DATA.nbytes - 1)
    with Recorder(run_folder(tmp_path), facts()) as recorder:
        recorder.eeg(chunk(DATA))
    assert "cannot keep up" in recorder.failure


def test_ten_fast_minutes_lose_no_sample_and_hold_memory_flat(tmp_path):
    result = long_run.record(10, tmp_path)
    (tmp_path / "run.xdf").unlink()
    assert (result.recorded, result.in_order, result.breaks) == (600_000, True, 0)
    assert min(result.megabytes[-3:]) - max(result.megabytes[:2]) < 80  # keeping all would add 180

"""Damaged files: all that can be read is read, the rest is counted, and nothing else goes wrong."""

import os
import shutil
import time
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from speller.errors import UserError
from speller.formats.events import parse_events
from speller.recording.runs import Run
from speller.recording.xdf_reader import XdfReader
from tests.support import ROOT, files
from tests.support.files import CODES, RATE, read, said, trials

TRUTH = files.sample()
RUN = ROOT / "tests" / "fixtures" / "v1" / "run"
MAX_BYTES, MAX_SECONDS = 50e6, 10.0  # of memory and of computing time, for files under 0.3 MB


def spoil(path, first, new):
    content = path.read_bytes()
    path.write_bytes(content[:first] + new + content[first + len(new) :])


@pytest.mark.parametrize("deduce", [False, True])
@pytest.mark.parametrize("filling", [bytes(3000), np.random.default_rng(0).bytes(3000)], ids=len)
def test_both_sides_of_a_hole_are_read(tmp_path, filling, deduce):
    eeg = files.eeg_stream(TRUTH, deduce=deduce)
    path = files.write_xdf(tmp_path / "a.xdf", eeg, files.marker_stream(TRUTH))
    spoil(path, round(0.45 * path.stat().st_size), filling)
    recording = read(path)
    assert {0, 1, 2, 5, 6, 7} <= {*trials(recording, TRUTH)} <= {*range(8)}
    assert recording.data.shape[1] > len(TRUTH.numbers) - 2.5 * RATE
    assert np.isin(recording.data[0], TRUTH.data[0]).all()
    assert "a.xdf is damaged" in said(recording)


def test_a_header_that_is_not_xml_still_gives_its_stream(tmp_path):
    eeg = files.eeg_stream(TRUTH, desc="<amp gain>R&D</amp gain>")
    recording = read(files.write_xdf(tmp_path / "a.xdf", eeg, files.marker_stream(TRUTH)))
    assert (recording.channels, len(recording.marks)) == (files.LABELS, 8)


def test_zeros_in_the_samples_of_any_format_are_reported_and_not_learned_from(tmp_path):
    path = files.write_brainvision(tmp_path / "a.vhdr", TRUTH)
    spoil(path.with_suffix(".eeg"), 16 * int(TRUTH.onsets[2]), bytes(16 * RATE))
    recording = read(path, CODES)
    assert [mark.usable for mark in recording.marks] == [n != 2 for n in range(8)]
    assert "stand still for 1.0 s" in said(recording)


@pytest.mark.parametrize(("stream", "size"), [(0, 1), (3, 1), (4, 1), (0, 4000)])
def test_damage_to_our_own_run_hides_nothing_after_it(tmp_path, stream, size):
    folder, whole = shutil.copytree(RUN, tmp_path / "run"), Run(RUN).recording()
    starts = XdfReader(folder / "run.xdf").streams[stream].chunks[::3]
    start = starts[len(starts) // 3]
    content = (folder / "run.xdf").read_bytes()
    spoil(folder / "run.xdf", content.rindex(b"\3\0" + bytes([stream + 1]), 0, start), bytes(size))

    recording = Run(folder).recording()

    kept = ~np.isnan(recording.data[0])
    assert np.array_equal(recording.data[:, kept], whole.data[:, kept])
    assert kept.mean() > 0.9
    assert recording.marks[-1] == whole.marks[-1]
    assert "run.xdf is damaged" in said(recording)
    assert any(call.void for call in recording.live.calls) == (stream == 0)


def _table(path, truth):
    rows = (f"{n / RATE}\t2\tgo\t{c}\n" for n, c in zip(truth.onsets, truth.codes, strict=True))
    path.write_text("onset\tduration\ttrial_type\tvalue\n" + "".join(rows))
    return path


def _run(folder):
    run = Run(folder)
    return run.recording(), run.markers(), run.flips()


@pytest.fixture(scope="module")
def targets(tmp_path_factory):
    """Each parser of our own: a sound file, and the function that reads it."""
    folder, truth = tmp_path_factory.mktemp("fuzz"), files.sample(2)
    numbers = files.marker_stream(truth, [[0, c] for c in truth.codes], format="int16", name="n")
    streams = files.eeg_stream(truth, deduce=True), files.marker_stream(truth), numbers
    edf = files.write_edf(folder / "b.edf", truth, names=[])
    vision = files.write_brainvision(folder / "c.vhdr", truth)
    (folder / "map.csv").write_text('event,label\n1,A\n"a,b",B\n')
    (folder / "b_channels.tsv").write_text("name\ttype\tstatus\nO1\tEEG\tbad\nOz\tEEG\tgood\n")
    run = shutil.copytree(RUN, folder / "run")

    def itself(path):
        return read(path, CODES)

    readers = {
        files.write_xdf(folder / "a.xdf", *streams): itself,
        files.write_openbci(folder / "openbci.txt", truth): itself,
        files.write_brainflow(folder / "brainflow.csv", truth): itself,
        files.write_muselsl(folder / "muse.csv", truth): itself,
        _table(folder / "b_events.tsv", truth): lambda _: itself(edf),
        folder / "b_channels.tsv": lambda _: itself(edf),
        folder / "c.vmrk": lambda _: itself(vision),
        folder / "map.csv": lambda path: parse_events(str(path)),
        run / "run.xdf": lambda _: _run(run),
    }
    return {path.name: (path, path.read_bytes(), reader) for path, reader in readers.items()}


_PIECES = [b"\xff" * 8, b"\x7f" * 8, bytes(300), b"\n", b'"', b"\t", b",", b"nan", b"1e308", b"-"]
_EDITS = st.tuples(
    st.integers(0, 1000) | st.integers(0, 300_000),  # where: headers deserve more than their share
    st.sampled_from(["same", 0, 7, 5000, 10**6]),  # how many bytes go
    st.binary(max_size=9) | st.sampled_from(_PIECES),
)


@pytest.mark.parametrize(
    "name",
    [
        *("a.xdf", "run.xdf", "openbci.txt", "brainflow.csv", "muse.csv"),
        *("b_events.tsv", "b_channels.tsv", "c.vmrk", "map.csv"),
    ],
)
@settings(max_examples=int(os.environ.get("SPELLER_FUZZ", "8")))
@given(edits=st.lists(_EDITS, min_size=1, max_size=4))
def test_a_fuzzed_file_ends_in_a_result_or_a_refusal_of_our_own(targets, name, edits):
    path, sound, reader = targets[name]
    content = sound
    for at, gone, new in edits:
        at %= len(content) + 1
        content = content[:at] + new + content[at + (len(new) if gone == "same" else gone) :]
    path.write_bytes(content)
    began, causes = time.process_time(), []
    tracemalloc.start()
    try:
        reader(path)
    except UserError as error:
        while (error := error.__cause__) is not None:
            causes.append(error)
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        path.write_bytes(sound)
    accidents = (ArithmeticError, AttributeError, LookupError, MemoryError, TypeError, ValueError)
    foreseen = name == "run.xdf"  # where a check turns them into "is damaged"
    assert foreseen or not [
        c for c in causes if isinstance(c, accidents) and not isinstance(c, UnicodeError)
    ]
    assert peak < MAX_BYTES
    assert time.process_time() - began < MAX_SECONDS

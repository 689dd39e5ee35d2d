"""Files of other programs: whatever MNE reads, and XDF."""

from pathlib import Path
from xml.etree import ElementTree

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.errors import UserError
from speller.formats.events import parse_events
from speller.formats.inputs import find_recordings, subject_of
from speller.formats.read import Reader, read_recordings
from speller.recording.xdf import XdfWriter

mne.set_log_level("error")


def raw_file(folder, notes=(), *, triggers=(), first_samp=0, bads=()):
    data = np.vstack([np.tile(np.arange(2500) * 1e-6, (4, 1)), np.zeros(2500)])
    for sample, code in triggers:
        data[-1, sample : sample + 5] = code
    info = mne.create_info(["O1", "Oz", "O2", "POz", "STI"], 250, ["eeg"] * 4 + ["stim"])
    info["bads"] = list(bads)
    raw = mne.io.RawArray(data, info, first_samp=first_samp)
    if notes:
        raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)))
    raw.save(folder / "a_raw.fif")
    return folder / "a_raw.fif"


def read(path, **options):
    (recording,) = read_recordings(path, **options)
    return recording


def labelled(recording):
    return [(mark.sample, mark.label) for mark in recording.marks]


def test_annotations_become_trials_counted_from_the_files_start(tmp_path):
    notes = [(1, 2, "a"), (3.001, 0, ","), (5, 1, "Idle"), (7, 0, "idle"), (8, 0, "sneeze")]
    recording = read(raw_file(tmp_path, notes, first_samp=777, bads=["POz"]))

    assert labelled(recording) == [(250, "A"), (751, "comma"), (1250, "idle")]
    assert [mark.seconds for mark in recording.marks] == [2, None, 1]
    assert recording.marks[1].offset == pytest.approx(0.003, abs=1e-5)
    assert recording.channels == ("O1", "Oz", "O2")
    assert recording.data[0, 250] == pytest.approx(250)
    assert "'sneeze'" in recording.notices[0]


def test_bad_spans_make_trials_unusable_and_edges_are_breaks(tmp_path):
    notes = [(1, 2, "A"), (2, 0.1, "BAD_blink"), (4, 0, "EDGE boundary"), (5, 2, "B")]
    recording = read(raw_file(tmp_path, notes))
    assert [mark.usable for mark in recording.marks] == [False, True]
    assert recording.breaks == (1000,)


def test_triggers_count_only_when_named(tmp_path):
    path = raw_file(tmp_path, [(9, 0, "Stimulus/S  2"), (9.5, 0, "3")], triggers=[(50, 1), (90, 7)])
    with pytest.raises(UserError, match="bare number"):
        read(path)
    assert labelled(read(path, events={"1": "A", "2": "space"})) == [(50, "A"), (2250, "space")]


def test_a_bids_table_names_the_events(tmp_path):
    path = raw_file(tmp_path, [(1, 0, "7")]).rename(tmp_path / "sub-a_task-x_eeg.fif")
    table = "onset\tduration\ttrial_type\n1\tn/a\tA\n2\t0\tn/a\n3\t1.5\tB\n"
    (tmp_path / "sub-a_task-x_events.tsv").write_text(table, encoding="utf-8")
    assert [(mark.label, mark.seconds) for mark in read(path).marks] == [("A", None), ("B", 1.5)]


def test_image_classes(tmp_path):
    notes = [(1, 0, "Background"), (2, 0, "badger"), (3, 0, "BAD_x"), (4, 0, "plain"), (5, 0, "go")]
    recording = read(
        raw_file(tmp_path, notes), task="rsvp", events=parse_events("plain=background,go=")
    )
    assert [mark.label for mark in recording.marks] == ["background", "badger", "background"]


@pytest.mark.parametrize(("tmin", "sample", "offset"), [(-0.2, 50, 0), (0, 0, 0), (0.14, 0, 0.14)])
def test_epochs_are_joined_in_time_order(tmp_path, tmin, sample, offset):
    data = np.array([2e-6, 1e-6])[:, None, None] * np.ones((2, 1, 300))
    events = np.array([[5000, 0, 1], [1000, 0, 2]])
    info = mne.create_info(["Oz"], 250, "eeg")
    mne.EpochsArray(data, info, events, tmin, {"A": 1, "B": 2}).save(tmp_path / "epochs.fif")

    recording = read(tmp_path / "epochs.fif")

    assert labelled(recording) == [(sample, "B"), (300 + sample, "A")]
    assert [(mark.time, mark.offset) for mark in recording.marks] == [
        (4, pytest.approx(offset)),
        (20, pytest.approx(offset)),
    ]
    assert recording.breaks == (300,)
    assert recording.data[0, [0, 300]] == pytest.approx([1, 2])


def test_epochs_keep_their_annotations_durations_and_idle_lasts_its_epoch(tmp_path):
    raw = mne.io.read_raw(raw_file(tmp_path, [(1, 1.2, "A"), (4, 0, "idle"), (7, 0, "B")]))
    events, names = mne.events_from_annotations(raw)
    epochs = mne.Epochs(raw, events, names, -0.2, 1.996, baseline=None, preload=True)
    epochs.resample(125).save(tmp_path / "a-epo.fif")

    marks = read(tmp_path / "a-epo.fif").marks

    assert [(m.time, m.label) for m in marks] == [(1, "A"), (4, "idle"), (7, "B")]
    assert [m.seconds for m in marks] == [1.2, pytest.approx(2), None]


def xdf_file(path, markers, *, amplifiers=("amp",)):
    """Ten seconds of EEG at 250 Hz from time 100, with half a second lost after five."""

    def header(name, kind, rate, form):
        return ElementTree.fromstring(
            f"<info><name>{name}</name><type>{kind}</type><channel_count>1</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format></info>"
        )

    xdf = XdfWriter(path)
    times = 100 + np.arange(2500) / 250 + 0.5 * (np.arange(2500) >= 1250)
    for number, name in enumerate(amplifiers):
        stream = xdf.add_stream(header(name, "EEG", 250, "float32"))
        xdf.numbers(stream, times, np.full((2500, 1), float(number)))
    stream = xdf.add_stream(header("notes", "Markers", 0, "string"))
    for time, text in markers:
        xdf.text(stream, time, text)
    xdf.flush()
    xdf.close()
    return path


def test_xdf_markers_are_lined_up_across_a_gap(tmp_path):
    recording = read(xdf_file(tmp_path / "a.xdf", [(101, "A"), (105.2, "B"), (107.002, "C")]))
    assert labelled(recording) == [(250, "A"), (1626, "C")]
    assert recording.marks[1].time == pytest.approx(7.002)
    assert recording.marks[1].offset == pytest.approx(0.002, abs=1e-6)
    assert recording.breaks == (1250,)
    assert "outside the EEG are left out: 1 of 3" in " ".join(recording.notices)


def test_our_own_markers_saved_by_another_recorder(tmp_path):
    texts = "block/start cue/Q flicker/start flicker/stop select/W flicker/start flicker/stop"
    markers = [(100 + i / 2, text) for i, text in enumerate(texts.split())]
    marks = read(xdf_file(tmp_path / "a.xdf", markers)).marks
    assert [(m.sample, m.label, m.seconds) for m in marks] == [(250, "Q", 0.5), (625, None, 0.5)]


def test_xdf_with_two_amplifiers_is_not_guessed(tmp_path):
    path = xdf_file(tmp_path / "a.xdf", [(101, "A")], amplifiers=("left", "right"))
    with pytest.raises(UserError, match=r'(?s)--stream "left".*--stream "right"'):
        read(path)
    assert Reader(stream="right").read(path).data.mean() == 1


def test_xdf_with_markers_on_another_clock_says_so(tmp_path):
    with pytest.raises(UserError, match="different clocks"):
        read(xdf_file(tmp_path / "a.xdf", [(1.7e9, "A")]))


@pytest.mark.parametrize("ending", ["fif", "edf", "vhdr", "xdf", "mat", "pkl", "set", "docx"])
@pytest.mark.parametrize("content", [b"", b"not EEG at all" * 50])
def test_a_file_that_is_no_eeg_is_refused_by_name(tmp_path, ending, content):
    (path := tmp_path / f"wrong.{ending}").write_bytes(content)
    with pytest.raises(UserError, match=f"wrong.{ending} cannot be read as EEG"):
        read(path)


def test_every_sample_file_opens_or_is_refused_for_a_true_reason(data):
    refused = {"minimal.xdf": "rate of 10 Hz", "empty_streams.xdf": "rate of 1 Hz"}
    rates = {}
    for path in find_recordings(data / "formats"):
        if path.name in refused:
            with pytest.raises(UserError, match=refused[path.name]):
                read(path, task="async")
        else:
            rates[path.name] = read(path, task="async").rate
            with pytest.raises(UserError, match="has no trials"):
                read(path)
    assert sorted(rates.values()) == [100, 200, 250, 512, 1000, 1000, 2048]


@pytest.mark.parametrize(
    ("path", "subject"),
    [
        ("x/s01-run2_raw.fif", "s01"),
        ("x/sub12B.mat", "sub12"),
        ("x/sub-ada_task-spell_eeg.vhdr", "sub-ada"),
        ("S3/block_1.pkl", "S3"),
        ("x/p300_s04.edf", "s04"),
        ("x/ada_run-2_raw.fif", "ada"),
        ("ada/run2.edf", "ada"),
    ],
)
def test_subject_of(path, subject):
    assert subject_of(Path(path)) == subject


_WORDS = st.text(st.characters(categories=["L", "N"]), min_size=1)


@given(st.dictionaries(_WORDS, _WORDS))
def test_events_option_round_trips(names):
    assert parse_events(" , ".join(f"{a} = {b}" for a, b in names.items())) == names


def test_events_option_needs_pairs():
    with pytest.raises(UserError, match="1=A,2=B"):
        parse_events("1=A,B")

"""Events wherever they are kept, and however they are spelled."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.errors import UserError
from speller.formats.events import parse_events
from speller.formats.inputs import find_recordings, subject_of
from speller.settings.layouts import load_layout
from stimuli.layout import Key, Layout
from tests.support import files
from tests.support.files import CODES, KEYS, LABELS, RATE, read, said, trials

TRUTH = files.sample()
ALL = list(range(8))
OTHER_KEYS = TRUTH.keys[1:] + TRUTH.keys[:1]


def with_markers(folder, *streams):
    return files.write_xdf(folder / "a.xdf", files.eeg_stream(TRUTH), *streams)


def with_texts(folder, *columns, **changes):
    return with_markers(
        folder, files.marker_stream(TRUTH, [*zip(*columns, strict=True)], **changes)
    )


def with_table(folder, *, encoding="utf-8", delimiter="\t", more="", **columns):
    columns = {"onset": TRUTH.onsets / RATE, "duration": [2] * 8} | columns
    lines = [
        delimiter.join(map(str, row)) for row in [columns, *zip(*columns.values(), strict=True)]
    ]
    (folder / "sub-1_events.tsv").write_bytes((more + "\n".join(lines)).encode(encoding))
    return files.write_edf(folder / "sub-1_eeg.edf", TRUTH, names=[])


@pytest.mark.parametrize(
    ("form", "events"),
    [
        ("Comment/{key}", ""),
        (" {key}\0", ""),
        ("Stimulus/S  {code}", "1=A,2=B,3=C,4=D"),
        ("S{code:03}", "1=A,2=B,3=C,4=D"),
        ("{code}.000e+00", "1=A,2=B,3=C,4=D"),
        ("{code}.0", "S 1=A,S 2=B,S 3=C,S 4=D"),
        ("OVTK_StimulationId_Label_0{code}", "1=A,2=B,3=C,4=D"),
        ("ssvep,{key}", "ssvep,A=A,ssvep,B=B,'ssvep,C'=C,ssvep\\,D=D"),
        ("kind=on,id={code}", '"kind=on,id=1"=A,kind\\=on,id\\=2=B,*3=C,*4=D'),
        ('{{"n": {code}, "key": "{key}", "on": true}}', '*"key": "*"*=*'),
    ],
)
def test_names_with_prefixes_commas_and_wildcards(tmp_path, form, events):
    names = [form.format(key=k, code=c) for k, c in zip(TRUTH.keys, TRUTH.codes, strict=True)]
    assert trials(read(with_texts(tmp_path, names), parse_events(events)), TRUTH) == ALL


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("utf-8", "是否左右"),
        ("gbk", "是否左右"),
        ("cp932", "あいうえ"),
        ("cp1251", "днлп"),
        ("cp1252", "äé€ß"),
    ],
)
def test_names_in_any_encoding(tmp_path, encoding, words):
    names = [words[code - 1] for code in TRUTH.codes]
    coded = [name.encode(encoding) for name in names]
    events = dict(zip(words, KEYS.labels, strict=True))
    vision = files.write_brainvision(tmp_path / "a.vhdr", TRUTH)
    markers = (b"Mk1=Comment,%s,%d,1,0\r\n" % m for m in zip(coded, TRUTH.onsets + 1, strict=True))
    vision.with_suffix(".vmrk").write_bytes(b"".join(markers))
    edf = files.write_edf(tmp_path / "a.edf", TRUTH, names=coded)
    table = with_table(tmp_path, encoding=encoding, trial_type=names)
    for path in (with_texts(tmp_path, coded), edf, vision, table):
        assert trials(read(path, events), TRUTH) == ALL, path


def test_bare_numbers_are_not_taken_for_digit_keys_unasked(tmp_path):
    path, forty = with_texts(tmp_path, map(str, TRUTH.codes)), load_layout(None)
    with pytest.raises(UserError, match=r"bare number .* `speller inspect"):
        read(path, layout=forty)
    assert not read(path, layout=forty, task="async").marks
    digits = Layout("digits", tuple(Key(str(n), 8.0 + n, 0, 0, n) for n in range(1, 5)))
    for recording in (read(path, {"*": "*"}, layout=forty), read(path, layout=digits)):
        assert [int(mark.label) for mark in recording.marks] == TRUTH.codes
    typed = read(with_texts(tmp_path, "A1B2C3D4"), layout=forty)
    assert "".join(mark.label for mark in typed.marks) == "A1B2C3D4"


@pytest.mark.parametrize(
    "content",
    [
        "1=A\n2 = B\r\n\n3=C,4=D",
        "Codes\nLabel;Note;Event\nA;;1\nB;x;2\nC;;3\nD;;4\n",
        "1\tA\n2\tB\n3\tC\n4\tD",
        json.dumps(CODES),
    ],
)
def test_the_event_map_can_be_a_file(tmp_path, content):
    (path := tmp_path / "my, map.txt").write_text(content, encoding="utf-16")
    assert parse_events(str(path)) == CODES


def test_the_events_themselves_can_be_a_file(tmp_path):
    path = with_table(tmp_path, delimiter=";", code=TRUTH.codes)
    table = (tmp_path / "sub-1_events.tsv").rename(tmp_path / "log.csv")
    assert trials(read(path, parse_events(f"{table},1=A,2=B,3=C,4=D")), TRUTH) == ALL


@given(st.dictionaries(*[st.text("ab1 ,=:{}").map(str.strip).filter(bool)] * 2, max_size=3))
def test_any_name_can_be_quoted(names):
    names = {name: label.replace(",", "").strip() for name, label in names.items()}
    assert parse_events(",".join(f'"{name}"={label}' for name, label in names.items())) == names


@pytest.mark.parametrize(
    "columns",
    [
        {"trial_type": ["n/a"] * 8, "value": TRUTH.codes},
        {"trial_type": ["go"] * 8, "trial": range(1, 9), "value": [f"{c}.0" for c in TRUTH.codes]},
        {"block": [1] * 4 + [2] * 4, "trial": range(1, 9), "Target": TRUTH.codes},
        {"trial_type": TRUTH.keys, "note": ['"unclosed', *"xxxxxxx"]},
    ],
)
def test_any_column_of_a_table(tmp_path, columns):
    recording = read(with_table(tmp_path, **columns), CODES)
    assert (trials(recording, TRUTH), recording.notices) == (ALL, ())
    assert {mark.seconds for mark in recording.marks} == {2}


def test_a_table_gets_the_tolerance_of_a_typed_one_and_bad_rows_are_counted(tmp_path):
    onsets = [str(n / RATE).replace(".", ",") for n in TRUTH.onsets]
    onsets[2], onsets[5] = "n/a", "1;2;3;4"
    path = with_table(
        tmp_path, encoding="utf-16", delimiter=";", more="Log\n\n", onset=onsets, k=TRUTH.keys
    )
    recording = read(path)
    assert trials(recording, TRUTH) == [0, 1, 3, 4, 6, 7]
    assert "no onset are skipped: 2" in said(recording)


def test_two_places_that_name_keys_are_not_guessed_between(tmp_path):
    table = with_table(tmp_path, cued=TRUTH.keys, chosen=OTHER_KEYS)
    answers = files.marker_stream(TRUTH, [[key] for key in OTHER_KEYS], name="chosen")
    answers["stamps"] += 1
    for path in (table, with_markers(tmp_path, files.marker_stream(TRUTH), answers)):
        with pytest.raises(UserError, match='--events "chosen:\\*="'):
            read(path)
        assert trials(read(path, {"chosen:*": ""}), TRUTH) == ALL


def test_rows_of_several_kinds_are_not_all_trials(tmp_path):
    rows = [[kind, key] for key in TRUTH.keys for kind in ("start", "stop")]
    stamps = np.add.outer(files.START + TRUTH.onsets / RATE, [0, 2]).ravel()
    path = with_markers(tmp_path, files.marker_stream(TRUTH, rows, stamps=stamps))
    with pytest.raises(UserError, match='--events "stop,\\*="'):
        read(path)
    assert trials(read(path, parse_events("stop,*=")), TRUTH) == ALL


@pytest.mark.parametrize(
    "changes",
    [
        {"rows": [["trial", key] for key in TRUTH.keys]},
        {"rows": [[n + 1, code] for n, code in enumerate(TRUTH.codes)], "format": "int32"},
        {"rows": [[code] for code in TRUTH.codes], "format": "float32", "rate": 100},
        {"rows": np.eye(4)[np.array(TRUTH.codes) - 1], "format": "int8", "labels": KEYS.labels},
        {
            "rows": TRUTH.trigger[:, None],
            "stamps": files.START + TRUTH.times,
            "rate": RATE,
            "format": "int16",
        },
    ],
)
def test_any_channel_of_a_marker_stream(tmp_path, changes):
    path = with_markers(tmp_path, files.marker_stream(TRUTH) | changes)
    assert trials(read(path, CODES), TRUTH) == ALL


@pytest.mark.parametrize(
    ("label", "channel"),
    [
        ("Trig1", TRUTH.trigger + 0x1CFF00 + 0x10000 * (TRUTH.times > 9)),
        ("TRG", TRUTH.trigger + 0x80),
        ("TTL", TRUTH.trigger + 0xFF00 * (TRUTH.times > 1)),
        ("DeviceTrigger", np.where(TRUTH.trigger, TRUTH.trigger, -1)),
        ("5", TRUTH.trigger),
        ("Pz", TRUTH.trigger),
    ],
)
def test_a_trigger_channel_within_the_eeg_gives_events_and_is_not_decoded(tmp_path, label, channel):
    rows = np.vstack([TRUTH.data, channel]).T
    eeg = files.eeg_stream(TRUTH, rows=rows, labels=(*LABELS, label))
    recording = read(files.write_xdf(tmp_path / "a.xdf", eeg), CODES)
    assert (trials(recording, TRUTH), recording.channels) == (ALL, LABELS)


def test_a_marker_and_its_trigger_are_one_trial_timed_by_the_trigger(tmp_path):
    eeg = files.eeg_stream(
        TRUTH, rows=np.vstack([TRUTH.data, TRUTH.trigger]).T, labels=(*LABELS, "TRG")
    )
    markers = files.marker_stream(TRUTH)
    markers["stamps"] -= 0.03
    assert trials(read(files.write_xdf(tmp_path / "a.xdf", eeg, markers), CODES), TRUTH) == ALL


def test_constant_bits_are_ignored_and_the_full_codes_still_work(tmp_path):
    status = {"Status": TRUTH.trigger + 0x1CFF00}
    path = files.write_edf(tmp_path / "a.bdf", TRUTH, names=[], status=status)
    for offset in (0, 65280):
        events = {str(offset + int(code)): key for code, key in CODES.items()}
        assert trials(read(path, events), TRUTH) == ALL


def test_neuracles_two_files_are_one_recording(tmp_path):
    (folder := tmp_path / "ada").mkdir()
    data, events = (files.write_edf(folder / name, TRUTH) for name in ("data.bdf", "evt.bdf"))
    assert find_recordings(tmp_path) == find_recordings([events, data]) == [data]
    assert subject_of(data) == "ada"

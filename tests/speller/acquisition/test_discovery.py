from dataclasses import replace

import pylsl
import pytest

from speller.acquisition.discovery import describe, same_source, select, selector
from speller.errors import UserError
from tests.support.runs import facts

AMP = facts()
OTHERS = [
    facts(("1",), name="speller-markers", type="Markers", format="string", rate=0.0, uid="a" * 9),
    facts(name="Amp", type="ACC", uid="b" * 9),
    facts(name="Bands", type="EEG", rate=8.0, uid="c" * 9),
    facts(name="Odd one", type="Signal", source_id="8", uid="d" * 9),
]


@pytest.mark.parametrize("kind", ["EEG", "eeg", "EXG", "Data", ""])
@pytest.mark.parametrize("name", [None, "Amp", "amp", "7", "Amp@lab", "01234567"])
def test_only_eeg_is_a_candidate(kind, name):
    stream = replace(AMP, type=kind)
    assert select(name, [*OTHERS, stream]) == stream


def test_any_signal_can_be_named():
    assert select("Odd one", [AMP, *OTHERS]) == OTHERS[-1]


@pytest.mark.parametrize(
    ("change", "value"),
    [({"name": "B"}, "B"), ({"source_id": "9"}, "9"), ({"host": "pc"}, "Amp@pc"), ({}, "eeeeeeee")],
)
def test_several_are_listed_each_with_a_way_to_pick_it(change, value):
    streams = [AMP, replace(AMP, uid="e" * 30, **change)]
    with pytest.raises(UserError, match=f"--stream {value} .*type EEG.* on .*id"):
        select(None, streams)
    assert [select(selector(stream, streams), streams) for stream in streams] == streams


def test_no_stream_is_explained():
    with pytest.raises(
        UserError, match=r'(?s)No stream called X.*--network.*KnownPeers.*"Odd one"'
    ):
        select("X", OTHERS)
    with pytest.raises(UserError, match="cannot be EEG"):
        select("speller-markers", OTHERS)


def test_only_the_same_device_succeeds_a_lost_one():
    assert same_source(AMP, replace(AMP, uid="new"))
    for change in ({"name": "B"}, {"type": "PPG"}, {"host": "pc"}, {"source_id": "8"}):
        assert not same_source(AMP, replace(AMP, **change))
    made_up = [replace(AMP, source_id=n) for n in ("-4130271869510338829", "871269044123356120")]
    assert same_source(*made_up)


@pytest.mark.parametrize("tag", ["maker", "not a tag"])
def test_a_careless_description_is_read(tag):
    info = pylsl.StreamInfo("A & <B>", "EEG", 3, 250, "int16", "id")
    info.desc().append_child_value(tag, "x")
    info.desc().append_child("channels").append_child("channel").append_child_value("label", " Oz ")
    stream = describe(info)
    assert (stream.name, stream.labels, stream.format) == ("A & <B>", ("Oz", "2", "3"), "int16")

import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoders.channels import match, normalise
from decoders.errors import DecoderError


@pytest.mark.parametrize(
    ("site", "spellings"),
    [
        (
            "OZ",
            ["Oz", " oz ", "Oz..", "EEG Oz", "EEG Oz-REF", "EEG_Oz", "Oz-A1", "Oz:Cz", "EEG.Oz"],
        ),
        ("P7", ["T5", "EEG T5-LE"]),
        ("3", ["3", "Ch3", "ch 03", "EEG 003", "Channel_3"]),
        ("CZ", ["Cz", "EEG Cz", "Cz-Ref"]),
        ("A1", ["A1", "EEG A1"]),
    ],
)
def test_spellings_of_one_site(site, spellings):
    assert {normalise(spelling) for spelling in spellings} == {site}


@given(st.lists(st.text(max_size=12), min_size=1, max_size=8))
def test_any_labels_match_themselves(labels):
    found = match(labels, labels, partial=False)
    assert found.model == found.signal == list(range(len(labels)))


def test_channels_are_paired_by_name_in_any_order():
    found = match(["O1", "Oz", "O2"], ["Pz", "EEG O2", "o1"])
    assert (found.model, found.signal) == ([0, 2], [2, 1])
    assert "Oz" in found.notices[0]


def test_unnamed_channels_are_paired_by_position_with_a_notice():
    found = match(["O1", "O2"], ["Ch1", "Ch2"])
    assert found.signal == [0, 1]
    assert found.notices


@pytest.mark.parametrize(
    ("signal", "partial"), [(["O1", "Cz", "Fz"], True), (["O1", "Oz"], False), (["1", "2"], True)]
)
def test_too_few_of_the_models_channels_are_refused(signal, partial):
    with pytest.raises(DecoderError, match="trained on channels O1, Oz, O2") as refusal:
        match(["O1", "Oz", "O2"], signal, partial=partial)
    assert refusal.value.about == ("channels",)

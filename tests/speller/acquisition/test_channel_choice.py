from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.acquisition.channels import choose
from speller.errors import UserError
from tests.support.amplifiers import CLASSIC
from tests.support.connectors import CAP_64

TEN_TWENTY = ["Fp1", "F3", "Fz", "T3", "C3", "Cz", "T5", "P3", "Pz", "P4", "T6", "O1", "O2"]


def chosen(labels, wanted=None, task="ssvep", types=None):
    return choose(labels, types, task=task, wanted=wanted)


@pytest.mark.parametrize("spelling", ["{}", "EEG {}", "EEG {}-REF", "{}..", " {}-A1 "])
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_the_classic_nine_are_found_in_any_spelling(spelling, case):
    choice = chosen([case(spelling.format(label)) for label in CAP_64], task="async")
    assert {CAP_64[i] for i in choice.picks} == set(CLASSIC)
    assert choice.notices == ()


def test_a_ten_twenty_cap_gives_its_posterior_channels():
    labels = [f"EEG {label}" for label in TEN_TWENTY] + ["ECG ECG"]
    assert [TEN_TWENTY[i] for i in chosen(labels).picks] == TEN_TWENTY[6:]
    assert chosen(labels, task="rsvp").picks == tuple(range(13))


def test_every_scalp_label_counts_as_eeg():
    assert chosen(CAP_64, task="rsvp").labels == CAP_64


@pytest.mark.parametrize(
    "label",
    [
        *("Trig1", "TRIGGER", "HardwareMarker", "SampleCounter", "Timestamp", "Interpolate"),
        *("ACC_X", "AccZ", "Gyro Y", "Right AUX", "AUX_1", "EX3", "EXG3", "Battery Level"),
        *("Status", "STI 014", "VEOG", "EOGh", "EKG", "STESync", "Photodiode"),
    ],
)
def test_other_channels_are_known_by_label(label):
    assert chosen([label, "O1"], task="rsvp").labels == ("O1",)


def test_other_channels_are_known_by_type():
    assert chosen(["a", "b", "c"], types=["stim", "eeg", "AUX"]).labels == ("b",)
    with pytest.raises(UserError, match="--channels"):
        chosen(["a"], types=["misc"])


def test_meaningless_labels_give_all_channels_and_a_notice_if_many():
    assert chosen([""] * 8).labels == tuple("12345678")
    assert chosen([f"EXG {n}" for n in range(8)]).notices == ()
    sockets = chosen([f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)])
    assert len(sockets.picks) == 128
    assert "--channels" in sockets.notices[0]


def test_nothing_occipital_is_warned_of():
    choice = chosen(["TP9", "AF7", "AF8", "TP10"])
    assert len(choice.picks) == 4
    assert "visual cortex" in choice.notices[0]


@pytest.mark.parametrize(
    ("wanted", "picks", "labels"),
    [
        ("oz, o1", (2, 1), ("EEG Oz", "EEG O1")),
        ("O1 Oz", (1, 2), ("EEG O1", "EEG Oz")),
        ("2-3;5", (1, 2, 4), ("EEG O1", "EEG Oz", "5")),
        ("5=O2,right aux,", (4, 3), ("O2", "Right AUX")),
        ("Photo", (0,), ("Photo",)),
    ],
)
def test_wanted_channels_go_by_label_or_number(wanted, picks, labels):
    choice = chosen(["Photo", "EEG O1", "EEG Oz", "Right AUX", ""], wanted)
    assert (choice.picks, choice.labels) == (picks, labels)


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ("Cz", "no channel Cz.*O1, Oz, Oz"),
        ("0", "from 1 to 3"),
        ("2-9", "from 1 to 3"),
        ("O1,1", "twice"),
        ("Oz", "2 and 3 are both called Oz"),
        ("1-2=X", "one name to several"),
        (" , ", "empty"),
    ],
)
def test_a_wrong_wish_is_explained(wanted, message):
    with pytest.raises(UserError, match=message):
        chosen(["O1", "Oz", "Oz"], wanted)


@given(st.text(alphabet="Oz12-=,; ²٣"))
def test_any_wish_is_met_or_refused(wanted):
    with suppress(UserError):
        picks = chosen(["O1", "Oz", "O2"], wanted).picks
        assert 0 < len(picks) == len(set(picks) & {0, 1, 2})

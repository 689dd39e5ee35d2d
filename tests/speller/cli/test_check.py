import json
import os

from tests.support import speller
from tests.support.amplifiers import CLASSIC, FAULTS, NUMBER, Channel, Habits, MockAmplifier, eeg

FAULTY = Habits(
    name="[bold]Amp",
    channels=(
        *eeg(("Cz", *CLASSIC[:4])),
        *(Channel(label, "EEG", fault) for label, fault in zip(CLASSIC[4:], FAULTS, strict=True)),
        NUMBER,
    ),
    siblings=(("Motion", "ACC"),),
)


def test_streams_are_listed_and_each_channel_gets_a_verdict_with_a_remedy():
    with MockAmplifier(FAULTY) as mock:
        lines = speller("check", "--wait", 60).stdout.splitlines()
    assert any(line.startswith(mock.name) and " 250 " in line for line in lines)
    assert any(line.startswith("Motion") for line in lines)
    for words in (
        "Pz good",
        "PO4 flat plugged",
        "PO6 railed Reseat",
        "O1 mains ground",
        "Oz noisy",
    ):
        assert any(set(words.split()) <= set(line.split()) for line in lines), words
    assert "Not EEG: SampleCounter." in lines


def test_json_holds_the_same_and_no_usable_channel_is_an_error():
    with MockAmplifier(FAULTY) as mock:
        options = ("--stream", mock.name, "--channels", "PO4", "--wait", 60, "--json")
        done = speller("check", *options, status=2)
    (amplifier,) = json.loads(done.stdout)["amplifiers"]
    assert [channel["state"] for channel in amplifier["channels"]] == ["good"] * 5 + [*FAULTS]
    assert [c["label"] for c in amplifier["channels"] if c["decoded"]] == ["PO4"]
    assert "None of the chosen channels" in done.stderr


def test_no_stream_names_the_network():
    assert "--network" in speller("check", "--stream", "absent", "--wait", 0, status=2).stderr


def test_a_library_that_cannot_be_loaded_is_explained(tmp_path):
    (tmp_path / "liblsl.so").write_text("not a library")
    environment = os.environ | {"PYLSL_LIB": str(tmp_path / "liblsl.so")}
    assert "liblsl) could not be loaded" in speller("check", status=2, env=environment).stderr

"""What a run keeps of its user's words, what comes back after a crash, and the alarm."""

import os
import sys
from dataclasses import replace
from itertools import count

import pytest

from speller.errors import UserError
from speller.language.alarm import SILENT, Alarm
from speller.live.assistance import Assistance
from speller.recording.folder import RunFolder
from speller.settings.layouts import load_layout
from speller.settings.protocols import make_protocol
from speller.settings.run import Language, Resumption, RunSettings
from tests.support import wait_for
from tests.support.talk import TALK

WORDS = Language(predictor="words")
SETTINGS = RunSettings(
    protocol=make_protocol({"mode": "free"}, source="a test"),
    layout=TALK,
    seed=0,
    subject="S1",
    language=WORDS,
)
_CLOCK = count(1)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """With no voice and no player on the path."""
    monkeypatch.setenv("SPELLER_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("PATH", str(tmp_path))
    return tmp_path / "home"


def run(tmp_path, text="", *, simulated=False, **changes):
    """The editor of a run in which `text` is typed."""
    settings = replace(SETTINGS, **changes)
    assistance = Assistance(settings)
    make = assistance.editors(
        settings.layout, cued=False, priors=True, completion=True, copying=False
    )
    with assistance.running(tmp_path / "now", simulated=simulated, notify=lambda _: None):
        editor = make()
        for key in settings.layout.spell(text):
            editor.select(key)
    return editor


def earlier_run(tmp_path, text, *, mode="free", **facts):
    stamp = next(_CLOCK)
    folder = RunFolder.create(tmp_path / f"run{stamp}", subject="S1")
    folder.write_settings(
        {
            "run": {"subject": "S1", "simulated": False} | facts,
            "protocol": {"mode": mode},
            "layout": {"name": "talk"},
        }
    )
    os.utime(folder.path / "settings.toml", (stamp, stamp))
    (folder.path / "typed.txt").write_text(text)
    if text:
        (folder.path / "trials.tsv").write_text("block\ttrial\n1\t1\n")
    return folder.path


def test_words_are_remembered_only_if_asked_and_never_from_a_simulated_person(tmp_path, home):
    run(tmp_path, "ASK QUIXLEY.")
    run(tmp_path, "ASK QUIXLEY.", remember=True, layout=load_layout())
    assert not home.exists()
    run(tmp_path, "ASK QUIXLEY.", remember=True, simulated=True)
    assert "QUIXLEY" not in run(tmp_path, "QUIX", remember=True).captions.values()
    run(tmp_path, "ASK QUIXLEY. ASK QUIXLEY.", remember=True)
    later = run(tmp_path, "ASK ", remember=True)
    assert later.captions[0] == "QUIXLEY"
    assert "ASK QUIXLEY." in later.aids.pages.sheets["phrases"][0].values()
    assert not run(tmp_path, "ASK ", remember=True, subject="S2").captions


def test_phrases_come_from_the_users_file(tmp_path):
    path = tmp_path / "mine.txt"
    path.write_text("# food\r\n\r\n Tea,\u00a0please. \r\n", "utf-16")
    sheet = run(tmp_path, language=replace(WORDS, phrases=path)).aids.pages.sheets["phrases"][0]
    assert [*filter(None, sheet.values())] == ["TEA, PLEASE."]
    path.write_text("ok\n" + "long " * 30)
    with pytest.raises(UserError, match="line 2"):
        run(tmp_path, language=replace(WORDS, phrases=path))


def test_the_english_model_is_not_used_for_another_language(tmp_path):
    with pytest.raises(UserError, match="knows only English"):
        run(tmp_path, language=Language(language="de", predictor="context"))


@pytest.mark.parametrize("facts", [{}, {"ended": 1, "failure": "The EEG did not come back."}])
def test_after_a_crash_the_text_comes_back_and_can_be_edited(tmp_path, facts):
    earlier_run(tmp_path, "I WAS SAYING", **facts)
    earlier_run(tmp_path, "ABC", mode="cued", ended=1)
    earlier_run(tmp_path, "", ended=1)
    editor = run(tmp_path, " NO")
    for label in ("undo", "backspace", "backspace"):
        editor.select(TALK.find(label))
    assert editor.text == "I WAS SAYIN"


@pytest.mark.parametrize("facts", [{"ended": 1}, {"subject": "S2"}, {"simulated": True}])
def test_no_text_comes_back_from_a_run_that_ended_well_or_was_anothers(tmp_path, facts):
    earlier_run(tmp_path, "PRIVATE", **facts)
    assert run(tmp_path).text == ""


def test_a_resumed_run_gets_its_unfinished_line(tmp_path):
    folder = earlier_run(tmp_path, "DONE\nHALF A", ended=1)
    resumes = Resumption(folder=folder, first_block=1, sitting="a", simulated=False, models={})
    assert run(tmp_path, resumes=resumes, layout=load_layout()).text == "HALF A"
    (folder / "blocks.tsv").write_text("block\n1\n")
    assert run(tmp_path, resumes=resumes).text == ""


@pytest.mark.skipif(sys.platform != "linux", reason="the stand-in is for aplay")
def test_the_alarm_is_played_or_a_notice_says_that_it_cannot_be(tmp_path):
    with Alarm() as alarm:
        assert alarm.notice == SILENT
    (tmp_path / "aplay").write_text(f'#!/bin/sh\n/bin/cp "$1" "{tmp_path}"\n')
    (tmp_path / "aplay").chmod(0o755)
    with Alarm() as alarm:
        assert alarm.notice is None
        assert not (tmp_path / "alarm.wav").exists()
        alarm.ring(True)
        wait_for((tmp_path / "alarm.wav").exists)
    assert (tmp_path / "alarm.wav").read_bytes().startswith(b"RIFF")

"""Speech, with a script standing in for the voice where its input must be seen."""

import shutil
import subprocess
import sys

import pytest

from speller.language.speech import Speaker, finished_sentence, voice_command
from tests.support import wait_for


@pytest.fixture
def voice(tmp_path, monkeypatch):
    """Makes a shell script the only voice. It runs in `tmp_path`."""
    if sys.platform != "linux":
        pytest.skip("the stand-in is for espeak-ng")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)

    def install(script):
        (tmp_path / "espeak-ng").write_text(f"#!/bin/sh\nPATH=/usr/bin:/bin\n{script}\n")
        (tmp_path / "espeak-ng").chmod(0o755)

    return install


@pytest.mark.parametrize(
    ("before", "text", "sentence"),
    [
        ("HI. I AM", "HI. I AM.", "I AM."),
        ("THANKS ", "THANKS.", "THANKS."),  # the dot took a completion's space
        ("TAKE 2.5 MG", "TAKE 2.5 MG.", "TAKE 2.5 MG."),
        ("AT 8. GO", "AT 8. GO.", "GO."),
        ("HI", "HI,", None),
        ("HI. ", "HI.", None),  # a backspace
        ("HI.", "HI..", None),
        ("H", "", None),
    ],
)
def test_when_a_sentence_is_finished(before, text, sentence):
    assert finished_sentence(before, text) == sentence


def test_sentences_go_to_the_voice_in_order_as_plain_words_and_nothing_waits(voice, tmp_path):
    voice('read line; [ -z "$line" ] || until [ -e go ]; do sleep 0.02; done; echo $* $line >>said')
    with Speaker("de") as speaker:
        for text in ("IT IS", "IT IS.", "IT IS. ", "IT IS. [[A]]-B."):
            speaker.update(text)
        (tmp_path / "go").touch()
    assert speaker.notice is None
    said = (tmp_path / "said").read_text().splitlines()
    assert said == ["-v de --stdin", "-v de --stdin It is.", "-v de --stdin a b."]


@pytest.mark.parametrize(
    ("script", "cause"),
    [(None, "no voice"), ("echo gone >&2; exit 1", "gone"), ("echo error: x >&2", "sound device")],
)
def test_without_a_working_voice_there_is_one_notice(voice, caplog, script, cause):
    if script:
        voice(script)
    with Speaker() as speaker:
        assert cause in speaker.notice
        speaker.update("HELLO.")
    assert not caplog.records


def test_a_voice_that_fails_later_is_reported_once(voice, caplog):
    voice('read line; [ -z "$line" ]')
    with Speaker() as speaker:
        assert speaker.notice is None
        speaker.update("A.")
        wait_for(lambda: speaker.notice)
        speaker.update("A. B.")
    assert [record.message for record in caplog.records] == [speaker.notice]


@pytest.mark.parametrize(("platform", "program"), [("win32", "powershell"), ("darwin", "say")])
def test_other_systems_use_their_own_voice(monkeypatch, platform, program):
    monkeypatch.setattr(shutil, "which", lambda name: name)
    assert voice_command("en", platform)[0] == program


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
def test_espeak_takes_the_command_and_makes_sound():
    command = [*voice_command("en", "linux"), "--stdout"]
    done = subprocess.run(command, input=b"Hello.\n", capture_output=True, timeout=60, check=True)
    assert done.stdout.startswith(b"RIFF")
    assert len(done.stdout) > 10_000


def test_a_board_with_no_dot_has_each_word_spoken(voice, tmp_path):
    voice("cat >>said")
    with Speaker(each_word=True) as speaker:
        for text in ("YES", "YES NO", "YES"):
            speaker.update(text)
    assert (tmp_path / "said").read_text().split() == ["Yes", "No"]

"""Speaks with the system's voice, on a thread of its own."""

import logging
import re
import shutil
import subprocess
import sys
import threading
from itertools import takewhile
from queue import SimpleQueue
from subprocess import PIPE
from typing import Self

from speller.language.vocabulary import language_code
from speller.settings import DEFAULT_LANGUAGE

_SENTENCE_SECONDS = 120.0  # a voice that takes longer has hung
_TRIAL_SECONDS = 15.0  # for a silent sentence at the start
_CLOSING_SECONDS = 15.0  # for the last sentence, once the run is over
_BOUNDARY = re.compile(r"[!?]|(?<!\d)\.|\.(?!\d)")  # the dot in 2.5 parts no sentences
_NOT_SPEECH = re.compile(r"[^\w ,.?!']")  # voices take brackets and the like for commands

_WINDOWS_VOICE = (
    "$ErrorActionPreference = 'Stop'; Add-Type -AssemblyName System.Speech; "
    "$in = New-Object IO.StreamReader([Console]::OpenStandardInput(), [Text.Encoding]::UTF8); "
    "(New-Object System.Speech.Synthesis.SpeechSynthesizer).Speak($in.ReadToEnd())"
)
_REMEDIES = {
    "win32": "Check that Windows PowerShell runs, and that Settings > Speech has a voice.",
    "darwin": "Check that `say hello` speaks in a terminal.",
}
_LINUX_REMEDY = "Check that `espeak-ng hello` speaks in a terminal; install it if need be."

log = logging.getLogger(__name__)


def finished_sentence(before: str, text: str) -> str | None:
    """The sentence that the step from `before` to `text` has finished, if any."""
    if before.startswith(text) or text[-1] not in ".?!":
        return None
    sentence = _BOUNDARY.split(text[:-1])[-1].strip()
    return sentence + text[-1] if any(map(str.isalnum, sentence)) else None


def unspoken(spoken: str, text: str) -> str:
    """What is new in `text` since it was `spoken`.

    A sentence that was changed is given whole, and so is the last one if nothing was added.
    """
    same = len(list(takewhile(bool, map(str.__eq__, spoken, text))))
    added = text[same:]
    if same == len(spoken) and added.startswith(" ") and added.strip():
        return added.strip()
    starts = [end.end() for end in _BOUNDARY.finditer(text.rstrip(".?! ")) if end.end() <= same]
    return text[max(starts, default=0) :].strip()


def voice_command(language: str, platform: str = sys.platform) -> list[str] | None:
    """An installed program that speaks its standard input. The text is never an argument."""
    code = language_code(language)
    commands = {
        "win32": [["powershell", "-NoProfile", "-NonInteractive", "-Command", _WINDOWS_VOICE]],
        "darwin": [["say"]],
    }.get(platform) or [
        ["espeak-ng", "-v", code, "--stdin"],
        ["espeak", "-v", code, "--stdin"],
        ["spd-say", "--language", code, "--wait", "--pipe-mode"],
    ]
    return next(([path, *rest] for name, *rest in commands if (path := shutil.which(name))), None)


class Speaker:
    """A context manager. `notice` says why there is no speech; a later failure is logged once.

    With `each_word`, for a board that cannot end a sentence, `update` speaks whatever is added.
    """

    def __init__(self, language: str = DEFAULT_LANGUAGE, *, each_word: bool = False) -> None:
        self._command, self._each_word = voice_command(language), each_word
        self.notice: str | None = None
        self._text = ""
        self._sentences: SimpleQueue[str | None] = SimpleQueue()
        self._voice: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="speech", daemon=True)

    def __enter__(self) -> Self:
        if problem := self._utter(" ", _TRIAL_SECONDS):
            self.notice = _notice(problem)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._sentences.put(None)
        self._thread.join(_CLOSING_SECONDS)
        self._closed = True
        if self._voice is not None:
            self._voice.kill()

    def update(self, text: str) -> None:
        """Take the whole text after each selection, and speak a finished sentence. Never waits."""
        before, self._text = self._text, text
        if self._each_word and text.startswith(before) and text[len(before) :].strip():
            self.say(text[len(before) :].strip())
        elif sentence := finished_sentence(before, text):
            self.say(sentence)

    def say(self, text: str) -> None:
        """Never waits."""
        self._sentences.put(text)

    def _run(self) -> None:
        while (sentence := self._sentences.get()) is not None and not self._closed:
            problem = self._utter(sentence, _SENTENCE_SECONDS)
            if problem and self.notice is None and not self._closed:
                self.notice = _notice(problem)
                log.warning(self.notice)

    def _utter(self, sentence: str, timeout: float) -> str | None:
        """Returns what went wrong, if anything."""
        if self._command is None:
            return "this computer has no voice"
        # In capitals, voices spell short words such as US and IT letter by letter.
        words = _NOT_SPEECH.sub(" ", sentence).capitalize() + "\n"
        try:
            self._voice = voice = subprocess.Popen(
                self._command, stdin=PIPE, stdout=subprocess.DEVNULL, stderr=PIPE
            )
        except OSError as error:
            return f"the voice did not start ({error.strerror})"
        with voice:
            try:
                _, errors = voice.communicate(words.encode("utf-8"), timeout)
            except subprocess.TimeoutExpired:
                voice.kill()
                return "the voice does not answer"
        complaint = errors.decode("utf-8", "replace").strip().rpartition("\n")[2]
        if voice.returncode:
            return f"the voice failed ({complaint or voice.returncode})"
        # Without a sound device, espeak-ng says so and still reports success.
        return "the voice found no sound device" if complaint.startswith("error:") else None


def _notice(cause: str) -> str:
    remedy = _REMEDIES.get(sys.platform, _LINUX_REMEDY)
    return f"Sentences are not spoken, because {cause}. {remedy}"

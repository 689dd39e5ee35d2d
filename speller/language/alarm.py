"""The sound of the call key, played by the system's own player on a thread of its own."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import wave
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np

_RATE = 22_050
_TONES, _TONE_SECONDS = (880, 660, 880, 660), 0.25  # Hz
_REPEAT = 1.0  # seconds of silence between two rings
_PLAY_SECONDS = 5.0  # a player that takes longer has hung
_PLAYERS = ("afplay", "paplay", "pw-play", "aplay")  # macOS, and the sound systems of Linux

SILENT = (
    "The call key cannot sound its alarm, because no sound device answered. A call only shows on "
    "the screen and rings the terminal's bell. Check the loudspeaker; on Linux, install "
    "pulseaudio-utils or alsa-utils."
)


class Alarm:
    """A context manager. `notice` is set if a silent test at the start could not be played."""

    def __init__(self) -> None:
        self.notice: str | None = None
        self._ringing, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="alarm", daemon=True)

    def __enter__(self) -> Self:
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        if not _play(self._save("silence", np.zeros(_RATE // 20))):
            self.notice = SILENT
        time = np.arange(round(_TONE_SECONDS * _RATE)) / _RATE
        swell = np.minimum(1, 50 * np.minimum(time, time[::-1]))  # or each tone would click
        tones = [0.8 * swell * np.sin(2 * np.pi * hz * time) for hz in _TONES]
        self._sound = self._save("alarm", np.concatenate(tones))
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._ringing.set()
        self._thread.join(_PLAY_SECONDS)
        self._folder.cleanup()

    def ring(self, on: bool) -> None:
        """Start or stop ringing. Never waits."""
        if on:
            self._ringing.set()
        else:
            self._ringing.clear()

    def _run(self) -> None:
        while self._ringing.wait() and not self._closed.is_set():
            if not _play(self._sound):
                with suppress(OSError):
                    os.write(2, b"\a")
            self._closed.wait(_REPEAT)

    def _save(self, name: str, samples: np.ndarray) -> Path:
        path = Path(self._folder.name, f"{name}.wav")
        with wave.open(str(path), "wb") as file:
            file.setparams((1, 2, _RATE, 0, "NONE", ""))
            file.writeframes((samples * 32767).astype("<i2").tobytes())
        return path


def _play(sound: Path) -> bool:
    """Whether it was played. Each player is tried anew, as sound devices come and go."""
    if sys.platform == "win32":
        import winsound

        with suppress(RuntimeError):
            winsound.PlaySound(str(sound), winsound.SND_FILENAME | winsound.SND_NODEFAULT)
            return True
    for player in filter(None, map(shutil.which, _PLAYERS)):
        with suppress(OSError, subprocess.SubprocessError):
            subprocess.run(
                [player, str(sound)],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_PLAY_SECONDS,
                check=True,
            )
            return True
    return False

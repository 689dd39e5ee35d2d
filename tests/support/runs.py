"""Recording without a window: run folders for tests, and a recorder in a process of its own.

`python -m tests.support.runs STREAM FOLDER [MAX_BYTES]` records a stream until its input closes.
Ten times a second it adds a marker that holds the time. MAX_BYTES is where the disk is full.
"""

import os
import sys
import threading
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE, Popen

import numpy as np
import pylsl

from speller.acquisition.amplifier import Amplifier
from speller.acquisition.stream import Chunk, Facts
from speller.recording.folder import RunFolder
from speller.recording.recorder import Recorder
from tests.support import ROOT

START = 1000.0  # the LSL time of the first sample of a made-up run


def facts(labels=("Trig", "O1", "Oz", "O2"), **changes):
    blank = ("",) * len(labels)
    known = {"name": "Amp", "type": "EEG", "host": "lab", "source_id": "7", "uid": "0123456789"}
    shape = {"rate": 250.0, "format": "float32", "labels": labels, "types": blank, "units": blank}
    return Facts(**(known | shape | changes))


def chunk(data, *, first=0, late=0.0):
    """Samples at 250 Hz. If they are `late`, they follow a gap of that many seconds."""
    times = START + late + (first + np.arange(data.shape[1])) / 250
    return Chunk(first=first, data=data, stamps=times + 7, times=times, broken=late > 0)


def run_folder(path, *, picks=(1, 2, 3), channels=("O1", "Oz", "O2"), subject="S1", **sections):
    folder = RunFolder.create(path, subject=subject)
    decoder = {"name": "cca", "task": "ssvep", "window": None, "false_per_minute": 0.1}
    folder.write_settings(
        {
            "run": {"subject": subject, "task": "spell", "started": "2026-03-04T10:00:00+01:00"},
            "decoder": decoder | {"picks": picks, "channels": channels},
            **sections,
        }
    )
    return folder


@contextmanager
def recording(stream, folder, *limit):
    """The recording process. It has ended when the block has."""
    command = [sys.executable, "-m", "tests.support.runs", *map(str, (stream, folder, *limit))]
    with Popen(command, stdin=PIPE, stdout=PIPE, text=True, cwd=ROOT) as process:
        try:
            yield process
        finally:
            process.kill()


def _record(name, path, max_bytes=None):
    stop = threading.Event()
    threading.Thread(target=lambda: (os.read(0, 1), stop.set()), daemon=True).start()
    with Amplifier.connect(name, task="ssvep", timeout=60) as amplifier:
        folder = run_folder(Path(path), picks=amplifier.picks, channels=amplifier.channels)
        if max_bytes:
            import resource

            resource.setrlimit(resource.RLIMIT_FSIZE, (int(max_bytes), int(max_bytes)))
        with Recorder(folder, amplifier.facts) as recorder:
            amplifier.start(recorder.eeg)
            while not stop.wait(0.1) and not recorder.failure:
                now = pylsl.local_clock()
                recorder.marker(repr(now), now)
    print(recorder.failure or "saved", flush=True)


if __name__ == "__main__":
    _record(*sys.argv[1:])

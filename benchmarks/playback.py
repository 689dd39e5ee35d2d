"""Plays real EEG through BrainFlow's playback board into a self-paced run, and compares its
selections with those that `speller evaluate` makes from the same samples in a file.

    python -m benchmarks.playback [DECODER]

It runs in real time, for about a minute and a half.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import mne
import numpy as np

from speller.recording.runs import Run
from tests.support import DATA, speller, virtual_screen, wait_for
from tests.support.boards import write_board_file
from tests.support.live import QUICK, LiveRun

FOLDER = DATA / "labs" / "br41n4"
SECONDS = 80
BOARD = "crown"  # like the recording, it has 8 channels at 256 Hz


def main(decoder="evidence"):
    raw = mne.io.read_raw(FOLDER / "s01-run1_raw.fif", verbose="error").crop(0, SECONDS)
    eeg, rate = raw.get_data(units="uV"), raw.info["sfreq"]
    options = ("--layout", FOLDER / "layout.csv", "--decoder", decoder)
    with tempfile.TemporaryDirectory() as scratch, virtual_screen() as os.environ["DISPLAY"]:
        file, out = Path(scratch, "board.csv"), Path(scratch, "run")
        board = ("--board", BOARD, "--board-file", write_board_file(file, BOARD, eeg))
        board += ("--electrodes", ",".join(raw.ch_names))
        with LiveRun("spell", "--mode", "async", *board, *options, *QUICK, "--out", out) as live:
            wait_for(lambda: live.status.get("stalled"), 2 * SECONDS)  # the file has ended
            live.command("stop")
            live.ends()
        run = Run(out)
        times, data = run.eeg()[:2]
        first = int(np.abs(eeg - data[: len(eeg), :1]).sum(axis=0).argmin())
        error = np.abs(eeg[:, first:] - data[: len(eeg)]).max()
        selections = [
            ((first + np.searchsorted(times, float(row["onset"]))) / rate, row["key"])
            for row in run.table("trials")
        ]
        onset = next(time for time, text in run.markers() if text == "flicker/start")
        start = (first + np.searchsorted(times, onset)) / rate
        raw.save(Path(scratch, "same_raw.fif"), tmin=first / rate, verbose="error")
        done = speller(
            "evaluate", Path(scratch, "same_raw.fif"), "--task=async", *options, "--json"
        )
    from_file = json.loads(done.stdout)["recordings"][0]["selections"]
    print(f"Largest difference in a sample: {error:.1g} uV. The flicker began at {start:.1f} s.")
    print("board:", *(f"{key}@{time:.1f}" for time, key in selections))
    print("file: ", *(f"{s['key']}@{s['time'] + first / rate:.1f}" for s in from_file))


if __name__ == "__main__":
    main(*sys.argv[1:])

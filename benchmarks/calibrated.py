"""The decoders that need the user's own trials, on jfpm12, trained on three blocks of five.

    python -m benchmarks.calibrated

The files do not mark their blocks, which is why `speller evaluate --leave-out run` cannot do this.
"""

import sys
from dataclasses import replace

from rich.console import Console
from rich.table import Table
from threadpoolctl import threadpool_limits

from decoders.registry import find
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.scores import mean_scores
from speller.evaluation.training import fit
from speller.formats.read import read_recordings
from tests.support import DATA

DECODERS = "ecca", "m-ecca", "trca", "etrca", "tdca", "evidence"
TRAINING = 36  # trials: three blocks
WINDOW = 1.0  # seconds


def subject_scores(recording, recipe):
    """On the last two blocks, at the fixed window and with the dynamic one."""
    model = fit([replace(recording, marks=recording.marks[:TRAINING])], recipe)
    test = replace(recording, marks=recording.marks[TRAINING:])
    return [evaluate_recording(test, recipe, model=model, window=w).scores for w in (WINDOW, None)]


def main():
    if not DATA.is_dir():
        sys.exit(f"The real EEG is not at {DATA}. Set SPELLER_DATA to its folder.")
    recordings = read_recordings([DATA / "jfpm12"], task="ssvep")
    table = Table("Decoder", f"Right at {WINDOW:g} s", "Dynamic: right", "Seconds", "Bits/min")
    for name in DECODERS:
        with threadpool_limits(1):
            scores = [subject_scores(r, find("ssvep", name)) for r in recordings]
        fixed, free = map(mean_scores, zip(*scores, strict=True))
        shares = f"{fixed.accuracy:.0%}", f"{free.accuracy:.0%}"
        table.add_row(name, *shares, f"{free.seconds:.2f}", f"{free.itr:.0f}")
    Console().print(table)


if __name__ == "__main__":
    main()

"""The decoders that need the user's own trials, on jfpm12, trained on three blocks of five.

    python -m benchmarks.calibrated

The files do not mark their blocks, which is why `speller evaluate --leave-out run` cannot do this.
"""

import sys
from dataclasses import replace

from rich.console import Console
from rich.table import Table
from threadpoolctl import threadpool_limits

from benchmarks.classic_clear import as_in_free_mode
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
    """On the last two blocks: at the fixed window, with the dynamic one, and as free trials."""
    model = fit([replace(recording, marks=recording.marks[:TRAINING])], recipe)
    test = replace(recording, marks=recording.marks[TRAINING:])
    ways = (recipe, WINDOW), (recipe, None), (as_in_free_mode(recipe), None)
    return [evaluate_recording(test, way, model=model, window=w).scores for way, w in ways]


def main():
    if not DATA.is_dir():
        sys.exit(f"The real EEG is not at {DATA}. Set SPELLER_DATA to its folder.")
    recordings = read_recordings([DATA / "jfpm12"], task="ssvep")
    dynamic = "Dynamic: right", "Seconds", "Bits/min", "Clear"
    table = Table("Decoder", f"Right at {WINDOW:g} s", *dynamic, "Free: clear", "Seconds")
    for name in DECODERS:
        with threadpool_limits(1):
            scores = [subject_scores(r, find("ssvep", name)) for r in recordings]
        fixed, cued, free = map(mean_scores, zip(*scores, strict=True))
        table.add_row(
            name,
            *(f"{fixed.accuracy:.0%}", f"{cued.accuracy:.0%}"),
            *(f"{cued.seconds:.2f}", f"{cued.itr:.0f}", f"{1 - cued.unclear / cued.trials:.0%}"),
            *(f"{1 - free.unclear / free.trials:.0%}", f"{free.seconds:.2f}"),
        )
    Console().print(table)


if __name__ == "__main__":
    main()

"""The classic decoders on simulated subjects who spell on the 40-key keyboard.

    python -m benchmarks.classic [DECODER...]

Calibrated decoders are trained on three blocks of the same subject on another day, and the
WRC2021 ones on a block each of eight other subjects. The subjects were not used to set thresholds.
"""

import sys
from functools import cache

import numpy as np
from rich.console import Console
from rich.table import Table
from threadpoolctl import threadpool_limits

from decoders.ssvep.classic.recipes import RECIPES
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.scores import mean_scores
from speller.evaluation.training import fit
from speller.settings.layouts import load_layout
from speller.simulation.offline import ssvep_recording
from speller.simulation.subject import Subject

SUBJECTS, OTHERS = range(5), range(300, 308)
ADAPTIVE = "oacca", "wrc21-h"  # these learn as they go, so they are tested on two blocks
WINDOW = 1.0  # seconds


@cache
def record(seed, *, blocks, session=0):
    return ssvep_recording(load_layout(None), Subject(seed, session=session), trials=40 * blocks)


@cache
def model(recipe, seeds, blocks):
    return fit([record(seed, blocks=blocks, session=1) for seed in seeds], recipe)


def row(recipe):
    fixed, dynamic = [], []
    for seed in SUBJECTS:
        training = (OTHERS, 1) if recipe.name.startswith("wrc21") else ((seed,), 3)
        trained = model(recipe, *training) if recipe.needs_model else None
        recording = record(seed, blocks=2 if recipe.name in ADAPTIVE else 1)
        fixed.append(evaluate_recording(recording, recipe, model=trained, window=WINDOW))
        dynamic.append(evaluate_recording(recording, recipe, model=trained))
    model.cache_clear()
    at_fixed, free = (mean_scores([e.scores for e in group]) for group in (fixed, dynamic))
    steps = np.concatenate([e.step_seconds for e in dynamic])
    return (
        f"{at_fixed.accuracy:.0%}",
        f"{free.accuracy:.0%}",
        f"{free.seconds:.2f}",
        f"{free.itr:.0f}",
        f"{1000 * np.percentile(steps, 90):.1f}",
    )


def main():
    columns = f"Right at {WINDOW:g} s", "Dynamic: right", "Seconds", "Bits/min", "Step ms (90th %)"
    table = Table("Decoder", *columns, title="Simulated EEG, 40 keys")
    with threadpool_limits(1):
        for recipe in RECIPES:
            if recipe.name in sys.argv[1:] or len(sys.argv) == 1:
                table.add_row(recipe.name, *row(recipe))
    Console().print(table)


if __name__ == "__main__":
    main()

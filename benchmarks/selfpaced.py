"""The self-paced decoders on real and simulated EEG, all with their defaults.

    python -m benchmarks.selfpaced [idle3] [rest] [contest] [DECODER...]

Each file and each simulated subject starts a fresh decoder, with no model, onsets or phase.
"""

import sys

from rich.console import Console
from rich.table import Table
from threadpoolctl import threadpool_limits

from decoders.registry import recipes
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.scores import mean_scores
from speller.formats.read import read_recordings
from speller.settings.layouts import load_layout
from speller.simulation.offline import contest_recording
from tests.support import DATA

SUBJECTS = range(20, 28)  # not used to choose any threshold or constant

RESTING = "rest", "rest-more", "labs/faces"
SETS = {
    "idle3": lambda: read_recordings(sorted(DATA.glob("idle3/*.fif")), task="async"),
    "rest": lambda: read_recordings([DATA / name for name in RESTING], task="async"),
    "contest": lambda: [contest_recording(load_layout(None), seed) for seed in SUBJECTS],
}
COLUMNS = {
    "Right": ("accuracy", ".1%"),
    "Seconds": ("seconds", ".2f"),
    "Bits/min": ("itr", ".1f"),
    "FPR": ("fpr", ".3f"),
    "False/min": ("false_per_minute", ".2f"),
}


def row(recipe, recordings):
    runs = [evaluate_recording(each, recipe) for each in recordings]
    scores = mean_scores([run.scores for run in runs])
    worst = max(run.scores.false_per_minute or 0 for run in runs)
    values = [(getattr(scores, name), form) for name, form in COLUMNS.values()]
    cells = ["" if value is None else format(value, form) for value, form in values]
    return *cells, f"{worst:.2f}", str(sum(len(run.selections) for run in runs))


def main():
    wanted = sys.argv[1:]
    chosen = [recipe for recipe in recipes("async") if recipe.name in wanted] or recipes("async")
    for name in [name for name in SETS if name in wanted] or SETS:
        recordings = SETS[name]()
        kind = "simulated" if recordings[0].simulated else "real"
        table = Table(
            "Decoder", *COLUMNS, "In the worst file", "Selections", title=f"{name}: {kind} EEG"
        )
        for recipe in chosen:
            table.add_row(recipe.name, *row(recipe, recordings))
        Console().print(table)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

"""What each part of `evidence` earns, on real EEG, and what its settings are worth on new people.

    python -m benchmarks.ablation

Each row takes one part away, or changes one setting. To save time, it uses the first 40 trials of
each file of the other labs, and ten made-up trials of 40 keys for each person of rest-more. The
last row gives each person or lab the row that was best for the others and kept rest quiet.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from decoders.registry import find
from decoders.ssvep.evidence.decoder import Evidence
from decoders.ssvep.evidence.parameters import DEFAULTS
from speller.evaluation.replay import evaluate_recording
from speller.formats.read import read_recordings
from speller.settings.layouts import load_layout
from tests.support import DATA, hardships

LABS = "neuracle4", "cyton4", "br41n4", "avi7", "muse2"
GAUSSIAN = {"usual_tail": 1, "overtone_tail": 1, "band_tail": 0, "peak_gain": 0, "burst_gain": 0}
CHANGES = {
    "Defaults": {},
    "No discount for rhythms": GAUSSIAN | {"lone_margin": math.inf},
    "No ceiling on a lone fundamental": {"ceiling": math.inf},
    "No measured peaks or bursts": {"peak_gain": 0, "burst_gain": 0},
    "No phase-free account": {"locked_prior": 20, "locked_bounds": (20, 20)},
    "No phase-locked account": {"locked_prior": -20, "locked_bounds": (-20, -20)},
    "No clock error": {"clock_scale": 1e-9},
    "No patch over visual cortex": {"patch_share": 0},
    "No provisional learner": {"confirmation": math.inf},
    "No audit": {"audit_log_odds": math.inf, "repeat_memory": 1},
    "No mains guard": {"mains_guard": 0},
    "No line out of the first noise fit": {"line_span": math.inf},
    "`temper` 1.05": {"temper": 1.05},
}


def first(recording, trials):
    marks = [mark for mark in recording.marks if mark.label != "idle"]
    return replace(recording, marks=tuple(marks[:trials]))


def measure(changes):
    """Bits/min of each person of jfpm12 and then of each lab; the share of rest that is clear."""
    build = partial(Evidence, parameters=replace(DEFAULTS, **changes))
    run = partial(evaluate_recording, recipe=replace(find("ssvep", "evidence"), build=build))
    with threadpool_limits(1):
        rates = [run(each).scores.itr for each in read_recordings(DATA / "jfpm12", task="ssvep")]
        for lab in LABS:
            recordings = read_recordings(DATA / "labs" / lab, task="ssvep")
            rates.append(np.mean([run(first(each, 40)).scores.itr for each in recordings]))
        rest = read_recordings(DATA / "rest-more", task="async")
        trials = [run(first(hardships.at_rest(load_layout(), each), 10)).trials for each in rest]
    return rates, np.mean([trial.clear for each in trials for trial in each])


def show(name, rates, *more):
    cells = [f"{value:.1f}" for value in (np.mean(rates[: -len(LABS)]), *rates[-len(LABS) :])]
    print("|", " | ".join([name, *cells, *more]), "|")


def main():
    results = Parallel(n_jobs=2)(delayed(measure)(changes) for changes in CHANGES.values())
    print("| Change | jfpm12 |", " | ".join(LABS), "| Rest clear, % |")
    for name, (rates, clear) in zip(CHANGES, results, strict=True):
        show(name, rates, f"{100 * clear:.1f}")
    quiet = np.array([rates for rates, clear in results if clear <= max(0.02, results[0][1])])
    merit = np.log(quiet + 1)
    best = (merit.sum(axis=1, keepdims=True) - merit).argmax(axis=0)
    show("Chosen with that person or lab left out", quiet[best, np.arange(len(best))], "")


if __name__ == "__main__":
    main()

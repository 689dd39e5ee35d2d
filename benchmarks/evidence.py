"""The `evidence` decoder's speed of spelling, and whether its confidence is honest.

    python -m benchmarks.evidence [real] [fbcca] [keys40] [hardships] [silent] [models]

"Sure" is a confidence of 90 % or more. The simulated subjects were not used to choose defaults.
"""

import sys
from dataclasses import replace

import numpy as np
from rich.console import Console
from rich.table import Table
from threadpoolctl import threadpool_limits

from decoders.registry import find
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.scores import mean_scores
from speller.evaluation.training import fit
from speller.formats.read import read_recordings
from speller.settings.layouts import load_layout
from speller.simulation.offline import ssvep_recording
from speller.simulation.subject import Subject
from tests.support import DATA, hardships

LAYOUT = load_layout("alphabetical")
SEEDS = range(100, 105)
OACCA_WINDOWS = None, 0.4, 0.6, 0.8, 1.1  # None is dynamic


def simulated(trials, seeds=SEEDS, **options):
    return [ssvep_recording(LAYOUT, Subject(seed, **options), trials=trials) for seed in seeds]


def row(name, recordings, decoder="evidence", models=None, **options):
    runs = [
        evaluate_recording(recording, find("ssvep", decoder), model=model, **options)
        for recording, model in zip(recordings, models or [None] * len(recordings), strict=True)
    ]
    mean, trials = mean_scores([run.scores for run in runs]), [t for r in runs for t in r.trials]
    sure = [trial.key == trial.truth for trial in trials if (trial.confidence or 0) >= 0.9]
    return (
        f"{decoder}: {name}",
        f"{mean.accuracy:.1%}",
        f"{mean.seconds:.2f}",
        f"{mean.itr:.0f}",
        f"{sum(sure)} of {len(sure)} (of {len(trials)})",
        " ".join(f"{run.scores.itr:.0f}" for run in runs),
    )


def shuffled(recording):
    """The same epochs in another order."""
    epochs = np.split(recording.data, recording.breaks, axis=1)
    order = np.random.default_rng(7).permutation(len(epochs))
    labels = [recording.marks[i].label for i in order]
    marks = tuple(replace(m, label=label) for m, label in zip(recording.marks, labels, strict=True))
    return replace(recording, data=np.hstack([epochs[i] for i in order]), marks=marks)


def real():
    twelve = read_recordings(DATA / "jfpm12", task="ssvep")
    yield row("jfpm12", twelve)
    yield row("jfpm12, shuffled", [shuffled(recording) for recording in twelve])
    yield row("benchmark40", read_recordings(DATA / "benchmark40" / "s01-epo.fif", layout=LAYOUT))


def baseline():
    twelve = read_recordings(DATA / "jfpm12", task="ssvep")
    for window in 1.0, 1.5, 2.0, 2.5, 3.0, 3.8:
        yield row(f"jfpm12, {window:g} s", twelve, "fbcca", window=window)


def keys40():
    folder = DATA / "benchmark40"
    built = [hardships.from_responses(LAYOUT, folder, i, trials=80) for i in range(3, 18, 5)]
    for name, recordings in ("simulated", simulated(80)), ("fitted responses", built):
        yield row(name, recordings)
        for window in OACCA_WINDOWS:
            yield row(f"{name}, {window or 'dynamic'}", recordings, "oacca", window=window)


def hard():
    plain = simulated(30)
    yield row("as simulated", plain)
    hum = [
        hardships.with_interference(r, mains=(50, 60)[i % 2], seed=i) for i, r in enumerate(plain)
    ]
    yield row("mains, drift, alpha", hum)
    yield row("80 ms late", simulated(30, extra_latency=0.08))
    yield row("20 ms of jitter", [hardships.with_jitter(recording, 0.02) for recording in plain])


def silent():
    paths = sorted((DATA / "rest").glob("*.edf"))
    yield row("real EEG at rest", [hardships.at_rest(LAYOUT, path) for path in paths])
    yield row("simulated, no response", simulated(20, strength=0))


def models():
    evidence, runs = find("ssvep", "evidence"), simulated(15)
    own = [fit([recording], evidence) for recording in simulated(40, session=1)]
    others = fit(simulated(40, range(200, 206)), evidence)
    yield row("no model", runs)
    yield row("own, another day", runs, models=own)
    yield row("six other people's", runs, models=[others] * len(runs))
    yield row("one other person's", runs, models=own[1:] + own[:1])


PARTS = {
    "real": real,
    "fbcca": baseline,
    "keys40": keys40,
    "hardships": hard,
    "silent": silent,
    "models": models,
}


def main():
    for name in sys.argv[1:] or PARTS:
        table = Table(name, "Right", "Seconds", "Bits/min", "Right when sure", "Bits/min of each")
        with threadpool_limits(1):
            for cells in PARTS[name]():
                table.add_row(*cells)
        Console(width=130).print(table)


if __name__ == "__main__":
    main()

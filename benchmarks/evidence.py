"""The `evidence` decoder's speed of spelling, and whether its confidence is honest.

    python -m benchmarks.evidence [real] [labs] [keys40] [hardships] [rest] [models]

"Sure" is a confidence of 90 % or more. The simulated subjects were not used to choose defaults.
"""

import sys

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
from stimuli.layout import Key, Layout
from tests.support import DATA, hardships

LAYOUT = load_layout("alphabetical")
SEEDS = range(100, 105)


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
        f"{np.mean([trial.clear for trial in trials]):.1%}",
        " ".join(f"{run.scores.itr:.0f}" for run in runs),
    )


def real():
    twelve = read_recordings(DATA / "jfpm12", task="ssvep")
    yield row("jfpm12", twelve)
    yield row("benchmark40", read_recordings(DATA / "benchmark40" / "s01-epo.fif", layout=LAYOUT))


def labs():
    for lab in "neuracle4", "cyton4", "br41n4", "avi7", "muse2":
        yield row(lab, read_recordings(DATA / "labs" / lab, task="ssvep"))


def keys40():
    recordings = simulated(80)
    yield row("simulated", recordings)
    yield row("simulated", recordings, "oacca")


def hard():
    plain = simulated(30)
    yield row("as simulated", plain)
    hum = [
        hardships.with_interference(r, mains=(50, 60)[i % 2], seed=i) for i, r in enumerate(plain)
    ]
    yield row("mains, drift, alpha", hum)
    yield row("a channel dies", [hardships.with_bad_channel(r, "zero", 60) for r in plain])
    yield row("80 ms late", simulated(30, extra_latency=0.08))
    yield row("20 ms of jitter", [hardships.with_jitter(recording, 0.02) for recording in plain])


def rest():
    folders = [DATA / "rest", DATA / "rest-more", DATA / "labs" / "faces"]
    recordings = read_recordings(folders, task="async")
    two = Layout("two", (Key("Y", 10, 0, 0, 0), Key("N", 12, 0.5, 0, 1)))  # both amid alpha
    for layout in two, load_layout(str(DATA / "jfpm12" / "layout.csv")), LAYOUT:
        made_up = [hardships.at_rest(layout, recording) for recording in recordings]
        yield row(f"at rest, {len(layout.keys)} keys", made_up)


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
    "labs": labs,
    "keys40": keys40,
    "hardships": hard,
    "rest": rest,
    "models": models,
}


def main():
    for name in sys.argv[1:] or PARTS:
        table = Table(name, "Right", "Seconds", "Bits/min", "Right when sure", "Clear", "Each")
        with threadpool_limits(1):
            for cells in PARTS[name]():
                table.add_row(*cells)
        Console(width=130).print(table)


if __name__ == "__main__":
    main()

"""What a step and a refit of `evidence` cost as a run goes on: 40 keys, 9 channels, 250 Hz.

    python -m benchmarks.evidence_cost

Times are CPU time on one thread. A young decoder, an old one and FBCCA take turns on the same
trials, so that a slow spell of the machine hits them alike.
"""

import time

import numpy as np
from rich.console import Console
from rich.table import Table
from threadpoolctl import threadpool_limits

from decoders.registry import find
from decoders.setup import Setup
from speller.settings.layouts import load_layout
from speller.simulation.offline import ssvep_recording

YOUNG, OLD, TIMED = 50, 400, 50  # trials


def trial(decoder, recording, mark):
    """Milliseconds of each step, and of the refit."""
    decoder.restart()
    decoder.feed(recording.data[:, mark.sample - 200 : mark.sample])
    decoder.start(limit=mark.seconds)
    times, decision, at = [time.process_time()], None, mark.sample
    while decision is None:
        decision = decoder.feed(recording.data[:, at : (at := at + decoder.step_samples)])
        times.append(time.process_time())
    decoder.finish()
    *steps, refit = 1000 * np.diff([*times, time.process_time()])
    return steps, refit


def main():
    recording = ssvep_recording(load_layout(None), 0, trials=OLD + TIMED)
    setup = Setup(rate=recording.rate, channels=recording.channels, keys=recording.layout)
    ages = [("fbcca", 0), ("evidence", YOUNG), ("evidence", OLD)]
    decoders = [find("ssvep", name).create(setup) for name, _ in ages]
    with threadpool_limits(1):
        for decoder, (_, age) in zip(decoders, ages, strict=True):
            for mark in recording.marks[OLD - age : OLD]:
                trial(decoder, recording, mark)
        rounds = [[trial(each, recording, m) for each in decoders] for m in recording.marks[OLD:]]
    costs = [list(zip(*each, strict=True)) for each in zip(*rounds, strict=True)]
    peer = np.median(np.concatenate(costs[0][0]))
    table = Table("Decoder", "After trials", "Step ms", "p99", "Times fbcca's", "Refit ms")
    for (name, age), (steps, refits) in zip(ages, costs, strict=True):
        median, worst = np.percentile(np.concatenate(steps), [50, 99])
        cells = (f"{value:.2f}" for value in (median, worst, median / peer))
        table.add_row(name, str(age), *cells, f"{np.median(refits):.0f}")
    Console().print(table)


if __name__ == "__main__":
    main()

"""What a step and a refit of `evidence` cost as a run goes on: 40 keys, 9 channels, 250 Hz.

    python -m tests.benchmarks.evidence_cost

Times are CPU time on one thread. FBCCA's step on the same EEG gives the machine's measure.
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

TRIALS, STRETCH = 400, 100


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
    recording = ssvep_recording(load_layout(None), 0, trials=TRIALS)
    setup = Setup(rate=recording.rate, channels=recording.channels, keys=recording.layout)
    ours, peer = (find("ssvep", name).create(setup) for name in ("evidence", "fbcca"))
    table = Table("Trials", "Step ms", "p99", "Times fbcca's", "Refit ms", "Longest")
    for first in range(0, TRIALS, STRETCH):
        marks = recording.marks[first : first + STRETCH]
        with threadpool_limits(1):
            steps, refits = zip(*(trial(ours, recording, mark) for mark in marks), strict=True)
            peers = np.concatenate([trial(peer, recording, mark)[0] for mark in marks[:10]])
        median, worst = np.percentile(np.concatenate(steps), [50, 99])
        table.add_row(
            f"{first + 1}-{first + STRETCH}",
            *(f"{value:.2f}" for value in (median, worst, median / np.mean(peers))),
            *(f"{value:.0f}" for value in (np.median(refits), max(refits))),
        )
    Console().print(table)


if __name__ == "__main__":
    main()

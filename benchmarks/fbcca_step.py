"""One FBCCA step (40 keys, 9 channels, 5 bands, 1 s) against SSVEP-Analysis-Toolbox's SCCA_qr.

    python -m benchmarks.fbcca_step [--python PYTHON3.10]

Ours is the whole of `feed`: mains, filter bank, scores and stopping rule. The target, 25 times,
is held against the peer's scoring alone. Times are CPU time on one thread.
"""

import time

import numpy as np
from rich.console import Console
from rich.table import Table
from threadpoolctl import threadpool_limits

from benchmarks import toolbox
from decoders.registry import find
from decoders.setup import LATENCY, Setup
from speller.settings.layouts import load_layout
from speller.simulation.subject import Subject

RATE, WINDOW, BANDS = 250, 1.0, 5
ROUNDS = 5  # the two take turns, so that both meet the same machine


def our_step(layout, subject, repeats=200):
    setup = Setup(rate=RATE, channels=subject.channels, keys=layout, window=WINDOW)
    decoder, spent = find("ssvep", "fbcca").create(setup), 0.0
    for _ in range(repeats):
        eeg = subject.read(round((LATENCY + WINDOW) * RATE))
        decoder.start(limit=4)
        decoder.feed(eeg[:, :-1])
        began = time.process_time()
        decision = decoder.feed(eeg[:, -1:])
        spent += time.process_time() - began
        assert decision is not None
    return spent / repeats


def main():
    toolbox.install(__doc__)
    layout, subject = load_layout(None), Subject(0, rate=RATE)
    assert (len(layout.keys), len(subject.channels)) == (40, 9)
    keys = {"rate": RATE, "frequencies": layout.frequencies, "phases": layout.phases}
    rounds = []
    for _ in range(ROUNDS):
        raw = subject.read(round(WINDOW * RATE))
        peer = toolbox.ask("step", raw=raw, bands=BANDS, repeats=20, **keys)
        with threadpool_limits(1):
            rounds.append(
                [our_step(layout, subject), peer["score"], peer["score"] + peer["filter"]]
            )
    table = Table("One step", "ms", "Times ours")
    names = "fbcca, with its filters", "SCCA_qr alone", "SCCA_qr, with its filter bank"
    times = np.median(rounds, axis=0)
    for name, seconds in zip(names, times, strict=True):
        table.add_row(name, f"{1000 * seconds:.2f}", f"{seconds / times[0]:.1f}")
    Console().print(table)


if __name__ == "__main__":
    main()

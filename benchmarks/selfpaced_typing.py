"""Self-paced `evidence` as it runs live: 40 keys that flicker without pause, at a known phase.

    python -m benchmarks.selfpaced_typing

Simulated people follow a fixed script, whatever is selected.
"""

from collections import defaultdict

import numpy as np
from rich.console import Console
from rich.table import Table
from threadpoolctl import threadpool_limits

from speller.settings.layouts import load_layout
from speller.simulation.subject import Subject
from tests.support.looks import by_look, create, watch

SUBJECTS = range(20, 26)
LOOK, STARE = 3.0, 10.0  # seconds


def script(seed):
    """(what the look tests, key, seconds)"""
    keys = np.random.default_rng(seed).permutation(40)
    steps = [(None, None, 6.0), *(("Move to another key", key, LOOK) for key in keys[:8])]
    for key in keys[8:11]:
        steps += [("Move to another key", key, LOOK)]
        for glance in (0.5, 0.8):
            steps += [(None, None, glance), (f"Same key after {glance} s away", key, LOOK)]
    return [*steps, *((f"Look of {STARE:g} s", key, STARE) for key in keys[11:13])]


def main():
    layout, looks = load_layout(None), defaultdict(list)
    for seed in SUBJECTS:
        subject, steps = Subject(seed), script(seed)
        gaze = [step[1:] for step in steps]
        decoder = create(layout, subject)
        decoder.synchronise(0.0)
        made = by_look(gaze, decoder.feed(watch(layout, subject, gaze)), subject.rate)
        for (case, key, _), selections in zip(steps, made, strict=True):
            if case is not None:
                looks[case].append(([chosen == key for chosen, _ in selections], selections))
    table = Table("Case", "Looks", "Right, once", "Missed", "Repeated", "Median s")
    for case, results in looks.items():
        shares = np.mean([(hits == [True], not hits, sum(hits) > 1) for hits, _ in results], axis=0)
        seconds = np.median([selections[0][1] for _, selections in results if selections])
        table.add_row(case, str(len(results)), *(f"{s:.0%}" for s in shares), f"{seconds:.2f}")
    Console().print(table)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

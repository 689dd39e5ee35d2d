"""How far out of phase the unflagged trials are, and how many are flagged, on modelled drivers.

Trials last 0.3 to 0.6 s, and three in four have a stall near their onset.
"""

from itertools import product

from rich.console import Console
from rich.table import Table

from speller.settings.layouts import load_layout
from tests.support.drivers import Driver, trials

RATES, QUEUES, SEEDS = (60, 144), (0, 1, 2), range(100, 104)
LAYOUT = load_layout("alphabetical")
FROM_THE_START = {
    "Steady": {},
    "Stamps wobble by 2 ms": {"jitter": 0.002},
    "1 % of stamps up to 30 ms late": {"late": (0.01, 0.03)},
    "1 % of frames missed": {"missed": 0.01},
}
FROM_THE_THIRD_TRIAL = {
    "The queue vanishes": {"queue": 0},
    "The queue grows to 3": {"queue": 3},
    "The queue grows, and flips take 4 ms": {"queue": 3, "flip_seconds": 0.004},
    "Pairs, one flip early": {"pairs": "early"},
    "Pairs, one flip late": {"pairs": "late"},
    "Pairs, one frame skipped": {"pairs": "skipping"},
    "Variable refresh": {"variable": True},
    "Vsync is lost": {"hz": None},
    "Half of the stamps up to 20 ms late": {"late": (0.5, 0.02)},
    "20 % of frames missed": {"missed": 0.2},
}


def row(faults, change):
    done = [
        trial
        for hz, queue, seed in product(RATES, QUEUES, SEEDS)
        for trial in trials(
            Driver(hz, queue, seed=seed, **{"jitter": 0.0005} | faults),
            LAYOUT,
            change=change,
            stalls=seed % 4 > 0,
            seconds=0.3 + 0.1 * (seed % 4),
        )
    ]
    kept = [trial.degrees for trial in done if not trial.flagged]
    return str(len(done)), f"{max(kept):.0f}", f"{1 - len(kept) / len(done):.0%}"


def main():
    table = Table("Driver", "Trials", "Worst unflagged (degrees)", "Flagged", box=None)
    for name, faults in FROM_THE_START.items():
        table.add_row(name, *row(faults, None))
    for name, change in FROM_THE_THIRD_TRIAL.items():
        table.add_row(name, *row({}, change))
    Console().print(table)


if __name__ == "__main__":
    main()

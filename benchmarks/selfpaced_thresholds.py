"""Chooses the thresholds of the WRC2022 finalists, on EEG in which nobody looks at a key.

    python -m benchmarks.selfpaced_thresholds [TEAM...]

Each threshold is the level that the finalist's statistic passes in FPR of all 5 s idle trials:
for three keys in the idle trials of $DATA/idle3, and for forty in simulated people at rest.
"""

import sys
from dataclasses import replace

import numpy as np
from rich.console import Console
from rich.table import Table
from threadpoolctl import threadpool_limits

from decoders.setup import Setup
from decoders.ssvep.classic.selfpaced_recipes import FINALISTS
from speller.evaluation.selfpaced import LIMIT
from speller.formats.read import read_recordings
from speller.recording.recording import IDLE
from speller.settings.layouts import load_layout
from speller.simulation.offline import rest_recording
from tests.support import DATA

FPR = 0.05  # half of what voids a score
SUBJECTS, SECONDS = range(200, 212), 52  # none of them is scored later
LEAD_IN = 2.0  # seconds that fill the buffer before the first trial
UNREACHABLE = (
    1000.0  # a threshold under which `belief` shows the statistic, and nothing is selected
)


def real_idle():
    """Each recording with the start of its idle trials, in samples."""
    for recording in read_recordings(sorted((DATA / "idle3").glob("*.fif")), task="async"):
        yield recording, [mark.sample for mark in recording.marks if mark.label == IDLE]


def simulated_idle():
    for seed in SUBJECTS:
        recording = rest_recording(load_layout(None), seed, seconds=SECONDS)
        starts = np.arange(LEAD_IN, SECONDS, LIMIT) * recording.rate
        yield recording, starts.astype(int)


def peaks(finalist, recording, starts):
    """The highest value of the statistic in each trial, while one of the keys leads."""
    setup = Setup(rate=recording.rate, channels=recording.channels, keys=recording.layout)
    decoder = replace(finalist, few=UNREACHABLE, many=UNREACHABLE)(setup)
    first = starts[0] - round(LEAD_IN * recording.rate)
    length, step = round(LIMIT * recording.rate), decoder.step_samples
    ends = np.arange(first + step, starts[-1] + length, step)
    values = np.zeros(len(ends))
    for i, end in enumerate(ends):
        decoder.feed(recording.data[:, end - step : end])
        values[i] = decoder.belief.max() * UNREACHABLE
    return [values[(ends > start) & (ends <= start + length)].max() for start in starts]


def main():
    sets = [list(real_idle()), list(simulated_idle())]
    table = Table("Decoder", "3 keys (real)", "40 keys (simulated)", title=f"Levels at FPR {FPR}")
    for team in sys.argv[1:] or FINALISTS:
        finalist = FINALISTS[team][1]
        seen = [np.concatenate([peaks(finalist, *each) for each in trials]) for trials in sets]
        levels = [np.quantile(each, 1 - FPR) for each in seen]
        table.add_row(f"wrc22-{team}", *(f"{level:.3f}" for level in levels))
    Console().print(table)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

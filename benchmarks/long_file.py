"""Time and peak memory of reading 64 channels at 1 kHz, as a run and as another recorder's XDF.

python -m benchmarks.long_file [MINUTES...]
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from speller.formats.matlab_sets import NEUROSCAN
from speller.formats.read import Reader
from speller.recording import streams
from speller.recording.xdf import XdfWriter
from tests.support.runs import facts, run_folder

RATE, CHUNK = 1000, 100


def write(folder, minutes):
    """A trial every 5 s, stamps with 1 ms of jitter, and 40 ms lost every minute."""
    picks = list(range(55, 64))
    run_folder(folder, picks=picks, channels=[NEUROSCAN[pick] for pick in picks])
    xdf, rng = XdfWriter(folder / "run.xdf"), np.random.default_rng(0)
    eeg = xdf.add_stream(streams.eeg_header(facts(tuple(NEUROSCAN), rate=RATE)))
    markers, _ = (xdf.add_stream(streams.own_header(k, "string", ["x"])) for k in streams.TEXTS)
    noise = rng.normal(0, 10, (CHUNK, len(NEUROSCAN)))
    for first in range(0, round(60 * minutes * RATE), CHUNK):
        start = 1000 + first / RATE + 0.04 * (first // (60 * RATE))
        xdf.numbers(eeg, start + rng.exponential(0.001) + np.arange(CHUNK) / RATE, noise)
        if first % (5 * RATE) == RATE:
            xdf.text(markers, start, "A")
            xdf.flush()
    xdf.finish()
    xdf.close()


def measure(path):
    began = time.process_time()
    recording = Reader().read(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return recording.data.shape, time.process_time() - began, peak


def main(*lengths):
    for minutes in map(float, lengths or (15, 60)):
        with tempfile.TemporaryDirectory() as scratch:
            write(folder := Path(scratch, "run"), minutes)
            (foreign := Path(scratch, "other.xdf")).hardlink_to(folder / "run.xdf")
            for name, path in (("run", folder), ("foreign XDF", foreign)):
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    shape, seconds, peak = pool.apply(measure, [path])
                print(f"{minutes:g} min, {name}: {shape}, {seconds:.1f} s of CPU, {peak:.2f} GB")


if __name__ == "__main__":
    main(*sys.argv[1:])

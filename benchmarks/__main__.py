"""Measures every figure of the manual on this commit, and keeps each command's output in a folder.

    python -m benchmarks FOLDER [WORD...]

It takes about an hour on two idle cores, and needs the extra `test`, the real EEG and Python 3.10
for the peer. With words, it runs only the commands that hold one of them.
"""

import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.toolbox import ONE_THREAD
from tests.support import DATA, ROOT

TIMEOUT = 3 * 3600  # seconds for one command
_EVALUATE = "speller evaluate --jobs 1"
_P300 = f"{_EVALUATE} $DATA/p300 --task rsvp --leave-out subject --decoder"

# These are seeded and count no time, so they share the cores. The longest come first.
SCORES = (
    "benchmarks.ablation",
    f"{_P300} erp,rsvp-h,rsvp-p,rsvp-x,rsvp-b,rsvp-m,swfp,hdca",
    "benchmarks.classic_clear cca fbcca oacca",
    "benchmarks.evidence real labs rest keys40",
    "benchmarks.contests 2021 jfpm12 4",
    "benchmarks.contests 2022 3",
    "benchmarks.simulator",
    "benchmarks.language --parts sentences,names,codes",
    "benchmarks.language --parts sentences --mode async",
    "benchmarks.language --parts sentences --layout alphabetical --predictor words",
    "benchmarks.language_models",
    "benchmarks.language_sleep",
    "benchmarks.selfpaced idle3 rest evidence",
    "benchmarks.selfpaced_thresholds",
    "benchmarks.classic_clear --free cca",
    "benchmarks.calibrated",
    "benchmarks.agreement",
    "benchmarks.mismatch",
    "benchmarks.rsvp_robustness",
    "benchmarks.rsvp_simulated erp rsvp-h",
    f"{_P300} erp,rsvp-h --no-align",
    f"{_EVALUATE} $DATA/labs/wadsworth --task rsvp --leave-out run --decoder erp,rsvp-h",
    f"{_EVALUATE} $DATA/cyton32 --window 1 --leave-out run --decoder evidence,etrca,tdca",
    "benchmarks.drivers",
    "benchmarks.long_file 60",
)
# These have the machine to themselves.
TIMES = (
    "benchmarks.evidence_cost",
    "benchmarks.rsvp_load erp rsvp-h",
    "benchmarks.frames",
    "benchmarks.language_frames",
    "benchmarks.startup",
    "benchmarks.long_run",
    "benchmarks.playback",
)


def measure(folder, commit, command):
    """Whether the command succeeded."""
    words = [word.replace("$DATA", str(DATA)) for word in command.split()]
    began = time.monotonic()
    with (folder / (re.sub(r"\W+", "-", command) + ".txt")).open("w", encoding="utf-8") as output:
        print(f"{command}\nat commit {commit}\n", file=output, flush=True)
        done = subprocess.run(
            [sys.executable, "-m", *words],
            cwd=ROOT,
            env=os.environ | ONE_THREAD | {"COLUMNS": "140"},
            stdout=output,
            stderr=subprocess.STDOUT,
            timeout=TIMEOUT,
        )
    ending = "FAILED" if done.returncode else "done"
    print(f"{ending} after {time.monotonic() - began:.0f} s: {command}", flush=True)
    return done.returncode == 0


def main(folder, *wanted):
    Path(folder).mkdir(parents=True, exist_ok=True)
    describe = ["git", "describe", "--always", "--dirty"]
    commit = subprocess.check_output(describe, cwd=ROOT, text=True, timeout=60).strip()
    succeeded = []
    for commands, workers in (SCORES, os.cpu_count()), (TIMES, 1):
        chosen = [each for each in commands if not wanted or any(word in each for word in wanted)]
        with ThreadPoolExecutor(workers) as pool:
            succeeded += pool.map(partial(measure, Path(folder), commit), chosen)
    if not succeeded:
        sys.exit("No command holds any of those words.")
    sys.exit(0 if all(succeeded) else 1)


if __name__ == "__main__":
    main(*sys.argv[1:] or sys.exit(__doc__))

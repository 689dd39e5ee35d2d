"""Seconds from starting `speller demo` to its first page, against a bare PsychoPy window."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

from rich.console import Console
from rich.table import Table

from speller.live.xvfb import has_display, start_xvfb
from speller.settings.wording import Wording

ROUNDS = 5  # the programs take turns, after one round that fills the caches
WARNING = Wording().warning().title
BARE = """
from psychopy import visual
visual.Window((1280, 720), checkTiming=False).flip()
print("shown", flush=True)
"""


def seconds_until(text, *arguments):
    """The demo's status names a page once it is on the screen, up to 0.1 s later."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        with subprocess.Popen(
            [sys.executable, *arguments],
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            shown = any(text in line for line in process.stdout)
            seconds = time.perf_counter() - start
            _, errors = process.communicate("stop\n", timeout=120)
    if not shown:
        raise SystemExit(errors)
    return seconds


def main():
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # PsychoPy is compiled already, so be fair
    if not has_display():
        os.environ["DISPLAY"], _ = start_xvfb()
    demo = (WARNING, "-m", "speller", "demo", "--control")
    programs = {
        "A bare PsychoPy window": ("shown", "-c", BARE),
        "speller demo": demo,
        "speller demo --task rsvp": (*demo, "--task", "rsvp"),
    }
    rounds = [[seconds_until(*program) for program in programs.values()] for _ in range(1 + ROUNDS)]
    medians = [median(times) for times in zip(*rounds[1:], strict=True)]
    table = Table("Program", "First page (s)", "Of the bare window's", box=None)
    for name, seconds in zip(programs, medians, strict=True):
        table.add_row(name, f"{seconds:.2f}", f"{seconds / medians[0]:.2f}")
    Console().print(table)


if __name__ == "__main__":
    main()

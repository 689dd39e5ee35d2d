"""Ways to drive the product from tests and benchmarks."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from speller.live.xvfb import start_xvfb

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("SPELLER_DATA", ROOT.parent / "shared" / "data"))
SPELLER = [sys.executable, "-m", "speller"]


def speller(*arguments, status=0, timeout=150, **options):
    """Run the command line in its own process, and check its exit status."""
    command = [*SPELLER, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextmanager
def virtual_screen(size=None):
    """An Xvfb screen, as its value for DISPLAY."""
    display, server = start_xvfb(size)
    try:
        yield display
    finally:
        server.terminate()
        server.wait(20)


def wait_for(condition, timeout=30):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {timeout} s"
        time.sleep(0.02)
    return value

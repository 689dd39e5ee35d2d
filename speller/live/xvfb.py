"""A virtual screen, for Linux machines that have no display."""

import os
import select
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from speller.errors import UserError

_START_TIMEOUT = 20.0


def has_display() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


@contextmanager
def virtual_screen(size: tuple[int, int] = (1280, 720), *, linger: bool = True) -> Iterator[str]:
    """Run Xvfb, and give the value for DISPLAY.

    Without `linger` it is left to end by itself when its last client goes: Xlib kills a process
    whose server disappears first.
    """
    if shutil.which("Xvfb") is None:
        raise UserError(
            "There is no display, and Xvfb is not installed to stand in for one. "
            "Run this on a desktop, or install it: sudo apt-get install xvfb"
        )
    read, write = os.pipe()
    server = subprocess.Popen(
        [
            *("Xvfb", "-displayfd", str(write), "-nolisten", "tcp"),
            *("-screen", "0", f"{size[0]}x{size[1]}x24"),
            "-noreset" if linger else "-terminate",
        ],
        pass_fds=[write],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    os.close(write)
    with os.fdopen(read) as pipe:
        number = pipe.readline().strip() if select.select([pipe], [], [], _START_TIMEOUT)[0] else ""
    try:
        if not number:
            raise UserError("Xvfb did not start. Run `Xvfb :9` by hand to see why.")
        yield f":{number}"
    finally:
        if linger or not number:
            server.terminate()
            server.wait(_START_TIMEOUT)

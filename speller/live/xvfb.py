"""A virtual screen, for Linux machines that have no display."""

import ctypes
import os
import select
import shutil
import signal
import subprocess
import sys
from functools import partial

from speller.errors import UserError

_SIZE = (1280, 720)  # it is drawn by the processor, which manages no more at 60 Hz
_START_TIMEOUT = 20.0
_PR_SET_PDEATHSIG = 1


def has_display() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


def start_xvfb(size: tuple[int, int] | None = None) -> tuple[str, "subprocess.Popen[bytes]"]:
    """The value for DISPLAY, and the server, which ends when this process does.

    It must not end sooner, as Xlib kills a process whose server has gone.
    """
    if shutil.which("Xvfb") is None:
        raise UserError(
            "There is no display, and Xvfb is not installed to stand in for one. "
            "Run this on a desktop, or install it: sudo apt-get install xvfb"
        )
    read, write = os.pipe()
    geometry = "{}x{}x24".format(*size or _SIZE)
    server = subprocess.Popen(
        [
            "Xvfb",
            "-displayfd",
            str(write),
            "-nolisten",
            "tcp",
            "-noreset",
            "-screen",
            "0",
            geometry,
        ],
        pass_fds=[write],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C must not reach it before the run is saved
        preexec_fn=partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, int(signal.SIGTERM)),
    )
    os.close(write)
    with os.fdopen(read) as pipe:
        number = pipe.readline().strip() if select.select([pipe], [], [], _START_TIMEOUT)[0] else ""
    if not number:
        raise UserError("Xvfb did not start. Run `Xvfb :9` by hand to see why.")
    return f":{number}", server

"""Raises the frame loop's priority while a stimulus runs."""

import gc
import sys
from collections.abc import Callable

# How long another Python thread may keep the interpreter from the frame loop. The default of
# 5 ms, paid after each of a few OpenGL calls, is more than a frame.
_SWITCH_SECONDS = 0.0002


class Priority:
    """While raised: no garbage collection, quick thread switches, and real-time scheduling.

    It is lowered between trials, so garbage is collected then, and threads started then do not
    inherit the frame loop's priority.
    """

    def __init__(self, rush: Callable[[bool], bool]) -> None:
        """`rush` asks the system for priority or gives it back, and says whether that worked."""
        self._rush = rush
        self.granted = bool(rush(True))
        if self.granted:
            rush(False)
        self._raised = False
        self._collecting = gc.isenabled()
        self._switch_seconds = sys.getswitchinterval()

    def set(self, raised: bool) -> None:
        if raised == self._raised:
            return
        self._raised = raised
        if raised:
            gc.disable()
        elif self._collecting:
            gc.enable()
        sys.setswitchinterval(_SWITCH_SECONDS if raised else self._switch_seconds)
        if self.granted:
            self._rush(raised)

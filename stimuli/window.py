"""The PsychoPy window: opening it quietly, flipping it, and its keyboard and mouse."""

import ctypes
import logging
import os
import platform
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from io import StringIO
from typing import Any

from PIL import Image

from stimuli.errors import StimulusError
from stimuli.escape import listen_for_escape
from stimuli.keys import Keys
from stimuli.lock import lock_screen
from stimuli.monitor import describe, system_index
from stimuli.placement import placed_on, showing
from stimuli.priority import Priority
from stimuli.theme import BACKDROP

_DEFAULT_SIZE = (1280, 720)
_PER_MONITOR_DPI = 2
_OLDEST_MACOS = 14  # before it, PsychoPy's flip waits for ever, and no key is read
_WAKE_EVERY = 20.0  # seconds; a screen saver waits a minute at least
_LINUX_REMEDY = " Try: sudo apt-get install libgl1 libglu1-mesa libgl1-mesa-dri libfontconfig1"


class Window:
    """A window on one screen: all of it, unless `windowed` or given a `size`.

    The screen is ours alone until `close`.
    """

    def __init__(
        self, *, size: tuple[int, int] | None = None, windowed: bool = False, screen: int = 0
    ) -> None:
        self.fullscreen = size is None and not windowed
        require_desktop()
        with ExitStack() as stack:
            try:
                with _quietly():
                    index, whole = _find_screen(screen)
                    stack.enter_context(lock_screen((whole.x, whole.y)))
                    self._escape = listen_for_escape()  # first, as macOS may ask its user
                    stack.callback(self._escape.close)
                    self._psychopy = _open(size, index, whole, fullscreen=self.fullscreen)
            except StimulusError:
                raise
            except Exception as error:  # pyglet has a class for each thing that can be missing
                remedy = _LINUX_REMEDY if sys.platform == "linux" else ""
                raise StimulusError(
                    f"The window could not be opened ({str(error).rstrip('.')}). It needs a "
                    f"running desktop, and OpenGL 2 from the graphics card's driver.{remedy}"
                ) from error
            self._held = stack.pop_all()
        from psychopy import core
        from pyglet.gl import gl_info

        self.escape_obstacle = self._escape.obstacle  # why Esc needs the focus, if it does
        self._handle = self._psychopy.winHandle
        self._pointer: tuple[int, int] | None = None
        self._handle.push_handlers(
            on_mouse_motion=self._move_pointer,
            on_mouse_drag=self._move_pointer,
            on_mouse_leave=self._lose_pointer,
        )
        self._handle.activate()
        self._psychopy.mouseVisible = False  # or, in a window, it could cover part of a key
        self._woken = -_WAKE_EVERY
        self._keys = Keys(self._handle)
        asked, (index, whole) = index, showing(self._handle) or (index, whole)
        self.misplaced = index != asked
        width, height = self._psychopy.frameBufferSize
        self.size = (int(width), int(height))  # on a Retina screen, twice the size asked for
        self.screen_width = whole.width * width / self._handle.width  # in the pixels of `size`
        self.overhangs = self._handle.width > whole.width or self._handle.height > whole.height
        self.monitor = describe(whole, index)
        self.renderer: str = gl_info.get_renderer()
        self.priority = Priority(core.rush)

    def flip(self) -> None:
        """Show what was drawn. With vsync, this returns when the screen starts to show it."""
        if sys.platform == "linux" and time.monotonic() - self._woken > _WAKE_EVERY:
            self._keep_awake()
        self._psychopy.flip()

    def _keep_awake(self) -> None:
        """A subject touches no key for minutes. PsychoPy does this on Windows and macOS only."""
        from pyglet.libs.x11 import xlib

        xlib.XResetScreenSaver(self._psychopy.backend.xDisplay)
        self._woken = time.monotonic()

    def free_run(self) -> None:
        """Stop asking for vsync, so that a half-working one cannot fight the software's pace."""
        self._handle.set_vsync(False)

    def keys(self) -> list[str]:
        """The keys pressed in the window since the last call, and Esc pressed anywhere."""
        keys = self._keys.take()
        if self._escape.pressed() and "escape" not in keys:
            keys.append("escape")
        return keys

    def pointer(self) -> tuple[float, float] | None:
        """The mouse in pixels from the top left, once it has moved in the window. Unhides it."""
        if not self._psychopy.mouseVisible:
            self._psychopy.mouseVisible = True
        if self._pointer is None:
            return None
        scale = self.size[0] / self._handle.width
        return self._pointer[0] * scale, self.size[1] - self._pointer[1] * scale

    def _move_pointer(self, x: int, y: int, dx: int, dy: int, *_: int) -> None:
        if dx or dy:  # a window that opens under a resting pointer is told of it too
            self._pointer = (x, y)

    def _lose_pointer(self, *_: int) -> None:
        self._pointer = None

    def take_drawing(self) -> Image.Image:
        """What was drawn since the last flip, which is then wiped instead of shown."""
        self._psychopy.getMovieFrame(buffer="back")
        self._psychopy.clearBuffer()
        image: Image.Image = self._psychopy.movieFrames.pop()
        return image

    def close(self) -> None:
        with self._held:
            self.priority.set(False)
            self._psychopy.close()


def preload() -> None:
    """Import PsychoPy, which is most of the time that a window takes to open. Shows nothing."""
    with suppress(Exception), _quietly():  # opening the window meets any fault again, and names it
        require_desktop()
        _find_screen(0)
        _import_psychopy()


def require_desktop() -> None:
    """Refuse a system on which no window would work."""
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise StimulusError(
            "There is no display to open a window on. Run this on the computer's own desktop, "
            "not over SSH."
        )
    if version := platform.mac_ver()[0]:
        if version == "10.16":  # what a Python built for older systems is told by all newer ones
            version = str(int(platform.release().split(".")[0]) - 9)
        if int(version.split(".")[0]) < _OLDEST_MACOS:
            raise StimulusError(
                f"This is macOS {version}, on which the window would freeze and Esc would not "
                f"work. Update to macOS {_OLDEST_MACOS} or later, or use another computer."
            )


def _find_screen(number: int) -> tuple[int, Any]:
    """The screen that the user calls `number`: pyglet's index for it, and pyglet's screen."""
    if sys.platform == "win32":
        # Without this, at 125 %, Windows stretches and delays each frame.
        ctypes.windll.shcore.SetProcessDpiAwareness(_PER_MONITOR_DPI)
        ctypes.windll.imm32.ImmDisableIME(0)  # or a Chinese input method takes P and Space
    import pyglet

    pyglet.options["debug_gl"] = False  # or each OpenGL call is followed by a second, for errors
    screens = pyglet.canvas.get_display().get_screens()
    if number >= len(screens):
        raise StimulusError(
            f"There is no screen {number}: this computer has {len(screens)}, counted from 0. "
            "Choose another with --screen."
        )
    index = system_index([(screen.x, screen.y) for screen in screens], number, sys.platform)
    return index, screens[index]


def _import_psychopy() -> tuple[Any, Any]:
    os.environ.setdefault("PSYCHOPYNOPACKAGES", "1")  # keep the PsychoPy app's plugins out
    from psychopy import logging as psychopy_logging

    psychopy_logging.console.setLevel(logging.CRITICAL + 1)
    from psychopy import monitors, visual

    return monitors, visual


@contextmanager
def _quietly() -> Iterator[None]:
    with redirect_stdout(StringIO()), warnings.catch_warnings(action="ignore"):
        yield


@contextmanager
def _without_icon() -> Iterator[None]:
    """pyglet converts PsychoPy's icon pixel by pixel, which takes a third of a second."""
    from pyglet.window import Window as Handle

    set_icon, Handle.set_icon = Handle.set_icon, lambda *_: None
    try:
        yield
    finally:
        Handle.set_icon = set_icon


def _open(size: tuple[int, int] | None, index: int, screen: Any, *, fullscreen: bool) -> Any:
    monitors, visual = _import_psychopy()
    whole = (screen.width, screen.height)
    with _without_icon(), placed_on(screen):
        return visual.Window(
            size=whole if fullscreen else size or tuple(map(min, _DEFAULT_SIZE, whole)),
            fullscr=fullscreen,
            screen=index,
            allowGUI=not fullscreen,
            title="speller",
            winType="pyglet",
            # A monitor without a gamma of its own keeps PsychoPy away from the hardware ramp.
            monitor=monitors.Monitor("__blank__", autoLog=False),
            units="pix",
            color=BACKDROP,
            colorSpace="rgb255",
            checkTiming=False,  # it would assume 60 Hz when in doubt; see `stimuli.refresh`
            autoLog=False,
        )

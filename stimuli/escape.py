"""Hears Esc whichever program has the focus. The key still reaches that program."""

import ctypes
import os
import struct
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from io import StringIO

_WINDOWS_ESCAPE, _MACOS_ESCAPE = 0x1B, 0x35  # virtual key codes
_MACOS_SESSION_STATE = 0  # kCGEventSourceStateCombinedSessionState
_CORE_GRAPHICS = "/System/Library/Frameworks/CoreGraphics.framework/CoreGraphics"
_RAW_KEY = struct.Struct("=6xI")  # an XInput raw event: device and time, then the keycode


@dataclass(frozen=True, kw_only=True)
class EscapeListener:
    """`pressed` says whether Esc went down since it was last called, and never waits."""

    pressed: Callable[[], bool] = bool
    close: Callable[[], None] = lambda: None
    obstacle: str | None = None  # why some programs' keys cannot be heard, and any remedy


def listen_for_escape() -> EscapeListener:
    if sys.platform == "win32":
        return windows_listener(ctypes.WinDLL("user32"))
    if sys.platform == "darwin":
        return macos_listener(ctypes.CDLL(_CORE_GRAPHICS))
    return _x11_listener()


def windows_listener(user32: ctypes.CDLL) -> EscapeListener:
    """The state's top bit is set while the key is down, and its lowest after a short tap."""
    return EscapeListener(
        pressed=_presses(lambda: bool(user32.GetAsyncKeyState(_WINDOWS_ESCAPE) & 0x8001))
    )


def macos_listener(graphics: ctypes.CDLL) -> EscapeListener:
    state, request = graphics.CGEventSourceKeyState, graphics.CGRequestListenEventAccess
    state.restype = request.restype = ctypes.c_bool
    obstacle = (
        "macOS hides the keys pressed in other programs. To allow Esc everywhere, switch on your "
        "terminal in System Settings, Privacy & Security, Input Monitoring."
    )
    return EscapeListener(
        pressed=_presses(lambda: bool(state(_MACOS_SESSION_STATE, _MACOS_ESCAPE))),
        obstacle=None if request() else obstacle,  # the system asks its user the first time only
    )


def _presses(is_down: Callable[[], bool]) -> Callable[[], bool]:
    """Turns a key's state into its presses. One from before the start does not count."""
    was_down = is_down()

    def pressed() -> bool:
        nonlocal was_down
        before, was_down = was_down, is_down()
        return was_down and not before

    return pressed


def _x11_listener() -> EscapeListener:
    """XInput's raw events wait on a connection of their own, so the shortest tap is seen."""
    from Xlib import XK, display, error
    from Xlib.ext import xinput

    try:
        with redirect_stdout(StringIO()):  # it prints warnings about the Xauthority file
            server = display.Display()
    except (error.DisplayError, OSError) as problem:
        return EscapeListener(obstacle=f"The X server refused a second connection ({problem}).")
    if not server.has_extension(xinput.extname):
        server.close()
        return EscapeListener(obstacle="This X server lacks the XInput extension.")
    # Version 2.0, which python-xlib would ask for, is deaf while a menu holds the keyboard.
    opcode = server.display.get_extension_major(xinput.extname)
    xinput.XIQueryVersion(display=server.display, opcode=opcode, major_version=2, minor_version=2)
    server.screen().root.xinput_select_events([(xinput.AllMasterDevices, xinput.RawKeyPressMask)])
    server.sync()
    keycodes = {code for code, shift in server.keysym_to_keycodes(XK.XK_Escape) if not shift}

    def pressed() -> bool:
        events = [server.next_event() for _ in range(server.pending_events())]
        raw = [event for event in events if getattr(event, "evtype", None) == xinput.RawKeyPress]
        return any(_RAW_KEY.unpack_from(event.data)[0] in keycodes for event in raw)

    wayland = server.has_extension("XWAYLAND") or os.environ.get("XDG_SESSION_TYPE") == "wayland"
    obstacle = (
        "Wayland hides the keys pressed in other programs. To allow Esc everywhere, log in to an "
        "X11 (Xorg) session."
    )
    return EscapeListener(
        pressed=pressed, close=server.close, obstacle=obstacle if wayland else None
    )

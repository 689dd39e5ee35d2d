"""The keys that the window understands, under the same names on any keyboard layout."""

import sys
import unicodedata
from typing import Any

_X11_KEYCODE_P = 33  # the place of P on a QWERTY keyboard
_DECIMAL_MARKS = ".,\u066b"


class Keys:
    """Collects a pyglet window's presses of `escape`, `space`, `return`, `p` and `backspace`, and
    of the digits and `.` for a number. Closing the window counts as `escape`.
    """

    def __init__(self, window: Any) -> None:
        from pyglet.window import key

        self._window = window
        self._pressed: list[str] = []
        self._names = {
            key.ESCAPE: "escape",
            key.SPACE: "space",
            key.RETURN: "return",
            key.NUM_ENTER: "return",
            key.BACKSPACE: "backspace",
            key.P: "p",
        }
        if sys.platform == "linux":  # elsewhere, pyglet names a non-Latin letter by its place
            self._names[key.user_key(_X11_KEYCODE_P)] = "p"
        window.push_handlers(on_key_press=self._press, on_text=self._type, on_close=self._close)

    def take(self) -> list[str]:
        """The keys pressed since the last call, in order."""
        self._window.dispatch_events()
        pressed, self._pressed = self._pressed, []
        return pressed

    # Each handler returns True, so that PsychoPy does not keep the event as well.
    def _press(self, symbol: int, _: int) -> bool:
        if symbol in self._names:
            self._pressed.append(self._names[symbol])
        return True

    def _type(self, text: str) -> bool:
        for character in text:
            if character.isdecimal():
                self._pressed.append(str(unicodedata.decimal(character)))
            elif character in _DECIMAL_MARKS:
                self._pressed.append(".")
        return True

    def _close(self) -> bool:
        self._pressed.append("escape")
        return True

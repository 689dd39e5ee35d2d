"""The text line: what each selected key does to it."""

from collections.abc import Mapping

from decoders.setup import Array
from stimuli.layout import Layout

BACKSPACE = "backspace"
PUNCTUATION = frozenset(".,?!")  # these take the place of the space that a completion adds


class Editor:
    """Plain typing with no language help."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._pieces: list[str] = []  # what each selection added; backspace removes one piece

    @property
    def text(self) -> str:
        return "".join(self._pieces)

    @property
    def captions(self) -> Mapping[int, str]:
        """Keys that stand for a word at the moment, and that word."""
        return {}

    @property
    def prior(self) -> Array | None:
        """The probability of each key being next, or None for no preference."""
        return None

    def select(self, key: int, confidence: float | None = None) -> None:
        """Apply a selection that the decoder made with that confidence."""
        if self.layout.keys[key].label == BACKSPACE:
            del self._pieces[-1:]
        else:
            self._pieces.append(self.layout.keys[key].text)

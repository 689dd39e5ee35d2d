"""The text line: what each selected key does to it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from decoders.setup import Array
from speller.language.pages import Pages
from stimuli.layout import PUNCTUATION, Layout, joined

BACKSPACE = "backspace"


@dataclass(frozen=True)
class TypedText:
    """The text after a selection."""

    text: str = ""
    after_word: bool = False  # it ends in the word of a word's key, so a space must follow
    completed: bool = False  # it ends in a space that came with an offered word

    def extended(self, piece: str, *, word: bool) -> "TypedText":
        if self.completed and piece[0] in PUNCTUATION:
            return TypedText(self.text[:-1] + piece)
        return TypedText(joined(self.text, piece, apart=word or self.after_word), after_word=word)


@dataclass(frozen=True)
class Aids:
    """What the action keys of a keyboard for talking need. Neither function may wait."""

    pages: Pages
    say: Callable[[str], None]
    ring: Callable[[bool], None]  # starts or stops the alarm


class Editor:
    """Plain typing with no language help. Action keys other than undo need `aids`."""

    waiting = False  # for a language model, so `captions` and `prior` may still change

    def __init__(self, layout: Layout, *, aids: Aids | None = None) -> None:
        self.layout, self.aids = layout, aids
        self._lines = [TypedText()]  # after each selection; backspace returns to the one before

    @property
    def text(self) -> str:
        return self._lines[-1].text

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
        chosen = self.layout.keys[key]
        if chosen.label == BACKSPACE:
            self._keep(len(self._lines) - 1)
        elif chosen.action == "undo":
            self._undo_word()
        elif chosen.text:
            self.write(chosen.text, word=key in self.layout.words)

    def write(self, piece: str, *, word: bool = False) -> None:
        """Add text that one backspace removes. A `word` stands apart from its neighbours."""
        self._lines.append(self._lines[-1].extended(piece, word=word))

    def restore(self, text: str) -> None:
        """Begin with an earlier run's text, as if it had been typed a character at a time."""
        self._lines += [TypedText(text[:end]) for end in range(1, len(text) + 1)]
        if self.layout.find(" ") is None:
            self._lines[-1] = TypedText(text, after_word=bool(self.layout.words))

    def refresh(self, *, overdue: bool) -> None:
        """While `waiting`: take the model's answer if it has come. If `overdue`, do without."""

    def _undo_word(self) -> None:
        start = self.text.rstrip().rfind(" ") + 1
        count = len(self._lines)
        while len(self._lines[count - 1].text) > start:
            count -= 1
        self._keep(count)

    def _keep(self, count: int) -> None:
        del self._lines[max(count, 1) :]

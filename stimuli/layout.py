"""A keyboard: the one code book that serves both the display and the decoder."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Literal, cast

import numpy as np
from numpy.typing import NDArray

from stimuli.errors import StimulusError

MAX_KEYS = 200
PUNCTUATION = frozenset(".,?!")  # these follow a word without a space
SIGNS = "1234567890,!'-:;/()@&+=%$€£\"#*"  # on the page that a `signs` key opens
_CHARACTERS = {"space": " ", "comma": ",", "dot": ".", "backspace": ""}

# `phrase` and `letters` type, with and without spaces around. The others type nothing themselves.
Action = Literal["phrase", "letters", "offer", "undo", "speak", "call", "sleep", "signs", "phrases"]
_TYPING = (None, "phrase", "letters")


@dataclass(frozen=True)
class Key:
    """One target. Its luminance is 0.5 (1 + sin(2 pi (frequency_hz t + phase_pi / 2)))."""

    label: str
    frequency_hz: float
    phase_pi: float
    row: int
    column: int
    action: Action | None = None
    phrase: str | None = None  # typed in place of the label

    @property
    def text(self) -> str:
        """What selecting the key adds to the text line."""
        if self.action not in _TYPING:
            return ""
        return self.phrase or _CHARACTERS.get(self.label, self.label)


@dataclass(frozen=True)
class Layout:
    """Keys on a grid. Everywhere else a key is its index in `keys`."""

    name: str
    keys: tuple[Key, ...]

    def __post_init__(self) -> None:
        if not 2 <= len(self.keys) <= MAX_KEYS:
            raise StimulusError(
                f"Layout {self.name} has {len(self.keys)} keys. Give it 2 to {MAX_KEYS}."
            )
        for what, values in (
            ("label", [key.label.casefold() for key in self.keys]),
            ("row and column", [(key.row, key.column) for key in self.keys]),
            ("frequency and phase", [(key.frequency_hz, key.phase_pi % 2) for key in self.keys]),
        ):
            value, count = Counter[object](values).most_common(1)[0]
            if count > 1:
                twins = [k.label for k, v in zip(self.keys, values, strict=True) if v == value]
                raise StimulusError(
                    f"In layout {self.name}, keys {twins[0]} and {twins[1]} have the same {what}. "
                    "Give each key its own."
                )

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(key.label for key in self.keys)

    @cached_property
    def frequencies(self) -> NDArray[np.float64]:
        """In Hz, one a key."""
        return np.array([key.frequency_hz for key in self.keys], dtype=np.float64)

    @cached_property
    def phases(self) -> NDArray[np.float64]:
        """In radians, one a key."""
        return np.array([key.phase_pi * math.pi for key in self.keys], dtype=np.float64)

    @cached_property
    def _indices(self) -> dict[str, int]:
        by_text = {key.text.casefold(): i for i, key in enumerate(self.keys) if key.text}
        return by_text | {label.casefold(): i for i, label in enumerate(self.labels)}

    def find(self, name: str) -> int | None:
        """The key with this label, or that types this character, in any letter case."""
        return self._indices.get(name.casefold())

    def with_action(self, action: Action) -> list[int]:
        """The keys that have this action."""
        return [index for index, key in enumerate(self.keys) if key.action == action]

    @cached_property
    def talks(self) -> bool:
        """Whether any key offers words, speaks, sleeps or the like."""
        return any(key.action not in _TYPING for key in self.keys)

    @cached_property
    def words(self) -> frozenset[int]:
        """The keys that type a whole word or phrase.

        Those are the keys with several characters, unless none has more than two and there is a
        space key: then they are pairs of letters, such as CH.
        """
        pairs = self.find(" ") is not None and all(
            len(key.text) <= 2 for key in self.keys if key.action is None
        )
        return frozenset(
            index
            for index, key in enumerate(self.keys)
            if key.action == "phrase" or (key.action is None and len(key.text) > 1 and not pairs)
        )

    def write(self, keys: Iterable[int]) -> str:
        """The text that these keys type. Keys that type nothing are passed over."""
        text, after_word = "", False
        for key in keys:
            if piece := self.keys[key].text:
                text = joined(text, piece, apart=after_word or key in self.words)
                after_word = key in self.words
        return text

    def spell(self, text: str) -> list[int]:
        """The keys that type `text`, taking the longest label that fits at each place."""
        self._require(text, pages=False)
        return [piece for piece in self._split(text) if isinstance(piece, int)]

    def as_typed(self, text: str) -> str:
        """`text` as it stands on the line once it has been copied, with the page of signs too."""
        self._require(text, pages=True)
        pieces = self._split(text)
        runs = groupby(pieces, key=lambda piece: isinstance(piece, int))
        return "".join(
            self.write(cast(Iterable[int], run)) if keyed else "".join(map(str, run))
            for keyed, run in runs
        )

    def untypable(self, text: str, *, pages: bool = False) -> list[str]:
        """Each character of `text` that has no key, once. With `pages`, nor is among the signs."""
        signs = SIGNS if pages and self.with_action("signs") else ""
        lacking = (piece for piece in self._split(text) if isinstance(piece, str))
        return [sign for sign in dict.fromkeys(lacking) if sign not in signs]

    def _require(self, text: str, *, pages: bool) -> None:
        if lacking := self.untypable(text, pages=pages):
            raise StimulusError(
                f"Layout {self.name} has no key for {', '.join(map(repr, lacking))}. "
                f"Use only these: {' '.join(key.label for key in self.keys if key.text)}."
            )

    def _split(self, text: str) -> list[int | str]:
        """The keys that type `text`, and in their places the characters that have none."""
        pieces: list[int | str] = []
        at = 0
        while at < len(text):
            if (key := self.first_key(text, at)) is not None:
                pieces.append(key)
            elif not text[at].isspace() or self.find(" ") is not None:
                pieces.append(text[at])  # without a space key, spaces only part the labels
            at += 1 if key is None else len(self.keys[key].text)
        return pieces

    def first_key(self, text: str, at: int) -> int | None:
        """The key that types most of `text` from `at` on.

        A word's key is the last choice inside a longer word, which it would cut in two.
        """

        def merit(index: int) -> tuple[bool, int]:
            end = at + len(self.keys[index].text)
            inside = text[max(at - 1, 0) : at].isalnum() or text[end : end + 1].isalnum()
            return not (inside and index in self.words), end

        fitting = [
            index
            for index, key in enumerate(self.keys)
            if key.text and text[at : at + len(key.text)].casefold() == key.text.casefold()
        ]
        return max(fitting, key=merit, default=None)


def joined(text: str, piece: str, *, apart: bool) -> str:
    """`text` and then `piece`. If they are to stand `apart`, a space comes between where needed."""
    touching = text[-1:].strip() and piece[:1].strip() and piece[0] not in PUNCTUATION
    return f"{text} {piece}" if apart and touching else text + piece

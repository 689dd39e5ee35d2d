"""A keyboard: the one code book that serves both the display and the decoder."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stimuli.errors import StimulusError

MAX_KEYS = 200
_CHARACTERS = {"space": " ", "comma": ",", "dot": ".", "backspace": ""}


@dataclass(frozen=True)
class Key:
    """One target. Its luminance is 0.5 (1 + sin(2 pi (frequency_hz t + phase_pi / 2)))."""

    label: str
    frequency_hz: float
    phase_pi: float
    row: int
    column: int

    @property
    def text(self) -> str:
        """What selecting the key adds to the text line."""
        return _CHARACTERS.get(self.label, self.label)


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

    def spell(self, text: str) -> list[int]:
        """The keys that type `text`, taking the longest label that fits at each place."""
        texts = sorted(
            ((key.text, i) for i, key in enumerate(self.keys) if key.text),
            key=lambda pair: -len(pair[0]),
        )
        keys, at = [], 0
        while at < len(text):
            for piece, index in texts:
                if text[at : at + len(piece)].casefold() == piece.casefold():
                    keys.append(index)
                    at += len(piece)
                    break
            else:
                if not text[at].isspace() or self.find(" ") is not None:
                    raise StimulusError(
                        f"Layout {self.name} has no key for {text[at]!r}. "
                        f"Use only these: {' '.join(self.labels)}."
                    )
                at += 1  # without a space key, spaces only part the labels
        return keys

"""What comes next in a text: the probability of each character, and the likeliest words.

A word is drawn from a mixture of the vocabulary, the words typed lately, and letter trigrams for
unknown words. Its prefix tells how far each part is to be believed.
"""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from speller.language.lexicon import END, Lexicon, Spelling
from speller.language.vocabulary import MAX_WORD

_UNKNOWN = 0.03  # the share of running words that the vocabulary lacks
_RECENT_WEIGHT = 0.001  # added to a word for each time that it was typed lately
_RECENT_CHARACTERS = 400
_AFTER_WORD = {" ": 0.85, ".": 0.1, ",": 0.05}
_AFTER_SIGN = 0.85  # that a space follows a dot or a comma
_NUMBER_STARTS, _NUMBER_GOES_ON = 0.02, 0.5
# That a person takes their word when it is on offer. A word passed over keeps the rest.
UPTAKE = 0.9


@dataclass(frozen=True)
class Prediction:
    """Probabilities of what the next selection will be. Together they sum to one at most."""

    characters: Mapping[str, float]
    words: Mapping[str, float]  # those to offer, likeliest first


class Predictor:
    """Works in capitals."""

    def __init__(self, lexicon: Lexicon, spelling: Spelling) -> None:
        self._lexicon, self._spelling = lexicon, spelling
        self._alphabet = lexicon.alphabet
        self._digits = [sign for sign in self._alphabet if sign.isdigit()]
        self._word = re.compile(
            f"[{re.escape(self._alphabet[1:])}]+" if self._alphabet[1:] else "(?!)"
        )

    def prefix(self, text: str) -> str:
        """The word being typed."""
        return text[len(text.rstrip(self._alphabet[1:])) :]

    def predict(self, text: str, *, offers: int, passed: Mapping[str, float]) -> Prediction:
        """`offers` is how many words may be shown. `passed` scales words that were not taken."""
        prefix = self.prefix(text)
        if prefix[-1:].isdigit() or len(prefix) > MAX_WORD:
            return Prediction(self._with_digits(_AFTER_WORD, _NUMBER_GOES_ON), {})
        lately = self._word.findall(text[: len(text) - len(prefix)][-_RECENT_CHARACTERS:])
        counts = Counter(word for word in lately if len(word) <= MAX_WORD)
        recent = Lexicon({w: n * _RECENT_WEIGHT for w, n in counts.items()}, self._alphabet)
        lists = (self._lexicon, recent)

        candidates = {word for word in passed if word.startswith(prefix)}
        if prefix and offers:
            count = offers + len(candidates) + 1  # one may be the prefix itself
            candidates |= {word for words in lists for word in words.best(prefix, count)}
        full = {word: sum(words.weight(word) for words in lists) for word in sorted(candidates)}
        left = {word: weight * passed.get(word, 1.0) for word, weight in full.items()}
        ranked = sorted(left.keys() - {prefix}, key=lambda word: (-left[word], word))
        offered = {word: UPTAKE * left[word] for word in ranked[:offers]}

        mass = self._lexicon.following(prefix) + recent.following(prefix)
        for word, weight in full.items():
            gone = weight - left[word] + offered.get(word, 0.0)
            mass[self._alphabet.index((word + END)[len(prefix)])] -= gone
        mass = np.maximum(mass, 0) + _UNKNOWN * self._spelling.following(prefix)
        total = mass.sum() + sum(offered.values())
        characters = dict(zip(self._alphabet, (mass / total).tolist(), strict=True))
        return Prediction(
            self._punctuate(characters, text, prefix),
            {word: weight / total for word, weight in offered.items()},
        )

    def _punctuate(self, characters: dict[str, float], text: str, prefix: str) -> dict[str, float]:
        """Say how a word ends, and what may come where none has begun."""
        ending = characters.pop(END)
        if prefix:
            return characters | {sign: ending * share for sign, share in _AFTER_WORD.items()}
        characters = self._with_digits(characters, _NUMBER_STARTS)
        if text[-1:].strip():
            return {c: p * (1 - _AFTER_SIGN) for c, p in characters.items()} | {" ": _AFTER_SIGN}
        return characters

    def _with_digits(self, characters: Mapping[str, float], share: float) -> dict[str, float]:
        scaled = {sign: p * (1 - share) for sign, p in characters.items()}
        return scaled | {d: scaled.get(d, 0.0) + share / len(self._digits) for d in self._digits}

"""What comes next in a text: the probability of each character, and the likeliest words.

A word is drawn from a mixture of the vocabulary, the words typed lately, the user's earlier
sentences, and letter trigrams for unknown words. Its prefix tells how far each part is to be
believed. With a language model, the vocabulary's weights depend on the sentence so far.
"""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from decoders.setup import Array
from speller.language.history import SentenceHistory
from speller.language.lexicon import END, Lexicon
from speller.language.vocabulary import MAX_WORD, Vocabulary

SENTENCE_SIGNS = ".?,"  # those that a language model is asked about
_MODEL_SHARE = 0.9  # of a word's probability; the rest is its plain frequency
_UNKNOWN = 0.03  # the share of running words that the vocabulary lacks
_RECENT_WEIGHT = 0.001  # added to a word for each time that it was typed lately
_RECENT_CHARACTERS = 400
_SIGN_AFTER_WORD = {".": 0.1, ",": 0.05, "?": 0.03}
_AFTER_WORD = {" ": 0.85} | _SIGN_AFTER_WORD
_AFTER_SIGN = 0.85  # that a space follows a dot or a comma
_NUMBER_STARTS, _NUMBER_GOES_ON = 0.02, 0.5
# That a person takes their word when it is on offer. A word passed over keeps the rest.
UPTAKE = 0.9


@dataclass(frozen=True)
class Prediction:
    """How likely each thing is to be selected next."""

    characters: Mapping[str, float]
    words: Mapping[str, float]  # those to offer, likeliest first


@dataclass(frozen=True, eq=False)
class Forecast:
    """What a language model expects after a text."""

    words: Lexicon
    signs: Mapping[str, float]

    @classmethod
    def of(cls, chances: Array, vocabulary: Vocabulary) -> "Forecast":
        """`chances` are the model's: one for each word, then one for each of SENTENCE_SIGNS."""
        lexicon = vocabulary.lexicon
        words, signs = np.split(chances, [len(lexicon.words)])
        mixed = _MODEL_SHARE * words / words.sum() + (1 - _MODEL_SHARE) * lexicon.weights
        return cls(
            lexicon.reweighted(mixed), dict(zip(SENTENCE_SIGNS, signs.tolist(), strict=True))
        )


class Predictor:
    """Works in capitals."""

    def __init__(self, vocabulary: Vocabulary, history: SentenceHistory | None = None) -> None:
        self._vocabulary, self._history = vocabulary, history
        self._alphabet = vocabulary.lexicon.alphabet
        self._digits = [sign for sign in self._alphabet if sign.isdigit()]
        self._word = re.compile(
            f"[{re.escape(self._alphabet[1:])}]+" if self._alphabet[1:] else "(?!)"
        )
        self._habitual = self._lexicon_of(history.words if history else {})

    def prefix(self, text: str) -> str:
        """The word being typed."""
        return text[len(text.rstrip(self._alphabet[1:])) :]

    def predict(
        self,
        text: str,
        *,
        offers: int,
        passed: Mapping[str, float],
        completed: bool = False,
        forecast: Forecast | None = None,
        ahead: bool = False,
    ) -> Prediction:
        """`offers` is how many words may be shown. `passed` scales words that were not taken.

        If `completed`, the last space came with an offered word, and a sign may replace it.
        `forecast` is for the word being typed. With `ahead`, words that are expected from the
        text before are offered before their first letter.
        """
        prefix = self.prefix(text)
        if prefix[-1:].isdigit() or len(prefix) > MAX_WORD:
            return Prediction(self._with_digits(_AFTER_WORD, _NUMBER_GOES_ON), {})
        before = text[: len(text) - len(prefix)]
        following = self._history.following(before) if self._history else {}
        lists = [self._recent(before), self._habitual, self._lexicon_of(following)]
        lists += [forecast.words, self._vocabulary.own] if forecast else [self._vocabulary.lexicon]
        expecting = forecast is not None or bool(following)
        # A hyphen or an apostrophe is followed by the rest of a word, not by a new one.
        between_words = before[-1:] in f" !{SENTENCE_SIGNS}"

        candidates = {word for word in passed if word.startswith(prefix)}
        if not (prefix or (ahead and expecting and between_words)):
            offers = 0
        if offers:
            count = offers + len(candidates) + 1  # one may be the prefix itself
            candidates |= {word for words in lists for word in words.best(prefix, count)}
        full = {word: sum(words.weight(word) for words in lists) for word in sorted(candidates)}
        left = {word: weight * passed.get(word, 1.0) for word, weight in full.items()}
        ranked = sorted(left.keys() - {prefix}, key=lambda word: (-left[word], word))
        offered = {word: UPTAKE * left[word] for word in ranked[:offers]}

        mass = np.sum([words.following(prefix) for words in lists], axis=0)
        for word, weight in full.items():
            gone = weight - left[word] + offered.get(word, 0.0)
            mass[self._alphabet.index((word + END)[len(prefix)])] -= gone
        mass = np.maximum(mass, 0) + _UNKNOWN * self._vocabulary.spelling.following(prefix)
        total = mass.sum() + sum(offered.values())
        signs = (forecast.signs if forecast else _SIGN_AFTER_WORD) if completed else {}
        rest = (1 - sum(signs.values()) if forecast else 1.0) / total
        characters = dict(zip(self._alphabet, (mass * rest).tolist(), strict=True))
        return Prediction(
            self._punctuate(characters, text, prefix) | dict(signs),
            {word: weight * rest for word, weight in offered.items()},
        )

    def _recent(self, text: str) -> Lexicon:
        counts = Counter(self._word.findall(text[-_RECENT_CHARACTERS:]))
        return self._lexicon_of({word: n * _RECENT_WEIGHT for word, n in counts.items()})

    def _lexicon_of(self, weights: Mapping[str, float]) -> Lexicon:
        """Of those words that can be offered."""
        fit = {w: p for w, p in weights.items() if len(w) <= MAX_WORD and self._word.fullmatch(w)}
        return Lexicon(fit, self._alphabet)

    def _punctuate(self, characters: dict[str, float], text: str, prefix: str) -> dict[str, float]:
        """Say how a word ends, and what may come where none has begun."""
        ending = characters.pop(END)
        if prefix:
            return characters | {sign: ending * share for sign, share in _AFTER_WORD.items()}
        characters = self._with_digits(characters, _NUMBER_STARTS)
        if text[-1:].strip():
            space = _AFTER_SIGN * sum(characters.values())
            return {c: p * (1 - _AFTER_SIGN) for c, p in characters.items()} | {" ": space}
        return characters

    def _with_digits(self, characters: Mapping[str, float], share: float) -> dict[str, float]:
        scaled = {sign: p * (1 - share) for sign, p in characters.items()}
        return scaled | {d: scaled.get(d, 0.0) + share / len(self._digits) for d in self._digits}

"""Words with their probabilities, looked up by how they begin."""

from bisect import bisect_left
from collections.abc import Mapping
from copy import copy

import numpy as np
from numpy.typing import NDArray

from decoders.setup import Array

END = " "  # follows every word, and sorts before every letter
_BEYOND = "\U0010ffff"  # sorts after every letter
_CONTEXT = 2  # letters on which the guess for an unknown word depends


class Lexicon:
    """A sorted word list, in which the words that share a prefix are one slice.

    Arrays over symbols follow `alphabet`, which is sorted and begins with END.
    """

    def __init__(self, weights: Mapping[str, float], alphabet: str) -> None:
        self.alphabet = alphabet
        self.words = sorted(weights)
        self._weigh(np.array([weights[word] for word in self.words], dtype=np.float64))

    def _weigh(self, weights: Array) -> None:
        self.weights = weights
        self._sums = np.concatenate([[0.0], np.cumsum(weights)])

    def reweighted(self, weights: Array) -> "Lexicon":
        """The same words with other weights."""
        other = copy(self)
        other._weigh(weights)
        return other

    def weight(self, word: str) -> float:
        at = bisect_left(self.words, word)
        return float(self.weights[at]) if self.words[at : at + 1] == [word] else 0.0

    def following(self, prefix: str) -> Array:
        """(symbols,): the weight of the words in which each symbol follows `prefix`."""
        low, high = self._span(prefix)
        edges = [bisect_left(self.words, prefix + sign, low, high) for sign in self.alphabet[1:]]
        return np.diff(self._sums[[low, *edges, high]])

    def best(self, prefix: str, count: int) -> list[str]:
        """The `count` heaviest words that begin with `prefix`, in no order."""
        low, high = self._span(prefix)
        if high - low <= count:
            return self.words[low:high]
        return [
            self.words[low + i] for i in np.argpartition(-self.weights[low:high], count)[:count]
        ]

    def _span(self, prefix: str) -> tuple[int, int]:
        return bisect_left(self.words, prefix), bisect_left(self.words, prefix + _BEYOND)


class LetterTrigrams:
    """How words tend to be spelled, for those that no list holds: letter trigrams.

    Each word counts once, since unknown words resemble rare words. Counts are smoothed towards
    those of the next shorter context, with one added count for each symbol in all.
    """

    def __init__(self, lexicon: Lexicon) -> None:
        self._alphabet, size = lexicon.alphabet, len(lexicon.alphabet)
        text = END * _CONTEXT + (END * _CONTEXT).join(lexicon.words) + END
        symbols = np.searchsorted(_code_points(self._alphabet), _code_points(text))
        counts = np.zeros((size,) * 3)
        np.add.at(counts, (symbols[:-2], symbols[1:-1], symbols[2:]), 1)
        counts[:, 0, 0] = 0  # the padding between words
        self._table = np.full(size, 1 / size)
        for level in (counts.sum(axis=(0, 1)), counts.sum(axis=0), counts):
            self._table = (level + size * self._table) / (level.sum(axis=-1, keepdims=True) + size)

    def following(self, prefix: str) -> Array:
        """(symbols,): the probability that a word begins with `prefix` and then each symbol."""
        symbols = np.array([self._alphabet.index(sign) for sign in END * _CONTEXT + prefix])
        so_far = self._table[symbols[:-2], symbols[1:-1], symbols[2:]].prod()
        return so_far * self._table[symbols[-2], symbols[-1]]


def _code_points(text: str) -> NDArray[np.uint32]:
    return np.frombuffer(text.encode("utf-32-le"), dtype="<u4")

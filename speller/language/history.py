"""A user's earlier sentences: which words they use, what follows what, and what they repeat."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

from speller.errors import UserError

FORMAT_VERSION = 1
MAX_SENTENCES = 2000  # older ones are forgotten

# Weights beside a language's words, which sum to one. A word that was used once weighs as much as
# the language's 200th, until all of the user's words together reach their share.
_WORD_WEIGHT, _WORDS_SHARE = 0.0005, 0.2
# What followed the same last word, and the same last two. Each share is half reached once the
# context has been met _HALF_TRUST times.
_FOLLOWING_SHARES, _HALF_TRUST = (0.3, 1.5), 2
_MOST_FOLLOWERS = 50  # of one context, so that a prediction stays quick

_SENTENCE_END = re.compile(r"(?<=[.?!])\s+|\n")
_WORD = re.compile(r"[^\W\d_]+")


def sentences_of(text: str) -> list[str]:
    return [sentence for part in _SENTENCE_END.split(text) if (sentence := part.strip())]


class SentenceHistory:
    """Counts of words, word pairs and word triples, in capitals and without apostrophes."""

    def __init__(self, sentences: Iterable[str]) -> None:
        counts: Counter[str] = Counter()
        self._followers: defaultdict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
        for sentence in sentences:
            words = _words(sentence)
            counts.update(words[2:])
            for first, second, word in zip(words, words[1:], words[2:], strict=False):
                self._followers[second,][word] += 1
                self._followers[first, second][word] += 1
        each = min(_WORD_WEIGHT, _WORDS_SHARE / max(counts.total(), 1))
        self.words = {word: count * each for word, count in counts.items()}

    def following(self, text: str) -> dict[str, float]:
        """The weights of the words that have followed the end of `text` before."""
        words = _words(_SENTENCE_END.split(text[-200:] + " ")[-1])
        weights: defaultdict[str, float] = defaultdict(float)
        for length, share in enumerate(_FOLLOWING_SHARES, 1):
            counts = self._followers.get(tuple(words[-length:]), Counter())
            total = counts.total()
            for word, count in counts.most_common(_MOST_FOLLOWERS):
                weights[word] += share * count / (total + _HALF_TRUST)
        return weights


def _words(sentence: str) -> list[str]:
    """Two empty words stand for the sentence's start."""
    return ["", "", *_WORD.findall(re.sub("['\u2019]", "", sentence.upper()))]


def repeated(sentences: Iterable[str]) -> list[str]:
    """The sentences of several words that were typed more than once, commonest first."""
    return [s for s, count in Counter(sentences).most_common() if count > 1 and " " in s]


def load_sentences(path: Path) -> list[str]:
    """The remembered sentences; none if there is no such file."""
    if not path.is_file():
        return []
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            raise UserError(f"{path} is from a later version of speller. Update speller to use it.")
        return [sentence.strip() for sentence in stored["sentences"]]
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise UserError(
            f"The remembered sentences in {path} cannot be read ({error}). "
            "Restore the file from a copy, or delete it to start afresh."
        ) from error


def stored_form(sentences: list[str]) -> str:
    """The content of a file for `load_sentences`."""
    kept = {"format_version": FORMAT_VERSION, "sentences": sentences[-MAX_SENTENCES:]}
    return json.dumps(kept, ensure_ascii=False, indent=1)

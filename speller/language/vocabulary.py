"""A language's words and the user's own, spelled with the keys that there are."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from speller.errors import UserError
from speller.language.lexicon import END, LetterTrigrams, Lexicon
from speller.settings import DEFAULT_LANGUAGE
from speller.settings.textfiles import read_text

MAX_WORD = 30  # letters; a longer word is unreadable on a key
_COVERAGE = 0.9  # of a language's running words must be typeable for it to fit the keys
# An own word weighs as much as the language's 60th, unless there are so many that together they
# would take more than their share.
_OWN_WEIGHT, _OWN_SHARE = 0.002, 0.15

# Letters that are not a plain letter with an accent, and the languages that spell accents out.
_PLAIN = {"Æ": "AE", "Œ": "OE", "Ø": "O", "Ł": "L", "Đ": "D", "Ð": "D", "Þ": "TH"}
_SPELLED_OUT = {
    "de": {"Ä": "AE", "Ö": "OE", "Ü": "UE"},
    "da": {"Ø": "OE", "Å": "AA"},
    "nb": {"Ø": "OE", "Å": "AA"},
}
_APOSTROPHES = "'\u2019\u02bc`\u00b4"
_WORD = re.compile(rf"(?:[^\W_]|[{_APOSTROPHES}])+")


@dataclass(frozen=True, eq=False)
class Vocabulary:
    lexicon: Lexicon  # the language's words and the user's own
    spelling: LetterTrigrams
    own: Lexicon  # what the user's list has added to `lexicon`
    written: Mapping[str, str]  # the usual spelling of the language's words: don't for DONT


@lru_cache(maxsize=4)
def load_vocabulary(language: str, own: Path | None, signs: str) -> Vocabulary:
    """The words of `language` and of the file `own`, in the capitals and digits of `signs`.

    Keys too few for the default language, such as a number pad, get the user's words alone.
    """
    code = language_code(language)
    weights, written = _common_words(code, signs)
    if not weights and code != DEFAULT_LANGUAGE:
        raise UserError(
            f"The language {code} needs letters that this layout lacks. Choose another "
            "--language, or give --layout a CSV file with the language's letters."
        )
    mine = own_words(own, code, signs) if own else set()
    added = {word: min(_OWN_WEIGHT, _OWN_SHARE / len(mine)) for word in mine}
    for word, weight in added.items():
        weights[word] += weight
    alphabet = END + "".join(sorted(signs))
    lexicon = Lexicon(weights, alphabet)
    return Vocabulary(lexicon, LetterTrigrams(lexicon), Lexicon(added, alphabet), written)


def language_code(language: str) -> str:
    """`de` for `de`, `DE`, `de-AT` or `de_DE`."""
    return re.split("[-_]", language.strip().lower())[0]


class _Transcriber(dict[int, str]):
    """Spells words in `signs`. It is its own translation table, filled on demand."""

    def __init__(self, code: str, signs: str) -> None:
        self._signs = frozenset(signs)
        self._special = dict.fromkeys(_APOSTROPHES, "") | _PLAIN | _SPELLED_OUT.get(code, {})

    def __missing__(self, point: int) -> str:
        sign = chr(point)
        if sign not in self._signs:
            bare = (c for c in unicodedata.normalize("NFKD", sign) if not unicodedata.combining(c))
            sign = self._special.get(sign, "".join(bare))
        return self.setdefault(point, sign)

    def __call__(self, word: str) -> str | None:
        """None if the keys cannot spell it."""
        spelled = word.upper().translate(self)
        return spelled if self._signs.issuperset(spelled) else None


def _common_words(code: str, signs: str) -> tuple[defaultdict[str, float], dict[str, str]]:
    """The words used once in a million or more, or none if they do not fit the keys.

    Returns the probability of each, and its commonest spelling.
    """
    import wordfreq

    if code not in (known := wordfreq.available_languages("small")):
        raise UserError(
            f"There is no word list for the language {code!r}. "
            f"Give --language one of these codes: {', '.join(sorted(known))}."
        )
    weights: defaultdict[str, float] = defaultdict(float)
    written: dict[str, str] = {}
    transcribe, total = _Transcriber(code, signs), 0.0
    for word, frequency in wordfreq.get_frequency_dict(code, "small").items():  # commonest first
        if word.replace("'", "").isalpha():
            total += frequency
            if (spelled := transcribe(word)) and len(spelled) <= MAX_WORD:
                weights[spelled] += frequency
                written.setdefault(spelled, word)
    if sum(weights.values()) < _COVERAGE * total:
        weights.clear()
    return weights, written


def own_words(path: Path, code: str, signs: str) -> set[str]:
    """Every word in the file, however they are parted. Numbers and `#` comments are skipped."""
    transcribe, words = _Transcriber(code, signs), set()
    for number, line in enumerate(read_text(path, what="word list").split("\n"), 1):
        for word in _WORD.findall(line.partition("#")[0]):
            if not any(map(str.isalpha, word)):
                continue
            spelled = transcribe(word)
            if spelled is None or len(spelled) > MAX_WORD:
                problem = (
                    f"is longer than {MAX_WORD} letters" if spelled else "has a sign with no key"
                )
                raise UserError(
                    f"{path}, line {number}: {word[: 2 * MAX_WORD]!r} {problem}. "
                    "Spell it differently, or delete it."
                )
            words.add(spelled)
    if not words:
        raise UserError(f"The word list {path} holds no words. Write one word on each line.")
    return words

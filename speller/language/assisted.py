"""The text line with language help: a prior over the keys, and words on some digit keys."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from decoders.setup import Array
from speller.language.editor import BACKSPACE, PUNCTUATION, Editor
from speller.language.predictor import UPTAKE, Predictor
from speller.language.vocabulary import load_vocabulary
from speller.settings import DEFAULT_LANGUAGE
from stimuli.layout import Layout

WORD_KEYS = "12345"  # likeliest word first
FLOOR = 0.1  # the share of the prior that is spread evenly over all keys
CEILING = 0.25  # no key starts likelier than this, so that it is always the EEG that decides

# Trust is the probability that the text is language, not a code. Each selection updates it by
# Bayes' rule, and between selections either kind of text may give way to the other.
_FIRST_TRUST, _TO_CODE, _TO_LANGUAGE = 0.9, 0.02, 0.05
_TRUST_FOR_WORDS = 0.3  # below this the digit keys stay digits

_CHANGE_OF_MIND = 0.02  # that a rightly decoded selection is deleted
_UNKNOWN_ERROR = 0.1  # the probability of a wrong selection, where the decoder gives no confidence
_MOST_ERROR = 0.5
_DELETING_MORE = 0.1  # that one backspace is followed by another
_JUST_DELETED = 0.2  # scales a key's prior each time that it is undone here
_SIGN_AFTER_WORD = {".": 0.1, ",": 0.05}  # in place of a completion's space


@dataclass(kw_only=True)
class _State:
    """The line after a selection. Backspace returns to the state before."""

    text: str = ""
    completed: bool = False  # the text ends in a space that a completion added
    trust: float = _FIRST_TRUST
    error: float = 0.0  # the probability that the selection which led here was wrong
    passed: Mapping[str, float] = field(default_factory=dict)  # words offered and not taken
    via: int | None = None  # the key that led here
    undone: list[int] = field(default_factory=list)  # characters typed here and then deleted
    words: dict[int, str] = field(default_factory=dict)  # on offer, by key
    language: Array = field(init=False)  # (keys,) probabilities, if the text is language


class AssistedEditor(Editor):
    """`words` is the user's word list. `priors` and `completion` switch each kind of help.

    A completion adds the rest of the word and a space, which a dot or comma then replaces. One
    backspace undoes it and makes its key a digit again, so a digit can follow any letter.
    """

    def __init__(
        self,
        layout: Layout,
        *,
        language: str = DEFAULT_LANGUAGE,
        words: Path | None = None,
        priors: bool = True,
        completion: bool = True,
    ) -> None:
        super().__init__(layout)
        # The language model works in capitals; the text keeps the case of the layout's labels.
        self._keys = {
            key.text.upper(): i for i, key in enumerate(layout.keys) if len(key.text.upper()) == 1
        }
        self._case = {ord(sign): layout.keys[i].text for sign, i in self._keys.items()}
        lexicon, spelling = load_vocabulary(
            language, words, "".join(filter(str.isalnum, self._keys))
        )
        self._predictor = Predictor(lexicon, spelling) if lexicon.words else None
        self._backspace, self._priors = layout.find(BACKSPACE), priors
        can_complete = completion and self._backspace is not None and " " in self._keys
        self._word_keys = [self._keys[d] for d in WORD_KEYS if can_complete and d in self._keys]
        self._even = np.array([key != self._backspace for key in range(len(layout.keys))], float)
        self._even /= self._even.sum()
        self._states = [self._predict(_State())]

    @property
    def text(self) -> str:
        return self._states[-1].text

    @property
    def captions(self) -> Mapping[int, str]:
        return {key: word.translate(self._case) for key, word in self._states[-1].words.items()}

    @property
    def prior(self) -> Array | None:
        if not self._priors:
            return None
        state = self._states[-1]
        prior = state.trust * state.language + (1 - state.trust) * self._even
        if self._backspace is not None and state.text:
            error = max(state.error, _DELETING_MORE * bool(state.undone))
            deleting = _CHANGE_OF_MIND + (1 - _CHANGE_OF_MIND) * min(error, _MOST_ERROR)
            prior *= 1 - deleting
            prior[self._backspace] = deleting
        np.multiply.at(prior, state.undone, _JUST_DELETED)
        return _tempered(prior / prior.sum())

    def select(self, key: int, confidence: float | None = None) -> None:
        if key != self._backspace:
            self._states.append(self._predict(self._after(key, confidence)))
        elif (undone := self._states[-1].via) is not None:
            self._states.pop()
            state = self._states[-1]
            if word := state.words.pop(undone, None):
                state.passed = {**state.passed, word: 1 - UPTAKE}
                state.language[undone] = self._even[undone]  # it is a digit now
                state.language /= state.language.sum()
            else:
                state.undone.append(undone)

    def _after(self, key: int, confidence: float | None) -> _State:
        state, sign = self._states[-1], self.layout.keys[key].text
        passed = {}
        if self._predictor is not None and key in state.words:
            rest = state.words[key][len(self._predictor.prefix(state.text.upper())) :]
            text = f"{state.text}{rest.translate(self._case)} "
        elif state.completed and sign in PUNCTUATION:
            text = state.text[:-1] + sign
        else:
            text = state.text + sign
            if sign.isalnum():
                passed = {**state.passed, **dict.fromkeys(state.words.values(), 1 - UPTAKE)}
        as_language = state.trust * ((1 - FLOOR) * state.language[key] + FLOOR * self._even[key])
        trust = as_language / (as_language + (1 - state.trust) * self._even[key])
        return _State(
            text=text,
            completed=key in state.words,
            trust=trust * (1 - _TO_CODE) + (1 - trust) * _TO_LANGUAGE,
            error=_UNKNOWN_ERROR if confidence is None else 1 - confidence,
            passed=passed,
            via=key,
        )

    def _predict(self, state: _State) -> _State:
        """Fill in the words on offer and the language's probabilities."""
        state.language = self._even * 1e-9  # keeps the sum positive on any layout
        if self._predictor is not None:
            offers = len(self._word_keys) if state.trust >= _TRUST_FOR_WORDS else 0
            guess = self._predictor.predict(state.text.upper(), offers=offers, passed=state.passed)
            signs = _SIGN_AFTER_WORD if state.completed else {}
            for sign, probability in {**guess.characters, **signs}.items():
                if sign in self._keys:
                    state.language[self._keys[sign]] += probability
            for key, word in zip(self._word_keys, guess.words, strict=False):
                state.words[key] = word
                state.language[key] += guess.words[word]
        state.language /= state.language.sum()
        return state


def _tempered(prior: Array) -> Array:
    """Blended with an even prior, by FLOOR or by as much more as keeps it under CEILING."""
    even = 1 / len(prior)
    room = max(CEILING - even, even)  # on a handful of keys the ceiling is twice the even share
    return even + (prior - even) * room / max(room / (1 - FLOOR), prior.max() - even)

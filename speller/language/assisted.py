"""The text line with language help: a prior over the keys, and words on offer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from decoders.setup import Array
from speller.language.editor import BACKSPACE, Aids, Editor, TypedText
from speller.language.history import SentenceHistory
from speller.language.predictor import UPTAKE, Forecast, Predictor
from speller.language.vocabulary import Vocabulary, load_vocabulary
from speller.settings import DEFAULT_LANGUAGE
from stimuli.layout import Layout, joined

WORD_KEYS = "12345"  # offer words, likeliest first, on a layout with no keys of their own
FLOOR = 0.1  # the share of the prior that is spread evenly over all keys
CEILING = 0.25  # no key starts likelier than this, so that it is always the EEG that decides

# Trust is the probability that the text is language, not a code. Each selection updates it by
# Bayes' rule, and between selections either kind of text may give way to the other.
_FIRST_TRUST, _TO_CODE, _TO_LANGUAGE = 0.9, 0.02, 0.05
_TRUST_FOR_WORDS = 0.3  # below this no words are offered

_CHANGE_OF_MIND = 0.02  # that a rightly decoded selection is deleted
_UNKNOWN_ERROR = 0.1  # the probability of a wrong selection, where the decoder gives no confidence
_MOST_ERROR = 0.5
_DELETING_MORE = 0.1  # that one backspace is followed by another
_JUST_DELETED = 0.2  # scales a key's prior each time that it is undone here
_OTHER_KEY = 0.01  # the probability of each key that speaks, turns a page or holds a phrase


class Forecaster(Protocol):
    """A language model that works in the background. Nothing here waits."""

    @property
    def ready(self) -> bool: ...
    def forecast(self, text: str) -> Forecast | None:
        """What is expected after `text`. If that is not known yet: None, and the work begins."""

    def missed(self) -> None:
        """A forecast was needed and had not come."""


@dataclass(kw_only=True)
class _State:
    """What is believed after a selection."""

    trust: float = _FIRST_TRUST
    error: float = 0.0  # the probability that the selection which led here was wrong
    passed: Mapping[str, float] = field(default_factory=dict)  # words offered and not taken
    via: int | None = None  # the key that led here
    undone: list[int] = field(default_factory=list)  # keys selected here and then undone
    words: dict[int, str] = field(default_factory=dict)  # on offer, by key
    language: Array = field(init=False)  # (keys,) probabilities, if the text is language
    final: bool = False  # `words` and `language` will not change


def vocabulary_for(layout: Layout, language: str, words: Path | None) -> Vocabulary:
    """The language's words and those of the user's list, as this layout spells them."""
    signs = sorted(filter(str.isalnum, _sign_keys(layout)))
    return load_vocabulary(language, words, "".join(signs))


def _sign_keys(layout: Layout) -> dict[str, int]:
    """The keys that type one character, by its capital."""
    return {key.text.upper(): i for i, key in enumerate(layout.keys) if len(key.text.upper()) == 1}


class AssistedEditor(Editor):
    """`words` is the user's word list. `priors` and `completion` switch each kind of help.

    An offered word brings a space, which a dot or comma then replaces. One backspace undoes it.
    On a digit's key the word is then gone, so a digit can follow any letter.
    """

    def __init__(
        self,
        layout: Layout,
        *,
        language: str = DEFAULT_LANGUAGE,
        words: Path | None = None,
        priors: bool = True,
        completion: bool = True,
        history: SentenceHistory | None = None,
        context: Forecaster | None = None,
        aids: Aids | None = None,
    ) -> None:
        super().__init__(layout, aids=aids)
        # Prediction works in capitals; the text keeps the case of the layout's labels.
        self._keys = _sign_keys(layout)
        self._case = {ord(sign): layout.keys[i].text for sign, i in self._keys.items()}
        vocabulary = vocabulary_for(layout, language, words)
        self._predictor = Predictor(vocabulary, history) if vocabulary.lexicon.words else None
        self._backspace, self._priors, self._context = layout.find(BACKSPACE), priors, context
        self._on_digits = not layout.with_action("offer")
        digits = [self._keys[digit] for digit in WORD_KEYS if digit in self._keys]
        usable = self._backspace is not None and " " in self._keys
        self._offer_keys = (layout.with_action("offer") or digits * usable) * completion
        self._even = np.array([key != self._backspace for key in range(len(layout.keys))], float)
        self._even /= self._even.sum()
        others = [key.action not in (None, "offer") for key in layout.keys]
        self._least = 1e-9 * self._even + _OTHER_KEY * np.array(others)
        self._least[list(layout.words)] = _OTHER_KEY
        self._states = [_State()]  # one for each line
        self._predict()

    @property
    def captions(self) -> Mapping[int, str]:
        return {key: word.translate(self._case) for key, word in self._states[-1].words.items()}

    @property
    def prior(self) -> Array | None:
        if not self._priors:
            return None
        state = self._states[-1]
        prior = state.trust * state.language + (1 - state.trust) * self._even
        if self._backspace is not None and self.text:
            error = max(state.error, _DELETING_MORE * bool(state.undone))
            deleting = _CHANGE_OF_MIND + (1 - _CHANGE_OF_MIND) * min(error, _MOST_ERROR)
            prior *= 1 - deleting
            prior[self._backspace] = deleting
        np.multiply.at(prior, state.undone, _JUST_DELETED)
        return _tempered(prior / prior.sum())

    def select(self, key: int, confidence: float | None = None) -> None:
        state, chosen = self._states[-1], self.layout.keys[key]
        if key == self._backspace:
            self._delete()
        elif chosen.action == "undo":
            self._undo_word()
        elif key in state.words:
            self._push(self._completed(state.words[key]), self._after(key, confidence))
        elif chosen.text:
            line = self._lines[-1].extended(chosen.text, word=key in self.layout.words)
            self._push(line, self._after(key, confidence))

    def write(self, piece: str, *, word: bool = False) -> None:
        line = self._lines[-1].extended(piece, word=word)
        self._push(line, _State(trust=self._states[-1].trust))

    def restore(self, text: str) -> None:
        super().restore(text)
        self._states += [_State() for _ in text]
        self._predict()

    def refresh(self, *, overdue: bool) -> None:
        context = self._context
        if self.waiting and context and (overdue or context.forecast(self._before_word())):
            self._predict(patient=False)

    def _push(self, line: TypedText, state: _State) -> None:
        self._lines.append(line)
        self._states.append(state)
        self._predict()

    def _keep(self, count: int) -> None:
        super()._keep(count)
        del self._states[len(self._lines) :]
        self._predict()

    def _delete(self) -> None:
        undone = self._states[-1].via
        self._keep(len(self._lines) - 1)
        state = self._states[-1]
        if undone is None:
            return
        if self._on_digits and (word := state.words.pop(undone, None)):
            state.passed = {**state.passed, word: 1 - UPTAKE}
            state.language[undone] = self._even[undone]  # it is a digit now
            state.language /= state.language.sum()
        else:
            state.undone.append(undone)

    def _before_word(self) -> str:
        """The text in capitals, without the word being typed."""
        assert self._predictor is not None
        text = self._upper()
        return text[: len(text) - len(self._predictor.prefix(text))]

    def _upper(self) -> str:
        return self.text.upper() + " " * self._lines[-1].after_word

    def _completed(self, word: str) -> TypedText:
        typed = len(self._upper()) - len(self._before_word())
        text = joined(self.text, word[typed:].translate(self._case), apart=not typed)
        return TypedText(text + " ", completed=True)

    def _after(self, key: int, confidence: float | None) -> _State:
        state, passed = self._states[-1], {}
        if key not in state.words and self.layout.keys[key].text.isalnum():
            passed = {**state.passed, **dict.fromkeys(state.words.values(), 1 - UPTAKE)}
        as_language = state.trust * ((1 - FLOOR) * state.language[key] + FLOOR * self._even[key])
        trust = as_language / (as_language + (1 - state.trust) * self._even[key])
        return _State(
            trust=trust * (1 - _TO_CODE) + (1 - trust) * _TO_LANGUAGE,
            error=_UNKNOWN_ERROR if confidence is None else 1 - confidence,
            passed=passed,
            via=key,
        )

    def _predict(self, *, patient: bool = True) -> None:
        """Fill in the latest state's offers and probabilities.

        If `patient`, nothing is offered while a forecast is on its way, so that no key changes
        its word under the user's eyes.
        """
        state, context, self.waiting = self._states[-1], self._context, False
        if state.final:
            return
        state.language = self._least.copy()
        if self._predictor is not None:
            forecast = context.forecast(self._before_word()) if context else None
            if context and forecast is None:
                self.waiting = patient and context.ready
                if not self.waiting:
                    context.missed()
            offering = state.trust >= _TRUST_FOR_WORDS and not self.waiting
            guess = self._predictor.predict(
                self._upper(),
                offers=len(self._offer_keys) * offering,
                passed=state.passed,
                completed=self._lines[-1].completed,
                forecast=forecast,
                ahead=context is not None or not self._on_digits,
            )
            for sign, probability in guess.characters.items():
                if sign in self._keys:
                    state.language[self._keys[sign]] += probability
            for key, word in zip(self._offer_keys, guess.words, strict=False):
                state.words[key] = word
                state.language[key] += guess.words[word]
        state.language /= state.language.sum()
        state.final = not self.waiting


def _tempered(prior: Array) -> Array:
    """Blended with an even prior, by FLOOR or by as much more as keeps it under CEILING."""
    even = 1 / len(prior)
    room = max(CEILING - even, even)  # on a handful of keys the ceiling is twice the even share
    return even + (prior - even) * room / max(room / (1 - FLOOR), prior.max() - even)

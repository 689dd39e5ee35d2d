"""The decoders as scikit-learn classifiers."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.stats import binom
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted
from threadpoolctl import threadpool_limits

from decoders import registry
from decoders.base import TrialDecoder
from decoders.model import Model
from decoders.recipe import Recipe
from decoders.setup import BACKGROUND, Array, Setup
from speller.evaluation.arguments import as_layout, check_refresh, check_window
from speller.evaluation.arrays import (
    ArrayError,
    Channels,
    TrialArray,
    as_trials,
)
from speller.evaluation.classes import candidate_keys
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.training import fit
from speller.formats.inputs import PathLike
from speller.pipeline.choice import choose_recipe
from speller.settings.layouts import load_layout
from stimuli.layout import Key, Layout

_PROBES = 60  # training trials that are decoded to tell which key a class number stands for
_BACKGROUND_NAMES = (BACKGROUND, "nontarget", "non-target", "non_target", "standard")


class SsvepClassifier(ClassifierMixin, BaseEstimator):
    """An SSVEP decoder as a scikit-learn classifier.

    `X` is an array of (trials, channels, samples) from flicker onset, or MNE Epochs. `y` holds the
    keys' labels, frequencies or numbers; where numbers can be read in several ways, the training
    EEG decides. Only the keys in `y` are candidates. `fit` trains the decoders that can be
    trained; without `y` it trains nothing, and every key is a candidate.

    `evidence`, `oacca` and `wrc21-h` go on learning, without labels, from the trials of one call
    of `predict`, as they would live. Their answers depend on the order of those trials, unless
    `adapt` is false. Nothing is kept from one call to the next.

    Args:
        decoder: A name, a `Recipe`, or a `.py` file that defines `RECIPE`.
        layout: A name, a CSV file or a `Layout`. Default: the alphabetical keyboard or that of
            Nakanishi et al. (2015), whichever fits; else the classes' own frequencies, in phase.
        rate: Samples a second. Epochs know theirs.
        channels: For an array, the label of each channel; those that suit are decoded. For
            Epochs, the channels to decode. Default: by label, or all if there are no labels.
        window: Seconds to decode, from 0.14 s after onset. Default: the whole trial.
        onset: When the flicker began, in seconds of an array or on the Epochs' time axis.
            Default: 0; but MOABB's Epochs are taken to begin with the flicker.
        adapt: Whether a decoder may learn from the trials that it is asked about.
        refresh: The refresh rate in Hz of the screen that showed the flicker.

    Attributes:
        classes_: The classes, sorted.
        layout_: The key of each class, in the same order.
        model_: What was trained, or None.
    """

    def __init__(
        self,
        decoder: str | Recipe = registry.DEFAULTS["ssvep"],
        *,
        layout: PathLike | Layout | None = None,
        rate: float | None = None,
        channels: Channels = None,
        window: float | None = None,
        onset: float | None = None,
        adapt: bool = True,
        refresh: float = Setup.refresh,
    ) -> None:
        self.decoder = decoder
        self.layout = layout
        self.rate = rate
        self.channels = channels
        self.window = window
        self.onset = onset
        self.adapt = adapt
        self.refresh = refresh

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the key of each class, and train the decoder if it can be trained."""
        check_window(self.window)
        check_refresh(self.refresh)
        trials, recipe = self._trials(X), choose_recipe("ssvep", self.decoder)
        self.model_: Model | None = None
        if y is None:
            layout = as_layout(self.layout) or load_layout(None)
            keys = sorted(layout.keys, key=lambda key: key.label)
            self.layout_ = Layout(layout.name, tuple(keys))
            self.classes_ = np.array(self.layout_.labels)
        else:
            self.classes_, indices = _classes(y, trials)
            self.layout_ = self._keys(trials, indices)
            if recipe.train is not None:
                labels = [self.layout_.labels[index] for index in indices]
                recording = replace(trials.recording(labels, self.layout_), refresh=self.refresh)
                with threadpool_limits(1):
                    self.model_ = fit([recording], recipe, window=self.window)
        recipe.check_model(self.model_)
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        """The class of each trial."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> Array:
        """(trials, classes). Only those of `evidence` are probabilities; the others just rank."""
        check_is_fitted(self)
        recipe = choose_recipe("ssvep", self.decoder)
        return self._decode(self._trials(X), recipe, self.layout_, self.model_)

    def _trials(self, x: Any) -> TrialArray:
        return as_trials(x, task="ssvep", rate=self.rate, channels=self.channels, onset=self.onset)

    def _keys(self, trials: TrialArray, indices: Sequence[int]) -> Layout:
        """The key of each class. Where that is in doubt, plain CCA decides on the training EEG."""
        events = dict(zip(indices, trials.names, strict=False))
        candidates = candidate_keys(
            self.classes_.tolist(), [events[i] for i in sorted(events)], as_layout(self.layout)
        )
        if len(candidates) == 1:
            return candidates[0]
        probes = range(0, len(indices), 1 + len(indices) // _PROBES)
        truths, cca = [indices[i] for i in probes], registry.find("ssvep", "cca")
        chosen: dict[frozenset[Key], list[Key]] = {}  # many candidates only order the keys anew
        agreed = []
        for layout in candidates:
            if (keys := frozenset(layout.keys)) not in chosen:
                beliefs = self._decode(trials.take(probes), cca, layout, None)
                chosen[keys] = [layout.keys[key] for key in beliefs.argmax(axis=1)]
            agreed.append(
                sum(k == layout.keys[t] for k, t in zip(chosen[keys], truths, strict=True))
            )
        by_chance = binom.sf(max(agreed) - 1, len(truths), 1 / len(self.classes_))
        if by_chance * len(candidates) > 0.05:
            warnings.warn(
                "The EEG does not show which keys the class numbers stand for. Give the `layout` "
                "that was shown, and y as the keys' labels or frequencies.",
                stacklevel=3,
            )
        return candidates[int(np.argmax(agreed))]

    def _decode(
        self, trials: TrialArray, recipe: Recipe, layout: Layout, model: Model | None
    ) -> Array:
        seconds = (trials.data.shape[2] - trials.first) / trials.rate
        setup = Setup(
            rate=trials.rate,
            channels=trials.channels,
            keys=layout,
            model=model,
            window=self.window or seconds + trials.offset,  # the trial's end cuts it
            refresh=self.refresh,
        )
        beliefs, decoder = [], None
        with threadpool_limits(1):
            for eeg in trials.data:
                decoder = decoder if decoder and self.adapt else recipe.create(setup)
                assert isinstance(decoder, TrialDecoder)
                decoder.restart()
                decoder.feed(eeg[:, : trials.first])
                decoder.start(limit=seconds, offset=trials.offset)
                decision = decoder.feed(eeg[:, trials.first :])
                assert decision is not None
                beliefs.append(_shares(decision.key, decoder.belief, len(layout.keys)))
                decoder.finish(learn=self.adapt)
        return np.array(beliefs)


class ErpClassifier(ClassifierMixin, BaseEstimator):
    """An image decoder as a scikit-learn classifier of targets and non-targets.

    `X` is an array of (trials, channels, samples) from the image's onset, or MNE Epochs, of 0.8 s
    or more. The non-target class is the one named `background` or `NonTarget`, else the commonest.

    Within one call of `predict`, every decoder goes on learning without labels, as it would live:
    all scale their scores by the trials so far, `erp` and `rsvp-h` align the EEG to them, and `erp`
    adapts its filter. So the answers depend on the order of the trials, unless `adapt` is false.
    Nothing is kept from one call to the next.

    Args:
        decoder: A name, a `Recipe`, or a `.py` file that defines `RECIPE`.
        rate: Samples a second. Epochs know theirs.
        channels: For an array, the label of each channel. For Epochs, the channels to decode.
        onset: When the image appeared, in seconds of an array or on the Epochs' time axis.
        adapt: Whether a decoder may learn from the trials that it is asked about.
        align: Whether to use Euclidean alignment.

    Attributes:
        classes_: The classes, sorted.
        background_: The place of the non-target class among them.
        model_: What was trained.
    """

    def __init__(
        self,
        decoder: str | Recipe = registry.DEFAULTS["rsvp"],
        *,
        rate: float | None = None,
        channels: Channels = None,
        onset: float = 0.0,
        adapt: bool = True,
        align: bool = True,
    ) -> None:
        self.decoder = decoder
        self.rate = rate
        self.channels = channels
        self.onset = onset
        self.adapt = adapt
        self.align = align

    def fit(self, X: Any, y: Any) -> Self:
        """Train the decoder."""
        trials, recipe = self._trials(X), choose_recipe("rsvp", self.decoder)
        self.classes_, indices = _classes(y, trials)
        named = [str(name).casefold() in _BACKGROUND_NAMES for name in self.classes_]
        self.background_ = int(np.argmax(named if any(named) else np.bincount(indices)))
        recording = trials.recording([self._label(index) for index in indices], None)
        with threadpool_limits(1):
            self.model_ = fit([recording], recipe, align=self.align) if recipe.train else None
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        """The likeliest class of each trial."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> Array:
        """(trials, classes). The belief in a target goes to the class that the decoder named.

        If it named none, the target classes share that belief equally.
        """
        check_is_fitted(self)
        trials, recipe = self._trials(X), choose_recipe("rsvp", self.decoder)
        count, labels = len(trials.data), [self._label(i) for i in range(len(self.classes_))]
        parts = [trials] if self.adapt else [trials.take([index]) for index in range(count)]
        with threadpool_limits(1):
            images = [
                image
                for recording in (part.recording([None] * len(part.data), None) for part in parts)
                for image in evaluate_recording(
                    recording, recipe, model=self.model_, align=self.align
                ).images
            ]
        shares = np.zeros((count, len(labels)))
        for row, image in zip(shares, images, strict=True):
            score = image.score or 0.0
            if image.label in labels and image.label != BACKGROUND:
                row[labels.index(image.label)] = score
            else:
                row[:] = score / (len(labels) - 1)
            row[self.background_] = 1 - score
        return shares

    def _trials(self, x: Any) -> TrialArray:
        return as_trials(x, task="rsvp", rate=self.rate, channels=self.channels, onset=self.onset)

    def _label(self, index: int) -> str:
        return BACKGROUND if index == self.background_ else f"class {self.classes_[index]}"


def _classes(y: Any, trials: TrialArray) -> tuple[NDArray[Any], list[int]]:
    """The sorted classes, and the place of each trial's among them."""
    given = np.asarray(y)
    if given.shape != (len(trials.data),):
        raise ArrayError(f"X has {len(trials.data)} trials, but y has the shape {given.shape}.")
    classes, indices = np.unique(given, return_inverse=True)
    if len(classes) < 2:
        raise ArrayError("y has only one class. A classifier needs two or more.")
    return classes, indices.tolist()


def _shares(key: int, belief: Array | None, count: int) -> Array:
    """A decoder's belief, scaled to sum to 1, and highest at the key that it chose."""
    shares = np.zeros(count) if belief is None else np.nan_to_num(belief)
    shares[key] = max(shares[key], 1.000001 * np.delete(shares, key).max(), 1e-9)
    return shares / shares.sum()

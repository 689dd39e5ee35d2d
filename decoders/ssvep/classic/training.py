"""From labelled recordings to templates, cross-validated against FBCCA on the way."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
from numpy.typing import NDArray

from decoders.channels import match
from decoders.errors import DecoderError
from decoders.setup import LATENCY, Array, Codebook, Example, Session
from decoders.ssvep.classic.correlation import centre
from decoders.ssvep.classic.references import References
from decoders.ssvep.classic.scorers import Scorer, fbcca
from decoders.ssvep.classic.templates import LONGEST, Templates
from decoders.ssvep.classic.window import Preprocessing, TrialWindow

Fit = Callable[[Templates, References], Scorer]

_SHORTEST = 0.2  # seconds of response that a trial must hold to be used
_LEAD_IN = 3.0  # seconds before a trial in which the filters settle and the mains is found
_FOLDS = 5
_TEST_SECONDS = 1.0  # a usual window, at which neither method is yet always right
_MOST_TESTS = 300  # enough to tell the better method; more would only take time and memory


@dataclass(frozen=True, kw_only=True)
class Validation:
    """How many of `trials` held-out trials the trained scorer and FBCCA each got right."""

    trials: int = 0
    trained: int = 0
    fbcca: int = 0

    @property
    def failed(self) -> bool:
        """Whether FBCCA is ahead by more than a standard error of the difference."""
        spread = sum(right * (self.trials - right) for right in (self.trained, self.fbcca))
        return self.fbcca - self.trained > math.sqrt(spread / max(1, self.trials))


@dataclass(frozen=True, kw_only=True)
class Training:
    """How a scorer is trained."""

    fit: Fit
    fewest: int = 2  # trials of each key
    lags: int = 0
    validated: bool = True  # whether to cross-validate against FBCCA

    def run(
        self,
        sessions: Sequence[Session],
        *,
        keys: Codebook,
        rate: float,
        channels: tuple[str, ...],
        preprocessing: Preprocessing,
    ) -> tuple[Templates, Validation]:
        """Templates of all trials, for EEG of this rate and these channels."""
        trials = [
            (session, example)
            for session in sessions
            for example in session.examples
            if example.label in keys.labels and _usable(session, example)
        ]
        truths = np.array([keys.labels.index(e.label) for _, e in trials], dtype=int)
        folds = self._folds(truths, keys.labels)
        target = TrialWindow(rate, len(channels), keys.frequencies, preprocessing)
        references = References(keys.frequencies, target.rate)
        seconds = min(LONGEST, max(e.seconds + e.offset for _, e in trials) - LATENCY)
        parts = [
            Templates.empty(
                bands=len(target.bank.edges),
                keys=len(keys.labels),
                channels=len(channels),
                samples=round(seconds * target.rate),
                lags=self.lags,
            )
            for _ in range(folds.max() + 1)
        ]
        tested = np.random.default_rng(0).permutation(len(trials)) < _MOST_TESTS
        tests: list[list[tuple[Array, int]]] = [[] for _ in parts]
        windows = _windows(trials, target, keys.frequencies, channels, preprocessing)
        for window, key, fold, test in zip(windows, truths, folds, tested, strict=True):
            parts[fold].add(window, key, references)
            if test:
                tests[fold].append((centre(window[..., : round(_TEST_SECONDS * target.rate)]), key))
        validation = self._validate(parts, tests, references) if self.validated else Validation()
        return reduce(add, parts), validation

    def _folds(self, truths: NDArray[np.int_], labels: Sequence[str]) -> NDArray[np.int_]:
        """Cut each key's trials, in order, into folds: so a fold is about a run or a subject."""
        counts = np.bincount(truths, minlength=len(labels))
        if rare := [label for label, n in zip(labels, counts, strict=True) if n < self.fewest]:
            raise DecoderError(
                f"This decoder needs {self.fewest} or more whole trials of every key, and the "
                f"recordings have too few of: {' '.join(rare)}. Add recordings that cue every key, "
                "check the layout, or use the decoder evidence, which can learn from any keys.",
                about=("layout", "decoder"),
            )
        folds = np.zeros_like(truths)
        for key, count in enumerate(counts):
            folds[truths == key] = np.arange(count) * min(_FOLDS, counts.min()) // count
        return folds

    def _validate(
        self, parts: list[Templates], tests: list[list[tuple[Array, int]]], references: References
    ) -> Validation:
        if len(parts) <= self.fewest:  # what is left without a fold would be too little to fit
            return Validation()
        trained = plain = 0
        for fold, held_out in enumerate(tests):
            scorer = self.fit(reduce(add, parts[:fold] + parts[fold + 1 :]), references)
            for window, key in held_out:
                trained += int(scorer.scores(window).argmax() == key)
                plain += int(fbcca(window, references).argmax() == key)
        return Validation(trials=sum(map(len, tests)), trained=trained, fbcca=plain)


def _span(session: Session, example: Example) -> tuple[int, int]:
    """The unbroken samples of a trial and its lead-in."""
    first = example.sample - round(_LEAD_IN * session.rate)
    last = example.sample + round(min(example.seconds, LATENCY + LONGEST) * session.rate)
    return (
        max(0, first, *(at for at in session.breaks if at <= example.sample)),
        min(session.data.shape[1], last, *(at for at in session.breaks if at > example.sample)),
    )


def _usable(session: Session, example: Example) -> bool:
    """Long enough, and with no samples missing but those of a channel that has none."""
    end = _span(session, example)[1]
    seconds = (end - example.sample) / session.rate + min(0.0, example.offset - LATENCY)
    good = np.isfinite(session.data[:, example.sample : end])
    return seconds >= _SHORTEST and bool(good.any() and good[good.any(axis=1)].all())


def _windows(
    trials: list[tuple[Session, Example]],
    target: TrialWindow,
    frequencies: Array,
    channels: tuple[str, ...],
    preprocessing: Preprocessing,
) -> Iterator[Array]:
    """Each trial as a decoder would see it, brought to the target's channels and rate."""
    current = None
    for session, example in trials:
        if session is not current:
            current, rows = session, match(channels, session.channels, partial=False).signal
            window = TrialWindow(session.rate, len(channels), frequencies, preprocessing)
        first, end = _span(session, example)
        eeg, onset = session.data[rows, first:end], example.sample - first
        eeg[~np.isfinite(eeg[:, -1])] = 0
        flaws = np.flatnonzero(~np.isfinite(eeg).all(axis=0))
        window.restart()
        window.add(eeg[:, flaws.max(initial=-1) + 1 : onset])
        window.open(example.offset)
        window.add(eeg[:, onset:])
        yield window.bands_like(target)

"""How each finalist of WRC2022 detected a key in its buffer of EEG.

The paper names the ingredients. How they are wired together is reconstructed.
"""

from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from decoders.setup import Array
from decoders.ssvep.classic.bank import FilterBank
from decoders.ssvep.classic.correlation import centre
from decoders.ssvep.classic.online import Prototype
from decoders.ssvep.classic.references import References
from decoders.ssvep.classic.rules import BestKey
from decoders.ssvep.classic.scorers import cca, fbcca
from decoders.ssvep.classic.stopping import peakedness, risk

BANDS = 3  # of the filter bank


class Detector(ABC):
    """Names the best key for the newest EEG, and is sure when its statistic reaches `level`."""

    shortest = 1.0  # seconds of EEG that it needs
    longest = 2.0  # and that it looks back at most

    def __init__(self, frequencies: Array, rate: float, level: float) -> None:
        self._frequencies, self._rate, self._level = frequencies, rate, level
        self._bank = FilterBank(frequencies, rate, bands=BANDS)
        self._references = References(frequencies, rate)

    @abstractmethod
    def detect(self, eeg: Array) -> BestKey:
        """`eeg` is (channels, samples), free of offset and mains."""

    def clear(self) -> None:  # noqa: B027 (most keep nothing)
        """The buffer was emptied."""

    def _best_key(self, scores: Array, statistic: Array | float, eeg: Array) -> BestKey:
        """Chance scores are larger while the buffer fills, so the statistic is scaled down."""
        filled = min(1.0, eeg.shape[1] / self._rate / self.longest)
        progress = float(statistic) * filled / self._level
        return BestKey(key=int(scores.argmax()), progress=progress, scores=scores)


class Slices(Detector):
    """Algo-H: FBCCA on slices of several lengths; the risk scores of those that agree are added."""

    longest = 2.4
    _SLICES = (1.0, 1.6, 2.4)  # seconds

    def detect(self, eeg: Array) -> BestKey:
        bands = self._bank(eeg)
        sizes = np.unique(np.minimum(np.multiply(self._SLICES, self._rate), eeg.shape[1]))
        slices = [centre(bands[..., -round(size) :]) for size in sizes]
        scores = np.array([fbcca(piece, self._references) for piece in slices])
        scores *= sizes[:, None] / self._rate  # chance scores fall in proportion to the length
        votes = risk(scores) @ np.eye(scores.shape[1])[scores.argmax(axis=1)]
        return BestKey(key=int(votes.argmax()), progress=votes.max() / self._level, scores=votes)


class Largest(Detector):
    """Algo-X: the largest FBCCA coefficient."""

    def detect(self, eeg: Array) -> BestKey:
        scores = fbcca(self._bank(eeg), self._references)
        return self._best_key(scores, scores.max(), eeg)


class PrototypeKurtosis(Detector):
    """Algo-U: the kurtosis of CCA plus a prototype spatial filter, which sure windows update."""

    def __init__(self, frequencies: Array, rate: float, level: float) -> None:
        super().__init__(frequencies, rate, level)
        self._prototype = Prototype()

    def detect(self, eeg: Array) -> BestKey:
        bands, references = self._bank(eeg), self._references
        scores = fbcca(bands, references) + self._prototype.scores(bands, references) ** 2 / 2
        best = self._best_key(scores, peakedness(scores), eeg)
        if best.sure:
            self._prototype.learn(bands, references, best.key)
        return best


class Agreement(Detector):
    """Algo-D: FBCCA's risk score, provided that CCA names the same key.

    The two preprocess differently, so that they share fewer errors: FBCCA has its filter bank,
    and CCA one band-pass that holds only the first two harmonics.
    """

    def __init__(self, frequencies: Array, rate: float, level: float) -> None:
        super().__init__(frequencies, rate, level)
        self._band_pass = FilterBank(frequencies, rate, bands=1, top=2 * frequencies.max())
        self._two_harmonics = References(frequencies, rate, harmonics=2)

    def detect(self, eeg: Array) -> BestKey:
        scores = fbcca(self._bank(eeg), self._references)
        agreed = cca(self._band_pass(eeg), self._two_harmonics).argmax() == scores.argmax()
        return self._best_key(scores, risk(scores) * agreed, eeg)


class FuzzyVote(Detector):
    """Algo-N: how closely FBCCA's latest choices gather round one frequency."""

    shortest = 0.8
    longest = 1.0
    _VOTES = 8
    _REACH = 0.4  # Hz from a frequency at which a vote stops counting for it

    def __init__(self, frequencies: Array, rate: float, level: float) -> None:
        super().__init__(frequencies, rate, level)
        self._votes: deque[Array] = deque(maxlen=self._VOTES)

    def detect(self, eeg: Array) -> BestKey:
        choice = self._frequencies[fbcca(self._bank(eeg), self._references).argmax()]
        self._votes.append((1 - np.abs(self._frequencies - choice) / self._REACH).clip(min=0))
        shares = np.sum(self._votes, axis=0) / self._VOTES
        return BestKey(key=int(shares.argmax()), progress=shares.max() / self._level, scores=shares)

    def clear(self) -> None:
        self._votes.clear()

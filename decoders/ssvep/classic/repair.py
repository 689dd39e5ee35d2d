"""Channels that go flat, rail or come loose, and how a window is decoded without them.

CCA finds its spatial filter anew in each window, so it only needs a flat channel to be exactly
zero. A learned filter relies on every channel to cancel the noise in the others. So a failed one
is replaced by its regression on the rest, which makes the filter act like one fitted without it.
"""

import numpy as np
from numpy.typing import NDArray

from decoders.setup import Array
from decoders.ssvep.classic.correlation import TINY

_FLAT = 1e-12  # of the strongest channel's power, where only a filter's fading tail is left
_FAILED = 30.0  # times the usual error in predicting a channel from the others
_RIDGE = 1e-4  # of each channel's power; allows for duplicate and average-referenced channels

Mask = NDArray[np.bool_]


class ChannelRepair:
    """Compares windows, (bands, channels, samples), with those that the scorer learned from.

    Each window is tested afresh, so a channel counts again as soon as it is back.
    `scatter` is the sum of X X' over a model's trials, (bands, channels, channels).
    """

    def __init__(self, scatter: Array | None = None) -> None:
        self._scatter = scatter

    def learn(self, window: Array) -> None:
        """Add a repaired window that the scorer learns from."""
        scatter = window @ window.mT
        scatter *= window[0].size / (np.trace(scatter[0]) + TINY)
        if self._scatter is None or np.diag(scatter[0])[np.diag(self._scatter[0]) == 0].any():
            self._scatter = scatter  # earlier windows say nothing of a channel that was flat
        else:
            self._scatter = self._scatter + scatter

    def apply(self, window: Array) -> tuple[Array, Mask]:
        """The window with its failed channels replaced, and which those are."""
        covariance = window[0] @ window[0].T
        power = np.diag(covariance)
        failed = power <= _FLAT * power.max()
        if failed.all():
            return window, ~failed
        if self._scatter is None:
            return window * ~failed[:, None], failed
        known = np.diag(self._scatter[0]) > 0
        usual = self._scatter * (1 + _RIDGE * np.eye(len(power)))
        failed |= _unpredictable(covariance, usual[0], known & ~failed)
        if not failed.any():
            return window, failed
        good, repaired = known & ~failed, window.copy()
        weights = np.linalg.pinv(usual[:, good][..., good]) @ usual[:, good][..., failed]
        repaired[:, failed] = weights.mT @ window[:, good]
        return repaired, failed


def _unpredictable(now: Array, usual: Array, among: Mask) -> Mask:
    """The channels that the others predict far worse than usual, given both covariances.

    One failed channel spoils the prediction of all, so the worst is left out and the rest are
    tried again, until half remain. Those show how large the errors of sound channels are.
    """
    errors, left = np.zeros(len(among)), np.flatnonzero(among)
    if len(left) < 3:
        return errors > 0
    precision, now = np.linalg.inv(usual[np.ix_(left, left)]), now[np.ix_(left, left)]
    remaining = np.ones(len(left), dtype=bool)
    while True:
        ratios = (precision @ now * precision).sum(axis=1) / np.where(
            remaining, np.diag(precision), np.inf
        )
        if remaining.sum() <= len(left) // 2 + 1:
            return errors > _FAILED * ratios[remaining].mean()
        worst = ratios.argmax()
        errors[left[worst]], remaining[worst] = ratios[worst], False
        precision = (
            precision - np.outer(precision[worst], precision[worst]) / precision[worst, worst]
        )

"""Scorers fitted on `Templates`. T_k is the mean training trial of key k, and X the window."""

from abc import abstractmethod

import numpy as np

from decoders.setup import Array
from decoders.ssvep.classic.bank import band_weights
from decoders.ssvep.classic.correlation import (
    centre,
    cosine,
    leading_eigenvectors,
    leading_pair,
    transform,
    unit,
    whitener,
)
from decoders.ssvep.classic.references import References
from decoders.ssvep.classic.scorers import Scorer, cca, fbcca
from decoders.ssvep.classic.templates import Templates, lagged

TDCA_LAGS = 5  # copies of the window; Liu et al. (2021) use 4 to 6
_TDCA_FILTERS = 8  # as in Liu et al. (2021)
_SHARED_FILTERS = 5  # leading directions of other people's responses that are kept
_PRIOR_TRIALS = 2.0  # other people's templates count for this many of the user's own trials


def _energy(x: Array) -> Array:
    return np.einsum("...cn,...cn->...", x, x)


def _match(x: Array, templates: Array) -> Array:
    """Inner products of (bands, rows, samples) with (bands, keys, rows, samples)."""
    return np.einsum("bcn,bkcn->bk", x, templates)


def trca_filters(templates: Templates) -> Array:
    """For each key, the filter under which its trials are most alike: (bands, keys, channels).

    The top eigenvector of (sum X)(sum X)' w = lambda (sum X X') w (Nakanishi et al. 2018).
    """
    return leading_eigenvectors(templates.sums @ templates.sums.mT, templates.scatter)[:, :, 0]


class TemplateScorer(Scorer):
    """Compares the window with every key's template, band by band, as far as the templates go."""

    def __init__(self, templates: Templates, references: References) -> None:
        self._references = references
        self._expected = self._fit(templates)
        self.reach = templates.length

    def scores(self, window: Array) -> Array:
        samples = min(window.shape[-1], self._expected.shape[-1])
        by_band = self._compare(centre(window[..., :samples]), self._expected[..., :samples])
        return band_weights(len(window)) @ by_band

    def _fit(self, templates: Templates) -> Array:
        """Fit the filters; return what `_compare` is to compare windows with."""
        return templates.means()

    @abstractmethod
    def _compare(self, window: Array, expected: Array) -> Array:
        """Scores as (bands, keys)."""


class Trca(TemplateScorer):
    """Task-related component analysis: r_k = corr(w_k X, w_k T_k)."""

    def _fit(self, templates: Templates) -> Array:
        self._filters = trca_filters(templates)
        return transform(self._filters, templates.means())

    def _compare(self, window: Array, expected: Array) -> Array:
        return (unit(self._filters @ window) * unit(centre(expected))).sum(axis=-1)


class EnsembleTrca(TemplateScorer):
    """Ensemble TRCA: r_k = corr(W X, W T_k), where W stacks the filters of all keys."""

    def _fit(self, templates: Templates) -> Array:
        # Only W'W matters, and its triangular factor has no more rows than there are channels.
        self._filters = np.linalg.qr(trca_filters(templates)).R
        return self._filters[:, None] @ templates.means()

    def _compare(self, window: Array, expected: Array) -> Array:
        x, expected = self._filters @ window, centre(expected)
        return cosine(_match(x, expected), _energy(x)[:, None], _energy(expected))


class Tdca(TemplateScorer):
    """Task-discriminant component analysis (Liu et al. 2021).

    Lagged copies D of the window and their projection on Y_k form A = [D, D P_k]. W maximises the
    scatter of A between keys over that within them; r_k = corr(W A, W mean A of key k).
    """

    def _fit(self, templates: Templates) -> Array:
        self._lags = templates.lags
        weights = np.sqrt(templates.counts[:, None, : templates.length])
        filters, expected = [], []
        for means, total in zip(templates.means(), templates.lagged_scatter, strict=True):
            stack = lagged(means, self._lags)  # a band at a time, as this is large
            between = self._scatter(stack) - self._scatter_of_mean(stack)
            within = total.reshape(between.shape) - self._scatter(stack * weights)
            filters.append(leading_eigenvectors(between, within, _TDCA_FILTERS))
            expected.append(filters[-1] @ stack)
        self._filters = np.array(filters)
        return np.array(expected)

    def _scatter(self, stack: Array) -> Array:
        """sum_k A_k A_k' for (keys, rows, samples)."""
        projected = self._references.project_each(stack)
        return (stack @ stack.mT + projected.mT @ projected).sum(axis=0)

    def _scatter_of_mean(self, stack: Array) -> Array:
        """K A A' for the mean A over the K keys."""
        samples = stack.shape[-1]
        basis = self._references.whitener(samples) @ self._references.waves(samples)
        both = np.concatenate([stack, self._references.project_each(stack).mT @ basis], axis=-1)
        return len(stack) * both.mean(axis=0) @ both.mean(axis=0).T

    def _compare(self, window: Array, expected: Array) -> Array:
        x, expected = centre(self._filters @ lagged(window, self._lags)), centre(expected)
        x_on_y, t_on_y = self._references.project(x), self._references.project_each(expected)
        return cosine(
            _match(x, expected) + (x_on_y * t_on_y).sum(axis=(-2, -1)),
            _energy(x)[:, None] + _energy(x_on_y),
            _energy(expected) + _energy(t_on_y),
        )


class Ecca(TemplateScorer):
    """Extended CCA (Nakanishi et al. 2014): the sum of sign(r) r^2 over four correlations.

    They are CCA(X, Y_k), and corr(a X, a T_k) for the filters a that CCA finds between X and
    T_k, X and Y_k, and T_k and Y_k. The `modified` form (Chen et al. 2015) adds a fifth: the
    correlation between T_k under the two filters of CCA(X, T_k).
    """

    def __init__(
        self, templates: Templates, references: References, *, modified: bool = False
    ) -> None:
        super().__init__(templates, references)
        self._modified = modified

    def _compare(self, window: Array, expected: Array) -> Array:
        x, t = window[:, None], centre(expected)
        xx, xt, tt = x @ x.mT, x @ t.mT, t @ t.mT
        white_x, white_t = whitener(xx), whitener(tt)
        _, x_for_t, t_for_x = leading_pair(white_x @ xt @ white_t.mT)
        plain, _, x_for_y = leading_pair(self._references.project(window) @ white_x.mT)
        t_for_y = leading_pair(self._references.project_each(t) @ white_t.mT)[2]
        a = np.array(
            [transform(x_for_t, white_x), transform(x_for_y, white_x), transform(t_for_y, white_t)]
        )
        r = [plain, *cosine(_form(a, xt, a), _form(a, xx, a), _form(a, tt, a))]
        if self._modified:
            b = transform(t_for_x, white_t)
            r.append(cosine(_form(a[0], tt, b), _form(a[0], tt, a[0]), _form(b, tt, b)))
        return (np.abs(r) * r).sum(axis=0)


def _form(left: Array, matrix: Array, right: Array) -> Array:
    return (transform(left, matrix) * right).sum(axis=-1)


class SineTrca(Scorer):
    """FBCCA on the few directions in which the training trials of all keys repeat best.

    Sines stand in for templates, so the user's latency and waveform need not be the model's.
    """

    def __init__(self, templates: Templates, references: References) -> None:
        self._references = references
        repeated = (templates.sums @ templates.sums.mT).sum(axis=1)
        self._filters = leading_eigenvectors(
            repeated, templates.scatter.sum(axis=1), _SHARED_FILTERS
        )

    def scores(self, window: Array) -> Array:
        return fbcca(self._filters @ window, self._references)


class Committee(Scorer):
    """CCA, FBCCA, eCCA and eTRCA, one row each. The last two go on learning from the user."""

    CCA, FBCCA, ECCA, ETRCA = range(4)

    def __init__(self, templates: Templates, references: References) -> None:
        self._references = references
        self._templates = templates.discounted(_PRIOR_TRIALS)
        self._refit()

    def scores(self, window: Array) -> Array:
        plain = [cca(window[:1], self._references), fbcca(window, self._references)]
        return np.array([*plain, *(member.scores(window) for member in self._trained)])

    def learn(self, window: Array, key: int) -> None:
        self._templates.add(window, key, self._references)
        self._refit()

    def _refit(self) -> None:
        self._trained = [kind(self._templates, self._references) for kind in (Ecca, EnsembleTrca)]

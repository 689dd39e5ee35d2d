"""The batched scorers against their textbook definitions, written out one key at a time."""

import numpy as np
import pytest
from scipy import linalg, special, stats

from decoders.ssvep.classic import scorers, trained
from decoders.ssvep.classic.correlation import centre, largest_eigenvalue
from decoders.ssvep.classic.online import Oacca
from decoders.ssvep.classic.references import References
from decoders.ssvep.classic.templates import Templates

RATE, SAMPLES, BANDS, CHANNELS, LAGS = 250, 130, 2, 5, 3
FREQUENCIES = np.array([8.2, 9.6, 11.0, 13.4, 15.8])
KEYS = range(len(FREQUENCIES))
WEIGHTS = np.array([1.25, 2**-1.25 + 0.25])
REFERENCES = References(FREQUENCIES, RATE)
PATTERN = np.array([1.0, -0.5, 0.8, 0.2, -1.0])[:, None]


def sines(key):
    angle = 2 * np.pi * FREQUENCIES[key] * np.arange(SAMPLES) / RATE
    return centre(np.array([f(h * angle) for h in range(1, 6) for f in (np.sin, np.cos)]))


def trial(key, seed, gain=0.5):
    noise = np.random.default_rng([key, seed]).standard_normal((BANDS, CHANNELS, SAMPLES))
    x = centre(noise + gain * PATTERN * sines(key)[0])
    return x / x[0].std()


def projector(key):
    basis = linalg.orth(sines(key).T)
    return basis @ basis.T


def textbook_cca(a, b):
    (qa, ra), (qb, rb) = np.linalg.qr(a.T), np.linalg.qr(b.T)
    u, s, vt = np.linalg.svd(qa.T @ qb)
    return s[0], np.linalg.solve(ra, u[:, 0]), np.linalg.solve(rb, vt[0])


def corr(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


def table(score):
    """(bands, keys) of score(one band of the window, band, key)."""
    return np.array([[score(WINDOW[b], b, k) for k in KEYS] for b in range(BANDS)])


WINDOW = trial(2, 99)
TRIALS = np.array([[trial(key, seed) for seed in range(4)] for key in KEYS]).transpose(
    2, 0, 1, 3, 4
)
MEANS = TRIALS.mean(axis=2)


@pytest.fixture(scope="module")
def templates():
    sums = Templates.empty(bands=BANDS, keys=5, channels=CHANNELS, samples=SAMPLES, lags=LAGS)
    for key in KEYS:
        for window in TRIALS[:, key].swapaxes(0, 1):
            sums.add(window, key, REFERENCES)
    return sums


def test_cca_fbcca_and_kurtosis_weights():
    r = table(lambda x, _, k: textbook_cca(x, sines(k))[0])
    np.testing.assert_allclose(scorers.cca(WINDOW[:1], REFERENCES), r[0], rtol=1e-3)
    np.testing.assert_allclose(scorers.fbcca(WINDOW, REFERENCES), WEIGHTS @ r**2, rtol=2e-3)
    by_kurtosis = special.softmax(stats.kurtosis(r, axis=1))
    np.testing.assert_allclose(scorers.fbcca_k(WINDOW, REFERENCES), by_kurtosis @ r**2, rtol=2e-3)


@pytest.mark.parametrize("second", [0, 0.5, 0.99, 0.995, 0.999, 1])
def test_the_largest_eigenvalue_is_found_however_close_the_second(second):
    rotation = stats.ortho_group.rvs(10, random_state=0)
    matrix = 1e-12 * rotation * [1, second, *[0.9] * 8] @ rotation.T
    assert largest_eigenvalue(matrix) / 1e-12 == pytest.approx(1, rel=0.0011)


def test_msi():
    def index(x, _, key):
        joint = np.vstack([linalg.orth(x.T).T, linalg.orth(sines(key).T).T])
        shares = np.linalg.eigvalsh(joint @ joint.T) / len(joint)
        return 1 + (shares * np.log(shares)).sum() / np.log(len(joint))

    np.testing.assert_allclose(scorers.msi(WINDOW, REFERENCES), WEIGHTS @ table(index))


def test_mec():
    def energy(x, _, key):
        rest = x - x @ projector(key)
        values, vectors = np.linalg.eigh(rest @ rest.T)
        count = np.argmax(np.cumsum(values) / values.sum() > 0.1) + 1
        mixed = (vectors / np.sqrt(values)).T[:count] @ x
        return ((mixed @ projector(key)) ** 2).sum() / count

    np.testing.assert_allclose(scorers.mec(WINDOW, REFERENCES), WEIGHTS @ table(energy))


@pytest.mark.parametrize("score", [scorers.fbcca, scorers.fbcca_k])
def test_flat_and_duplicate_channels_change_no_correlation(score):
    padded = np.concatenate([WINDOW, WINDOW[:, :1], 0 * WINDOW[:, :1]], axis=1)
    np.testing.assert_allclose(score(padded, REFERENCES), score(WINDOW, REFERENCES))


@pytest.mark.parametrize("modified", [False, True])
def test_ecca(templates, modified):
    def combined(x, band, key):
        t, y = MEANS[band, key], sines(key)
        _, a, b = textbook_cca(x, t)
        plain, c, _ = textbook_cca(x, y)
        r = [plain, *(corr(w @ x, w @ t) for w in (a, c, textbook_cca(t, y)[1]))]
        return sum(np.sign(v) * v**2 for v in r + [corr(a @ t, b @ t)] * modified)

    scorer = trained.Ecca(templates, REFERENCES, modified=modified)
    np.testing.assert_allclose(scorer.scores(WINDOW), WEIGHTS @ table(combined))


def test_trca_and_its_ensemble(templates):
    def spatial_filter(trials):
        across = sum(a @ b.T for i, a in enumerate(trials) for j, b in enumerate(trials) if i != j)
        return linalg.eigh(across, sum(a @ a.T for a in trials))[1][:, -1]

    w = np.array([[spatial_filter(trials) for trials in band] for band in TRIALS])
    single = table(lambda x, b, k: corr(w[b, k] @ x, w[b, k] @ MEANS[b, k]))
    ensemble = table(lambda x, b, k: corr(w[b] @ x, w[b] @ MEANS[b, k]))
    for kind, expected in (trained.Trca, single), (trained.EnsembleTrca, ensemble):
        np.testing.assert_allclose(kind(templates, REFERENCES).scores(WINDOW), WEIGHTS @ expected)


def test_tdca(templates):
    def augmented(x, key):
        stack = np.vstack([np.pad(x[:, lag:], ((0, 0), (0, lag))) for lag in range(LAGS)])
        return np.hstack([stack, stack @ projector(key)])

    def match(x, band, key):
        trials = np.array([[augmented(one, k) for one in TRIALS[band, k]] for k in KEYS])
        means = trials.mean(axis=1)
        between, within = np.hstack(means - means.mean(axis=0)), trials - means[:, None]
        within = np.hstack(np.concatenate(within))
        w = linalg.eigh(between @ between.T, within @ within.T)[1][:, -8:].T
        return corr(w @ augmented(x, key), w @ means[key])

    scores = trained.Tdca(templates, REFERENCES).scores(WINDOW)
    np.testing.assert_allclose(scores, WEIGHTS @ table(match), atol=2e-3)


def test_oacca_learns_to_read_a_response_too_weak_for_cca():
    scorer = Oacca(REFERENCES)

    def right():
        return sum(
            scorer.scores(trial(k, 50 + s, 0.2)).argmax() == k for k in KEYS for s in range(8)
        )

    before = right()
    for key in [*KEYS] * 2:
        window = trial(key, 7)
        scorer.learn(window, scorer.scores(window).argmax())
    assert before < 25 < 32 < right()

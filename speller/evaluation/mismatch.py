"""Says when a poor score is not the EEG's fault: the layout or the event map looks wrong.

This reads the labels, after the decoder has finished. It changes no decision and no score.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.stats import median_abs_deviation

from decoders.setup import LATENCY, Array
from speller.evaluation.outcomes import TrialOutcome
from speller.evaluation.spans import spans
from speller.recording.recording import IDLE, Recording

POOR = 0.6  # accuracy up to which a cause is sought
FEWEST_TRIALS = 6
SHUFFLES = 999  # of the decisions; the true order must agree better than every one of them
CONFIDENT = 0.9
BAND = (5.0, 45.0)  # Hz, in which other frequencies are sought
LONGEST = 4.0  # seconds of a trial that are looked at
PLAIN = 5.0  # standard errors by which a key's own peak must stand out from the other keys'
HARMONICS = 4
DIRECTIONS = 2  # spatial filters; more add noise

_VERDICT = "The layout or the event map looks wrong: "
_REMEDY = " Check --layout and --events against the experiment; `speller inspect` shows the events."


def mismatch_notices(recording: Recording, trials: Sequence[TrialOutcome]) -> list[str]:
    """A notice if the score is poor although the EEG plainly follows the trials in another way."""
    cued = [trial for trial in trials if trial.truth is not None and trial.key is not None]
    right = sum(trial.key == trial.truth for trial in cued)
    if recording.live or recording.layout is None or len(cued) < FEWEST_TRIALS:
        return []
    chance = 1 / len({trial.truth for trial in cued})
    if right > max(POOR, min(chance + 0.2, 0.75)) * len(cued):
        return []
    reason = (
        _other_frequencies(recording) or _shifted(cued) or _other_order(cued) or _confident(cued)
    )
    return [_VERDICT + reason + _REMEDY] if reason else []


def _shifted(trials: Sequence[TrialOutcome]) -> str | None:
    """Each decision is the key of a neighbouring trial, as when a list of cues is off by one."""
    for shift in (1, -1, 2, -2):
        pairs = [
            (t, trials[i + shift]) for i, t in enumerate(trials) if 0 <= i + shift < len(trials)
        ]
        hits = [own.key == other.truth for own, other in pairs if own.truth != other.truth]
        chance = 1 / max(2, len({trial.truth for trial in trials}) - 1)
        if hits and np.mean(hits) > POOR and _excess(sum(hits), len(hits), chance) > PLAIN:
            which = f"{abs(shift)} {'later' if shift > 0 else 'earlier'}"
            return f"in {sum(hits)} trials the EEG follows the key of the event {which}."
    return None


def _excess(hits: int, count: int, chance: float) -> float:
    """Standard deviations above chance."""
    return float((hits - count * chance) / np.sqrt(count * chance * (1 - chance)))


def _other_order(trials: Sequence[TrialOutcome]) -> str | None:
    """Trials of one name get one key far more often than by chance, but another key than theirs."""
    names, truths = np.unique([str(trial.truth) for trial in trials], return_inverse=True)
    keys, chosen = np.unique([str(trial.key) for trial in trials], return_inverse=True)

    def table(order: np.ndarray) -> np.ndarray:
        cells = np.bincount(truths * len(keys) + order, minlength=len(names) * len(keys))
        return cells.reshape(len(names), len(keys))

    counts = table(chosen)
    usual = {name: keys[row.argmax()] for name, row in zip(names, counts, strict=True)}
    takers = Counter(usual.values())  # a key that takes many names' trials is the decoder's bias
    moved = [
        name
        for name, row in zip(names, counts, strict=True)
        if usual[name] != name and takers[usual[name]] == 1 and row.max() > max(1, row.sum() / 2)
    ]
    if len(moved) < max(2, len(names) / 4):
        return None
    rng = np.random.default_rng(0)
    if any(
        (table(rng.permutation(chosen)) ** 2).sum() >= (counts**2).sum() for _ in range(SHUFFLES)
    ):
        return None
    examples = ", ".join(f"{name} as {usual[name]}" for name in moved[:4])
    return f"the trials of {len(moved)} keys are steadily decoded as other keys ({examples})."


def _confident(trials: Sequence[TrialOutcome]) -> str | None:
    """With each key shown only once or twice, what is left is that sure decisions are wrong."""
    sure = [trial for trial in trials if (trial.confidence or 0) >= CONFIDENT]
    wrong = [trial.key for trial in sure if trial.key != trial.truth]
    varied = len(set(wrong)) >= max(3, len({trial.truth for trial in trials}) / 3)
    if len(wrong) >= max(FEWEST_TRIALS, len(trials) / 2, 0.7 * len(sure)) and varied:
        return f"in {len(wrong)} of {len(trials)} trials the EEG plainly follows another key."
    return None


def _other_frequencies(recording: Recording) -> str | None:
    """Keys whose trials share a spectral peak that the others lack, away from the key's own."""
    assert recording.layout is not None
    labels, hz, power, resolution = _spectra(recording)
    names = sorted(set(labels))
    if len(labels) < FEWEST_TRIALS or len(names) < 2:
        return None
    members = np.array([[label == name for label in labels] for name in names])
    sizes = members.sum(axis=1, keepdims=True)
    means = members @ power / sizes
    repeated = len(labels) >= 1.5 * len(names)
    if repeated:
        residuals = power - members.T @ means
        spread = np.sqrt((residuals**2).sum(axis=0) / (len(labels) - len(names)))
    else:  # most keys come once, so most trials lack any one peak
        spread = median_abs_deviation(power, scale="normal")
    spread = np.maximum(spread, np.median(spread)) + 1e-12
    others = np.quantile(means, 0.5, axis=0, method="lower")
    scores = (means - others) / spread / np.sqrt(1 / sizes + 1 / (len(labels) - sizes))
    moved = []
    for name, score in zip(names, scores, strict=True):
        own = recording.layout.frequencies[recording.layout.labels.index(name)]
        peak = hz[score.argmax()]
        missed = np.abs(peak - own * np.arange(1, HARMONICS + 1)).min() > resolution / 2
        if score.max() > PLAIN and missed and score[np.abs(hz - own).argmin()] < 0.7 * score.max():
            moved.append((name, own, peak))
    if len(moved) < max(2, len(names) / (4 if repeated else 2)):
        return None
    examples = ", ".join(f"{name} near {peak:.1f} Hz, not {own:g}" for name, own, peak in moved[:3])
    return f"in the trials of {len(moved)} keys the EEG follows other frequencies ({examples})."


def _along_peaks(white: np.ndarray) -> np.ndarray:
    """(trials, components, frequencies) in the few directions that carry the trials' own peaks."""
    usual = np.median(np.abs(white) ** 2, axis=0).sum(axis=0) + np.finfo(float).tiny
    level = white / np.sqrt(usual)
    highest = (np.abs(level) ** 2).sum(axis=1).argmax(axis=1)
    peaks = level[np.arange(len(level)), :, highest]
    peaks /= np.linalg.norm(peaks, axis=1, keepdims=True) + np.finfo(float).tiny
    return np.asarray(np.linalg.eigh(peaks.T @ peaks.conj())[1][:, -DIRECTIONS:].conj().T @ white)


def _spectra(recording: Recording) -> tuple[list[str], Array, Array, float]:
    """Each trial's label; frequencies; (trials, frequencies) of log power; the resolution in Hz.

    The channels are whitened first, so that the noise that they share counts only once.
    """
    rate, delay = recording.rate, round(LATENCY * recording.rate)
    trials = [s for s in spans(recording) if s.mark.label not in (None, IDLE)]
    lengths = [span.end - span.mark.sample - delay for span in trials]
    length = int(min(float(np.quantile(lengths, 0.25)), LONGEST * rate)) if trials else 0
    trials = [span for span, own in zip(trials, lengths, strict=True) if own >= length > rate / 2]
    size = max(4 * length, 1)
    hz = np.fft.rfftfreq(size, 1 / rate).astype(np.float64)
    band = (hz >= BAND[0]) & (hz <= BAND[1])
    if not trials:
        return [], hz[band], np.empty((0, 0)), 0.0
    cuts = (recording.data[:, span.mark.sample + delay :][:, :length] for span in trials)
    window = np.hanning(length + 1)[1:-1] ** 0.25
    spectra = np.array(
        [
            np.fft.rfft(np.nan_to_num(np.diff(c), posinf=0, neginf=0) * window, size)[:, band]
            for c in cuts
        ]
    )
    covariance = np.einsum("tcf,tdf->cd", spectra, spectra.conj(), optimize=True).real
    values, vectors = np.linalg.eigh(covariance)
    if not (kept := values > 1e-9 * values.max()).any():
        return [], hz[band], np.empty((0, 0)), 0.0
    white = (vectors[:, kept] / np.sqrt(values[kept])).T @ spectra
    power = (np.abs(_along_peaks(white)) ** 2).sum(axis=1)
    power = np.log(power + 1e-12 * power.mean() + np.finfo(float).tiny)
    power -= np.median(power, axis=1, keepdims=True)
    return [str(span.mark.label) for span in trials], hz[band], power, rate / length

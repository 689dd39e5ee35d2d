"""The contests' measures, from outcomes. A measure that the data cannot give is None."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from statistics import fmean
from typing import Any, TypeVar

import numpy as np

from decoders.metrics import GAZE_SHIFT, itr
from decoders.setup import BACKGROUND, Array
from speller.evaluation.outcomes import IdleOutcome, ImageOutcome, TrialOutcome

VOID_FPR = 0.1  # the 2022 contest voided a score whose mean false positive rate was higher


@dataclass(frozen=True, kw_only=True)
class KeyScores:
    """Measures of spelling. ITRs are in bits a minute."""

    trials: int
    cued: int = 0  # trials whose right key is known
    unclear: int = 0  # trials with a best key that free spelling would not type
    accuracy: float | None  # 0-1, by each trial's best key, clear or not; no key is wrong
    seconds: float | None  # the mean time from flicker onset to the decision
    itr_as_run: float | None = None  # charging the time that the trials really took
    itr: float | None  # charging `seconds` and the gaze shift
    block_itr: float | None  # `itr` for each block, then averaged, as in the contests
    block_itr_no_shift: float | None  # that, charging `seconds` alone


@dataclass(frozen=True, kw_only=True)
class SelfPacedScores(KeyScores):
    """Measures of spelling, and of silence while the user looks away."""

    selections: int
    idle_trials: int
    fpr: float | None  # the share of idle trials with any selection
    false_per_minute: float | None  # selections a minute of idle time

    @property
    def void(self) -> bool:
        """Whether the contest would have voided this score."""
        return self.fpr is not None and self.fpr > VOID_FPR + 1e-9


@dataclass(frozen=True, kw_only=True)
class ImageScores:
    """Measures of target detection, over the images that got a score."""

    images: int
    targets: int
    tpr: float | None  # the share of targets that were given their own class
    fpr: float | None  # the share of background images that were given a target class
    auc: float | None  # of the score, any target against background


Scores = KeyScores | ImageScores
_Scores = TypeVar("_Scores", bound=Scores)


def key_scores(trials: Sequence[TrialOutcome], *, keys: int) -> KeyScores:
    """Score trials on a keyboard of that many keys."""
    cued = [trial for trial in trials if trial.truth is not None]
    blocks = [[t for t in cued if t.block == block] for block in {t.block for t in cued}]
    return KeyScores(
        trials=len(trials),
        cued=len(cued),
        unclear=sum(trial.key is not None and not trial.clear for trial in trials),
        accuracy=_mean(trial.key == trial.truth for trial in cued),
        seconds=_mean(trial.seconds for trial in trials),
        itr_as_run=_itr_as_run(cued, keys),
        itr=_itr(cued, keys, GAZE_SHIFT) if cued else None,
        block_itr=_mean(_itr(block, keys, GAZE_SHIFT) for block in blocks),
        block_itr_no_shift=_mean(_itr(block, keys, 0) for block in blocks),
    )


def self_paced_scores(
    trials: Sequence[TrialOutcome], idle: Sequence[IdleOutcome], *, keys: int, selections: int
) -> SelfPacedScores:
    """Score control trials and idle spans."""
    minutes = sum(span.seconds for span in idle) / 60
    return SelfPacedScores(
        **vars(key_scores(trials, keys=keys)),
        selections=selections,
        idle_trials=sum(span.trial for span in idle),
        fpr=_mean(span.selections > 0 for span in idle if span.trial),
        false_per_minute=sum(span.selections for span in idle) / minutes if minutes else None,
    )


def image_scores(images: Sequence[ImageOutcome]) -> ImageScores:
    """Score images by the definitions of the 2021 RSVP contest."""
    targets, background = _split(images)
    curve = roc(images)
    return ImageScores(
        images=len(targets) + len(background),
        targets=len(targets),
        tpr=_mean(image.label == image.truth for image in targets),
        fpr=_mean(image.label != BACKGROUND for image in background),
        auc=None if curve is None else float(np.trapezoid(curve[1], curve[0])),
    )


def roc(images: Sequence[ImageOutcome]) -> tuple[Array, Array] | None:
    """The shares of background and of targets at or above each score, from (0, 0) to (1, 1)."""
    targets, background = (
        np.sort([image.score or 0 for image in group]) for group in _split(images)
    )
    if not (targets.size and background.size):
        return None
    levels = np.append(np.inf, np.union1d(targets, background)[::-1])
    return (
        1 - np.searchsorted(background, levels) / background.size,
        1 - np.searchsorted(targets, levels) / targets.size,
    )


def mean_scores(scores: Sequence[_Scores], weights: Sequence[float] | None = None) -> _Scores:
    """Counts are summed and measures averaged, with equal weights unless others are given."""
    weighted = list(zip(scores, weights or [1.0] * len(scores), strict=True))
    merged: dict[str, Any] = {}
    for field in fields(scores[0]):
        known = [(v, w) for one, w in weighted if (v := getattr(one, field.name)) is not None]
        if field.type is int:
            merged[field.name] = sum(value for value, _ in known)
        else:
            merged[field.name] = fmean(*zip(*known, strict=True)) if known else None
    return replace(scores[0], **merged)


def _split(images: Sequence[ImageOutcome]) -> tuple[list[ImageOutcome], list[ImageOutcome]]:
    scored = [image for image in images if image.score is not None and image.truth is not None]
    return (
        [image for image in scored if image.truth != BACKGROUND],
        [image for image in scored if image.truth == BACKGROUND],
    )


def _itr(trials: Sequence[TrialOutcome], keys: int, shift: float) -> float:
    seconds = fmean(trial.seconds for trial in trials) + shift
    return itr(keys, fmean(t.key == t.truth for t in trials), seconds) if seconds > 0 else 0.0


def _itr_as_run(trials: Sequence[TrialOutcome], keys: int) -> float | None:
    times = [trial.seconds_as_run for trial in trials if trial.seconds_as_run]
    if not trials or len(times) < len(trials):
        return None
    return itr(keys, fmean(t.key == t.truth for t in trials), fmean(times))


def _mean(values: Iterable[float]) -> float | None:
    listed = list(values)
    return fmean(listed) if listed else None

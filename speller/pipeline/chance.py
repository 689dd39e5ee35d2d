"""Whether an image decoder's scores tell targets from backgrounds, live and in replay."""

import math
from collections.abc import Sequence

import numpy as np

FEWEST_TARGETS = 6  # and as many backgrounds, for any judgement
ENOUGH_TARGETS = 20  # for a final one
_NEAR_CHANCE = 0.7  # AUC; a model of the subject's own first block usually does better
_USUAL = 0.82  # AUC of a fitting model on a subject with a weak response
_SPREAD = 0.27  # of the share of backgrounds that one target outscores


def near_chance(scores: Sequence[float], is_target: Sequence[bool]) -> float | None:
    """The AUC, if it is near chance and too low to be a fitting model's bad luck."""
    values, chosen = np.array(scores, dtype=float), np.array(is_target, dtype=bool)
    targets, others = values[chosen], np.sort(values[~chosen])
    if min(len(targets), len(others)) < FEWEST_TARGETS:
        return None
    beaten = np.searchsorted(others, targets, "left") + np.searchsorted(others, targets, "right")
    auc = float(beaten.mean() / (2 * len(others)))
    return auc if auc < min(_NEAR_CHANCE, _USUAL - 2 * _SPREAD / math.sqrt(len(targets))) else None


def chance_notice(auc: float, decoder: str) -> str:
    """What a low AUC means. The caller adds the remedy."""
    return (
        f"The {decoder} model is near chance on this EEG (AUC {auc:.2f}; guessing gives 0.5). It "
        "may be from another cap or lab, or the subject may not have noticed the targets."
    )

"""Means and paired tests. Each subject gives one value, so subjects are the unit of analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

LEVEL = 0.95  # of confidence intervals


@dataclass(frozen=True)
class Estimate:
    """A mean, with its confidence interval by Student's t. One value has no spread."""

    count: int
    mean: float
    deviation: float | None = None  # the sample's standard deviation
    interval: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class PairedTest:
    """Two-sided tests of the differences. If all differences are equal, t has no value."""

    difference: Estimate
    t: float | None
    p: float | None
    wilcoxon_p: float | None  # None unless two subjects differ
    effect: float | None  # Cohen's dz: the mean difference over its standard deviation


def estimate(values: Sequence[float]) -> Estimate:
    """The mean of one or more values."""
    count, mean = len(values), float(np.mean(values))
    if count < 2:
        return Estimate(count, mean)
    deviation = float(np.std(values, ddof=1))
    reach = float(stats.t.ppf((1 + LEVEL) / 2, count - 1) * deviation / np.sqrt(count))
    return Estimate(count, mean, deviation, (mean - reach, mean + reach))


def paired_test(first: Mapping[str, float], second: Mapping[str, float]) -> PairedTest | None:
    """`second` minus `first`, over the subjects who have both; None if fewer than two do."""
    # Rounding lets differences that are equal but for floating-point error tie.
    differences = [round(second[name] - first[name], 9) for name in first if name in second]
    if len(differences) < 2:
        return None
    difference, t, p, effect = estimate(differences), None, None, None
    if difference.deviation and len(set(differences)) > 1:
        effect = difference.mean / difference.deviation
        t = effect * difference.count**0.5
        p = float(2 * stats.t.sf(abs(t), difference.count - 1))
    changed = [value for value in differences if value]
    wilcoxon_p = float(stats.wilcoxon(changed).pvalue) if len(changed) > 1 else None
    return PairedTest(difference=difference, t=t, p=p, wilcoxon_p=wilcoxon_p, effect=effect)


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """The p values, adjusted for being several (Holm 1979). A missing one stays missing."""
    ranked = sorted((p, index) for index, p in enumerate(p_values) if p is not None)
    adjusted: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for rank, (p, index) in enumerate(ranked):
        adjusted[index] = highest = min(1.0, max(highest, (len(ranked) - rank) * p))
    return adjusted

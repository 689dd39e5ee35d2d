import numpy as np
import pytest
from scipy import special, stats

from decoders.ssvep.classic.rules import Both, Threshold, Vote
from decoders.ssvep.classic.stopping import kurtosis, margin, relative_margin, risk

SCORES = np.array([0.2, 0.9, 0.3, 0.6, 0.1])


def test_statistics_are_as_defined():
    p = np.sort(special.softmax(SCORES))
    assert margin(SCORES) == pytest.approx(0.3)
    assert relative_margin(SCORES) == pytest.approx(1 / 3)
    assert kurtosis(SCORES) == pytest.approx(stats.kurtosis(SCORES, fisher=False))
    assert risk(SCORES) == pytest.approx(np.log(p[-1] / p[-2]) / -np.log(p).sum() * 5 * np.log(5))


def test_a_margin_counts_for_more_in_a_longer_window():
    rule = Threshold(margin, 0.4, power=1)
    early, late = rule.apply(SCORES, 1.0), rule.apply(SCORES, 2.0)
    assert (early.key, early.sure, late.sure) == (1, False, True)
    assert (early.belief[1], late.belief[1]) == pytest.approx((0.75, 1))


def test_both_thresholds_must_be_reached():
    passed, failed = Threshold(margin, 0.2), Threshold(kurtosis, 4)
    assert Both(passed, passed).apply(SCORES, 1).sure
    assert not Both(passed, failed).apply(SCORES, 1).sure


@pytest.mark.parametrize(
    ("votes", "level", "key", "sure"),
    [
        ([1, 0, 1, 1], 2, 1, True),
        ([1, 1, 1, 2], 2, 1, False),
        ([1, 1, 0, 2], 2, 0, False),
        ([1, 1, 0, 2], 0.5, 0, True),
    ],
)
def test_a_quorum_with_the_required_voter_decides_and_otherwise_the_tiebreak(
    votes, level, key, sure
):
    alone = Threshold(margin, level)
    rule = Vote(voters=(0, 1, 2, 3), quorum=3, required=3, tiebreak=2, alone=alone)
    best = rule.apply(np.eye(3)[votes], 1.0)
    assert (best.key, best.sure) == (key, sure)

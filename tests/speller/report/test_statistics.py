"""Means and paired tests, against SciPy's and against values worked out by hand."""

import pytest
from scipy import stats

from speller.report.statistics import estimate, holm, paired_test


def test_a_paired_test_pairs_by_subject_and_ignores_those_without_a_pair():
    first, second = {"a": 1, "b": 2, "c": 4, "d": 9}, {"c": 8, "e": 0, "a": 2, "b": 3}
    test, peer = paired_test(first, second), stats.ttest_rel([2, 3, 8], [1, 2, 4])
    assert (test.t, test.p) == pytest.approx((peer.statistic, peer.pvalue))
    assert test.difference.interval == pytest.approx(tuple(peer.confidence_interval()))
    assert test.effect == pytest.approx(2 / 3**0.5)
    assert test.wilcoxon_p == pytest.approx(2 / 2**3)


def test_what_the_data_cannot_give_is_missing():
    assert estimate([3.0]).interval is None
    assert paired_test({"a": 1, "b": 1}, {"a": 2, "c": 2}) is None
    same = paired_test({"a": 0.1, "b": 0.2}, {"a": 0.2, "b": 0.1 + 0.2})
    assert (same.t, same.p, same.effect) == (None, None, None)


def test_holm_steps_down_and_keeps_the_order():
    assert holm([0.04, None, 0.01, 0.03]) == [pytest.approx(0.06), None, 0.03, 0.06]

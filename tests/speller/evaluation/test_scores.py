"""The contests' measures."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoders.metrics import itr
from speller.evaluation.outcomes import IdleOutcome, ImageOutcome, TrialOutcome
from speller.evaluation.scores import image_scores, key_scores, mean_scores, self_paced_scores


def trials(keys, *, seconds=1.0, block=1, truth="A"):
    return [TrialOutcome(onset=0, truth=truth, key=k, seconds=seconds, block=block) for k in keys]


def image(truth, label="background", score=0.0):
    return ImageOutcome(onset=0, truth=truth, label=label, score=score)


def test_itr_charges_the_gaze_shift():
    scores = key_scores(trials("A" * 9 + "B"), keys=40)
    assert (scores.accuracy, scores.itr) == (0.9, pytest.approx(172.98, abs=0.01))


def test_block_itr_is_the_mean_of_the_blocks_with_and_without_the_shift():
    scores = key_scores(trials("AA") + trials("AB", seconds=2, block=2), keys=40)
    assert scores.itr == pytest.approx(itr(40, 0.75, 2))
    assert scores.block_itr == pytest.approx((itr(40, 1, 1.5) + itr(40, 0.5, 2.5)) / 2)
    assert scores.block_itr_no_shift == pytest.approx((itr(40, 1, 1) + itr(40, 0.5, 2)) / 2)


def test_free_trials_have_a_time_but_no_accuracy():
    scores = key_scores(trials("AB", truth=None), keys=40)
    assert (scores.trials, scores.seconds, scores.accuracy, scores.itr) == (2, 1, None, None)


@pytest.mark.parametrize(("alarms", "void"), [(1, False), (2, True)])
def test_a_score_is_void_only_above_an_fpr_of_one_tenth(alarms, void):
    idle = [IdleOutcome(seconds=6, selections=3 * (i < alarms)) for i in range(10)]
    scores = self_paced_scores([], idle, keys=40, selections=0)
    assert (scores.fpr, scores.false_per_minute, scores.void) == (alarms / 10, 3 * alarms, void)


def test_a_target_given_the_wrong_class_is_a_miss():
    images = [image("car", "car"), image("car", "human"), image("human", None, None)]
    scores = image_scores([*images, image("background", "car"), *[image("background")] * 3])
    assert (scores.images, scores.tpr, scores.fpr) == (6, 0.5, 0.25)


_TIED = st.lists(st.sampled_from([0.0, 0.2, 0.5, 0.9, 1.0]), min_size=1, max_size=12)


@given(_TIED, _TIED)
def test_auc_is_the_chance_that_a_target_outscores_the_background(targets, others):
    images = [image("car", score=s) for s in targets] + [
        image("background", score=s) for s in others
    ]
    wins = sum((t > o) + (t == o) / 2 for t in targets for o in others)
    assert image_scores(images).auc == pytest.approx(wins / len(targets) / len(others))


def test_means_weigh_recordings_alike_and_skip_what_is_missing():
    each = [trials("A"), trials("BBB"), trials("A", truth=None)]
    mean = mean_scores([key_scores(own, keys=40) for own in each])
    assert (mean.trials, mean.accuracy) == (5, 0.5)

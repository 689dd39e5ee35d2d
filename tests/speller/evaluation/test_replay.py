"""What a decoder is fed when a foreign recording is replayed."""

from dataclasses import replace

import numpy as np
import pytest

from decoders.recipe import Recipe
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.training import session
from speller.recording.recording import IDLE, Mark
from tests.support.replays import (
    OBEDIENT,
    PEAK,
    Peak,
    Spy,
    image_stream,
    looks_and_rests,
    recording_of,
)

COUNTER = np.arange(3000)  # each sample holds its own number


def spied(recording, *, patience=10**6, **options):
    made = []

    def build(setup):
        made.append(Spy(setup, patience))
        return made[0]

    recipe = Recipe(name="spy", task="ssvep", summary="", build=build)
    return evaluate_recording(recording, recipe, **options), made[0]


def test_the_flicker_after_a_decision_is_never_fed():
    result, spy = spied(recording_of(COUNTER, [(100, "A", 2), (1000, "B", 2)]), patience=200)

    assert spy.fed == [*range(300), *range(635, 1200)]
    assert spy.log == [
        ("start", 100, 535),
        ("finish", 300, True),
        ("restart", 300),
        ("start", 665, 535),
        ("finish", 865, True),
    ]
    assert [(t.onset, t.truth, t.key, t.seconds) for t in result.trials] == [
        (0.4, "A", "A", 0.8),
        (4.0, "B", "A", 0.8),
    ]


def test_labels_make_no_difference_to_what_the_decoder_gets():
    _, first = spied(recording_of(COUNTER, [(100, "A"), (1500, "B")]), patience=90)
    _, second = spied(recording_of(COUNTER, [(100, "Z"), (1500, "Z")]), patience=90)
    assert (first.fed, first.log) == (second.fed, second.log)


@pytest.mark.parametrize(
    ("marks", "breaks", "window", "seconds"),
    [
        ([(0, "A")], (), None, 4.14),
        ([(0, "A", 1.2)], (), None, 1.34),
        ([(0, "A"), (500, IDLE, 1)], (), None, 2),
        ([(0, "A")], (750,), None, 3),
        ([(2750, "A")], (), None, 1),
        ([(0, "A")], (), 5, 5.14),
        ([(0, "A", 4)], (), 1, 1.14),
    ],
)
def test_limit(marks, breaks, window, seconds):
    result, _ = spied(recording_of(COUNTER, marks, breaks=breaks), window=window)
    assert [trial.seconds for trial in result.trials] == [pytest.approx(seconds)]
    assert not result.notices


def test_a_window_longer_than_the_flicker_is_cut_with_a_notice():
    result, _ = spied(recording_of(COUNTER, [(0, "A", 1.2)]), window=3)
    assert result.trials[0].seconds == pytest.approx(1.34)
    assert "cut (at the shortest to 1.20 s)" in result.notices[0]


def test_time_runs_from_the_true_onset_when_an_epoch_begins_after_it():
    late = Mark(sample=0, time=0, label="A", offset=0.14)
    result, spy = spied(recording_of(COUNTER, [late]), window=1)
    assert result.trials[0].seconds == pytest.approx(1.14)
    assert len(spy.fed) == 250


def test_the_rest_of_an_epoch_is_skipped_and_the_break_is_one_restart():
    recording = recording_of(COUNTER, [(100, "A"), (1600, "B")], breaks=(1500,))
    _, spy = spied(recording, patience=50)
    assert spy.fed == [*range(150), *range(1500, 1650)]
    assert spy.log.count(("restart", 150)) == 1


def test_unusable_trials_are_scored_but_neither_learned_nor_trained_on():
    marks = [
        Mark(sample=0, time=0, label="A", seconds=1, usable=False),
        (500, "B", 1),
        (999, IDLE, 1),
    ]
    recording = recording_of(COUNTER, marks)
    result, spy = spied(recording)
    assert [entry[2] for entry in spy.log if entry[0] == "finish"] == [False, True]
    assert len(result.trials) == 2
    assert [(e.sample, e.label, e.seconds) for e in session(recording).examples] == [
        (500, "B", pytest.approx(1.14))
    ]


def test_self_paced_trials_are_judged_by_their_first_selection():
    result = evaluate_recording(looks_and_rests(), OBEDIENT)

    assert [s.key for s in result.selections] == ["A", "B", "E", "G"]
    assert [s.time for s in result.selections] == pytest.approx([2.04, 2.12, 13.64, 20.04])
    assert [(t.truth, t.key) for t in result.trials] == [("A", "A"), ("B", None), ("C", "E")]
    assert [t.seconds for t in result.trials] == pytest.approx([1.04, 5, 0.64])
    scores = result.scores
    assert (scores.fpr, scores.void, scores.false_per_minute) == (0.5, True, pytest.approx(7.5))


def test_a_late_selection_is_wrong_and_costs_its_own_time():
    data = np.zeros(3000)
    data[1499] = 1
    (trial,) = evaluate_recording(recording_of(data, [(0, "A", 8)]), OBEDIENT).trials
    assert (trial.key, trial.seconds) == (None, 6)


def test_self_paced_selections_are_the_same_without_annotations_and_then_all_false():
    recording = looks_and_rests()
    bare = evaluate_recording(replace(recording, marks=()), OBEDIENT)
    assert bare.selections == evaluate_recording(recording, OBEDIENT).selections
    assert (bare.scores.fpr, bare.scores.false_per_minute) == (None, pytest.approx(4 / 0.6))
    assert "every selection counts as false" in bare.notices[0]


def test_selection_times_count_the_time_lost_in_a_gap():
    recording = replace(looks_and_rests(), breaks=(3000,), starts=(0, 100))
    times = [s.time for s in evaluate_recording(recording, OBEDIENT).selections]
    assert times == pytest.approx([2.04, 2.12, 101.64, 108.04])


def test_every_image_is_scored_even_where_the_eeg_breaks_off():
    whole = image_stream(blocks=2)
    recording = replace(whole, data=whole.data[:, : whole.marks[-1].sample + 9], breaks=(1510,))
    made = []
    recipe = replace(PEAK, build=lambda setup: made.append(Peak(setup)) or made[0])

    result = evaluate_recording(recording, recipe)

    assert [image.label for image in result.images] == [mark.label for mark in whole.marks]
    assert [(s.images, s.tpr, s.fpr, s.auc) for s in result.blocks.values()] == [(120, 1, 0, 1)] * 2
    assert made[0].finishes == 2

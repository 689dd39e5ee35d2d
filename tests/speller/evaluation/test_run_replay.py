"""Replaying a run folder gives what the run gave."""

from dataclasses import replace

import pytest

from decoders.registry import find
from speller.errors import UserError
from speller.evaluation.evaluate import evaluate
from speller.evaluation.training import train
from speller.pipeline import messages as m
from speller.pipeline.collector import TrainingCollector
from speller.recording.folder import LEARNED
from speller.simulation.offline import ssvep_recording
from tests.support.replays import (
    CLOCK,
    LAYOUT,
    OBEDIENT,
    TRAINED_PEAK,
    LiveRun,
    image_stream,
    looks_and_rests,
)


@pytest.fixture(scope="module")
def eeg():
    return ssvep_recording(LAYOUT, 3, trials=6)


@pytest.fixture(scope="module")
def run(eeg, tmp_path_factory):
    """Six cued trials with the default decoder; the third is void, and a gap precedes the fifth."""
    with LiveRun(tmp_path_factory.mktemp("run"), eeg, find("ssvep")) as live:
        for number, mark in enumerate(eeg.marks, 1):
            if number == 5:
                live.deliver(mark.time - 0.8)
                live.deliver(mark.time - 0.7, broken=True)
            live.trial(mark, void=number == 3)
        live.deliver(1e6)
    return live


def test_selections_times_and_confidences_equal_the_live_ones(run):
    (result,) = evaluate(run.folder).evaluations
    assert (result.decoder, result.subject, result.simulated) == ("evidence", "Ada", True)
    assert len(result.trials) == 5
    assert [(t.key, t.seconds, t.confidence) for t in result.trials] == [
        (LAYOUT.labels[c.key], pytest.approx(c.seconds), pytest.approx(c.confidence))
        for c in run.of_type(m.TimedDecision)
    ]


def test_another_decoder_must_answer_by_the_end_of_the_flicker(run):
    (result,) = evaluate(run.folder / "run.xdf", decoder="cca", window=10).evaluations
    for trial, choice in zip(result.trials, run.of_type(m.TimedDecision), strict=True):
        assert trial.key is not None
        assert choice.seconds <= trial.seconds < choice.seconds + 0.3
    assert any("was cut" in notice for notice in result.notices)


def test_a_run_of_another_task_is_refused(run):
    with pytest.raises(UserError, match="--task ssvep"):
        evaluate(run.folder, task="rsvp")


def test_a_killed_free_run_has_selections_but_no_truth_to_score_or_train_on(eeg, tmp_path):
    with LiveRun(tmp_path, eeg, find("ssvep", "cca"), ended=False) as live:
        live.trial(eeg.marks[0], cued=False)
        live.pipeline.order(m.Start(time=CLOCK + eeg.marks[1].time, limit=4))
        live.deliver(eeg.marks[1].time + 0.1)
    xdf = tmp_path / "run.xdf"
    xdf.write_bytes(xdf.read_bytes()[:-40])

    (entry,) = evaluate(tmp_path).to_json()["recordings"]

    assert [(t["truth"], t["key"]) for t in entry["trials"]] == [
        (None, LAYOUT.labels[live.of_type(m.TimedDecision)[0].key])
    ]
    assert entry["metrics"]["accuracy"] is None
    with pytest.raises(UserError, match="--mode cued"):
        train(tmp_path, decoder="etrca")


def test_selections_made_during_a_pause_are_dropped(tmp_path):
    with LiveRun(tmp_path, replace(looks_and_rests(), marks=()), OBEDIENT) as live:
        live.pipeline.order(m.Flicker(time=CLOCK + 1, seconds=0))
        live.pipeline.order(m.Finish(time=CLOCK + 10))
        live.pipeline.order(m.Flicker(time=CLOCK + 15, seconds=0))
        live.deliver(1e6)

    (result,) = evaluate(tmp_path, decoder=OBEDIENT).evaluations

    assert [s.key for s in result.selections] == ["A", "B", "G"]
    assert [CLOCK + s.time for s in result.selections] == pytest.approx(
        [choice.time for choice in live.of_type(m.TimedDecision)], abs=0.005
    )
    assert result.scores.false_per_minute is None


def test_a_decoder_named_in_a_run_is_never_loaded_as_code(tmp_path):
    code = tmp_path / "mine.py"
    code.write_text("raise SystemExit", encoding="utf-8")
    with LiveRun(tmp_path / "run", looks_and_rests(), replace(OBEDIENT, name=str(code))) as live:
        live.deliver(1)
    with pytest.raises(UserError, match="not built in"):
        evaluate(tmp_path / "run")


@pytest.mark.parametrize("trained", [True, False])
def test_an_image_run_without_a_model_scores_from_where_it_had_learned_one(tmp_path, trained):
    stream = image_stream(120)

    def collector(setup):
        return TrainingCollector(setup, TRAINED_PEAK, save_to=tmp_path / LEARNED)

    with LiveRun(tmp_path, stream, TRAINED_PEAK, wrap=collector) as live:
        live.images(stream.marks[:40])
        if trained:
            live.pipeline.order(m.Review(time=live.now))
            live.images(stream.marks[60:110])

    (result,) = evaluate(tmp_path, decoder=TRAINED_PEAK).evaluations

    scores = [scored.score for scored in live.of_type(m.TimedScore)]
    assert len(scores) == 50 * trained
    assert [image.score for image in result.images] == [None] * 40 + scores
    assert "no" in result.notices[0]

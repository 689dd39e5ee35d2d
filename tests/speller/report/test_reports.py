"""The reports of runs and comparisons."""

from dataclasses import replace

import numpy as np
import pytest

from decoders.registry import find
from speller.errors import UserError
from speller.evaluation.comparison import Comparison
from speller.evaluation.evaluate import evaluate
from speller.evaluation.replay import evaluate_recording
from speller.pipeline.messages import TimedDecision
from speller.recording.folder import RunFolder
from speller.report.comparison import write_comparison
from speller.report.responses import MULTIPLES, Look, harmonics
from speller.report.run import write_report
from speller.simulation.offline import ssvep_recording
from stimuli.layout import Layout
from tests.support import speller
from tests.support.replays import (
    LAYOUT,
    OBEDIENT,
    PEAK,
    RATE,
    LiveRun,
    image_stream,
    looks_and_rests,
    recording_of,
    text_of,
)

HOSTILE = "<script>$\\x$ 李"


def spelling_run(folder, *, cued, **options):
    layout = Layout("two", (replace(LAYOUT.keys[0], label=HOSTILE), LAYOUT.keys[5]))
    eeg = ssvep_recording(layout, 2, trials=4, flicker=2)
    eeg.data[0] = 0
    with LiveRun(
        folder, eeg, find("ssvep", "cca"), mode="cued" if cued else "free", **options
    ) as live:
        for number, mark in enumerate(eeg.marks):
            live.trial(replace(mark, block=1 + number // 2), cued=cued)
        live.recorder.typed(HOSTILE)
        live.deliver(1e6)
    return live


def test_a_cued_run(tmp_path):
    live = spelling_run(tmp_path, cued=True, subject=HOSTILE)
    scores = evaluate(tmp_path).scores

    text = text_of(write_report(tmp_path))

    assert f"Spelling: {HOSTILE}" in text
    assert "This EEG is simulated" in text
    assert f"Accuracy {scores.accuracy:.1%} of 4 trials ITR as run {scores.itr_as_run:.1f}" in text
    assert f"ITR, 0.5 s gap {scores.itr:.1f}" in text
    assert "ITR as run (bits/min) by block" in text
    assert "Response spectrum over 4 trials" in text
    assert "Dropped: 1 in all" in text
    assert f"{live.recording.channels[0]} flat. No signal" in text
    assert "did not end properly" not in text


def test_a_killed_free_run_from_the_command_line(tmp_path):
    live = spelling_run(tmp_path, cued=False, ended=False)
    with (tmp_path / "trials.tsv").open("a", encoding="utf-8") as table:
        table.write("1\t50")

    speller("report", tmp_path)

    text = text_of(tmp_path / "report.html")
    minutes = (live.of_type(TimedDecision)[-1].time - 5000) / 60
    assert "did not end properly" in text
    assert f"Typing speed {len(HOSTILE) / minutes:.1f}" in text
    assert "Selections 4" in text
    assert "Accuracy" not in text


@pytest.mark.parametrize(
    ("cued", "expected"),
    [(True, "Accuracy 33.3% of 3 trials ITR"), (False, "When each key was selected")],
)
def test_a_self_paced_run(tmp_path, cued, expected):
    recording = looks_and_rests() if cued else replace(looks_and_rests(), marks=())
    with LiveRun(tmp_path, recording, OBEDIENT) as live:
        live.self_paced()
    text = text_of(write_report(tmp_path))
    assert expected in text
    assert ("void: FPR too high" in text) == cued


def test_an_image_run(tmp_path):
    stream = image_stream(blocks=2)
    with LiveRun(tmp_path, stream, PEAK) as live:
        live.images(stream.marks[:230])
    text = text_of(write_report(tmp_path))
    assert "AUC 1.000 0.5 is chance TPR 100.0% of 19 targets FPR 0.0%" in text
    assert "Mean responses (ERPs) at Oz" in text
    assert "ROC" in text


@pytest.mark.parametrize(("seconds", "expected"), [(0, "holds no EEG"), (0.5, "No trial was")])
def test_a_run_that_ended_at_once(tmp_path, seconds, expected):
    with LiveRun(tmp_path, looks_and_rests(), OBEDIENT) as live:
        live.deliver(seconds)
    assert expected in text_of(write_report(tmp_path))


def test_a_folder_that_was_only_claimed_gets_a_report_and_another_folder_does_not(tmp_path):
    with pytest.raises(UserError, match="not a run folder"):
        write_report(tmp_path)
    RunFolder.create(tmp_path, subject="")
    assert "did not end properly" in text_of(write_report(tmp_path))


def test_the_response_spectrum_shows_a_harmonic_at_its_place_and_size():
    wave = 3 * np.sin(2 * np.pi * 2 * 11 * np.arange(500) / RATE) + 1e4
    own, _ = harmonics(recording_of(wave, []), [Look(0, 500, 11.0)])
    assert MULTIPLES[own[0].argmax()] == pytest.approx(2)
    assert own[0].max() == pytest.approx(3, rel=0.02)


@pytest.mark.parametrize(
    ("recording", "recipe", "row"),
    [
        (looks_and_rests(), OBEDIENT, "3 33.3% 2.23 void"),
        (replace(looks_and_rests(), marks=()), OBEDIENT, "0 - - - - - - 6.67"),
        (image_stream(), PEAK, "240 20 1.000 0.000 1.000"),
    ],
)
def test_a_comparison(tmp_path, recording, recipe, row):
    named = replace(recording, path=tmp_path / "mine.fif", simulated=True)
    evaluations = [evaluate_recording(named, replace(recipe, name=n)) for n in (HOSTILE, "other")]
    text = text_of(write_comparison(Comparison(evaluations), tmp_path / "both.html"))
    assert f"{HOSTILE} {row}" in text
    assert f"mine.fif {row}" in text
    assert "This EEG is simulated" in text

"""A classic decoder's trial is clear if it holds a response, however many keys there are."""

from dataclasses import replace

import numpy as np
import pytest

from decoders.registry import find
from decoders.setup import Setup
from decoders.ssvep.classic.online import Oacca
from speller.evaluation.replay import evaluate_recording
from speller.formats.read import read_recordings
from speller.recording.recording import Mark
from speller.settings.layouts import load_layout
from speller.simulation.offline import ssvep_recording
from speller.simulation.subject import Subject
from stimuli.layout import Key, Layout
from tests.support import DATA

YES_NO = Layout("yes-no", (Key("YES", 10, 0, 0, 0), Key("NO", 12, 0, 0, 1)))


def clear(recording, name="cca", **options):
    trials = evaluate_recording(recording, find("ssvep", name), **options).trials
    return np.array([trial.clear for trial in trials])


@pytest.mark.parametrize("layout", [YES_NO, load_layout()], ids=["2 keys", "40 keys"])
def test_responses_are_clear_and_alpha_at_the_frequency_of_a_key_is_not(layout):
    looking, away = (
        ssvep_recording(layout, Subject(0, strength=strength, alpha_hz=10), trials=20, flicker=2)
        for strength in (1.5, 0)
    )
    assert clear(looking).mean() > 0.6
    assert not clear(away).any()


def test_looking_away_after_many_responses_is_not_clear():
    recording = ssvep_recording(YES_NO, Subject(4), trials=30, flicker=1.5)
    away = ssvep_recording(YES_NO, Subject(4, strength=0), trials=30, flicker=1.5)
    data, turn = recording.data.copy(), recording.marks[15].sample
    data[:, turn:] = away.data[:, turn:]
    found = clear(replace(recording, data=data), "oacca")
    assert found[5:15].all()
    assert not found[15:].any()


def test_a_free_trial_goes_on_until_it_is_clear():
    recording = ssvep_recording(YES_NO, Subject(0, strength=1), trials=10)

    def decisions(free):
        setup = Setup(rate=recording.rate, channels=recording.channels, keys=YES_NO)
        decoder = find("ssvep", "cca").create(setup)
        for mark in recording.marks:
            decoder.restart()
            decoder.start(limit=4, free=free)
            yield decoder.feed(recording.data[:, mark.sample :][:, :1000])
            decoder.finish()

    cued, free = (sum(each.clear for each in decisions(free)) for free in (False, True))
    assert cued < 8 <= free


def test_only_clear_trials_teach_the_scorer(monkeypatch):
    learned = []
    monkeypatch.setattr(Oacca, "learn", lambda self, window, key: learned.append(key))
    found = clear(
        ssvep_recording(YES_NO, Subject(0, strength=0.6), trials=14, flicker=1.5), "oacca"
    )
    assert 0 < len(learned) == found.sum() < len(found)


@pytest.mark.skipif(not DATA.is_dir(), reason="there is no real EEG in $SPELLER_DATA")
def test_real_people_at_rest_do_not_answer_a_yes_no_board():
    marks = tuple(Mark(sample=500 * s, time=s, label="YES", seconds=4.0) for s in range(1, 170, 5))
    files = [DATA / "rest-more" / f"{person}.edf" for person in ("s07", "s13")]
    people = read_recordings(files, task="async")
    assert np.mean([clear(replace(each, marks=marks, layout=YES_NO)) for each in people]) <= 0.02

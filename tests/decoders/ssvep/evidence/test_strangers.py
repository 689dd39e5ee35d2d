"""`evidence` on people and rigs that break its assumptions: it is right, or it says so."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

from decoders.base import REFIT_FAILED
from decoders.model import Model
from decoders.registry import find
from decoders.setup import Setup
from decoders.ssvep.evidence.decoder import Evidence
from decoders.ssvep.evidence.learner import Learner
from decoders.ssvep.evidence.parameters import Parameters
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.training import fit
from speller.formats.read import read_recordings
from speller.settings.layouts import load_layout
from speller.simulation.subject import Subject
from stimuli.layout import Key, Layout
from tests.support import ROOT, hardships
from tests.support.looks import by_look, watch

EVIDENCE, SELF_PACED = find("ssvep", "evidence"), find("async", "evidence")
CHANNELS = ("POz", "O1", "Oz", "O2", "Pz")
YES_NO = Layout("two", (Key("Y", 10, 0, 0, 0), Key("N", 12, 0.5, 0, 1)))
SIX = Layout("six", tuple(Key("ABCDEF"[i], 9 + 1.1 * i, i / 2 % 2, 0, i) for i in range(6)))


def person(**options):
    return Subject(0, **{"channels": CHANNELS, "strength": 1.5} | options)


@cache
def record():
    return hardships.typing(SIX, person(), [0, 3, 5, 1, 4, 2] * 3)


def results(recording, **options):
    """Arrays of: right, clear, seconds; and the notices."""
    result = evaluate_recording(recording, EVIDENCE, **options)
    rows = [(trial.key == trial.truth, trial.clear, trial.seconds) for trial in result.trials]
    right, clear, seconds = np.transpose(rows)
    return right > 0, clear > 0, seconds, " ".join(result.notices)


def test_a_yes_no_board_answers_only_when_it_is_looked_at():
    keys = [0, 1, 1, 0, 1, 0, None, 1, None, None, 0, None, 1]
    right, clear, _, _ = results(hardships.typing(YES_NO, person(), keys))
    assert list(clear) == [key is not None for key in keys]
    assert right[clear].all()


def test_unclear_trials_leave_no_model():
    recording = hardships.typing(SIX, person(), [None] * 6)
    decoder = EVIDENCE.create(Setup(rate=250, channels=CHANNELS, keys=SIX))
    for mark in recording.marks:
        decoder.restart()
        decoder.start(limit=3)
        assert not decoder.feed(recording.data[:, mark.sample :][:, :750]).clear
        decoder.finish()
    assert decoder.model() is None


@pytest.mark.parametrize("fault", ["zero", "railed", "missing", "loose"])
def test_a_channel_that_fails_and_comes_back_costs_few_trials_and_is_named(fault):
    right, clear, seconds, notices = results(hardships.with_bad_channel(record(), fault, 21, 50))
    assert (~right[clear]).sum() <= 1  # it stops at a risk of a few per cent
    assert clear.sum() >= 16
    assert seconds[-3:].mean() < 1.5 * results(record())[2][-3:].mean()
    assert "Channel Oz" in notices


def test_a_key_that_was_learned_as_its_neighbour_comes_back_on_trying_again(monkeypatch):
    layout, add = load_layout(), Learner.add
    first, second, wanted, neighbour = map(layout.find, ("J", "B", "comma", "3"))

    def mislabel(learner, eeg, start):
        """The third and fourth trials are brief, and are taken for the neighbour's."""
        if len(learner.trials) not in (2, 3):
            return add(learner, eeg, start)
        score = add(learner, eeg[:, :170], start, neighbour)
        learner.trials[-1].certain = False
        return score

    monkeypatch.setattr(Learner, "add", mislabel)
    recording = hardships.typing(layout, Subject(800), [first, second, *[wanted] * 8])
    unchecked = Parameters(audit_log_odds=np.inf, repeat_memory=1)
    stuck = evaluate_recording(
        recording, replace(EVIDENCE, build=partial(Evidence, parameters=unchecked))
    )
    assert [trial.key for trial in stuck.trials[-4:]] == ["3"] * 4
    assert results(recording)[0][-4:].all()


def test_a_channel_of_zeros_does_no_harm_in_training_or_in_use():
    recording = hardships.with_bad_channel(record(), "zero", 0)
    for model in None, fit([recording], EVIDENCE):
        right, clear, _, notices = results(recording, model=model)
        assert right.all()
        assert clear[1:].all()
        assert "Channel Oz" in notices


@pytest.mark.parametrize("first", [0, 13])
def test_self_paced_spelling_goes_on_without_a_channel(first):
    script = [(None, 6.0), (5, 3.0), (3, 3.0), (None, 4.0), *((key, 3.0) for key in (5, 1, 4, 2))]
    data = watch(SIX, person(), script)
    data[2, first * 250 :] = 0
    decoder = SELF_PACED.create(Setup(rate=250, channels=CHANNELS, keys=SIX))
    made = by_look(script, decoder.feed(data), 250)
    assert [[key for key, _ in look] for look in made] == [[k] * (k is not None) for k, _ in script]
    assert "Channel Oz" in decoder.notices[0]


def test_a_refit_that_fails_ends_no_run(monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(Learner, "_fit_locked", fail)
    right, _, _, notices = results(replace(record(), marks=record().marks[:5]))
    assert right.all()
    assert REFIT_FAILED in notices


@pytest.mark.parametrize("hertz", [60.02, 4 * 10.1])
def test_a_line_on_an_overtone_is_no_look(hertz):
    layout = YES_NO if hertz > 60 else SIX
    recording = hardships.with_line(hardships.typing(layout, person(), [None] * 6), hertz, 1.0)
    assert not results(recording)[1].any()


def test_onsets_that_are_not_locked_cost_time_but_no_errors():
    right, clear, seconds, _ = results(hardships.with_jitter(record(), 0.1))
    assert (right & clear).mean() > 0.9
    assert seconds[9:].mean() < 2 * results(record())[2][9:].mean()


def test_a_model_of_the_same_sitting_is_fast_from_the_first_trial():
    marks, cut = record().marks, record().marks[12].sample - 200
    moved = tuple(replace(mark, sample=mark.sample - cut) for mark in marks[12:])
    later = replace(record(), data=record().data[:, cut:], marks=moved)
    right, _, seconds, _ = results(
        later, model=fit([replace(record(), marks=marks[:12])], EVIDENCE)
    )
    assert right.all()
    assert seconds[:3].mean() < 0.8 * results(later)[2][:3].mean()


@pytest.mark.parametrize(("folder", "least"), [("muse2", 0.95), ("br41n4", 0.95), ("mcgill", 0)])
def test_other_labs(data, folder, least):
    recording = read_recordings(data / "labs" / folder, task="ssvep")[0]
    right, clear, _, _ = results(replace(recording, marks=recording.marks[:24]))
    assert right.mean() >= least
    assert (clear & ~right).sum() <= 1


def test_real_slow_alpha_types_nothing(data):
    (recording,) = read_recordings(data / "rest-more" / "s07.edf", task="async")
    recording = replace(recording, data=recording.data[:, :35_000])
    assert not evaluate_recording(recording, SELF_PACED).selections
    assert not results(hardships.at_rest(load_layout(), recording))[1].any()


def test_a_weak_real_response_is_learned_once_later_trials_confirm_the_unclear_ones(data):
    (recording,) = read_recordings(data / "jfpm12" / "s03-epo.fif", task="ssvep")
    recording = replace(recording, marks=recording.marks[:20])
    never = partial(Evidence, parameters=Parameters(confirmation=np.inf))
    without = evaluate_recording(recording, replace(EVIDENCE, build=never)).trials
    assert results(recording)[1].sum() > sum(trial.clear for trial in without)


def test_a_model_with_arrays_of_version_2_opens_whole():
    model = Model.load(ROOT / "tests" / "fixtures" / "v2" / "evidence.npz")
    assert model.arrays["version"] == 2
    assert model.arrays["background"].shape[0] == len(CHANNELS)
    right, clear, _, notices = results(replace(record(), marks=record().marks[:4]), model=model)
    assert (right & clear).all()
    assert not notices

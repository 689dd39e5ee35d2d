"""What `evidence` promises beyond the contract of all decoders."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from decoders.errors import DecoderError
from decoders.registry import find
from decoders.setup import Setup
from decoders.ssvep.evidence.decoder import MISFIT, TWINS, Evidence
from decoders.ssvep.evidence.parameters import DEFAULTS
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.training import fit
from speller.formats.read import read_recordings
from speller.simulation.offline import ssvep_recording
from speller.simulation.subject import Subject
from stimuli.layout import Key, Layout
from tests.support import hardships

EVIDENCE = find("ssvep", "evidence")
CHANNELS = ("POz", "O1", "Oz", "O2", "Pz")


def keyboard(*codes):
    return Layout("test", tuple(Key(chr(65 + i), *code, 0, i) for i, code in enumerate(codes)))


LAYOUT = keyboard(*((8.2 + 0.6 * i, i / 2 % 2) for i in range(12)))
PHASES = keyboard(*((hertz, phase / 2) for hertz in (9.0, 13.0) for phase in range(4)))


def person(seed=0, **options):
    return Subject(seed, **{"channels": CHANNELS, "strength": 1.5} | options)


@cache
def record(layout=LAYOUT, trials=12, **options):
    return ssvep_recording(layout, person(**options), trials=trials, flicker=3)


@cache
def model(layout=LAYOUT):
    return fit([record(layout, 24, session=1)], EVIDENCE)


def play(recording, *, priors=None, learn=True, parameters=DEFAULTS, **options):
    """The decoder afterwards, and arrays of: right, seconds, confidence."""
    layout, rate = recording.layout, recording.rate
    decoder = Evidence(
        Setup(rate=rate, channels=recording.channels, keys=layout, **options), parameters
    )
    rows = []
    for i, mark in enumerate(recording.marks):
        decoder.restart()
        decoder.feed(recording.data[:, mark.sample - round(rate) : mark.sample])
        decoder.start(limit=mark.seconds, offset=mark.offset, prior=priors[i] if priors else None)
        decision = decoder.feed(recording.data[:, mark.sample :][:, : round(mark.seconds * rate)])
        seconds = (decision.sample - decoder.trial.first) / rate
        decoder.finish(learn=learn)
        rows.append((layout.labels[decision.key] == mark.label, seconds, decision.confidence))
    return decoder, *np.transpose(rows)


@cache
def usual():
    return play(record())


def favouring(shift):
    """Priors of 70 % on the key that lies `shift` places from the true one."""
    keys = [LAYOUT.find(mark.label) + shift for mark in record().marks]
    return [0.3 / 12 + 0.7 * np.eye(12)[key % 12] for key in keys]


def test_it_gets_faster_on_keys_that_it_has_never_seen():
    _, right, seconds, _ = usual()
    _, _, unlearned, _ = play(record(), learn=False)
    assert right.all()
    assert seconds[4:].mean() < 0.75 * unlearned[4:].mean()


def test_what_it_learned_speeds_up_the_next_run():
    later = record(trials=6, session=2)
    decoder, right, seconds, _ = play(later, model=usual()[0].model())
    assert right.all()
    assert seconds.sum() < 0.9 * play(later)[2].sum()
    assert not decoder.notices


def test_a_good_prior_saves_time_and_a_bad_one_teaches_nothing_wrong():
    _, right, seconds, _ = play(record(), priors=favouring(0))
    assert right.all()
    assert seconds.sum() < 0.9 * usual()[2].sum()
    misled = play(record(), priors=favouring(1))[0].model()
    assert play(record(trials=6, session=2), model=misled)[1].all()


def test_a_key_that_the_prior_rules_out_can_still_be_typed():
    priors = [1.0 - np.eye(12)[LAYOUT.find(mark.label)] for mark in record().marks]
    assert play(record(), priors=priors)[1].mean() > 0.8


@pytest.mark.parametrize(
    "recording",
    [
        lambda: hardships.with_interference(record(), mains=50),
        lambda: hardships.with_interference(record(), mains=60),
        lambda: record(extra_latency=0.08),
        lambda: hardships.with_jitter(record(), 0.02),
        lambda: hardships.typing(LAYOUT, person(), [3] * 8 + [9, 4, 3, 0]),
        lambda: record(channels=("Oz",), strength=3),
        lambda: record(rate=5000, trials=5),
        lambda: hardships.on_more_channels(record(trials=6), 64),
    ],
    ids=["50 Hz", "60 Hz", "late", "jitter", "repeats", "1 channel", "5 kHz", "64 channels"],
)
def test_sure_and_right_under_hardship(recording):
    _, right, _, confidence = play(recording())
    sure = confidence >= 0.9
    assert sure.mean() > 0.6
    assert right[sure].mean() >= 0.87


@pytest.mark.parametrize("trained", [False, True])
def test_no_response_gets_low_confidence(trained):
    recording = hardships.only_a_transient(LAYOUT, person(strength=0), trials=10)
    priors = [np.eye(12)[0]] * 10 if trained else None
    confidence = play(recording, model=model() if trained else None, priors=priors)[3]
    assert (confidence >= 0.9).sum() <= 1
    assert np.median(confidence) < 0.4


@pytest.mark.parametrize("dead", [slice(0, 2700), slice(1700, 3700)], ids=["at first", "later"])
def test_an_amplifier_that_stands_still_for_a_while_leaves_no_trace(dead):
    data = record().data.copy()
    data[:, dead] = data[:, dead][:, :1]
    _, right, _, confidence = play(replace(record(), data=data))
    assert right[3:].all()
    assert (confidence[5:] >= 0.9).all()
    assert confidence[1] < 0.2


def test_twins_are_owned_up_to_without_labels_and_told_apart_with_them():
    decoder, _, seconds, confidence = play(record(PHASES, 8))
    assert decoder.notices == [TWINS]
    assert confidence.max() <= 0.25 + 1e-6
    assert seconds.min() < 2
    assert play(record(PHASES, 1), model=decoder.model())[0].notices == [TWINS]
    decoder, right, _, _ = play(record(PHASES, 8), model=model(PHASES))
    assert right.all()
    assert not decoder.notices


def test_a_wrong_model_is_set_aside_without_confident_mistakes():
    decoder, right, _, confidence = play(record(extra_latency=0.04), model=model())
    assert decoder.notices == [MISFIT]
    assert right[confidence >= 0.9].all()
    assert right.mean() > 0.9


def test_a_model_serves_nearby_frequencies_and_refuses_distant_ones():
    between = record(keyboard(*((8.5 + 0.6 * i, i % 2) for i in range(11))), 6)
    _, right, seconds, _ = play(between, model=model())
    assert right.all()
    assert seconds.sum() < play(between)[2].sum()
    with pytest.raises(DecoderError, match=r"20-30 Hz.*Train one"):
        play(record(keyboard((20.0, 0), (30.0, 0)), 1), model=model())


def test_training_without_usable_trials_says_so():
    brief = replace(record(), marks=tuple(replace(m, seconds=0.01) for m in record().marks))
    with pytest.raises(DecoderError, match="No trial"):
        fit([brief], EVIDENCE)


def test_memory_is_bounded_and_old_trials_still_teach():
    decoder, right, seconds, _ = play(record(), parameters=replace(DEFAULTS, recent_trials=3))
    assert len(decoder._candidates[0].learner.trials) == 3
    assert right.all()
    assert seconds[6:].mean() < 1.3 * usual()[2][6:].mean()


def test_real_eeg_with_no_labels(data):
    (recording,) = read_recordings(data / "jfpm12" / "s07-epo.fif", task="ssvep")
    scores = evaluate_recording(recording, EVIDENCE).scores
    assert scores.accuracy >= 0.9
    assert scores.itr >= 160

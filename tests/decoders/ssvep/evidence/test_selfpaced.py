"""How the self-paced `evidence` decoder behaves for someone who types with it."""

from functools import cache

import numpy as np
import pytest

from decoders.model import Model
from decoders.registry import find
from decoders.setup import Setup
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.training import fit
from speller.formats.read import read_recordings
from speller.simulation.offline import ssvep_recording
from speller.simulation.subject import Subject
from stimuli.layout import Key, Layout
from tests.support.looks import by_look, create, watch

# Neighbours on the 40-key keyboard, which are the hardest to tell apart.
LAYOUT = Layout("six", tuple(Key("ABCDEF"[i], 12.8 + 0.2 * i, i / 2 % 2, 0, i) for i in range(6)))
LEAD_IN = (None, 6.0)
ROUND = [LEAD_IN, *((key, 2.5) for key in (0, 3, 5, 1, 2, 4))]


def person(**options):
    return Subject(5, **{"strength": 1.6, **options})


def typed(script, subject=None, *, phase=True, prior=None, **options):
    """The decoder, and the (key, seconds) of what it selected during each entry of the script."""
    subject = subject or person()
    decoder = create(LAYOUT, subject, **options)
    decoder.synchronise(0.0 if phase else None)
    decoder.prior = prior
    return decoder, by_look(script, decoder.feed(watch(LAYOUT, subject, script)), subject.rate)


def assert_right(script, made):
    assert [[key for key, _ in look] for look in made] == [[k] * (k is not None) for k, _ in script]


def seconds(made):
    """A missed look costs 2.5 s. The lead-in is no look."""
    return np.mean([look[0][1] if look else 2.5 for look in made[1:]])


@cache
def learned(phase=True):
    return typed(ROUND + ROUND[1:], phase=phase)[0].model()


@pytest.mark.parametrize("phase", [True, False])
def test_moving_from_key_to_key_needs_no_pause(phase):
    assert_right(ROUND, typed(ROUND, phase=phase)[1])


def test_a_long_look_gives_one_selection():
    script = [LEAD_IN, (2, 25.0), (None, 3.0)]
    assert_right(script, typed(script)[1])


def test_a_glance_away_types_a_double_letter_and_a_blink_seldom_does():
    script = [LEAD_IN, (2, 3.0), (None, 0.5), (2, 3.0), (None, 0.15), (2, 3.0)]
    people = [Subject(seed, strength=1.6) for seed in (5, 6, 7)]
    counts = [[len(look) for look in typed(script, subject)[1]] for subject in people]
    assert all(each[:5] == [0, 1, 0, 1, 0] for each in counts)
    assert sum(each[5] for each in counts) <= 1


def test_belief_builds_stays_full_during_the_look_and_then_empties():
    subject = person()
    decoder, beliefs = create(LAYOUT, subject), []
    for packet in np.split(watch(LAYOUT, subject, [(None, 10), (4, 4), (None, 2)]), 200, axis=1):
        chosen = decoder.feed(packet)
        assert not chosen or decoder.belief[4] == 1
        beliefs.append(decoder.belief)
    idle, look, after = np.split(np.array(beliefs), [125, 175])
    assert idle.mean() < 0.02
    assert ((look[:, 4] > 0.1) & (look[:, 4] < 1)).any()
    assert (look[-20:, 4] == 1).all()
    assert after[-10:].max() < 0.3


def test_the_known_phase_makes_it_faster():
    script = ROUND + ROUND[1:]
    with_phase, without = (typed(script, phase=phase)[1][6:] for phase in (True, False))
    assert seconds(with_phase) < seconds(without)


@pytest.mark.parametrize("phase", [True, False])
def test_what_it_learned_speeds_up_the_next_run(phase, tmp_path):
    learned(phase).save(tmp_path / "model.npz")
    model = Model.load(tmp_path / "model.npz")
    made = typed(ROUND, person(session=1), model=model, phase=phase)[1]
    assert_right(ROUND, made)
    afresh = typed(ROUND, person(session=1), phase=phase)[1]
    assert seconds(made[:4]) < 0.9 * seconds(afresh[:4])  # later, both have learned


def test_models_are_shared_with_the_onset_locked_decoder():
    recording = ssvep_recording(LAYOUT, person(session=2), trials=6, flicker=2)
    assert evaluate_recording(recording, find("ssvep"), model=learned()).scores.accuracy == 1
    assert_right(ROUND, typed(ROUND, model=fit([recording], find("async")))[1])


def test_a_model_from_a_rig_with_another_delay_still_types():
    made = typed(ROUND, person(extra_latency=0.04), model=learned())[1]
    assert_right(ROUND[3:], made[3:])


def test_nothing_is_learned_from_rest():
    assert typed([LEAD_IN])[0].model() is None


def test_a_prior_hastens_its_key_and_bars_no_other():
    prior = np.eye(6)[3]
    script = [LEAD_IN, (3, 3.0), (0, 3.0)]
    made = typed(script, prior=prior)[1]
    assert_right(script, made)
    assert made[1][0][1] < typed(script, prior=np.eye(6)[2])[1][1][0][1]


def test_tolerance_bounds_the_false_selections_whatever_the_prior_and_buys_speed():
    rest, look = [(None, 60.0)], [LEAD_IN, (0, 2.5)]
    assert typed(rest, prior=np.eye(6)[1])[1] == [[]]
    assert len(typed(rest, prior=np.eye(6)[1], false_per_minute=10)[1][0]) <= 10
    assert seconds(typed(look, false_per_minute=10)[1]) < seconds(typed(look)[1])


def test_real_alpha_selects_nothing(data):
    (recording,) = read_recordings([data / "rest" / "s05.edf"], task="async")
    setup = Setup(rate=recording.rate, channels=recording.channels, keys=recording.layout)
    assert find("async").create(setup).feed(recording.data[:, :30_000]) == []


def test_real_looks_are_selected(data):
    (recording,) = read_recordings([data / "idle3" / "s03-run2_raw.fif"], task="async")
    scores = evaluate_recording(recording, find("async")).scores
    assert scores.accuracy > 0.8
    assert scores.fpr == 0

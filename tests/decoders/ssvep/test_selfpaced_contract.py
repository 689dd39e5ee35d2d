"""What every self-paced decoder promises, checked on a strong simulated subject."""

from functools import cache

import numpy as np
import pytest

from decoders.registry import recipes
from speller.simulation.subject import Subject
from stimuli.layout import Key, Layout
from tests.support.looks import create, watch

LAYOUT = Layout(
    "four", tuple(Key("ABCD"[i], hz, i / 2, 0, i) for i, hz in enumerate((8.4, 11.4, 13.0, 15.6)))
)
SCRIPT = [(None, 4.0), (1, 6.0), (3, 4.0), (None, 2.0)]
TYPED = [1, 3]

each_decoder = pytest.mark.parametrize("name", [recipe.name for recipe in recipes("async")])


def person(rate=250):
    return Subject(
        4, rate=rate, channels=("PO3", "POz", "PO4", "O1", "Oz", "O2"), strength=2.5, alpha_hz=10
    )


@cache
def eeg(rate=250):
    return watch(LAYOUT, person(rate), SCRIPT)


@cache
def usual(name):
    return create(LAYOUT, person(), name).feed(eeg())


def keys(decisions):
    return [decision.key for decision in decisions]


@each_decoder
def test_each_look_gives_one_selection_while_it_lasts(name):
    first, second = usual(name)
    assert keys([first, second]) == TYPED
    assert 4.0 < first.sample / 250 < 10.0 < second.sample / 250 < 14.5


@each_decoder
def test_the_size_of_packets_changes_nothing(name):
    decoder, decisions = create(LAYOUT, person(), name), []
    cuts = np.cumsum(np.random.default_rng(0).choice([0, 1, 10, 10, 37, 130], 120))
    for packet in np.split(eeg(), cuts, axis=1):
        decisions += decoder.feed(packet)
        assert decoder.belief.shape == (4,)
        assert ((decoder.belief >= 0) & (decoder.belief <= 1)).all()
    assert decisions == usual(name)


@each_decoder
def test_scale_and_offset_change_nothing(name):
    decisions = create(LAYOUT, person(), name).feed(eeg() * 1e-6 + 0.2)
    assert [(d.key, d.sample) for d in decisions] == [(d.key, d.sample) for d in usual(name)]


@each_decoder
@pytest.mark.parametrize("rate", [125, 5000])
def test_any_rate_will_do(name, rate):
    assert keys(create(LAYOUT, person(rate), name).feed(eeg(rate))) == TYPED


@each_decoder
@pytest.mark.parametrize("mains", [50, 60])
def test_mains_and_bad_channels_are_survived(name, mains):
    spoilt = eeg() + np.outer(range(6), 40 * np.sin(2 * np.pi * mains * np.arange(4000) / 250))
    spoilt[0], spoilt[2] = 187_500, spoilt[1]
    spoilt[3, 1500:1503] = np.nan
    assert keys(create(LAYOUT, person(), name).feed(spoilt)) == TYPED


@each_decoder
def test_a_new_block_may_follow_a_short_last_packet(name):
    decoder = create(LAYOUT, person(), name)
    decisions = decoder.feed(eeg()[:, :2497])
    decoder.restart()
    decisions += decoder.feed(eeg()[:, 1400:2400] + 5000)  # the same key again, at another offset
    assert keys(decisions) == [1, 1]
    assert decisions[1].sample > 2497


@each_decoder
def test_a_dead_amplifier_selects_nothing(name):
    decoder = create(LAYOUT, person(), name)
    assert decoder.feed(np.full((6, 1500), 3.0)) == []
    assert decoder.belief.max() < 0.5


@each_decoder
def test_keys_that_differ_only_in_phase_are_reported(name):
    twins = Layout("twins", (Key("A", 10.0, 0, 0, 0), Key("B", 10.0, 1, 0, 1)))
    assert "share a frequency" in create(twins, person(), name).notices[0]
    assert create(LAYOUT, person(), name).notices == []

"""The simulated typist gets any text typed, whatever the decoder makes of the looks."""

from dataclasses import replace
from itertools import chain, repeat

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from speller.language.assisted import AssistedEditor
from speller.language.editor import Editor
from speller.settings.layouts import load_layout
from speller.simulation.typist import Typist
from stimuli.scenes import Keyboard, Message

LAYOUT = load_layout()
L = LAYOUT.find("L")


def copy(goal, editor, errors=()):
    """The number of selections. Each of `errors` that is not None replaces the key looked at."""
    typist = Typist(LAYOUT, seed=0)
    for count, error in enumerate(chain(errors, repeat(None, 5 * len(goal) + len(errors) + 1))):
        if goal in (editor.text, editor.text.rstrip()):
            return count
        scene = Keyboard(text=editor.text, goal=goal, captions=editor.captions)
        typist.look(scene, 5.0 * count)
        key = typist.look(scene, 5.0 * count + 4.5)
        editor.select(key if error is None else error, 0.9)
    pytest.fail(f"stuck at {editor.text!r}")


def gazes(typist, scene, start, end):
    return [typist.look(scene, time) for time in np.arange(start, end, 0.02)]


_PIECES = st.sampled_from(["THE", "HELLO", "B", "HAVE", "X", "1", "2", " ", " ", ",", "."])


@given(
    st.lists(_PIECES, min_size=1, max_size=8).map("".join),
    st.lists(st.none() | st.sampled_from(LAYOUT.spell("12 ,.E")) | st.integers(0, 39), max_size=20),
)
@example("HAVE ,", [])
@example("HAVE,", [None, *LAYOUT.spell("AVE ")])
@example("B1B2", [])
def test_any_goal_is_reached_after_any_errors(goal, errors):
    editor = AssistedEditor(LAYOUT)
    copy(goal, editor, errors)
    assert goal in (editor.text, editor.text.rstrip())


def test_completions_save_selections():
    goal = "PLEASE CALL THE DOCTOR, NOW."
    assert copy(goal, Editor(LAYOUT)) == len(goal)
    assert copy(goal, AssistedEditor(LAYOUT)) < 0.7 * len(goal)


def test_a_cue_is_followed_after_a_reaction_time():
    looks = gazes(Typist(LAYOUT, seed=0), Keyboard(cue=3), 0, 1)
    assert looks[:10] == [None] * 10
    assert looks[30:] == [3] * 20


def test_without_a_cue_a_cued_subject_looks_away_whatever_the_goal():
    typist = Typist(LAYOUT, seed=0, cued=True)
    assert set(gazes(typist, Keyboard(flicker=True, goal="A"), 0, 5)) == {None}
    assert typist.look(Message(title="Paused"), 6) is None


@pytest.mark.parametrize(("held", "least", "most"), [(0.0, 0.55, 1.0), (1.0, 1.9, 2.3)])
def test_a_double_letter_takes_a_glance_away_until_the_key_is_free(held, least, most):
    typist, scene = Typist(LAYOUT, seed=1), Keyboard(flicker=True, goal="LL")
    assert gazes(typist, scene, 0, 2)[-1] == L
    looks = gazes(typist, replace(scene, text="L", belief=held * np.eye(40)[L]), 2, 6)
    assert looks[0] == looks[-1] == L
    assert least < 0.02 * looks.count(None) < most


def test_a_look_that_is_never_taken_is_begun_again():
    looks = gazes(Typist(LAYOUT, seed=0), Keyboard(flicker=True, goal="L"), 0, 15)
    assert None in looks[100:]
    assert looks[-1] == L


def test_the_self_paced_typist_sometimes_rests_between_words():
    typist, goal = Typist(LAYOUT, seed=0), "A B " * 10
    pauses = [
        0.02
        * gazes(typist, Keyboard(flicker=True, goal=goal, text=goal[:n]), 6 * n, 6 * n + 6).count(
            None
        )
        for n in range(2, len(goal), 2)
    ]
    assert min(pauses) < 0.5 < 1 < max(pauses)


def test_offers_take_time_to_read_and_some_are_overlooked():
    words = dict(enumerate(["THE", "TO", "AND", "OF", "CAT"], 27))
    scene = Keyboard(goal="CAT", captions=words)
    looks = [gazes(Typist(LAYOUT, seed=seed), scene, 0, 3) for seed in range(60)]
    assert all([*dict.fromkeys(filter(None, own))][:5] == [*words] for own in looks)
    assert 1 <= sum(own[-1] == LAYOUT.find("C") for own in looks) <= 15
    assert min(0.02 * own.index(31) for own in looks) > 0.5

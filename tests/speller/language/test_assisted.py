"""Priors and completions, as the person at the keyboard meets them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.language.assisted import CEILING, FLOOR, AssistedEditor
from speller.settings.layouts import load_layout
from speller.simulation.subject import Subject
from speller.simulation.typist import Typist
from stimuli.layout import Layout
from tests.support.rig import Rig

LAYOUT = load_layout()
BACKSPACE = LAYOUT.find("backspace")


def after(text, layout=LAYOUT, confidence=0.97, **options):
    editor = AssistedEditor(layout, **options)
    for key in layout.spell(text):
        editor.select(key, confidence)
    return editor


def chance(editor, label):
    return editor.prior[LAYOUT.find(label)]


def key_of(editor, word):
    (key,) = [key for key, caption in editor.captions.items() if caption == word]
    return key


def without(*labels):
    return Layout("fewer", tuple(key for key in LAYOUT.keys if key.label not in labels))


@given(st.lists(st.tuples(st.integers(0, 39), st.none() | st.floats(0, 1)), max_size=40))
def test_every_key_keeps_a_floor_and_backspace_undoes_any_selection(selections):
    editor, texts = AssistedEditor(LAYOUT), []
    for key, confidence in selections:
        before = editor.text
        editor.select(key, confidence)
        if key != BACKSPACE:
            texts.append(before)
        else:
            assert editor.text == (texts.pop() if texts else "")
        assert editor.prior.sum() == pytest.approx(1)
        assert FLOOR / 40 - 1e-12 <= editor.prior.min() < editor.prior.max() <= CEILING + 1e-12
        assert all(LAYOUT.labels[key].isdigit() for key in editor.captions)


@pytest.mark.parametrize(
    ("text", "label"),
    [("Q", "U"), ("PEOPL", "E"), ("YOU", "space"), ("YES,", "space"), ("THE GLORBIN", "G")],
)
def test_the_likeliest_key(text, label):
    assert LAYOUT.labels[after(text, completion=False).prior.argmax()] == label


def test_backspace_follows_the_doubt_about_the_last_selection():
    sure, fair, unsure = (chance(after("A", confidence=c), "backspace") for c in (1, 0.93, 0.8))
    assert chance(after(""), "backspace") < sure < fair / 2 < unsure / 4


def test_a_letter_just_deleted_is_less_likely():
    editor = after("TH")
    editor.select(BACKSPACE, 0.99)
    assert chance(editor, "H") < chance(after("T"), "H") / 2


def test_words_are_offered_only_within_a_word():
    assert "PLEASE" in after("P").captions.values()
    assert [after(text).captions for text in ("", "GO ", "GO.", "7", "B7", "XQZ")] == [{}] * 6


def test_a_completion_adds_a_space_which_punctuation_replaces():
    editor = after("P")
    editor.select(key_of(editor, "PLEASE"))
    assert editor.text == "PLEASE "
    editor.select(LAYOUT.find("comma"))
    assert editor.text == "PLEASE,"
    assert after("A .").text == "A ."


def test_one_backspace_undoes_a_completion_and_frees_its_digit():
    editor = after("B")
    offered, two = editor.captions, LAYOUT.find("2")
    editor.select(two)
    editor.select(BACKSPACE)
    assert editor.text == "B"
    assert editor.captions.keys() == offered.keys() - {two}
    editor.select(two)
    assert editor.text == "B2"


def test_a_word_passed_over_makes_way():
    assert "WITH" in after("W").captions.values()
    assert "WILL" in after("W").captions.values()
    assert not set(after("H").captions.values()) & set(after("HE").captions.values())


def test_a_name_typed_once_is_offered_next_time():
    assert "KOWALCZYK" in after("ASK KOWALCZYK IF IT IS TRUE THAT KO").captions.values()


def test_a_code_switches_the_help_off_and_words_bring_it_back():
    code = after("X7QZ9J0KQ XV")
    assert code.captions == {}
    assert code.prior.max() < 2.5 / 40
    assert after("X7QZ9 J0KQ AND THEN T").captions


def test_each_kind_of_help_can_be_off():
    assert after("TH", priors=False).prior is None
    assert after("TH", priors=False).captions
    assert after("T1", completion=False).text == "T1"


@pytest.mark.parametrize("missing", ["backspace", "space"])
def test_no_completions_on_a_keyboard_that_could_not_use_them(missing):
    assert after("TH", without(missing)).captions == {}


def test_a_number_pad_gets_an_even_prior():
    editor = after("112", Layout("pad", LAYOUT.keys[26:36]))
    assert editor.text == "112"
    np.testing.assert_allclose(editor.prior, 0.1)


def test_small_letters_on_the_keys_give_small_letters_in_the_text():
    layout = Layout("small", tuple(replace(key, label=key.label.lower()) for key in LAYOUT.keys))
    editor = after("p", layout)
    editor.select(key_of(editor, "please"))
    assert editor.text == "please "


@pytest.mark.parametrize("mode", ["free", "async"])
def test_the_real_task_and_decoder_type_with_fewer_selections_than_characters(mode):
    goal = "GOOD MORNING."
    rig = Rig(
        {"mode": mode, "blocks": [{"text": goal}]},
        subject=Subject(4),
        gaze=Typist(LAYOUT, seed=0).look,
        editors=lambda: AssistedEditor(LAYOUT),
    ).run()
    assert rig.text == goal
    assert len(rig.rows["trials"]) < len(goal)

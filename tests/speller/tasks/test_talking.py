"""Pages, speech, the call, sleep and pace, driven by selections alone."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from speller.formats.read import read_recordings
from speller.language.assisted import AssistedEditor
from speller.language.editor import Aids, Editor
from speller.language.pages import Pages
from speller.pipeline.messages import TimedDecision
from speller.settings.layouts import load_layout
from speller.settings.protocol import Timing
from speller.simulation.subject import Subject
from speller.simulation.typist import Typist
from speller.tasks.entry import TextEntry
from speller.tasks.pace import Pace, gap_limits
from speller.tasks.sleep import WAKE_SECONDS, wake_keys
from speller.tasks.stage import Stage
from stimuli.scenes import Keyboard
from tests.speller.tasks.test_spelling import Scripted
from tests.support import DATA
from tests.support.rig import Rig
from tests.support.talk import TALK, silent_aids, sleep_through

FIRST, SECOND = (TALK.labels[key] for key in wake_keys(TALK))


class User:
    """Selects keys by what they show."""

    def __init__(self, phrases=("I am cold.",), editor=Editor, goal=""):
        self.said, self.rings = [], []
        aids = Aids(Pages(TALK, phrases), self.said.append, self.rings.append)
        self.stage = Stage(display=None, decoder=None, log=self)
        self.entry = TextEntry(self.stage, editor(TALK, aids=aids), block=1, goal=goal)

    def typed(self, text):
        pass

    @property
    def scene(self):
        return self.entry.scene()

    def select(self, *names, confidence=0.99):
        for name in names:
            shown = [key for key, caption in self.scene.captions.items() if caption == name]
            self.press(shown[0] if shown else TALK.find(name), confidence)
        return self

    def press(self, key, confidence=0.99):
        self.entry.type(TimedDecision(key=key, sample=0, time=0, confidence=confidence))


def test_the_page_of_signs_stays_for_a_number_and_closes_after_anything_else():
    user = User().select(*"AT ", "123", *"2.", "123", *"5")
    assert (user.scene.text, user.scene.page) == ("AT 2.5", "signs")
    assert user.select(",").scene.page == ""
    assert user.select("123", "backspace").scene.text == "AT 2.5,"
    assert user.select("123", "7", "back", "A").scene.text == "AT 2.5,7A"


def test_a_phrase_stands_apart_and_one_backspace_removes_it():
    user = User().select(*"HI", "phrases", "I AM COLD.", "A")
    assert user.scene.text == "HI I AM COLD. A"
    assert user.select("backspace", "backspace").scene.text == "HI"


def test_many_phrases_take_several_sheets():
    user = User([f"phrase {n}" for n in range(40)]).select("phrases", "more", "PHRASE 39")
    assert user.scene.text == "PHRASE 39"
    assert user.select("phrases", "more", "back").scene.page == ""


@pytest.mark.parametrize("editor", [Editor, AssistedEditor])
def test_undo_removes_a_word(editor):
    user = User(editor=editor).select(*"GO TO BED.")
    texts = [user.select("undo").scene.text for _ in range(4)]
    assert texts == ["GO TO ", "GO ", "", ""]


def test_speak_says_what_is_new_and_repeats_it_when_asked_again():
    user = User().select("speak", *"HI.", "speak", *" I AM", "speak", "speak")
    user.select(*" OLD", "speak", "undo", *"COLD", "speak")
    assert user.said == ["HI.", "I AM", "I AM", "OLD", "I AM COLD"]


@pytest.mark.parametrize("page", ["123", "phrases"])
def test_a_call_rings_until_it_is_answered_or_withdrawn(page):
    user = User().select(page, "call for help")
    assert (user.scene.calling, user.stage.markers[-1]) == (True, "call")
    user.stage.keys = frozenset({"space"})
    user.entry.listen()
    assert not user.scene.calling
    user.select("call for help", "stop calling")
    assert user.rings == [False, True, False, True, False]
    assert user.scene.text == ""


def test_waking_takes_two_keys_in_a_row_and_types_nothing():
    user = User().select("B", "sleep")
    assert (user.scene.wake, user.entry.prior) == (TALK.find(FIRST), None)
    assert user.select(SECOND, FIRST, FIRST, SECOND, FIRST, "C", SECOND).entry.asleep
    assert user.select(FIRST, SECOND, confidence=0.5).entry.asleep
    user.select(FIRST).stage.time += WAKE_SECONDS + 1
    assert user.select(SECOND).entry.asleep
    assert not user.select(FIRST, SECOND).entry.asleep
    assert user.select("E").scene.text == "BE"


@settings(max_examples=40)
@given(
    st.sampled_from(["I AM HERE.", "AT 8, NOT 2.5?", "DON'T (B1)"]),
    st.lists(st.none() | st.sampled_from([0, 5, 6, 33, 37, 38, 39]) | st.integers(0, 39)),
)
def test_the_typist_reaches_any_goal_after_any_errors(goal, errors):
    user, typist = User(editor=AssistedEditor, goal=goal), Typist(TALK, seed=0)
    for count, error in enumerate(errors + [None] * (80 + 2 * len(errors))):
        if user.entry.copied:
            return
        typist.look(user.scene, 5.0 * count)
        key = typist.look(user.scene, 5.0 * count + 4.5)
        user.press(key if error is None else error)
    pytest.fail(f"stuck at {user.scene}")


def talk(labels, *, timing=None, mode="free", block=None, **decoder):
    return Rig(
        {"mode": mode, "timing": timing or {}, "blocks": [block or {"trials": len(labels)}]},
        layout=TALK,
        decoder=lambda setup: Scripted(setup, labels, seconds=0.3, **decoder),
        editors=lambda: Editor(TALK, aids=silent_aids()),
    )


def gaps(run):
    return np.subtract(run.times("flicker/start")[1:], run.times("flicker/stop")[:-1])


def test_the_gap_shrinks_while_the_user_keeps_up_and_grows_after_a_correction():
    seen = gaps(talk([*"ABCDEFGHI", "backspace", "undo", "A"]).run())
    assert seen[0] > seen[3] > seen[8] == pytest.approx(1.2, abs=0.01)
    assert seen[8] + 0.2 < seen[9] + 0.1 < seen[10]


def test_unclear_trials_lengthen_the_gap_up_to_its_limit():
    seen = gaps(talk("AAAA", timing={"max_gap": 2}, clear=False).run())
    assert seen[0] > 1.5
    assert seen[-1] == pytest.approx(2, abs=0.01)


@given(st.lists(st.booleans()), st.floats(0, 5), st.floats(0, 5))
def test_the_gap_keeps_to_its_limits(outcomes, one, other):
    low, high = sorted((one, other))
    pace = Pace(low, high)
    for kept_up in outcomes:
        pace.update(kept_up=kept_up)
        assert low <= pace.gap <= high


def test_only_talk_or_a_limit_lets_the_gap_follow():
    assert gap_limits(load_layout(), Timing()) is None
    assert gap_limits(TALK, Timing(cue=2)) is None
    assert gap_limits(load_layout(), Timing(min_gap=4)) == (4, 4)
    assert gap_limits(TALK, Timing(max_gap=1)) == (1, 1)


def test_a_sleeping_run_shows_one_key_learns_nothing_and_says_so_in_its_table():
    run = talk(["sleep", "B", FIRST, SECOND, "B"])
    scenes = run.scenes(Keyboard)
    run.run()
    shown = [scene.wake for scene, flip in scenes if flip.flicker_time == 0]
    assert shown == [None, *map(TALK.find, (FIRST, FIRST, SECOND)), None]
    assert run.pipeline.decoder.learned == [True, False, False, False, True]
    assert [row["meaning"] for row in run.rows["trials"]] == [None, *["asleep"] * 3, None]
    assert run.text == "B"


def test_a_pause_answers_a_call():
    run = talk(["123", "Z", "space", "A", "A"], block={"trials": 4})
    scenes = run.scenes(Keyboard)
    run.at(6.5, lambda: run.pressed.append("p"))
    run.at(7, lambda: run.pressed.append("p"))
    run.run()
    assert run.times("call")[0] < 6.5 < run.times("answered")[0] < 6.6
    assert not scenes[-1][0].calling


@pytest.mark.parametrize("mode", ["free", "async"])
def test_a_simulated_person_wakes_the_keyboard_and_types_on(mode):
    typist = Typist(TALK, seed=0)

    def gaze(scene, time):
        dozing = isinstance(scene, Keyboard) and scene.text == "H" and not run.times("asleep")
        key = typist.look(scene, time)
        return TALK.find("sleep") if dozing else key

    run = Rig(
        {"mode": mode, "blocks": [{"text": "HI 5"}]},
        subject=Subject(4, strength=2),
        layout=TALK,
        gaze=gaze,
        editors=lambda: Editor(TALK, aids=silent_aids()),
    )
    assert run.run().text == "HI 5"
    assert len(run.times("awake")) == 1


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the real recordings")
@pytest.mark.parametrize("mode", ["free", "async"])
def test_strong_real_alpha_does_not_wake_it(mode):
    (recording,) = read_recordings([DATA / "rest-more" / "s07.edf"], task="async")
    minute = replace(recording, data=recording.data[:, : round(60 * recording.rate)])
    run = sleep_through(minute, mode=mode)
    assert run.times("asleep")
    assert not run.times("awake")


def test_words_of_a_board_do_not_run_together():
    layout = load_layout("yes-no")
    run = Rig(
        {"mode": "free", "blocks": [{"text": "yes no no"}]},
        layout=layout,
        gaze=Typist(layout, seed=0).look,
    )
    assert run.run().text == "YES NO NO"

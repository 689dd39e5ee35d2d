import numpy as np
import pytest

from decoders import registry
from decoders.base import AsyncDecoder
from speller.evaluation.replay import evaluate_recording
from stimuli.scenes import Keyboard
from tests.support.rig import Rig


class Scripted(AsyncDecoder):
    """Selects each label at its time, and notes when it believes the flicker began."""

    def __init__(self, setup, script):
        super().__init__(setup)
        self.script, self.origins = sorted(script.items()), []

    def _step(self, block):
        self.origins.append(self.origin)
        self.belief = np.full(40, self.position / 1e6)
        if self.script and self.position >= self.script[0][0] * self.setup.rate:
            return self.setup.keys.find(self.script.pop(0)[1]), 0.99
        return None


def rig(script, mode="async", **block):
    return Rig({"mode": mode, "blocks": [block]}, decoder=lambda setup: Scripted(setup, script))


def test_flicker_keeps_its_phase_through_selections_and_feedback():
    run = rig({4: "A", 4.5: "X", 6: "backspace", 7: "A"}, text="AA")
    scenes = run.scenes(Keyboard)
    run.run()
    assert run.text == "AA"
    (start,) = run.times("flicker/start")
    flickering = [(scene, flip) for scene, flip in scenes if scene.flicker]
    assert all(flip.flicker_time == pytest.approx(flip.time - start) for _, flip in flickering)
    assert any(scene.selected == 23 and scene.text == "AX" for scene, _ in flickering)
    assert flickering[-1][0].belief[0] > flickering[0][0].belief[0]
    origins = [origin / 250 for origin in run.pipeline.decoder.origins if origin is not None]
    assert origins == pytest.approx([start] * len(origins), abs=1e-6)
    assert origins


def test_nothing_is_typed_before_the_flicker_or_in_a_pause():
    run = rig({1: "X", 4: "A", 7: "X", 11: "B"}, text="AB")
    run.at(5, lambda: run.pressed.append("p"))
    run.at(9, lambda: run.pressed.append("space"))
    run.run()
    assert run.text == "AB"
    assert run.times("flicker/stop")[0] == pytest.approx(5, abs=0.1)
    assert run.pipeline.decoder.origins[-1] / 250 == pytest.approx(run.times("flicker/start")[1])


def test_copying_gives_up_when_nothing_is_selected():
    run = rig({}, text="A").run()
    assert run.loop.finished
    assert run.times("flicker/stop")[0] - run.times("flicker/start")[0] == pytest.approx(40)


def test_the_contest_has_cued_and_idle_trials_with_rests_and_tells_the_decoder_nothing():
    run = rig({2.5: "Z", 4.5: "A", 5: "B"}, "async-cued", text="ABCD", idle_trials=2).run()
    cues, starts = np.array(run.times("cue")), np.array(run.times("flicker/start"))
    assert starts - cues == pytest.approx(1)
    assert run.times("flicker/stop") - starts == pytest.approx(4)
    rests = np.diff(cues) - 6
    assert 0 <= rests.min() < rests.max() <= 12
    assert [m.label for m in run.marks if m.label != "idle"] == list("ABCD")
    assert [m.time for m in run.marks] == pytest.approx(starts)
    trials = [row for row in run.rows["trials"] if row["truth"]]
    assert [row["key"] for row in trials] == ["A", *[None] * 5]
    assert trials[0]["seconds"] == pytest.approx(4.5 - starts[0], abs=0.05)
    assert [row["key"] for row in run.rows["trials"] if not row["truth"]] == ["Z", "B"]
    assert set(run.pipeline.decoder.origins) == {None}


def test_a_replay_makes_the_live_selections():
    def gaze(scene, time):
        return int(time // 4) if time % 4 < 3 else None

    run = Rig({"mode": "async", "blocks": [{"trials": 4}]}, gaze=gaze)
    run.at(8.5, lambda: run.pressed.append("p"))
    run.at(10, lambda: run.pressed.append("p"))
    run.at(60, lambda: run.pressed.append("escape"))
    run.run()
    replay = evaluate_recording(run.recording("evidence"), registry.find("async"))
    assert [s.key for s in replay.selections] == [row["key"] for row in run.rows["trials"]]
    assert len(replay.selections) == 4


def test_a_selection_that_comes_after_escape_is_recorded_but_not_typed():
    run = rig({4: "A", 5: "B"})
    run.at(4.5, lambda: setattr(run, "deaf", True))
    run.at(5.5, lambda: run.pressed.append("escape"))
    run.at(5.7, lambda: setattr(run, "deaf", False))
    run.run()
    assert run.text == "A"
    rows = [(row["key"], row["note"]) for row in run.rows["trials"]]
    assert rows == [("A", ""), ("B", "too late to be typed")]


def test_two_selections_at_once_do_not_overshoot_the_end_of_a_block():
    run = rig({4: "A", 4.5: "B"}, trials=1)
    run.deaf = True
    run.at(5, lambda: setattr(run, "deaf", False))
    run.at(20, lambda: run.pressed.append("escape"))
    assert run.run().loop.finished


def test_the_answer_of_a_trial_that_breaks_off_is_recorded():
    run = rig({4: "A"}, "async-cued", text="A")
    run.at(5, lambda: run.pressed.append("escape"))
    assert [(row["truth"], row["key"]) for row in run.run().rows["trials"]] == [(None, "A")]


def test_a_pause_gives_time_to_mend_a_lost_stream():
    run = rig({9: "A"}, text="A")
    run.stage.reconnect = 2
    run.at(4, lambda: setattr(run, "silent", True))
    run.at(5, lambda: run.pressed.append("p"))
    run.at(8, lambda: setattr(run, "silent", False))
    run.at(9, lambda: run.pressed.append("p"))
    assert run.run().text == "A"

import numpy as np
import pytest

from decoders import registry
from decoders.base import TrialDecoder
from speller.evaluation.replay import evaluate_recording
from speller.simulation.subject import Subject
from stimuli.scenes import Keyboard, Message
from tests.support.rig import Rig


class Scripted(TrialDecoder):
    """Answers with the given labels in turn, each after `seconds` of EEG."""

    def __init__(self, setup, labels, seconds=0.6, confidence=0.9, clear=True):
        super().__init__(setup)
        self.clear = clear
        self.answers = (setup.keys.find(label) for label in labels)
        self.length, self.confidence, self.learned = seconds * setup.rate, confidence, []

    def _rest(self, block):
        pass

    def _begin(self, trial):
        pass

    def _step(self, block, *, last):
        if last or self.position - self.trial.first >= self.length:
            return next(self.answers), self.confidence
        return None

    def _clear(self, confidence):
        return self.clear

    def _end(self, *, learn):
        self.learned.append(learn)


def rig(labels, text="AB", *, mode="cued", timing=None, decoder=None, blocks=None, **options):
    protocol = {"mode": mode, "timing": timing or {}, "blocks": blocks or [{"text": text}]}
    return Rig(protocol, decoder=lambda setup: Scripted(setup, labels, **decoder or {}), **options)


def during_flicker(rig, action, *, seconds=0.2, times=1):
    """Do something that far into the first flicker, or flickers."""
    left = [times]

    def watch(scene, flip):
        if left[0] and flip.flicker_time == pytest.approx(seconds, abs=0.005):
            left[0] -= 1
            action(flip)

    rig.loop.watchers.append(watch)


def titles(rig):
    seen = []
    rig.loop.watchers.append(lambda s, _: seen.append(getattr(s, "title", None) or s.status))
    return seen


def test_a_cued_run_has_one_trial_a_character_right_or_wrong():
    run = rig("AX", "ab").run()
    trial = ["flicker/start", "flicker/stop"]
    assert [text for text, _ in run.markers] == [
        *("block/start", "cue/A", *trial, "select/A", "cue/B", *trial, "select/X", "block/end")
    ]
    assert [(r["truth"], r["key"]) for r in run.rows["trials"]] == [("A", "A"), ("B", "X")]
    assert run.text == "AX"
    assert run.loop.finished


@pytest.mark.parametrize("hz", [59.94, 60, 75, 144, 240])
def test_phases_last_as_set_and_flicker_ends_with_the_decision(hz):
    run = rig("AB", timing={"cue": 0.7, "feedback": 0.4}, hz=hz).run()
    cue, start, stop = (np.array(run.times(m)) for m in ("cue", "flicker/start", "flicker/stop"))
    assert start - cue == pytest.approx(0.7, abs=1 / hz)
    assert stop - start == pytest.approx(0.64, abs=0.05)
    assert cue[1] - stop[0] == pytest.approx(0.4, abs=1 / hz)


@pytest.mark.parametrize(
    "settings", [{"timing": {"stop_early": False}}, {"decoder": {"seconds": 9}}]
)
def test_flicker_lasts_its_full_time_and_no_longer(settings):
    run = rig("A", "A", **settings).run()
    assert run.times("flicker/stop")[0] - run.times("flicker/start")[0] == pytest.approx(4)
    assert run.text == "A"


def test_free_spelling_goes_on_until_the_mistakes_are_mended():
    run = rig(["A", "space", "X", "backspace", "B", "C"], "A B", mode="free").run()
    assert run.text == "A B"
    assert len(run.rows["trials"]) == 5
    assert not run.times("cue")


def test_an_unclear_choice_is_recorded_but_not_typed_and_copying_gives_up():
    run = rig("A" * 99, "A", mode="free", decoder={"clear": False}).run()
    assert run.text == ""
    rows = [(row["key"], row["clear"], row["learned"]) for row in run.rows["trials"]]
    assert rows == [("A", False, False)] * 10
    assert not run.times("select")


def test_a_cued_trial_is_typed_even_if_unclear():
    run = rig("AB", decoder={"clear": False}).run()
    assert run.text == "AB"
    assert [row["clear"] for row in run.rows["trials"]] == [False, False]


def test_nothing_flickers_until_the_warning_is_accepted():
    run = rig("AB", unattended=False)
    seen = titles(run)
    run.at(5, lambda: run.pressed.append("space"))
    run.run()
    assert all("Warning" in title for title in seen[:300])
    assert run.times("flicker/start")[0] > 5


@pytest.mark.parametrize("time", np.arange(0.1, 6.6, 0.43))
def test_escape_works_at_any_moment_and_closes_what_is_open(time):
    run = rig("AB")
    scenes = []
    run.at(time, lambda: run.pressed.append("escape"))
    run.loop.watchers.append(lambda scene, flip: flip.time > time + 0.04 and scenes.append(scene))
    run.run()
    assert not run.loop.finished
    assert all(isinstance(scene, Message) for scene in scenes)
    assert len(run.times("flicker/start")) == len(run.times("flicker/stop"))
    assert len(run.times("block/start")) == len(run.times("block/end"))
    assert len(run.times("select")) == len(run.rows["trials"]) == len(run.marks)


def test_a_trial_hit_by_dropped_frames_is_counted_and_not_learned_from():
    run = rig("AB")
    during_flicker(run, lambda _: setattr(run, "drop", 12))
    run.run()
    assert [(r["dropped"], r["learned"]) for r in run.rows["trials"]] == [(12, False), (0, True)]
    assert run.pipeline.decoder.learned == [False, True]
    assert [mark.usable for mark in run.marks] == [False, True]


@pytest.mark.parametrize("timing", [{}, {"min_gap": 1.0}], ids=["fixed", "paced"])
def test_a_free_key_typed_from_dropped_frames_is_to_be_checked(timing):
    run = rig("ABC", "ABC", mode="free", timing=timing)
    during_flicker(run, lambda _: setattr(run, "drop", 12))
    scenes = run.scenes(Keyboard)
    assert run.run().text == "ABC"
    assert {scene.text for scene, _ in scenes if scene.flicker and "check" in scene.status} == {"A"}


def test_a_trial_with_nan_is_flagged_and_not_learned_from():
    run = rig("AB")
    read = run.subject.read

    def spoil_one_packet(_):
        def spoiled(count):
            run.subject.read = read
            return read(count) * np.nan

        run.subject.read = spoiled

    during_flicker(run, spoil_one_packet)
    run.run()
    assert "not numbers" in run.rows["trials"][0]["note"]
    assert run.pipeline.decoder.learned == [False, True]


def stall(run, seconds):
    def begin(flip):
        run.silent = True
        run.at(flip.time + seconds, lambda: setattr(run, "silent", False))

    during_flicker(run, begin)


def test_a_stalled_stream_pauses_visibly_and_the_trial_is_repeated():
    run = rig("AB")
    seen = titles(run)
    stall(run, 3)
    run.run()
    assert "No EEG is arriving" in seen
    assert len(run.times("cue/A")) == 2
    assert [row["note"] for row in run.rows["trials"]] == [
        "repeated because the stream stalled",
        "",
    ]
    assert run.pipeline.decoder.learned == [False, True, True]
    assert run.text == "AB"


def test_a_stream_that_stays_away_ends_the_run():
    run = rig("AB", timing={"reconnect": 2})
    stall(run, 1000)
    assert "did not come back within 2 s" in run.run().loop.failure


def test_a_pause_stops_the_flicker_and_repeats_the_trial():
    run = rig("AB")

    def pause(flip):
        run.pressed.append("p")
        run.at(flip.time + 5, lambda: run.pressed.append("p"))

    during_flicker(run, pause)
    run.run()
    assert run.times("flicker/stop")[0] - run.times("flicker/start")[0] < 0.3
    assert run.times("cue/A")[1] - run.times("flicker/stop")[0] == pytest.approx(5, abs=0.1)
    assert run.text == "AB"


def test_a_late_decoder_is_reported_and_a_mute_one_ends_the_run():
    run = rig("A" * 99, timing={"flicker": 1})
    seen = titles(run)
    run.deaf = True
    assert "did not answer" in run.run().loop.failure
    assert any("decoder is late" in title for title in seen)
    assert run.text == ""


def test_blocks_have_breaks_and_the_same_order_when_resumed():
    blocks = [{"trials": 3, "repeat": 2, "break_after": 2.5}]
    whole = rig("A" * 6, blocks=blocks).run()
    assert whole.times("block/start")[1] - whole.times("block/end")[0] == pytest.approx(
        2.5, abs=0.1
    )
    assert whole.text == "AAA\nAAA"
    resumed = rig("A" * 3, blocks=blocks, first_block=2).run()
    cued = [[(r["block"], r["truth"]) for r in run.rows["trials"]] for run in (whole, resumed)]
    assert cued[0][3:] == cued[1]
    assert [truth for _, truth in cued[0][:3]] != [truth for _, truth in cued[0][3:]]


def test_onsets_are_placed_by_the_rigs_latency():
    run = rig("AB", latency=0.05).run()
    onsets = [mark.time for mark in run.marks]
    assert onsets == pytest.approx(np.add(run.times("flicker/start"), 0.05), abs=1e-6)


@pytest.mark.parametrize("decoder", ["evidence", "fbcca", "oacca"])
def test_a_replay_makes_the_live_selections_even_after_faults(decoder):
    run = Rig({"blocks": [{"trials": 6}]}, subject=Subject(5, strength=0.8), decoder=decoder)
    stall(run, 2)
    run.at(14, lambda: setattr(run, "drop", 20))
    run.run()
    replay = evaluate_recording(run.recording(decoder), registry.find("ssvep", decoder))
    assert [(t.truth, t.key, t.confidence, round(t.seconds, 6)) for t in replay.trials] == [
        (r["truth"], r["key"], r["confidence"], round(r["seconds"], 6)) for r in run.rows["trials"]
    ]


def test_the_scene_shows_cue_text_and_a_wrong_selection():
    run = rig("AX")
    scenes = run.scenes(Keyboard)
    run.run()
    first, last = scenes[0][0], scenes[-1][0]
    assert (first.cue, first.goal, first.flicker) == (0, "AB", False)
    assert (last.selected, last.wrong, last.text) == (23, True, "AX")

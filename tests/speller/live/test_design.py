"""Protocols with conditions, run into real folders."""

import tomllib

import numpy as np
import pytest

from speller.errors import UserError
from speller.evaluation.replay import evaluate_recording
from speller.pipeline.choice import choose_recipe
from speller.recording.design import schedule, sitting
from speller.recording.parts import open_run, part_folders, parts
from speller.recording.runs import Run
from speller.settings.wording import ENGLISH
from stimuli.errors import StimulusError
from stimuli.scenes import Message
from tests.support.folders import FOUR_KEYS, QUICK, make_run

MIXED = {
    "layout": FOUR_KEYS,
    "block_order": "latin",
    "timing": QUICK,
    "blocks": [
        {"practice": True, "text": "A"},
        {"condition": "small", "text": "AB A"},
        {"condition": "large", "text": "QZ", "layout": "qwerty", "decoder": "fbcca", "window": 2},
        {"condition": "paced", "text": "BA", "mode": "async"},
        {"text": "BB", "mode": "free", "timing": {"cue": 0.8}},
    ],
}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed") / "run"
    return Run(make_run(folder, MIXED, subject="S02", session="2", hz=59.94, strength=3))


def test_each_block_has_its_own_settings_in_the_subjects_order(mixed):
    columns = ("condition", "practice", "mode", "layout", "decoder", "gap")
    assert [tuple(row[name] for name in columns) for row in mixed.table("blocks")] == [
        ("", "true", "cued", "four", "evidence", "0.5"),
        ("large", "false", "cued", "qwerty", "fbcca", "0.5"),
        ("paced", "false", "async", "four", "evidence", "0.5"),
        ("small", "false", "cued", "four", "evidence", "0.5"),
        ("", "false", "free", "four", "evidence", "0.9"),
    ]
    assert [(block.part, block.finished) for block in schedule(mixed)] == [
        (part, True) for part in (1, 2, 3, 1, 1)
    ]
    assert mixed.typed().split("\n") == ["A", "QZ", "BA", "AB A", "BB"]
    assert [part.typed() for part in parts(mixed)] == ["A\nAB A\nBB", "QZ", "BA"]
    assert (mixed.settings["run"]["session"], mixed.settings["run"]["order"]) == ("2", 2)
    assert [part.recording().refresh for part in parts(mixed)] == [59.94] * 3


def test_the_parts_share_out_the_eeg_and_each_mark_keeps_its_place(mixed):
    times = mixed.eeg([])[0]
    own = np.concatenate([part.eeg([])[0] for part in parts(mixed)])
    assert np.array_equal(np.sort(own), times)
    assert sum(len(part.flips()) for part in parts(mixed)) == len(mixed.flips())
    for part in parts(mixed)[:2]:
        recording, onsets = part.recording(), [float(r["onset"]) for r in part.table("trials")]
        placed = [recording.time_of(mark.sample) - mark.offset for mark in recording.marks]
        assert placed == pytest.approx(onsets, abs=1e-5)
        assert [mark.time for mark in recording.marks] == pytest.approx(onsets, abs=1e-5)


def test_each_part_replays_as_it_ran(mixed):
    assert [path.name for path in part_folders(mixed.folder)] == ["part-1", "part-2", "part-3"]
    for path in part_folders(mixed.folder):
        part = open_run(path)
        recording, rows = part.recording(), part.table("trials")
        recipe = choose_recipe(recording.live.task, recording.live.decoder)
        replay = evaluate_recording(recording, recipe)
        made = replay.trials or replay.selections
        assert [choice.key for choice in made] == [row["key"] for row in rows]
        for choice, row in zip(made, rows, strict=True):
            if row["confidence"]:
                assert choice.confidence == pytest.approx(float(row["confidence"]), abs=1e-6)
            if row["seconds"]:
                assert choice.seconds == pytest.approx(float(row["seconds"]), abs=1e-6)


def test_a_sitting_goes_on_across_two_interruptions(tmp_path, mixed):
    options = {"subject": "S02", "session": "2", "strength": 3}
    first = Run(make_run(tmp_path / "a", MIXED, stop_in_block=2, **options))
    second = Run(make_run(tmp_path / "b", resume=first.folder, stop_in_block=4, strength=3))
    third = Run(make_run(tmp_path / "c", resume=second.folder, strength=3))
    runs = (first, second, third)
    finished = [block.condition for run in runs for block in schedule(run) if block.finished]
    assert finished == [block.condition for block in schedule(mixed)]
    assert sitting(first) == sitting(second) == sitting(third) != sitting(mixed)
    assert third.settings["run"]["session"] == "2"
    for earlier, later in ((first, second), (second, third)):
        learned = (earlier.folder / "part-1" / "adapted.npz").read_bytes()
        assert len((later.folder / "part-1" / "model.npz").read_bytes()) == len(learned)
    with pytest.raises(UserError, match="finished its last block"):
        make_run(tmp_path / "d", resume=third.folder)


def test_image_blocks_have_their_own_rate_and_decoder(tmp_path):
    hdca, swfp = ({"trials": 2, "images": 60, "decoder": name} for name in ("hdca", "swfp"))
    blocks = [hdca, swfp, hdca | {"trials": 1, "timing": {"image_rate": 20}}]
    timing = {"fixation": 0.5, "feedback": 0}
    protocol = {"mode": "rsvp", "timing": timing, "blocks": blocks}
    part = parts(Run(make_run(tmp_path / "run", protocol, strength=5)))[0]
    live = sorted((float(row["onset"]), float(row["score"])) for row in part.table("ranking"))
    assert np.diff([onset for onset, _ in live]) == pytest.approx([0.05] * 59, abs=1e-5)
    replay = evaluate_recording(part.recording(), choose_recipe("rsvp", "hdca"))
    scores = [image.score for image in replay.images if image.score is not None]
    assert scores == pytest.approx([score for _, score in live], abs=1e-6)


@pytest.mark.parametrize("mode", ["cued", "free", "async", "async-cued", "rsvp"])
def test_every_page_can_be_reworded(tmp_path, mode):
    english = tomllib.loads(ENGLISH.read_text(encoding="utf-8"))
    block = {"trials": 1, "images": 10, "text": "" if mode == "rsvp" else "A"}
    protocol = {
        "mode": mode,
        "layout": FOUR_KEYS,
        "title": "\u0416",
        "timing": QUICK | {"rest": 0, "long_rest": 0, "fixation": 0.5},
        "wording": dict.fromkeys(english, "\u0416"),
        "blocks": [block | {"practice": True, "break_after": 0.1}, block],
    }
    read = set()

    def reader(scene, _):
        read.update(getattr(scene, name, "") for name in ("title", "body", "footer", "status"))

    make_run(tmp_path / "run", protocol, watchers=[reader], strength=3)
    assert set("".join(read)) - set(" \n") == {"\u0416"}


def test_a_reworded_page_keeps_its_blanks_and_other_braces(tmp_path):
    protocol = {
        "layout": FOUR_KEYS,
        "decoder": "cca",
        "timing": QUICK,
        "wording": {"block_done": "{count} :-{ {number}", "paused": "\u0915\u094d\u0937"},
        "blocks": [{"text": "A", "repeat": 2}],
    }
    scenes = []
    make_run(tmp_path / "run", protocol, watchers=[lambda scene, _: scenes.append(scene)])
    assert "2 :-{ 1" in {scene.title for scene in scenes if isinstance(scene, Message)}
    assert "drawn properly here: paused." in Run(tmp_path / "run").settings["run"]["notices"][0]


def test_texts_that_cannot_be_typed_are_all_named_before_the_start(tmp_path):
    blocks = [{"text": "OK"}, {"text": "\u00c9T\u00c9?!"}, {"text": "ABC", "layout": FOUR_KEYS}]
    with pytest.raises(StimulusError) as refusal:
        make_run(tmp_path / "run", {"blocks": blocks})
    first, second = str(refusal.value).splitlines()[:2]
    assert "'\u00c9', '?', '!' in the text of block 2" in first
    assert "four has no key for 'C' in the text of block 3" in second
    assert not (tmp_path / "run").exists()


def test_a_blocks_wrong_decoder_is_named_with_its_block(tmp_path):
    with pytest.raises(UserError, match=r"Block 2 .* for the ssvep task"):
        make_run(tmp_path / "run", {"decoder": "cca", "blocks": [{}, {"mode": "async"}]})

from functools import partial

import numpy as np
import pytest

from decoders.base import ImageDecoder, ImageScore
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.recipe import Recipe
from speller.pipeline.collector import TrainingCollector
from speller.pipeline.messages import TimedScore
from speller.settings.wording import Wording
from speller.tasks.gallery import feedback
from stimuli.scenes import Gallery, Message, Picture
from stimuli.street import street_scenes
from tests.support.rig import Rig


class EveryTenth(ImageDecoder):
    """Flags every tenth image, 0.7 s after it appeared."""

    count = 0

    def _step(self, block):
        scores = []
        while self.onsets and self.position >= self.onsets[0] + 0.7 * self.setup.rate:
            self.count += 1
            label = "background" if self.count % 10 else "car"
            score = self.count / 1000 + 0.8 * (label == "car")
            scores.append(ImageScore(sample=self.onsets.pop(0), label=label, score=score))
        return scores


def rig(*, decoder=EveryTenth, repeat=1, **options):
    protocol = {"mode": "rsvp", "blocks": [{"trials": 1, "images": 32, "repeat": repeat}]}
    return Rig(protocol, decoder=decoder, images=street_scenes(), **options)


@pytest.mark.parametrize("hz", [60, 75, 144, 165])
def test_images_keep_ten_hertz_on_the_nearest_frames(hz):
    run = rig(hz=hz).run()
    onsets = np.array(run.times("image/"))
    assert onsets[0] - run.times("block/start")[0] == pytest.approx(2)
    assert onsets - onsets[0] == pytest.approx(np.arange(32) / 10, abs=0.501 / hz)


def test_dropped_frames_never_shift_later_onsets():
    run = rig()
    run.at(4.55, lambda: setattr(run, "drop", 15))
    pictures = run.scenes(Picture)
    run.run()
    onsets = np.array(run.times("image/"))
    assert onsets[-1] - onsets[0] == pytest.approx(3.1)
    assert len(onsets) < 32  # an image that was never on the screen has no marker
    assert [flip.time for scene, flip in pictures if scene.onset] == list(onsets)
    assert (run.rows["trials"][0]["dropped"], run.rows["trials"][0]["learned"]) == (15, False)


def test_flagged_images_are_shown_best_first_and_all_are_ranked():
    run = rig()
    pictures, galleries = run.scenes(Picture), run.scenes(Gallery)
    run.run()
    order = [scene.image for scene, _ in pictures if scene.onset]
    flagged = galleries[0][0].flagged
    assert [image for image, _ in flagged] == [order[29], order[19], order[9]]
    ranking = run.rows["ranking"]
    assert [row["rank"] for row in ranking] == list(range(1, 33))
    assert ranking[0]["image"] == street_scenes().names[order[29]]
    assert [mark.label for mark in run.marks] == [street_scenes().labels[i] for i in order]


def test_without_a_model_it_learns_from_its_first_usable_block(tmp_path):
    sessions = []

    def train(setup, given):
        sessions.extend(given)
        if len(sessions) == 1:
            raise DecoderError("Too few targets.")
        return Model(decoder="tenth", task="rsvp", rate=250, channels=setup.channels, labels=())

    recipe = Recipe(
        name="tenth", task="rsvp", summary="", build=EveryTenth, train=train, needs_model=True
    )
    collector = partial(TrainingCollector, recipe=recipe, save_to=tmp_path / "learned.npz")
    run = rig(decoder=collector, repeat=3, learning=True)
    messages = run.scenes(Message)
    run.run()
    assert [len(session.examples) for session in sessions] == [32, 64]
    assert {row["block"] for row in run.rows["ranking"]} == {3}
    assert Model.load(tmp_path / "learned.npz").decoder == "tenth"
    for words in ("There is no model for you yet", "Too few targets."):
        assert any(words in scene.body for scene, _ in messages)


def test_a_badly_hit_trial_is_not_for_training_and_a_broken_one_is_not_scored():
    run = rig(repeat=2)
    run.at(4.55, lambda: setattr(run, "drop", 15))
    run.at(12.5, lambda: run.pressed.append("escape"))
    run.run()
    assert run.times("image/")[-1] > 12
    assert [mark.usable for mark in run.marks] == [False] * len(run.rows["ranking"])


def test_feedback_marks_hits_misses_and_false_alarms():
    labels = ("car", "background", "human", "human", "car", "background")
    results = [("car", 0.999), ("car", 0.76), ("car", 0.7), ("target", 0.6), ("background", 0.1)]
    ranked = [(i, TimedScore(onset=i, label=a, score=p)) for i, (a, p) in enumerate(results)]
    ranked.append((5, TimedScore(onset=5, label="background", score=0.01)))
    gallery = feedback(ranked, labels, Wording({}).say)
    assert dict(gallery.flagged) == {
        0: "Hit: car, 99%",
        1: "False alarm, 76%",
        2: "Hit: human, taken for car",
        3: "Hit: human, 60%",
    }
    assert (gallery.false_alarms, gallery.missed) == ({1}, ((4, "Missed: car, 10%"),))
    assert "3 of 4 targets" in gallery.title

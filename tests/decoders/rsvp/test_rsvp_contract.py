"""What every image decoder promises."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from decoders import registry
from decoders.errors import DecoderError
from decoders.model import Model
from tests.support.rsvp import SETUP, auc, decoder, is_target, model, person, play, relabel, values

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

STREAM = person(9)


@pytest.fixture(params=registry.recipes("rsvp"), ids=lambda recipe: recipe.name)
def name(request):
    if request.param.needs_torch:
        pytest.importorskip("torch")
    return request.param.name


@cache
def plain(name):
    return play(model(name), STREAM)


def test_finds_a_new_persons_targets(name):
    scores, targets = plain(name), is_target(STREAM)
    assert [score.sample for score in scores] == [example.sample for example in STREAM.examples]
    assert ((values(scores) > 0) & (values(scores) < 1)).all()
    assert auc(STREAM, scores) > 0.85
    labels = np.array([score.label for score in scores])
    assert set(labels) <= {"background", "car", "human"}
    assert np.mean(labels[targets] != "background") >= 0.5
    assert np.mean(labels[~targets] != "background") < 0.2


def test_saved_model_ignores_packet_size_unit_offset_and_channel_order(name, tmp_path):
    model(name).save(tmp_path / "model.npz")
    offsets = np.linspace(-0.1, 0.2, len(STREAM.channels))[:, None]
    other = replace(
        STREAM, data=(1e-6 * STREAM.data + offsets)[::-1], channels=STREAM.channels[::-1]
    )
    scores = play(Model.load(tmp_path / "model.npz"), other, packet=7)
    assert values(scores) == pytest.approx(values(plain(name)), abs=1e-4)


def test_scores_are_prompt_and_blind_to_later_samples(name):
    running = decoder(model(name), STREAM)
    assert running.delay < 1
    end = STREAM.examples[20].sample + round(running.delay * STREAM.rate)
    early = replace(
        STREAM,
        data=STREAM.data[:, :end],
        examples=tuple(example for example in STREAM.examples if example.sample < end),
    )
    assert play(model(name), early)[:21] == plain(name)[:21]


def test_every_image_is_scored_once_in_a_damaged_signal(name):
    data = STREAM.data.copy()
    data[0], data[2] = 3.0, data[4]
    data[1, 900:910], data[:, 1500:1520] = np.inf, np.nan
    data[:, 2013:] += 5000
    scores = play(model(name), replace(STREAM, data=data, breaks=(2013,)))
    assert [score.sample for score in scores] == [example.sample for example in STREAM.examples]
    assert auc(STREAM, scores) > 0.65


def test_a_channel_that_rails_and_returns_is_named_and_spoils_nothing(name):
    data = STREAM.data.copy()
    data[3, 700:1900] = 187_500.0
    stream = replace(STREAM, data=data)
    running = decoder(model(name), stream)
    assert auc(stream, play(running, stream)) > auc(STREAM, plain(name)) - 0.06
    (notice,) = running.notices
    assert "Channel Pz is flat, railed" in notice


def test_what_a_run_learned_can_start_the_next(name, tmp_path):
    running = decoder(model(name), STREAM)
    play(running, STREAM)
    running.model().save(tmp_path / "adapted.npz")
    assert auc(STREAM, play(Model.load(tmp_path / "adapted.npz"), STREAM)) > 0.85


def test_another_rate_serves(name):
    stream = person(9, rate=1000.0)
    assert auc(stream, play(model(name), stream)) > 0.8


def test_learns_one_class_from_a_short_damaged_first_block(name):
    block = person(9, trials=2, targets=("zèbre",))
    data = block.data.copy()
    data[0], data[2], data[:, 700:720] = 0.0, data[4], np.nan
    labels = ["stray", *(example.label for example in block.examples[1:])]
    block = relabel(replace(block, data=data), labels)
    trained = registry.find("rsvp", name).train(SETUP, [block])
    assert trained.labels == ("background", "zèbre")
    assert "stray" in decoder(trained, block).notices[0]
    assert auc(block, play(trained, block)) > 0.85


def test_damaged_model_is_refused(name):
    arrays = dict(model(name).arrays)
    arrays.popitem()
    with pytest.raises(DecoderError, match=r"damaged.*Train it again"):
        decoder(replace(model(name), arrays=arrays), STREAM)

"""The streaming decoder and its training, with whichever classifier shows the point."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from decoders import registry
from decoders.base import REFIT_FAILED
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.rsvp import noise, training
from decoders.rsvp.decoder import NOT_A_RESPONSE
from decoders.setup import Example
from speller.evaluation.evaluate import evaluate
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.scores import mean_scores
from speller.evaluation.training import fit
from speller.formats.read import read_recordings
from tests.support import ROOT
from tests.support.rsvp import SETUP, auc, decoder, model, person, play, relabel, values

ERP = registry.find("rsvp")
STREAM = person(9)


def test_a_dead_signal_scores_zero_and_the_decoder_recovers():
    data = STREAM.data.copy()
    data[:, :1200] = np.nan
    scores = play(model("erp"), replace(STREAM, data=data))
    assert {(score.label, score.score) for score in scores[:20]} == {("background", 0.0)}
    assert auc(replace(STREAM, examples=STREAM.examples[40:]), scores[40:]) > 0.85


def test_restart_scores_what_arrived():
    running = decoder(model("erp"), STREAM)
    for start, stop in ((0, 500), (500, 660)):
        running.feed(STREAM.data[:, start:stop])
        running.mark()
    running.feed(STREAM.data[:, 660:670])
    running.restart()
    nearly_whole, barely_begun = running.feed(STREAM.data[:, 2000:2025])
    assert (nearly_whole.sample, barely_begun.sample) == (500, 660)
    assert nearly_whole.score > barely_begun.score == 0
    assert running.feed(STREAM.data[:, 2025:3000]) == []


def test_a_trial_teaches_only_if_told_to():
    never = play(model("erp"), STREAM, trial=1000)
    assert play(model("erp"), STREAM, learn=False) == never
    assert play(model("erp"), STREAM) != never


def test_self_training_finds_a_response_unlike_the_models():
    stream = person(11, trials=6, strength=2.0)  # an early P300
    late = replace(stream, examples=stream.examples[300:])
    taught, untaught = (
        auc(late, play(model("erp"), stream, trial=100, learn=learn)[300:])
        for learn in (True, False)
    )
    assert taught > untaught + 0.04


def test_erp_tells_the_classes_apart():
    stream = person(9, trials=4)
    pairs = zip(play(model("erp"), stream), stream.examples, strict=True)
    found = [a.label == b.label for a, b in pairs if "background" not in (a.label, b.label)]
    assert len(found) > 15
    assert np.mean(found) > 0.65


def test_no_response_gives_chance_and_hardly_a_flag():
    stream = person(9, trials=6, strength=0.0)
    scores = play(model("erp"), stream, trial=100)
    assert auc(stream, scores) == pytest.approx(0.5, abs=0.15)
    assert np.mean([score.label != "background" for score in scores]) < 0.02


def test_a_response_is_remembered_from_labels_and_never_from_guesses():
    stream, later = person(11, trials=3, strength=2.0), person(11, trials=6, strength=2.0)
    running = decoder(model("erp"), stream)
    play(running, stream, trial=100)
    remembered = running.model({example.sample: example.label for example in stream.examples})
    later = replace(later, examples=later.examples[300:])
    before, after = (auc(later, play(m, later, learn=False)) for m in (model("erp"), remembered))
    assert after > before + 0.08
    assert np.array_equal(running.model().arrays["responses"], model("erp").arrays["responses"])


def test_a_failed_refit_keeps_the_filter_and_says_so(monkeypatch):
    running = decoder(model("erp"), STREAM)
    monkeypatch.setattr(noise, "block_toeplitz", lambda lags: -np.eye(lags[:, 0].size))
    assert auc(STREAM, play(running, STREAM)) > 0.85
    assert running.notices == [REFIT_FAILED]


@pytest.mark.parametrize("name", ["erp", "rsvp-h"])
def test_a_model_of_the_first_release_works_as_it_did(name):
    folder = ROOT / "tests" / "fixtures" / "v1" / "rsvp"
    with np.load(folder / "stream.npz") as stored:
        examples = tuple(Example(sample=int(at), label="background") for at in stored["onsets"])
        stream = replace(STREAM, rate=64.0, data=stored["data"], examples=examples)
        now, then = values(play(Model.load(folder / f"{name}.npz"), stream)), stored[name]
        assert roc_auc_score(stored["is_target"], now) > 0.95
    if name != "erp":  # whose scores were not probabilities then
        assert now == pytest.approx(then, abs=1e-6)


def test_alignment_undoes_a_channels_gain_and_can_be_left_out():
    recipe = registry.find("rsvp", "rsvp-h")
    aligned, unaligned = (
        recipe.train(replace(SETUP, align=align), [person(1, trials=3)]) for align in (True, False)
    )
    loud = replace(STREAM, data=STREAM.data * np.array([1, 10, 1, 1, 10, 1])[:, None])
    with_it, without = (
        np.corrcoef(values(play(trained, STREAM)), values(play(trained, loud)))[0, 1]
        for trained in (aligned, unaligned)
    )
    assert 1 - with_it < (1 - without) / 2
    assert "without alignment" in decoder(unaligned, STREAM).notices[0]
    assert decoder(unaligned, STREAM, align=False).notices == []
    with pytest.raises(DecoderError, match="train without it"):
        decoder(aligned, STREAM, align=False)


def test_missing_channels_are_named_or_refused():
    fewer = replace(STREAM, data=STREAM.data[1:], channels=STREAM.channels[1:])
    assert "Fz" in decoder(model("erp"), fewer).notices[0]
    assert auc(fewer, play(model("erp"), fewer)) > 0.85
    with pytest.raises(DecoderError, match="Choose the model's channels"):
        decoder(model("erp"), replace(STREAM, channels=("TP9", "AF7", "AF8", "TP10")))
    with pytest.raises(DecoderError, match="20 samples a second"):
        decoder(model("erp"), replace(STREAM, rate=20.0))


@pytest.mark.parametrize("name", ["erp", "rsvp-h", "hdca", "swfp"])
def test_one_channel_is_enough(name):
    stream = person(9, trials=2, channels=("Pz",))
    trained = registry.find("rsvp", name).train(replace(SETUP, channels=("Pz",)), [stream])
    assert auc(stream, play(trained, stream)) > 0.85


def test_trains_on_mixed_rates_orders_and_breaks():
    fast, other = person(1, trials=2, rate=512.0), person(2, trials=2)
    turned = replace(other, data=other.data[::-1], channels=other.channels[::-1], breaks=(3250,))
    assert auc(STREAM, play(ERP.train(SETUP, [fast, turned]), STREAM)) > 0.85


def test_thinning_keeps_every_target_and_the_prevalence(monkeypatch):
    monkeypatch.setattr(training, "MOST_IN_CLASS", 100)
    trained = ERP.train(SETUP, [person(1, trials=3), person(2, trials=3)])
    assert trained.arrays["prevalence"] == pytest.approx(0.06)
    assert auc(STREAM, play(trained, STREAM)) > 0.85


@pytest.mark.parametrize(
    ("stream", "message"),
    [
        (replace(STREAM, examples=()), r"\(none\)"),
        (replace(STREAM, data=np.zeros_like(STREAM.data)), "amplifier sends a signal"),
        (relabel(STREAM, ["background"] * 98 + ["car"] * 2), "98 background, 2 car.*6 targets"),
        (relabel(STREAM, ["1", "2"] * 50), "by naming them background"),
    ],
)
def test_too_little_to_learn_from(stream, message):
    with pytest.raises(DecoderError, match=message):
        ERP.train(SETUP, [stream])


def test_numbers_too_large_to_square_are_no_eeg():
    data = STREAM.data.copy()
    data[:, 2900] = 1e200
    with np.errstate(over="ignore", invalid="ignore"):
        scores = values(play(model("erp"), replace(STREAM, data=data)))
    assert (len(scores), scores[-1]) == (100, 0)
    assert np.isfinite(scores).all()


def test_erp_on_real_eeg_finds_new_subjects_targets_and_few_when_played_backwards(data):
    subjects = read_recordings([data / "p300"], task="rsvp")
    forwards, backwards = [], []
    for subject in subjects:
        trained = fit([other for other in subjects if other is not subject], ERP)
        for results, eeg in ((forwards, subject.data), (backwards, subject.data[:, ::-1])):
            results.append(evaluate_recording(replace(subject, data=eeg), ERP, model=trained))
    scores = mean_scores([result.scores for result in forwards])
    assert scores.auc >= 0.92
    assert scores.tpr >= 0.55
    labels = [image.label for result in backwards for image in result.images]
    assert np.mean(np.array(labels) != "background") <= 0.02
    assert any(NOT_A_RESPONSE in result.notices for result in backwards)
    assert not any(NOT_A_RESPONSE in result.notices for result in forwards)


def test_erp_on_real_eeg_of_a_dense_cap(data):
    wadsworth = data / "labs" / "wadsworth"
    result = evaluate(wadsworth, decoder="erp", task="rsvp", leave_out="run", jobs=1)
    assert result.scores.auc > 0.91  # rsvp-h has 0.90

"""What every onset-locked SSVEP decoder promises, checked on a strong simulated subject."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from decoders.errors import DecoderError
from decoders.model import Model
from decoders.registry import recipes
from decoders.setup import LATENCY, Setup
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.training import fit
from speller.simulation.offline import ssvep_recording
from speller.simulation.subject import Subject
from stimuli.layout import Key, Layout

LAYOUT = Layout(
    "four", tuple(Key("ABCD"[i], hz, i / 2, 0, i) for i, hz in enumerate((8.4, 11.4, 13.0, 15.6)))
)
CHANNELS = ("PO3", "POz", "PO4", "O1", "Oz", "O2")
TRIALS = 6  # more than a block, after which some decoders change their ways
FLICKER = 1.5

each_decoder = pytest.mark.parametrize("recipe", recipes("ssvep"), ids=lambda recipe: recipe.name)
each_trainable = pytest.mark.parametrize(
    "recipe", [recipe for recipe in recipes("ssvep") if recipe.train], ids=lambda r: r.name
)


@cache
def record(rate=250, *, session=0, trials=TRIALS):
    subject = Subject(3, rate=rate, channels=CHANNELS, strength=4, session=session)
    return ssvep_recording(LAYOUT, subject, trials=trials, flicker=FLICKER, pause=0.4)


@cache
def trained(recipe, rate=250):
    return fit([record(rate, session=1, trials=12)], recipe)


def create(recipe, recording, **options):
    options.setdefault("model", trained(recipe) if recipe.needs_model else None)
    options.setdefault("keys", LAYOUT)
    return recipe.create(Setup(rate=recording.rate, channels=recording.channels, **options))


def decode(decoder, recording, *, packet=10_000, limit=FLICKER):
    """Each trial's (key, samples used), with the EEG fed in packets of this size."""

    def feed(first, end):
        packets = (
            recording.data[:, at : min(at + packet, end)] for at in range(first, end, packet)
        )
        return [decision for decision in map(decoder.feed, packets) if decision]

    results, fed = [], 0
    for mark in recording.marks:
        assert not feed(fed, mark.sample)
        decoder.start(limit=limit, offset=mark.offset)
        fed = mark.sample + round(FLICKER * recording.rate)
        (decision,) = feed(mark.sample, fed)
        assert decision.confidence is None or 0 <= decision.confidence <= 1
        assert decoder.belief is None or ((decoder.belief >= 0) & (decoder.belief <= 1)).all()
        decoder.finish()
        results.append((decision.key, decision.sample - mark.sample))
    return results


def run(recipe, recording, **options):
    return decode(create(recipe, recording), recording, **options)


@cache
def usual(recipe):
    return run(recipe, record())


def errors(results, recording):
    truths = [LAYOUT.find(mark.label) for mark in recording.marks]
    return sum(key != truth for (key, _), truth in zip(results, truths, strict=True))


def altered(data, **changes):
    return replace(record(), data=data, **changes)


def first_trial():
    return replace(record(), marks=record().marks[:1])


@each_decoder
def test_reads_raw_eeg_and_stops_early(recipe):
    assert errors(usual(recipe), record()) == 0
    assert min(samples for _, samples in usual(recipe)) < FLICKER * 250


@each_decoder
def test_a_decision_owes_nothing_to_later_samples(recipe):
    data = record().data.copy()
    future = record().marks[-2].sample + usual(recipe)[-2][1]
    data[:, future:] = np.random.default_rng(0).normal(0, 1e4, data[:, future:].shape)
    assert run(recipe, altered(data))[:-1] == usual(recipe)[:-1]


@each_decoder
def test_packet_size_does_not_matter(recipe):
    assert run(recipe, record(), packet=7) == usual(recipe)


@each_decoder
@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_scale_and_offset_do_not_matter(recipe, scale):
    offsets = np.linspace(-2e5, 2e5, len(CHANNELS))[:, None]
    assert run(recipe, altered(scale * (record().data + offsets))) == usual(recipe)


@each_decoder
def test_a_limit_only_forces_the_decision(recipe):
    assert run(recipe, first_trial(), limit=usual(recipe)[0][1] / 250) == usual(recipe)[:1]


@each_decoder
@pytest.mark.parametrize("limit", [0.001, 0.1, 0.148, 0.16, 0.25])
def test_answers_within_any_limit(recipe, limit):
    ((key, samples),) = run(recipe, first_trial(), limit=limit)
    assert key in range(len(LAYOUT.keys))
    assert 1 <= samples <= max(1, limit * 250)


@each_decoder
def test_a_fixed_window_is_kept_to(recipe):
    results = decode(create(recipe, record(), window=1.2), record())
    assert {samples for _, samples in results} == {round((LATENCY + 1.2) * 250)}
    assert errors(results, record()) == 0


def _flat(data):
    data[0] = 187_500.0


def _duplicate(data):
    data[0] = data[1]


def _average_referenced(data):
    data -= data.mean(axis=0)


def _missing(data):
    data[0] = np.nan


@each_decoder
@pytest.mark.parametrize("spoil", [_flat, _duplicate, _average_referenced, _missing])
def test_sound_when_channels_lose_rank(recipe, spoil):
    """A model is trained on the same montage, as it would be in use."""
    recording, lesson = (
        replace(r, data=r.data.copy()) for r in (record(), record(session=1, trials=12))
    )
    spoil(recording.data)
    spoil(lesson.data)
    model = fit([lesson], recipe) if recipe.needs_model else None
    assert errors(decode(create(recipe, recording, model=model), recording), recording) <= 1


@each_decoder
def test_recovers_from_samples_that_are_not_numbers(recipe):
    data, onset = record().data.copy(), record().marks[1].sample
    data[:, onset + 40 : onset + 60] = np.nan
    data[2, onset + 70] = np.inf
    keys = [key for key, _ in run(recipe, altered(data))]
    assert keys[2:] == [key for key, _ in usual(recipe)[2:]]


@each_decoder
def test_a_dead_amplifier_gets_an_answer_but_no_early_one(recipe):
    recording = altered(np.zeros_like(record().data), marks=record().marks[:2])
    assert [samples for _, samples in run(recipe, recording)] == [FLICKER * 250] * 2


@each_decoder
@pytest.mark.parametrize("rate", [125, 2048])
def test_any_sampling_rate(recipe, rate):
    model = trained(recipe, rate) if recipe.needs_model else None
    assert (
        errors(decode(create(recipe, record(rate), model=model), record(rate)), record(rate)) <= 1
    )


@each_decoder
def test_epochs_that_begin_after_the_onset(recipe):
    whole, late, size = record(), 45, 330
    epochs = altered(
        np.hstack([whole.data[:, mark.sample + late :][:, :size] for mark in whole.marks]),
        marks=tuple(
            replace(mark, sample=i * size, offset=mark.offset + late / 250)
            for i, mark in enumerate(whole.marks)
        ),
        breaks=tuple(range(size, TRIALS * size, size)),
    )
    model = trained(recipe) if recipe.needs_model else None
    assert evaluate_recording(epochs, recipe, model=model).scores.accuracy >= 5 / 6


@each_trainable
def test_a_model_survives_its_file(recipe, tmp_path):
    trained(recipe).save(tmp_path / "model")
    before, after = (
        decode(create(recipe, record(), model=model), record())
        for model in (trained(recipe), Model.load(tmp_path / "model"))
    )
    assert after == before
    assert errors(after, record()) == 0


@each_trainable
def test_a_model_follows_its_channels_to_another_amplifier(recipe):
    other = record(1024)
    other = replace(
        other, data=other.data[:0:-1], channels=tuple(f"EEG {c}-Ref" for c in CHANNELS[:0:-1])
    )
    decoder = create(recipe, other, model=trained(recipe))
    assert errors(decode(decoder, other), other) <= 1
    assert any("PO3" in notice for notice in decoder.notices)


@each_trainable
def test_a_model_of_other_channels_is_refused(recipe):
    frontal = replace(record(), channels=("Fp1", "Fp2", "F3", "F4", "Fz", "Cz"))
    with pytest.raises(DecoderError, match="channels"):
        create(recipe, frontal, model=trained(recipe))


@each_trainable
def test_a_damaged_model_is_refused(recipe):
    model = trained(recipe)
    arrays = {name: np.zeros(2) for name in model.arrays}
    with pytest.raises(DecoderError, match=r"(?i)train"):
        create(recipe, record(), model=replace(model, arrays=arrays))

"""The simulated responses to images."""

import numpy as np
import pytest

from speller.simulation.erp import Erp, rsvp_recording
from speller.simulation.montage import WHOLE_HEAD

PZ, OZ = WHOLE_HEAD.index("Pz"), WHOLE_HEAD.index("Oz")


def waves(seed, label, *, apart=5.0, **options):
    erp = Erp(seed, **options)
    return np.array([erp.wave(apart * i, label) for i in range(200)])


def p300(responses):
    """Size in microvolts and latency in seconds at Pz."""
    late = responses[..., PZ, 75:]
    return late.max(axis=-1), (75 + late.argmax(axis=-1)) / 250


def test_every_image_evokes_a_response_that_outlasts_it_and_only_targets_a_p300():
    background, target = (waves(0, label, strength=1).mean(0) for label in ("background", "car"))
    assert np.abs(background[OZ, 30:]).max() > 1
    size, latency = p300(target)
    assert size > 5 * p300(background)[0]
    assert 0.3 < latency < 0.5


def test_the_p300_varies_by_image_class_and_person():
    sizes, latencies = p300(waves(0, "car"))
    assert sizes.std() > 0.2 * sizes.mean()
    assert latencies.std() > 0.01
    car, human = (p300(waves(0, label).mean(0)) for label in ("car", "human"))
    assert abs(car[0] / human[0] - 1) > 0.05
    assert abs(car[1] - human[1]) > 0.008
    sizes, latencies = p300(np.array([waves(seed, "car").mean(0) for seed in range(8)]))
    assert sizes.std() > 0.1 * sizes.mean()
    assert latencies.std() > 0.01


def test_a_target_soon_after_another_evokes_less():
    assert p300(waves(0, "car", apart=0.3).mean(0))[0] < 0.7 * p300(waves(0, "car").mean(0))[0]


def test_strength_zero_has_no_response():
    assert not waves(0, "car", strength=0).any()


def test_a_recording_is_seeded_and_follows_the_protocol():
    recording = rsvp_recording(3, trials=2)
    assert np.array_equal(recording.data, rsvp_recording(3, trials=2).data)
    assert not np.array_equal(recording.data, rsvp_recording(4, trials=2).data)
    labels = [mark.label for mark in recording.marks]
    assert [labels.count(name) for name in ("background", "car", "human")] == [188, 6, 6]
    assert np.diff([mark.time for mark in recording.marks[:100]]) == pytest.approx(0.1)
    assert recording.marks[0].sample == 2 * recording.rate
    assert recording.data.shape[1] >= recording.marks[-1].sample + recording.rate

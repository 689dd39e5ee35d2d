"""The notice that the layout or the event map looks wrong."""

import re
from dataclasses import replace

import pytest

from decoders import registry
from speller.evaluation.replay import evaluate_recording
from stimuli.layout import Layout
from tests.support import files


def notices(folder, *, gain=12, keys=lambda keys: keys, layout=files.KEYS):
    truth = files.sample(24, gain=gain)
    path = files.write_fif(folder / "a_raw.fif", replace(truth, keys=keys(truth.keys)))
    recording = files.read(path, layout=layout)
    scored = evaluate_recording(recording, registry.find("ssvep", "cca"), window=2)
    return " ".join(notice for notice in scored.notices if "looks wrong" in notice)


@pytest.mark.parametrize("gain", [0, 12])
def test_neither_a_good_score_nor_pure_noise_is_blamed_on_the_layout(tmp_path, gain):
    assert not notices(tmp_path, gain=gain)


def test_other_frequencies_are_named(tmp_path):
    keys = tuple(replace(key, frequency_hz=key.frequency_hz + 6.7) for key in files.KEYS.keys)
    said = notices(tmp_path, layout=Layout("other", keys))
    assert float(re.search(r"C near (\S+) Hz, not 17.7", said)[1]) == pytest.approx(11, abs=0.2)


def test_another_order_of_the_keys(tmp_path):
    swapped = dict(zip("ABCD", "BCDA", strict=True))
    assert "C near 9." in notices(tmp_path, keys=lambda keys: tuple(map(swapped.get, keys)))


def test_events_that_are_off_by_one(tmp_path):
    assert "the event 1 earlier" in notices(tmp_path, keys=lambda keys: (*keys[1:], "A"))

"""The classic decoders on real EEG, against what the peer reaches on the same files."""

import pytest

from speller.evaluation.evaluate import evaluate


@pytest.mark.parametrize(
    ("folder", "decoder", "window", "leave_out", "least"),
    [
        ("jfpm12", "cca", 2, None, 0.73),
        ("jfpm12", "fbcca", 2, None, 0.73),
        ("jfpm12", "oacca", 2, None, 0.82),
        ("benchmark40/s01-epo.fif", "fbcca", 4, None, 7 / 8),
        ("cyton32", "etrca", 1, "run", 0.58),
    ],
)
def test_accuracy(data, folder, decoder, window, leave_out, least):
    result = evaluate([data / folder], decoder=decoder, window=window, leave_out=leave_out, jobs=1)
    assert result.scores.accuracy >= least

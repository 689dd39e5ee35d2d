"""Decoders on real EEG, against what the peer reaches on the same files."""

import pytest

from speller.evaluation.evaluate import evaluate
from speller.evaluation.training import train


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


def test_trained_evidence_is_as_good_as_tdca_on_the_dry_cap(data):
    *others, last = sorted((data / "cyton32").glob("*.fif"))
    evidence, tdca = (
        evaluate(last, decoder=name, model=train(others, decoder=name), window=1).scores.accuracy
        for name in ("evidence", "tdca")
    )
    assert evidence >= tdca > 0.7

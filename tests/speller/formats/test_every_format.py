"""One recording in every format, with losses, pauses and cuts: the same trials, or a notice."""

import gzip
from dataclasses import replace

import numpy as np
import pytest

from speller.errors import UserError
from tests.support import files
from tests.support.files import CODES, RATE, read, said, trials


def xdf(path, truth, **changes):
    return files.write_xdf(path, files.eeg_stream(truth, **changes), files.marker_stream(truth))


def xdf_in_bursts(path, truth):
    sent = files.START + (truth.numbers // 8 * 8 + 7) / RATE
    return xdf(path, truth, stamps=sent + 1e-6 * (truth.numbers % 8))


def packed_xdf(path, truth):
    path.write_bytes(gzip.compress(xdf(path, truth).read_bytes(), 1))
    return path


def neuracle(path, truth):
    files.write_edf(path.with_name("evt.bdf"), truth, names=[b"%d" % c for c in truth.codes])
    return files.write_edf(path, truth, names=[])


def bids(path, truth):
    rows = (
        f"{n / RATE}\tn/a\tflicker\t{c}\n" for n, c in zip(truth.onsets, truth.codes, strict=True)
    )
    path.with_name("sub-1_events.tsv").write_text(
        "onset\tduration\ttrial_type\tvalue\n" + "".join(rows)
    )
    return files.write_edf(path, truth, names=[])


# The file's name, its writer, and the unit in which it can show a loss; 0 if it keeps no times.
FORMATS = {
    "a.xdf": (xdf, 1),
    "deduced.xdf": (lambda path, truth: xdf(path, truth, deduce=True), 1),
    "bursts.xdf": (xdf_in_bursts, 8),
    "a.xdfz": (packed_xdf, 1),
    "a.edf": (files.write_edf, RATE // 4),
    "a.bdf": (lambda path, t: files.write_edf(path, t, names=[], status={"Status": t.trigger}), 32),
    "data.bdf": (neuracle, RATE // 4),
    "sub-1_eeg.edf": (bids, RATE // 4),
    "a_raw.fif": (files.write_fif, 0),
    "a.set": (files.write_eeglab, 0),
    "a.vhdr": (files.write_brainvision, 0),
    "a.cnt": (files.write_cnt, 0),
    "OpenBCI-RAW.txt": (files.write_openbci, 8),
    "BrainFlow-RAW.csv": (files.write_brainflow, 8),
    "muse.csv": (files.write_muselsl, 4),
}


def with_losses(seed, unit):
    """A short loss and a longer one, each in the rest before a trial; and a pause of up to 40 s."""
    rng, truth = np.random.default_rng(seed), files.sample(seed=seed)
    short, long, pause = (RATE * (2 + 3 * n) - 96 for n in rng.permutation([1, 3, 5]))
    truth = truth.without((short, unit * -(-rng.integers(1, 12) // unit)), (long, 64))
    length = 32 * rng.integers(8, 160)
    numbers, onsets = (x + length * (x >= pause) for x in (truth.numbers, truth.onsets))
    return replace(truth, numbers=numbers, onsets=onsets)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", FORMATS)
def test_the_same_trials_come_out_or_a_notice(tmp_path, name, seed):
    write, unit = FORMATS[name]
    truth = with_losses(seed, unit or 1)
    path = write(tmp_path / name, truth)

    whole = read(path, CODES)

    assert trials(whole, truth) == list(range(8))
    assert (len(whole.channels), whole.rate) == (4, RATE)
    if unit:
        times = [mark.time for mark in whole.marks]
        assert times == pytest.approx(truth.onsets / RATE, abs=1 / RATE)
        assert "in 3 gaps" in said(whole)

    samples = path.with_suffix(".eeg") if name == "a.vhdr" else path
    content = samples.read_bytes()
    samples.write_bytes(
        content[: int(len(content) * np.random.default_rng(seed).uniform(0.5, 0.8))]
    )
    if name in ("a.set", "a.cnt"):  # their events come last
        with pytest.raises(UserError, match=r"cut short|is whole"):
            read(path, CODES)
        return
    cut = read(path, CODES)
    assert 3 <= len(cut.marks) < 8
    assert trials(cut, truth)[:-1] == list(range(len(cut.marks) - 1))
    assert any(word in said(cut) for word in ("cut short", "outside the EEG"))

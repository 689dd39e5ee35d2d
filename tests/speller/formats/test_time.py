"""Time stamps in other recorders' files: losses, bursts, jumps, clocks and delays."""

import numpy as np
import pytest

from speller.errors import UserError
from speller.formats.xdf_clocks import on_recorder_clock
from speller.recording.xdf_reader import XdfReader
from tests.support.files import (
    RATE,
    START,
    eeg_stream,
    marker_stream,
    read,
    said,
    sample,
    trials,
    write_xdf,
)

TRUTH = sample(12)
ALL = list(range(12))
STAMPS = START + TRUTH.times
LATER = TRUTH.numbers >= 19.5 * RATE


@pytest.fixture
def saved(tmp_path):
    def save(markers=None, truth=TRUTH, **eeg):
        streams = eeg_stream(truth, **eeg), marker_stream(truth, **markers or {})
        return read(write_xdf(tmp_path / "a.xdf", *streams))

    return save


def test_a_clean_file_has_no_notices_and_no_breaks(saved):
    recording = saved()
    assert (trials(recording, TRUTH), recording.notices, recording.breaks) == (ALL, (), ())


def test_a_short_loss_within_a_trial_is_filled_so_that_the_phase_holds(saved):
    first = TRUTH.onsets[3] + 40
    recording = saved(truth=TRUTH.without((first, 5)))
    assert np.flatnonzero(np.isnan(recording.data[0])).tolist() == list(range(first, first + 5))
    assert [mark.sample for mark in recording.marks] == TRUTH.onsets.tolist()
    assert recording.breaks == ()
    assert "0.039 s in all, in 1 gap" in said(recording)


def test_a_loss_in_the_first_moments_is_seen(saved):
    assert [m.sample for m in saved(truth=TRUTH.without((9, 3))).marks] == TRUTH.onsets.tolist()


def test_a_longer_loss_is_a_break_and_the_trial_that_it_cuts_is_counted(saved):
    recording = saved(truth=TRUTH.without((TRUTH.onsets[3] + 40, 50)))
    assert recording.breaks == (TRUTH.onsets[3] + 40,)
    assert "a break cuts short, and that are scored on what is left: 1" in said(recording)


@pytest.mark.parametrize("backdated", [False, True])
@pytest.mark.parametrize("burst", [4, 39, 128, 384])
def test_bursts_are_neither_breaks_nor_another_rate(saved, burst, backdated):
    which, place = np.divmod(TRUTH.numbers, burst)
    sent = START + (which * burst + burst - 1) / RATE
    sent += np.random.default_rng(0).exponential(0.002, which[-1] + 1)[which]
    recording = saved(
        stamps=sent + ((place + 1 - burst) / RATE if backdated else place / 18848 / burst)
    )
    assert (trials(recording, TRUTH, within=1), recording.notices, recording.breaks) == (
        ALL,
        (),
        (),
    )


@pytest.mark.parametrize("loss", [0, 6])
def test_jitter_both_ways_moves_no_onset_and_hides_no_loss(saved, loss):
    truth = TRUTH.without((2000, loss))
    errors = np.random.default_rng(0).normal(0, 0.005, len(truth.times))
    recording = saved(truth=truth, stamps=START + truth.times + errors)
    assert [mark.time for mark in recording.marks] == pytest.approx(TRUTH.onsets / RATE, abs=0.003)
    assert (trials(recording, TRUTH, within=1), len(recording.notices)) == (ALL, bool(loss))


@pytest.mark.parametrize("jitter", [0, 0.001])
@pytest.mark.parametrize("jump", [-0.3, -5, -3600, 3600, 1.7e9])
def test_a_jump_of_the_eegs_clock_is_bridged(saved, jump, jitter):
    late = np.random.default_rng(0).exponential(jitter, len(STAMPS))
    recording = saved(stamps=STAMPS + late + jump * LATER)
    assert trials(recording, TRUTH, within=1) == ALL
    assert recording.breaks == (LATER.argmax(),)
    assert f"jump by {jump:+,.1f}" in said(recording)


def test_the_recorders_clock_shows_that_a_jump_forwards_lost_nothing(saved):
    assert trials(saved(stamps=STAMPS + 12 * LATER, clock=STAMPS), TRUTH) == ALL


@pytest.mark.parametrize("jump", [-3600, 3600])
def test_a_jump_that_the_markers_share_moves_nothing(saved, jump):
    markers = {"stamps": STAMPS[TRUTH.onsets] + jump * LATER[TRUTH.onsets]}
    assert trials(saved(markers, stamps=STAMPS + jump * LATER), TRUTH) == ALL


@pytest.mark.parametrize("length", [1, 20, 700])
@pytest.mark.parametrize("error", [-40, -0.5, 0.5, 40])
def test_stamps_that_stray_and_come_back_lose_nothing(saved, error, length):
    stamps = STAMPS.copy()
    stamps[2000 : 2000 + length] += error
    recording = saved(stamps=stamps)
    assert (trials(recording, TRUTH), recording.breaks) == (ALL, ())


def test_samples_that_are_sent_twice_are_no_jump(saved):
    twice = np.r_[: LATER.argmax(), LATER.argmax() - 32 : len(STAMPS)]
    recording = saved(stamps=STAMPS[twice], rows=TRUTH.data.T[twice])
    assert trials(recording, TRUTH) == ALL
    assert "recorded twice" in said(recording)


@pytest.mark.parametrize("declared", [0, 100, 250])
def test_the_stamps_correct_a_rate_that_is_wrong_or_missing(saved, declared):
    recording = saved(rate=declared)
    assert (trials(recording, TRUTH), recording.rate) == (ALL, RATE)
    assert "give 128" in said(recording)


def test_a_file_that_was_played_at_full_speed_keeps_its_declared_rate(saved):
    stamps = START + TRUTH.numbers / 18848
    recording = saved({"stamps": stamps[TRUTH.onsets]}, stamps=stamps)
    assert (trials(recording, TRUTH), recording.rate) == (ALL, RATE)


def test_clock_offsets_bring_two_computers_together(saved):
    markers = {"stamps": STAMPS[TRUTH.onsets] + 700, "offset": -700}
    assert trials(saved(markers, stamps=STAMPS - 4000, offset=4000), TRUTH) == ALL


def test_streams_on_different_clocks_are_refused_with_their_distance(saved):
    with pytest.raises(UserError, match=r"All 12 .* about 4,990 s later.* different clocks"):
        saved(stamps=STAMPS - 4990)
    assert "different clocks" in said(saved(stamps=STAMPS - 15))


def test_the_eegs_declared_delay_is_applied_but_a_markers_stamp_is_never_altered(saved):
    delay = "<synchronization><offset_mean>0.0625</offset_mean></synchronization>"
    recording = saved({"rate": 1, "desc": delay}, stamps=STAMPS + 0.0625, desc=delay)
    assert trials(recording, TRUTH) == ALL
    assert "62.5 ms, which is applied" in said(recording)


def test_samples_and_clocks_agree_with_pyxdf_on_labrecorders_file(data):
    import pyxdf

    path = data / "formats" / "clock_resets.xdf"
    (markers, eeg), _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    xdf = XdfReader(path)
    stamps, chunks = xdf.stamps(xdf.streams[1])
    times = on_recorder_clock(xdf.streams[1], stamps, lambda: np.repeat(*chunks.T))
    assert times == pytest.approx(eeg["time_stamps"], abs=2e-4)
    assert np.array_equal(xdf.values(xdf.streams[1]), eeg["time_series"].T)
    assert [values for _, values, _ in xdf.texts(xdf.streams[0])] == markers["time_series"]

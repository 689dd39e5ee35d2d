"""`speller spell` and `speller rsvp` on real LSL outlets, and what can go wrong with them."""

import subprocess
import sys

import pylsl
import pytest
import pyxdf

from speller.recording.runs import Run
from tests.support import ROOT, speller, wait_for
from tests.support.amplifiers import MockAmplifier
from tests.support.live import QUICK, LiveRun, replayed

BRISK = ("--cue", 0.2, "--flicker", 1, "--feedback", 0.1)
TWO_BLOCKS = """
decoder = "fbcca"
[timing]
cue = 0.2
flicker = 0.6
feedback = 0.1
[[blocks]]
text = "A"
[[blocks]]
text = "BCDE"
"""
FAULTY_DECODER = """
from decoders.base import TrialDecoder
from decoders.recipe import Recipe

class Faulty(TrialDecoder):
    def _rest(self, block): pass
    def _begin(self, trial): pass
    def _step(self, block, *, last): return 1 / 0

RECIPE = Recipe(name="faulty", task="ssvep", summary="", build=Faulty)
"""


@pytest.fixture
def amplifier(screen):
    with MockAmplifier() as mock:
        yield mock


def test_real_eeg_played_in_answer_to_the_markers_is_decoded(screen, data, tmp_path):
    folder, cues = data / "jfpm12", ["k03", "k07", "k12", "k01", "k10"]
    command = [sys.executable, "-m", "tests.support.player", folder / "s05-epo.fif", "Player"]
    with subprocess.Popen(command, cwd=ROOT) as player:
        try:
            options = ("--layout", folder / "layout.csv", "--text", " ".join(cues), *QUICK)
            assert pylsl.resolve_byprop("name", "Player", timeout=60)
            speller("spell", "--stream", "Player", *options, "--feedback", 0.2, "--out", tmp_path)
        finally:
            player.kill()
    rows = Run(tmp_path).table("trials")
    assert [row["truth"] for row in rows] == cues
    assert sum(row["key"] == row["truth"] for row in rows) >= 4
    assert not Run(tmp_path).settings["language"]["priors"]


def test_a_stream_that_dies_is_waited_for_and_the_trial_repeated(screen, tmp_path):
    arguments = ("--text", "AB", "--cue", 0.2, "--flicker", 2.5, "--window", 2.3, "--feedback", 0.1)
    with LiveRun("spell", "--stream", "Fragile", *arguments, *QUICK, "--out", tmp_path) as live:
        with MockAmplifier(name="Fragile"):
            live.flickers()
        live.until(lambda status: status["showing"] == "No EEG is arriving")
        with MockAmplifier(name="Fragile"):
            live.ends()
    run = Run(tmp_path)
    rows = run.table("trials")
    assert [row["truth"] for row in rows] == ["A", "B"]
    assert "repeated" in rows[0]["note"]
    assert len(run.recording().breaks) == 1
    assert [trial["key"] for trial in replayed(tmp_path)["trials"]] == [row["key"] for row in rows]


def test_a_killed_run_opens_and_resumes_at_its_next_block(amplifier, tmp_path):
    (tmp_path / "two.toml").write_text(TWO_BLOCKS)
    first, second = tmp_path / "first", tmp_path / "second"
    common = ("spell", "--stream", amplifier.name, *QUICK)
    with LiveRun(
        *common, "--protocol", tmp_path / "two.toml", "--subject", "S1", "--out", first
    ) as live:
        live.until(lambda status: "(2 of 4)" in status["showing"])
        reached = pylsl.local_clock()
        wait_for(lambda: Run(first).eeg([])[0][-1] > reached)
        live.process.kill()
    eeg = next(s for s in pyxdf.load_xdf(first / "run.xdf")[0] if s["info"]["type"] == ["EEG"])
    assert eeg["time_stamps"][-1] > reached
    speller("report", first)
    assert (first / "report.html").is_file()
    assert replayed(first)["trials"][0]["truth"] == "A"

    speller(*common, "--resume", first, "--out", second)
    run = Run(second)
    assert [(r["block"], r["truth"]) for r in run.table("trials")] == [("2", k) for k in "BCDE"]
    assert (run.settings["run"]["subject"], run.settings["decoder"]["name"]) == ("S1", "fbcca")
    assert "finished its last block" in speller(*common, "--resume", second, status=2).stderr


def test_a_decoder_that_dies_is_shown_and_the_eeg_is_kept(amplifier, tmp_path):
    (tmp_path / "faulty.py").write_text(FAULTY_DECODER)
    options = ("--decoder", tmp_path / "faulty.py", "--out", tmp_path / "run")
    with LiveRun("spell", "--stream", amplifier.name, *BRISK, *QUICK, *options) as live:
        live.until(lambda status: status["showing"] == "The run cannot go on")
        live.command("stop")
        live.ends(status=1)
    assert "The decoder stopped (ZeroDivisionError" in live.errors
    run = Run(tmp_path / "run")
    assert run.eeg()[0][-1] > run.markers()[-1][0]


def test_a_decoder_that_dies_as_the_run_closes_fails_the_run(amplifier, tmp_path):
    late = "return 0, None\n    def _end(self, *, learn): raise KeyError"
    (tmp_path / "faulty.py").write_text(FAULTY_DECODER.replace("return 1 / 0", late))
    options = ("--decoder", tmp_path / "faulty.py", "--text", "A", "--cue", 0.2, "--feedback", 0)
    folder = tmp_path / "run"
    done = speller("spell", "--stream", amplifier.name, *QUICK, *options, "--out", folder, status=1)
    assert "The decoder stopped (KeyError" in done.stderr
    facts = Run(folder).settings["run"]
    assert facts["finished"]
    assert "KeyError" in facts["failure"]


def test_a_full_disk_stops_the_run_with_a_clear_message(amplifier, tmp_path):
    resource = pytest.importorskip("resource")
    with LiveRun("spell", "--stream", amplifier.name, *BRISK, *QUICK, "--out", tmp_path) as live:
        live.until(bool)
        wait_for(lambda: (tmp_path / "run.xdf").stat().st_size > 20_000)
        resource.prlimit(live.process.pid, resource.RLIMIT_FSIZE, (30_000, 30_000))
        live.until(lambda status: status["showing"] == "The run cannot go on")
        live.command("stop")
        live.ends(status=1)
    assert "Error: The disk is full" in live.errors
    assert len(Run(tmp_path).eeg()[0]) > 100


def test_without_vsync_a_real_run_is_refused_and_leaves_no_folder(amplifier, tmp_path):
    done = speller(
        "spell", "--stream", amplifier.name, "--yes", "--out", tmp_path / "run", status=2
    )
    assert "--allow-unsynced" in done.stderr
    assert not (tmp_path / "run").exists()

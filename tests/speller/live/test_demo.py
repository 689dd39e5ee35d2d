"""The whole loop: a real window, real LSL streams, and a simulated person in another process."""

import os
import signal

import numpy as np
import pylsl
import pytest
import pyxdf
from PIL import Image

from speller.recording.runs import Run
from tests.support import speller, wait_for
from tests.support.live import QUICK, LiveRun, replayed, xdotool

NO_DISPLAY = {name: value for name, value in os.environ.items() if name != "DISPLAY"}


def listen(name):
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=60)[0], recover=False)
    inlet.open_stream(10)
    return inlet


def test_the_demo_types_hello_world_and_a_replay_agrees(screen, tmp_path):
    out = tmp_path / "my run é"
    with LiveRun("demo", "--mode", "free", "--text", "HELLO WORLD", *QUICK, "--out", out) as live:
        markers, text = listen("speller-markers"), listen("speller-text")
        heard, stamps, texts = [], [], []
        while "block/end" not in heard:
            assert live.process.poll() is None, live.errors
            samples, times = markers.pull_chunk(timeout=0.2)
            heard += [sample[0] for sample in samples]
            stamps += times
            texts += text.pull_chunk()[0]
        live.ends()
    run = Run(out)
    assert run.typed() == "HELLO WORLD" == texts[-1][0]
    assert run.settings["run"]["simulated"]
    assert run.settings["language"]["priors"]
    assert "imulated" in (out / "report.html").read_text(encoding="utf-8")
    assert list(zip(stamps, heard, strict=True)) == run.markers()
    assert set(stamps) <= {flip.time for flip in run.flips()}
    names = [stream["info"]["name"][0] for stream in pyxdf.load_xdf(out / "run.xdf")[0]]
    assert {live.facts["stream"], "speller-markers"} <= set(names)

    rows, trials = run.table("trials"), replayed(out)["trials"]
    assert [trial["key"] for trial in trials] == [row["key"] for row in rows]
    for column in ("seconds", "confidence"):
        live_values = [float(row[column]) for row in rows]
        assert [trial[column] for trial in trials] == pytest.approx(live_values, abs=1e-5)


def test_self_paced_with_no_display_types_by_itself_and_saves_a_screenshot(tmp_path):
    arguments = ("demo", "--mode", "async", "--text", "HELLO ALL", "--size", "480x270")
    done = speller(*arguments, cwd=tmp_path, env=NO_DISPLAY)
    (folder,) = (tmp_path / "runs").iterdir()
    run = Run(folder)
    assert "Typed: HELLO ALL" in done.stdout
    assert run.typed() == "HELLO ALL"
    assert [text for _, text in run.markers()].count("flicker/start") == 1
    assert np.asarray(Image.open(folder / "screenshot.png")).std() > 20
    keys = [selection["key"] for selection in replayed(folder)["selections"]]
    assert keys == [row["key"] for row in run.table("trials")]


def test_the_mouse_is_the_gaze_and_escape_saves_the_run(screen, tmp_path):
    options = ("--no-priors", "--no-completion", "--out", tmp_path)
    with LiveRun("demo", "--yes", "--size", "1280x720", *options) as live:
        live.until(bool)
        xdotool("mousemove", 700, 430, "mousemove", 701, 431)
        live.until(lambda status: "U" in status["text"])
        live.flickers()
        xdotool("key", "Escape")
        live.ends()
    run = Run(tmp_path)
    assert "U" in run.typed()
    assert [text for _, text in run.markers()][-1] == "block/end"
    assert not run.settings["run"]["finished"]
    assert (tmp_path / "report.html").is_file()


def test_the_image_demo_flags_targets_and_ctrl_c_leaves_nothing_behind(tmp_path):
    arguments = ("demo", "--task", "rsvp", "--feedback", 0.3, *QUICK, "--out", tmp_path)
    with LiveRun(*arguments, env=NO_DISPLAY) as live:
        live.until(lambda status: status["showing"].startswith("Trial 3"), timeout=150)
        children = live.children()
        os.killpg(live.process.pid, signal.SIGINT)
        live.ends()
    assert len(children) >= 2  # the simulator and Xvfb
    wait_for(lambda: not any(c.is_running() and c.status() != "zombie" for c in children))
    ranking = sorted(Run(tmp_path).table("ranking"), key=lambda row: float(row["onset"]))
    scores = {
        background: [
            float(r["score"]) for r in ranking if (r["truth"] == "background") == background
        ]
        for background in (True, False)
    }
    assert np.mean(scores[False]) > np.mean(scores[True])
    images = replayed(tmp_path)["images"]
    assert [i["score"] for i in images] == pytest.approx(
        [float(r["score"]) for r in ranking], abs=1e-5
    )

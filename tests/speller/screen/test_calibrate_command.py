"""`speller calibrate` as a user runs it, on a real window and real LSL streams."""

import json
import os
import subprocess
import threading
import tomllib
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pylsl
import pytest
from PIL import ImageGrab

from speller.live.photometer import read_gamma
from speller.screen.greys import LEVELS
from tests.support import SPELLER, speller, wait_for

DELAY = 0.0237
RATE = 250


@contextmanager
def photodiode(name):
    """An amplifier whose second channel is lit for 40 ms, DELAY after each flicker marker."""
    info = pylsl.StreamInfo(name, "EEG", 2, RATE, "float32", name)
    info.set_channel_labels(["Oz", "Photo"])
    outlet, stop = pylsl.StreamOutlet(info), threading.Event()

    def run():
        rng, onsets, inlet = np.random.default_rng(0), [], None
        resolver = pylsl.ContinuousResolver(prop="name", value="speller-markers")
        start, sent = pylsl.local_clock(), 0
        while not stop.wait(0.02):
            if inlet is None and (found := resolver.results()):
                inlet = pylsl.StreamInlet(found[0])
            if inlet is not None:
                texts, stamps = inlet.pull_chunk()
                onsets += [t for m, t in zip(texts, stamps, strict=True) if m == ["flicker/start"]]
            due = int((pylsl.local_clock() - 0.3 - start) * RATE)  # late, so markers come first
            for time in start + np.arange(sent, due) / RATE:
                lit = any(0 <= time - onset - DELAY < 0.04 for onset in onsets)
                outlet.push_sample(rng.normal((0, 9000 - 800 * lit), 10).tolist(), time)
            sent = max(sent, due)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield name
    finally:
        stop.set()
        thread.join()


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("SPELLER_HOME", str(tmp_path))
    return tmp_path


def test_finds_no_vsync_and_a_known_delay_and_saves_both(screen, home):
    with photodiode("light") as stream:
        done = speller(
            *("calibrate", "--json", "--yes", "--seconds", 1, "--gamma", "2,2"),
            *("--photodiode", "photo", "--stream", stream, "--out", home / "my réport"),
        )
    found = json.loads(done.stdout)
    assert found["vsync"] is False
    assert found["verdict"] == "unusable"
    assert "vsync" in found["remedies"][0]
    assert found["refresh_hz"] == pytest.approx(60, rel=0.03)
    assert found["jitter_ms"] > 0
    assert found["dropped"] == sum(load["dropped"] for load in found["loads"].values())
    assert len(found["loads"]) == 4
    assert found["latency_ms"] == pytest.approx(1000 * DELAY, abs=2)
    profile = tomllib.loads(Path(found["profile"]).read_text(encoding="utf-8"))
    assert profile["latency_seconds"] == pytest.approx(DELAY, abs=0.002)
    assert profile["gamma"]["exponent"] == 2.2
    page = (home / "my réport" / "calibration.html").read_text(encoding="utf-8")
    assert page.count("<figure") == 7
    assert "backspace" in page


def test_a_launcher_measures_gamma_and_learns_the_verdict(screen, home):
    command = [*SPELLER, "calibrate", "--control", "--photometer", "--seconds", "1"]
    command += ["--width-cm", "53", "--distance-cm", "60"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen(command, **pipes) as process:

        def answer(page, *keys):
            assert any(json.loads(line)["showing"].startswith(page) for line in process.stdout)
            process.stdin.write("".join(f"key {key}\n" for key in keys))

        try:
            answer("Measuring gamma", "space")
            for number, level in enumerate(LEVELS, 1):
                answer(f"Grey {number}")
                wait_for(lambda level=level: ImageGrab.grab().getpixel((640, 360)) == (level,) * 3)
                light = f"{0.3 + 200 * (level / 255) ** 2.4:.2f}"
                process.stdin.write("".join(f"key {key}\n" for key in [*light, "return"]))
            answer("Warning", "space")
            found = json.loads(process.stdout.readlines()[-1])
            assert process.wait(60) == 0
        finally:
            process.kill()
    assert (found["verdict"], found["gamma"]) == ("unusable", pytest.approx(2.4, abs=0.01))
    assert "not fit" in found["summary"]
    assert found["key_degrees"]["A"] == pytest.approx([4.5, 3.2], abs=0.5)
    assert "Key width" in Path(found["report"]).read_text(encoding="utf-8")
    assert read_gamma(str(Path(found["profile"]).with_suffix(".csv"))).exponent == found["gamma"]


def test_escape_stops_it_and_saves_nothing(screen, home):
    command = [*SPELLER, "calibrate", "--seconds", "60"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:

        def stopped():
            subprocess.run(["xdotool", "key", "Escape", "sleep", "0.3"], check=True)
            return process.poll() is not None

        try:
            wait_for(stopped, timeout=120)
        finally:
            process.kill()
        assert b"stopped with Esc" in process.stderr.read()
    assert process.returncode == 2
    assert not list(home.rglob("*.toml"))


@pytest.mark.parametrize(
    ("display", "advice"), [("", "no display"), (":9999", "could not be opened")]
)
def test_a_missing_display_is_explained(screen, display, advice):
    done = speller("calibrate", "--json", status=2, env=os.environ | {"DISPLAY": display})
    assert advice in done.stderr
    assert not done.stdout

"""Retakes the manual's pictures from the running product, all on simulated EEG.

    python -m docs.pictures [NAME...]

It needs Linux with Xvfb and Chromium, the extra `test`, and about three idle minutes.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from typing import Any

from PIL import Image, ImageGrab

from stimuli.street import street_scenes
from tests.support import ROOT, speller, virtual_screen
from tests.support.folders import make_run
from tests.support.live import LiveRun

IMAGES = ROOT / "docs" / "images"
PAGE_WIDTH = 1160  # pixels
TIMEOUT = 120  # seconds


def keyboard() -> Image.Image:
    def deciding(status: dict[str, Any]) -> bool:
        return len(status["text"]) >= 7 and 0.3 < max(status["belief"] or [0]) < 0.9

    return _demo(deciding, "--text=HELLO WORLD, HOW ARE YOU", "--no-completion")


def talk() -> Image.Image:
    def offering(status: dict[str, Any]) -> bool:
        return status["text"].endswith("THE ") and "WINDOW" in str(status["captions"]).upper()

    return _demo(offering, "--layout=talk", "--mode=free", "--text=CAN YOU OPEN THE WINDOW?")


def rsvp() -> Image.Image:
    """With no display, the demo saves its last feedback by itself."""
    speller("demo", "--task=rsvp", "--out=rsvp", env=os.environ | {"DISPLAY": ""})
    return Image.open("rsvp/screenshot.png")


def street() -> Image.Image:
    scenes, side, gap = street_scenes(), 150, 4
    shown = ["background-000", "background-001", "background-002", "car-000", "human-000"]
    strip = Image.new("RGB", (len(shown) * (side + gap) - gap, side), "white")
    for place, name in enumerate(shown):
        strip.paste(
            scenes.load(scenes.names.index(name)).resize((side, side)), (place * (side + gap), 0)
        )
    return strip


def launcher() -> Image.Image:
    """In the middle of a cued rehearsal."""
    from PyQt6.QtCore import Qt
    from PyQt6.QtTest import QTest
    from PyQt6.QtWidgets import QApplication

    from speller.launcher.activities import SPELLING
    from speller.launcher.form import REHEARSAL
    from speller.launcher.window import Launcher

    def until(condition: Callable[[], bool]) -> None:
        deadline = time.monotonic() + TIMEOUT
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"The launcher is stuck: {window.banner.body.text()}")
            QTest.qWait(30)

    application = QApplication(["pictures", "-platform", "offscreen"])
    window = Launcher()
    try:
        window.show()
        window.form.choose(SPELLING, REHEARSAL)
        fields = {"subject": "S01", "mode": "cued", "text": "THE QUICK BROWN FOX"}
        for option, value in fields.items():
            window.form.fields[option].set_value(value)
        window.form.changed.emit()
        window.side.start.click()
        progress = window.now.progress
        until(lambda: "Warning" in progress.showing.text())
        QTest.keyClick(window, Qt.Key.Key_Space)
        until(lambda: "of 7" in progress.accuracy.text())
        window.grab().save("launcher.png")
    finally:
        window.quit()
        application.quit()
    return Image.open("launcher.png")


def report() -> Image.Image:
    protocol = {"mode": "cued", "blocks": [{"text": "THE QUICK BROWN FOX", "repeat": 2}]}
    run = make_run(Path("S01"), protocol, subject="S01", person=10, strength=1.0)
    speller("report", run)
    return _page(run / "report.html", height=1160)


def study() -> Image.Image:
    decoders = {"adaptive": "evidence", "classic": "fbcca"}
    blocks = [{"condition": c, "decoder": d, "trials": 12} for c, d in decoders.items()]
    protocol = {"title": "Two decoders", "block_order": "latin", "blocks": blocks}
    for person in range(1, 7):
        subject = f"S{person:02}"
        make_run(Path("study", subject), protocol, subject=subject, person=person, strength=1.0)
    speller("report", "study", "--out=results")
    return _page(Path("results", "study.html"), height=1036)


def calibration() -> Image.Image:
    speller("calibrate", "--yes", "--seconds=3", "--out=screen")
    return _page(Path("screen", "calibration.html"), height=1062)


def _demo(ready: Callable[[dict[str, Any]], bool], *options: str) -> Image.Image:
    """The screen at the moment when the demo's status is `ready`."""
    with LiveRun("demo", "--yes", "--size=1280x720", *options) as run:
        run.until(ready, TIMEOUT)
        picture = ImageGrab.grab(xdisplay=os.environ["DISPLAY"])
        run.command("stop")
        run.ends()
    return picture


def _page(path: Path, *, height: int) -> Image.Image:
    """The top of a page, as a browser shows it."""
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        raise SystemExit("The pictures of reports need Chromium: sudo apt-get install chromium")
    picture = path.with_suffix(".png").resolve()
    options = [
        "--headless",
        "--disable-gpu",
        "--disable-background-networking",
        "--hide-scrollbars",
    ]
    options += [f"--user-data-dir={Path('browser').resolve()}", f"--screenshot={picture}"]
    options += [f"--window-size={PAGE_WIDTH},{height}"]
    options += ["--no-sandbox"] * (os.geteuid() == 0)  # it refuses to start as root otherwise
    command = [browser, *options, path.resolve().as_uri()]
    subprocess.run(command, check=True, capture_output=True, timeout=TIMEOUT)
    return Image.open(picture)


PICTURES = {
    take.__name__: take
    for take in (keyboard, talk, rsvp, street, launcher, report, study, calibration)
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(PICTURES):
        raise SystemExit(
            f"No such picture: {', '.join(unknown)}. Choose from {', '.join(PICTURES)}."
        )
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), virtual_screen() as display:
        os.environ.update(DISPLAY=display, SPELLER_HOME=scratch)
        for name in names or PICTURES:
            picture = PICTURES[name]().convert("RGB")
            picture.save(IMAGES / f"{name}.png", optimize=True)
            print(f"docs/images/{name}.png", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

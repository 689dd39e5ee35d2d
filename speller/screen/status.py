"""`--control`: tells the program that started a calibration which page it shows."""

import json
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from speller.live.loop import ScriptLoop
from speller.live.remote import INTERVAL, Commands
from stimuli.scenes import Flip, Message, Scene
from stimuli.views.grey import GreyPatch


@contextmanager
def controlled(loop: ScriptLoop) -> Iterator[None]:
    """Obey standard input, and write a line of JSON at each change, from a thread of its own."""
    status, closing = {"showing": "", "footer": ""}, threading.Event()

    def watch(scene: Scene, _: Flip) -> None:
        if isinstance(scene, Message):
            typed = f". {scene.body}" if isinstance(scene, GreyPatch) else ""
            status.update(showing=scene.title + typed, footer=scene.footer)
        elif text := getattr(scene, "status", ""):
            status.update(showing=text, footer="")

    def write() -> None:
        written = json.dumps(status)
        with suppress(OSError):
            while not closing.wait(INTERVAL):
                if (line := json.dumps(status)) != written:
                    os.write(sys.stdout.fileno(), line.encode() + b"\n")
                    written = line

    loop.watchers.append(watch)
    writer = threading.Thread(target=write, name="status", daemon=True)
    writer.start()
    try:
        with Commands(loop):
            yield
    finally:
        closing.set()
        writer.join(1.0)

"""What a frame of the keyboard for talking costs, with and without the language model at work.

    python -m benchmarks.language_frames

A word is typed twice a second, which is four times as often as anyone does. A frame's time holds
its drawing and all that the editor does for it.
"""

import os
import time
from itertools import cycle

import numpy as np
from rich.console import Console
from rich.table import Table

from benchmarks.language import SENTENCES
from speller.acquisition import scope
from speller.language.assisted import AssistedEditor, vocabulary_for
from speller.language.context import DEFAULT_MODEL, ContextPredictor
from speller.live.xvfb import has_display, start_xvfb
from stimuli.flicker import dropped_frames
from stimuli.scenes import Keyboard
from tests.support.talk import TALK

SIZE = (1280, 720)
FRAMES, FRAMES_A_WORD = 300, 30
ROUNDS = 3  # the two take turns, so that a slow spell of the machine hits them alike


def flicker(display, editor, words):
    """Each frame's milliseconds, and the refreshes that were missed."""
    times, flips = [], []
    for frame in range(FRAMES):
        began = time.perf_counter()
        if frame % FRAMES_A_WORD == 0:
            editor.write(f"{next(words)} ")
        editor.refresh(overdue=False)
        scene = Keyboard(flicker=True, text=editor.text, captions=editor.captions)
        edited = time.perf_counter() - began
        flips.append(display.show(scene))
        times.append(1000 * (edited + display.work_seconds))
    display.show(Keyboard())
    return times, dropped_frames(flips)


def main():
    scope.configure()
    from speller.live.display import open_display

    if not has_display():
        os.environ["DISPLAY"], _ = start_xvfb(SIZE)
    words = cycle(SENTENCES.read_text("utf-8").upper().split())
    vocabulary = vocabulary_for(TALK, "en", None)
    with ContextPredictor(DEFAULT_MODEL, vocabulary, english=True, notify=print) as model:
        model.wait(600)
        predictors = {"words": None, "context": model}
        results = {name: [] for name in predictors}
        with open_display(layout=TALK, size=SIZE, allow_unsynced=True) as screen:
            flicker(screen.display, AssistedEditor(TALK), words)  # the driver warms up
            for name, context in [*predictors.items()] * ROUNDS:
                editor = AssistedEditor(TALK, context=context)
                results[name].append(flicker(screen.display, editor, words))
    table = Table("Predictor", "Median (ms)", "99th (ms)", "Dropped frames", box=None)
    for name, rounds in results.items():
        median, worst = np.percentile([times for times, _ in rounds], [50, 99])
        table.add_row(name, f"{median:.2f}", f"{worst:.2f}", str(sum(n for _, n in rounds)))
    Console().print(table)


if __name__ == "__main__":
    main()

"""What a keyboard frame costs: against plain PsychoPy objects, and beside a running decoder."""

import os
import time
from contextlib import closing, nullcontext
from dataclasses import replace

import numpy as np
from rich.console import Console
from rich.table import Table

from decoders import registry
from speller.acquisition import scope
from speller.live.xvfb import has_display, start_xvfb
from speller.settings.layouts import load_layout
from stimuli.flicker import dropped_frames, luminance
from stimuli.gamma import Gamma
from stimuli.painter import Painter
from stimuli.scenes import Keyboard
from stimuli.window import Window

SIZE = (1280, 720)
FRAMES = 300
ROUNDS = 3  # the loads take turns, so that a slow spell of the machine hits them alike
LAYOUT = load_layout("alphabetical")
STEADY = Keyboard(flicker=True, cue=3, text="HELLO", goal="HELLO WORLD", status="Look at the key")
DECODERS = (("ssvep", "fbcca"), ("ssvep", "evidence"), ("async", "evidence"))


def changing(frame):
    """The worst case: text, captions, marks and belief are all new."""
    words = dict.fromkeys(range(27, 31), f"WORD{frame}")
    text, belief = f"THE QUICK BROWN FOX {frame}", np.full(40, frame % 10 / 10)
    return replace(STEADY, text=text, captions=words, selected=frame % 40, belief=belief)


def unpaced(draw, flip):
    """The median milliseconds of a frame, before its flip and with it."""
    times = []
    for frame in range(FRAMES):
        start = time.perf_counter()
        draw(frame, luminance(LAYOUT, frame / 60))
        drawn = time.perf_counter()
        flip()
        times.append((drawn - start, time.perf_counter() - start))
    return 1000 * np.median(times, axis=0)


def ours():
    """The costs of a steady and a changing keyboard, and where its keys lie."""
    gamma = Gamma.power(2.2)
    with closing(Window(size=SIZE)) as window:
        window.free_run()
        painter = Painter(window, layout=LAYOUT, banner="Simulated EEG")

        def cost(scene):
            def draw(frame, light):
                painter.canvas.draw(painter.compose(scene(frame), gamma.levels(light), lit=False))

            return unpaced(draw, window.flip)

        return cost(lambda _: STEADY), cost(changing), painter.keyboard.grid.keys


def plain_psychopy(boxes):
    from psychopy import visual

    with visual.Window(SIZE, units="pix", color="black", checkTiming=False) as window:
        window.winHandle.set_vsync(False)
        places = [(box.centre[0] - SIZE[0] / 2, SIZE[1] / 2 - box.centre[1]) for box in boxes]
        keys = [visual.Rect(window, boxes[0].width, boxes[0].height, pos=pos) for pos in places]
        labels = [
            visual.TextStim(window, label, pos=pos, height=32, color="black")
            for label, pos in zip(LAYOUT.labels, places, strict=True)
        ]

        def draw(_, light):
            for key, label, value in zip(keys, labels, light, strict=True):
                key.fillColor = [2 * value - 1] * 3
                key.draw()
                label.draw()

        return unpaced(draw, window.flip)


def cost_table():
    steady, changed, boxes = ours()
    peer = plain_psychopy(boxes)
    table = Table("Frame", "Drawing (ms)", "Of the peer's", "With the flip (ms)", box=None)
    for name, (drawing, whole) in {
        "40 Rect + 40 TextStim": peer,
        "speller": steady,
        "speller, all text changing": changed,
    }.items():
        table.add_row(name, f"{drawing:.2f}", f"{drawing / peer[0]:.3f}", f"{whole:.2f}")
    return table


def decoder_table():
    from speller.live.display import open_display
    from speller.screen.workload import busy_decoder

    recipes = {"none": None} | {f"{n} ({task})": registry.find(task, n) for task, n in DECODERS}
    work, dropped = {name: [] for name in recipes}, dict.fromkeys(recipes, 0)
    with open_display(layout=LAYOUT, size=SIZE, allow_unsynced=True) as screen:
        display = screen.display
        display.show(STEADY)  # the driver compiles its shaders, which would flatter the decoders
        display.show(Keyboard())
        for name, recipe in [*recipes.items()] * ROUNDS:
            with busy_decoder(recipe, LAYOUT) if recipe else nullcontext():
                flips = []
                for _ in range(FRAMES):
                    flips.append(display.show(STEADY))
                    work[name].append(1000 * display.work_seconds)
                display.show(Keyboard())
            dropped[name] += dropped_frames(flips)
    alone = np.percentile(work["none"], 99)
    table = Table("Decoder", "Median (ms)", "99th (ms)", "Added (ms)", "Frames a second", box=None)
    for name, times in work.items():
        median, worst = np.percentile(times, [50, 99])
        rate = display.hz * len(times) / (len(times) + dropped[name])
        table.add_row(name, f"{median:.2f}", f"{worst:.2f}", f"{worst - alone:+.2f}", f"{rate:.1f}")
    return table


def main():
    scope.configure()
    if not has_display():
        os.environ["DISPLAY"], _ = start_xvfb(SIZE)
    Console().print(cost_table(), "", decoder_table())


if __name__ == "__main__":
    main()

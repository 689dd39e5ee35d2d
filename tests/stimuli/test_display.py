"""Pixels read back from the X server that shows a real PsychoPy window, on a virtual clock."""

import gc
import subprocess
from contextlib import closing
from functools import partial
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from PIL import Image, ImageGrab

from speller.live.loop import FrameLoop
from speller.settings.protocol import Block, Protocol, Timing
from speller.tasks.experiment import Experiment, PlannedBlock
from speller.tasks.stage import Stage
from stimuli.display import Display
from stimuli.gamma import Gamma
from stimuli.images import SIDE, ImageSet
from stimuli.layout import Key, Layout
from stimuli.painter import Painter
from stimuli.scenes import Fixation, Gallery, Keyboard, Message, Picture
from stimuli.theme import BANNER
from stimuli.window import Window
from tests.support import wait_for
from tests.support.drivers import Driver, run_trial

FLICKER = Keyboard(flicker=True)
PAIR = Layout("pair", (Key("yes", 9, 0.5, 0, 0), Key("no", 11, 1.5, 0, 1)))
# Each image is one flat colour that spells its index.
IMAGES = ImageSet(
    labels=tuple({0: "car", 1: "human"}.get(i % 10, "background") for i in range(10_000)),
    names=tuple(map(str, range(10_000))),
    load=lambda i: Image.new("RGB", (SIDE, SIDE), (i // 256, i % 256, 200)),
)


@pytest.fixture(scope="module")
def window(screen):
    with closing(Window()) as window:
        yield window


@pytest.fixture(scope="module")
def painter(window, layout):
    painter = Painter(
        window,
        layout=layout,
        other_layouts=[PAIR],
        images=IMAGES,
        banner="Simulated EEG",
        patch=True,
    )
    with closing(painter):
        yield painter


@pytest.fixture
def rig(window, painter, monkeypatch):
    """Makes a display whose flips are real, and take the time of a modelled driver's."""

    def make(hz=60, *, vsync=True, gamma=1.0, queue=0):
        timing = Driver(hz if vsync else None, queue)
        monkeypatch.setattr(window, "flip", lambda: (Window.flip(window), timing.flip()))
        options = {"gamma": Gamma.power(gamma), "clock": timing.clock, "sleep": timing.sleep}
        return Display(window, painter, hz=hz, vsync=vsync, queue=queue, **options), timing

    yield make
    window.priority.set(False)


def grab(window):
    """The whole screen as the X server holds it, once that has caught up with the window."""
    from pyglet.gl import glx

    glx.glXWaitX()
    return np.asarray(ImageGrab.grab())


def key_levels(pixels, painter):
    spots = [(int(k.centre[1]), int(k.left + 0.1 * k.width)) for k in painter.keyboard.grid.keys]
    return pixels[tuple(np.transpose(spots))].astype(float)


def formula(layout, t):
    sines = [np.sin(2 * np.pi * key.frequency_hz * t + key.phase_pi * np.pi) for key in layout.keys]
    return 0.5 * (1 + np.array(sines))


def test_keys_follow_the_formula_on_every_frame_and_after_stalls(rig, window, painter, layout, hz):
    display, timing = rig(hz)
    display.show(Keyboard(cue=3))
    first = None
    for stall in (0.3, 0, 0, 1.4, 0, 2.5, 7.2, 0, 0, 1e5 + 0.5, 0, 0):
        timing.sleep(stall / hz)
        flip = display.show(FLICKER)
        first = first or timing.refresh
        expected = formula(layout, (timing.refresh - first) / hz)
        assert np.abs(key_levels(grab(window), painter) - 255 * expected[:, None]).max() <= 1
        assert flip.luminance == pytest.approx(expected, abs=0.002)
        assert flip.dropped == int(stall)


@pytest.mark.parametrize("queue", [1, 2])
def test_the_pixels_keep_their_phase_when_a_stall_empties_the_queue(
    rig, window, painter, layout, queue
):
    display, driver = rig(queue=queue)
    for stall in (0.02, 0.05, 0.058):
        display.show(Keyboard())
        driver.sleep(stall)
        onset = None
        for _ in range(6):
            flip = display.show(FLICKER)
            onset = onset or flip.time + queue / 60  # with the delay that a photodiode would find
            expected = 255 * formula(layout, driver.shown[-1] - onset)
            assert np.abs(key_levels(grab(window), painter) - expected[:, None]).max() <= 1
        assert not flip.uncertain


@pytest.mark.parametrize("change", [{"pairs": "early"}, {"variable": True}], ids=str)
def test_a_trial_on_the_real_window_is_flagged_when_its_driver_goes_wrong(rig, layout, change):
    display, driver = rig(queue=1)
    trial = partial(run_trial, display, driver, layout, delay=1 / 60, seconds=0.3)
    assert not trial().flagged
    vars(driver).update(change)
    assert trial(disturb=lambda frame: driver.sleep(0.058 * (frame == 0))).flagged


@pytest.mark.parametrize("vsync", [True, False])
def test_flicker_counts_from_when_its_first_frame_really_appeared(
    rig, window, painter, layout, vsync
):
    display, timing = rig(vsync=vsync, gamma=2.2)
    timing.flip_seconds = 0.047
    first = display.show(FLICKER)
    timing.flip_seconds = 0.0004
    flips = [display.show(FLICKER) for _ in range(4)]
    t = flips[-1].time - first.time
    assert flips[-1].flicker_time == pytest.approx(t, abs=1e-6)
    expected = 255 * formula(layout, t)[:, None] ** (1 / 2.2)
    assert np.abs(key_levels(grab(window), painter) - expected).max() <= 1
    display.show(Keyboard())
    assert display.show(FLICKER).flicker_time == 0


def test_the_layout_can_change_between_blocks(rig, window, painter, layout):
    display, _ = rig()
    display.use_layout(PAIR)
    try:
        display.show(FLICKER)
        assert key_levels(grab(window), painter).tolist() == [[255] * 3, [0] * 3]
    finally:
        display.use_layout(layout)


def test_marks_and_text_leave_the_flickering_keys_alone(rig, window, painter):
    display, _ = rig()
    belief = np.linspace(0, 1, 40)
    marked = Keyboard(flicker=True, cue=1, selected=9, belief=belief, text="HI", status="Look")
    frames = []
    for scene in (FLICKER, marked):
        display.show(Keyboard())
        display.show(scene)
        frames.append(grab(window))
    changed = (frames[0] != frames[1]).any(axis=2)
    for index, (left, top, right, bottom) in enumerate(painter.keyboard.grid.keys):
        # The corners are cut off the keys, and a ring bends through them.
        assert not changed[top + 3 : bottom - 3, left:right].any()
        assert not changed[top:bottom, left + 3 : right - 3].any()
        if index not in (1, 9):
            bar = changed[bottom + 4, left:right].mean()
            assert bar == pytest.approx(belief[index], abs=0.03)


def test_labels_stand_out_from_black_grey_and_white_keys(rig, window, painter):
    rig()[0].show(FLICKER)  # the four phases give all three
    pixels = grab(window).mean(axis=2)
    for key in painter.keyboard.grid.keys:
        left, top, right, bottom = key.grown(-12)
        assert np.ptp(pixels[top:bottom, left:right]) > 150


def test_each_frame_holds_the_image_that_the_markers_name(rig, window, painter):
    display, timing = rig(75)
    link = Mock(poll=list)
    stage = Stage(display=display, decoder=link, log=Mock(), unattended=True)
    protocol = Protocol(
        mode="rsvp", timing=Timing(fixation=0.5, feedback=0), blocks=(Block(trials=1, images=14),)
    )
    markers, frames = {}, []

    def watch(scene, flip):
        if isinstance(scene, Picture):
            pixels = grab(window)
            red, green, _ = pixels[360, 640].tolist()
            frames.append(
                SimpleNamespace(flip=flip, image=256 * red + green, patch=pixels[9, 9, 0])
            )
            timing.sleep(0.05 * (len(frames) in (6, 40)))
        elif not display.loading:
            timing.sleep(0.2)

    blocks = [PlannedBlock(number=1, protocol=protocol)]
    experiment = Experiment(stage=stage, blocks=blocks, seed=1, images=IMAGES, learning=[1])
    FrameLoop(experiment, marker=lambda text, t: markers.update({t: text}), watchers=[watch]).run()

    onsets = [
        b for a, b in zip([None, *frames], frames, strict=False) if not a or a.image != b.image
    ]
    named = {time: text for time, text in markers.items() if text.startswith("image/")}
    assert named == {frame.flip.time: f"image/{IMAGES.labels[frame.image]}" for frame in onsets}
    assert len(set(named.values())) == 2
    assert sum(frame.flip.dropped for frame in frames[1:]) == 6
    lateness = [f.flip.time - onsets[0].flip.time - n / 10 for n, f in enumerate(onsets)]
    assert len(lateness) == 14
    assert np.abs(lateness[-6:]).max() <= 0.501 / 75
    assert all(frame.patch == 255 * frame.flip.patch for frame in frames)
    assert all(frame.patch for frame in onsets)
    assert sum(frame.flip.patch for frame in frames) <= 3 * len(onsets)


def test_only_one_trial_of_a_large_set_is_in_memory(rig, painter):
    display, _ = rig()
    for first in (0, 5000, 9990):
        cross = Fixation(upcoming=tuple(range(first, first + 10)))
        wait_for(lambda: display.show(cross) and not display.loading)  # noqa: B023
        display.show(Fixation())
        assert len(painter.textures) == 10


@pytest.mark.parametrize(
    ("scene", "stimulates"),
    [
        (Message(title="Hello"), False),
        (FLICKER, True),
        (Keyboard(), False),
        (Fixation(), True),
        (Picture(image=3), True),
        (Gallery(title="Flagged", flagged=((3, "car"), (4, "human"))), False),
    ],
)
def test_any_scene_has_the_banner_and_can_be_saved(rig, window, tmp_path, scene, stimulates):
    display, _ = rig()
    display.show(scene)
    assert gc.isenabled() is not stimulates
    display.screenshot(tmp_path / "frame.png")
    saved = np.asarray(Image.open(tmp_path / "frame.png"))
    assert np.array_equal(saved, grab(window))
    assert tuple(saved[3, 300]) == BANNER


def test_keys_pointer_and_closing_arrive(rig, window, painter):
    display, _ = rig()
    x, y = (str(round(place)) for place in painter.keyboard.grid.keys[11].centre)
    subprocess.run(
        ["xdotool", "mousemove", "9", "9", "mousemove", x, y, "key", "Escape"], check=True
    )
    assert wait_for(lambda: display.show(FLICKER) and display.keys()) == ["escape"]
    assert display.pointed_key() == 11
    subprocess.run(["xdotool", "mousemove", "640", "2"], check=True)
    wait_for(lambda: display.show(FLICKER) and display.pointed_key() is None)
    window._handle.dispatch_event("on_close")
    assert wait_for(lambda: display.show(FLICKER) and display.keys()) == ["escape"]


def test_the_hardware_gamma_ramp_is_left_alone(window):
    assert window._psychopy.useNativeGamma
    assert window._psychopy.backend._origGammaRamp is None

"""The demo: an ordinary run, with a simulated person in front of the screen."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from speller.live.gaze import Gaze, chooses_freely
from speller.live.launch import launch
from speller.live.loop import Watcher
from speller.live.plan import Plan, make_plan
from speller.live.xvfb import has_display, start_xvfb
from speller.settings.run import RunSettings
from speller.simulation.models import demo_model
from speller.simulation.process import SimulatedAmplifier
from speller.tasks.experiment import Experiment
from speller.terminal import note
from stimuli.display import Display
from stimuli.scenes import Flip, Gallery, Keyboard, Picture, Scene

SCREENSHOT = "screenshot.png"
POINTER_HINT = "The mouse pointer is the simulated person's gaze. Move it onto a key; Esc ends."


def run_demo(settings: RunSettings) -> None:
    """With no display it runs by itself on a virtual one, and saves a screenshot."""
    headless = not has_display()
    settings = replace(
        settings,
        view=replace(settings.view, windowed=True, allow_unsynced=True),
        unattended=settings.unattended or headless,
    )
    task = settings.protocol.task
    with SimulatedAmplifier(seed=settings.seed, task=task, wait=False) as subject:
        plan = make_plan(settings, spare=demo_model)
        if headless:
            os.environ["DISPLAY"], _ = start_xvfb(settings.view.size)
        subject.wait()
        # This person sees the flip itself, so the screen's measured delay does not apply.
        source = replace(settings.source, stream=subject.name, latency=0.0)
        settings = replace(settings, source=source)
        watchers = partial(_watchers, plan, subject, headless)
        launch(replace(plan, settings=settings, hint=_hint(plan)), watchers)


def _hint(plan: Plan) -> str:
    """For the window's banner, if the mouse is the gaze in any block."""
    unattended = plan.settings.unattended
    pointing = any(chooses_freely(planned, unattended=unattended) for planned in plan.blocks)
    return POINTER_HINT if pointing and plan.images is None else ""


def _watchers(
    plan: Plan,
    subject: SimulatedAmplifier,
    headless: bool,
    display: Display,
    folder: Path,
    experiment: Experiment,
) -> list[Watcher]:
    if plan.images is not None:
        eyes = partial(_see_image, subject, plan.images.labels)
    else:
        gaze = Gaze(experiment, seed=plan.settings.seed, pointer=display.pointed_key)
        if hint := _hint(plan):
            note(hint)
        eyes = partial(_see_key, subject, gaze)
    if not headless:
        return [eyes]
    note(f"There is no display, so the demo runs by itself. See {folder / SCREENSHOT}")
    return [eyes, _Camera(display, folder / SCREENSHOT)]


def _see_key(subject: SimulatedAmplifier, gaze: Gaze, scene: Scene, flip: Flip) -> None:
    subject.see(flip.time, gaze.light(scene, flip))


def _see_image(
    subject: SimulatedAmplifier, labels: Sequence[str], scene: Scene, flip: Flip
) -> None:
    if isinstance(scene, Picture) and scene.onset:
        subject.see_image(flip.time, labels[scene.image])


class _Camera:
    """Keeps a screenshot of the latest feedback, which is when frames may drop."""

    def __init__(self, display: Display, path: Path) -> None:
        self._display, self._path = display, path
        self._showing: object = None  # what the screenshot of this feedback shows

    def __call__(self, scene: Scene, _: Flip) -> None:
        feedback = isinstance(scene, Gallery) or (
            isinstance(scene, Keyboard) and scene.selected is not None and not scene.flicker
        )
        showing = feedback and (isinstance(scene, Keyboard) and dict(scene.captions),)
        if feedback and showing != self._showing:  # words on offer may come a moment later
            self._display.screenshot(self._path)
        self._showing = showing

"""The demo: an ordinary run, with a simulated person in front of the screen."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from speller.live.gaze import Gaze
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


def run_demo(settings: RunSettings) -> None:
    """With no display it runs by itself on a virtual one, and saves a screenshot."""
    headless = not has_display()
    settings = replace(
        settings,
        view=replace(settings.view, windowed=True, allow_unsynced=True),
        unattended=settings.unattended or headless,
    )
    plan = make_plan(settings, spare=demo_model)
    if headless:
        os.environ["DISPLAY"], _ = start_xvfb(settings.view.size)
    with SimulatedAmplifier(seed=settings.seed, task=plan.recipe.task) as subject:
        # This person sees the flip itself, so the screen's measured delay does not apply.
        source = replace(settings.source, stream=subject.name, latency=0.0)
        settings = replace(settings, source=source)
        watchers = partial(_watchers, plan, subject, headless)
        launch(replace(plan, settings=settings), watchers)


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
        if any(map(gaze.points_in, plan.blocks)):
            note("The mouse pointer is the simulated person's gaze. Rest it on a key; Esc ends.")
        eyes = partial(_see_key, subject, gaze)
    if not headless:
        return [eyes]
    note(f"There is no display, so the demo runs by itself. See {folder / SCREENSHOT}")
    return [eyes, _Camera(display, folder / SCREENSHOT)]


def _see_key(
    subject: SimulatedAmplifier,
    gaze: Callable[[Scene, float], int | None],
    scene: Scene,
    flip: Flip,
) -> None:
    key, light = gaze(scene, flip.time), flip.luminance
    subject.see(flip.time, None if key is None or light is None else float(light[key]))


def _see_image(
    subject: SimulatedAmplifier, labels: Sequence[str], scene: Scene, flip: Flip
) -> None:
    if isinstance(scene, Picture) and scene.onset:
        subject.see_image(flip.time, labels[scene.image])


class _Camera:
    """Keeps a screenshot of the latest feedback, which is when frames may drop."""

    def __init__(self, display: Display, path: Path) -> None:
        self._display, self._path = display, path
        self._showing_feedback = False

    def __call__(self, scene: Scene, _: Flip) -> None:
        feedback = isinstance(scene, Gallery) or (
            isinstance(scene, Keyboard) and scene.selected is not None and not scene.flicker
        )
        if feedback and not self._showing_feedback:
            self._display.screenshot(self._path)
        self._showing_feedback = feedback

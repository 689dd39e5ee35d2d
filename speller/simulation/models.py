"""Models for the demo, trained on other simulated people and kept for next time."""

import hashlib
from importlib.metadata import version
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from decoders.errors import DecoderError
from decoders.model import Model
from decoders.recipe import Recipe
from speller.evaluation.training import fit
from speller.paths import user_folder
from speller.recording.recording import Recording
from speller.simulation.erp import rsvp_recording
from speller.simulation.offline import ssvep_recording
from stimuli.layout import Layout

_SEEDS = range(1_000_000, 1_000_006)  # far from any seed that a user would give the demo
_BLOCKS = 2  # trials of each key, from each person


def demo_model(recipe: Recipe, layout: Layout | None) -> Path:
    """The file of a model for this decoder and keyboard (None: images), made if need be."""
    made_from = repr((version("speller"), recipe.task, recipe.name, layout and layout.keys))
    digest = hashlib.sha256(made_from.encode("utf-8")).hexdigest()[:16]
    path = user_folder("demo-models") / f"{digest}.npz"
    try:
        Model.load(path)
    except DecoderError:  # missing or damaged
        _train(recipe, layout).save(path)
    return path


def _train(recipe: Recipe, layout: Layout | None) -> Model:
    with Progress(console=Console(stderr=True)) as progress:
        people = progress.track(_SEEDS, description=f"Simulating {len(_SEEDS)} other people")
        recordings = [_recording(layout, seed) for seed in people]
        step = progress.add_task("Training the decoder on them, this once", total=None)
        model = fit(recordings, recipe)
        progress.update(step, total=1, completed=1)
    return model


def _recording(layout: Layout | None, seed: int) -> Recording:
    if layout is None:
        return rsvp_recording(seed)
    return ssvep_recording(layout, seed, trials=_BLOCKS * len(layout.keys))

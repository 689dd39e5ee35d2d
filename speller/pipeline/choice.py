"""The decoder that a user asks for: by name, from their own Python file, or by its model."""

import importlib.util
import logging
import sys
from pathlib import Path

from decoders import registry
from decoders.model import Model
from decoders.recipe import Recipe
from decoders.tasks import Task
from speller.errors import UserError

_log = logging.getLogger(__name__)


def choose_recipe(task: Task, decoder: str | Recipe | None, model: Model | None = None) -> Recipe:
    """The recipe for `--decoder`; without one the model's, else the task's default.

    `decoder` must come from the user, as it may name code to run. A name that was read from a
    model or a run folder goes to `registry.find`, which knows only the built-in decoders.
    """
    if model is not None and (model.task == "rsvp") != (task == "rsvp"):
        raise UserError(
            f"The model was trained for the {model.task} task, not for {task}. "
            f"Use a model made with `speller train --task {task}`."
        )
    if decoder is None:
        return registry.find(task, model.decoder if model else None)
    recipe = load_recipe(decoder)
    if isinstance(recipe, str):
        return registry.find(task, recipe)
    if recipe.task != task:
        raise UserError(f"{recipe.name} is a decoder for the {recipe.task} task, not for {task}.")
    return recipe


def load_recipe(decoder: str | Recipe) -> str | Recipe:
    """Run a file whose name ends in `.py` and return its `RECIPE`; anything else is kept."""
    if not isinstance(decoder, str) or not decoder.lower().endswith(".py"):
        return decoder
    path = Path(decoder)
    if not path.is_file():
        raise UserError(f"There is no decoder file {path}. Check its spelling.")
    _log.info("Running the code in %s", path.resolve())
    name = f"_speller_decoder_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    assert spec.loader is not None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)  # dataclasses look it up
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise UserError(
            f"{path} cannot be run ({type(error).__name__}: {error}). --debug shows where."
        ) from error
    finally:
        del sys.modules[name]  # so that worker processes are sent its code, and not its name
    recipe = getattr(module, "RECIPE", None)
    if not isinstance(recipe, Recipe):
        raise UserError(
            f"{path} defines no RECIPE. End it with RECIPE = decoders.recipe.Recipe(name=..., "
            "task=..., summary=..., build=...)."
        )
    return recipe

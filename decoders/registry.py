"""The built-in decoders by task and name."""

import difflib
from importlib import import_module

from decoders.errors import DecoderError
from decoders.recipe import Recipe
from decoders.tasks import Task, task_named

DEFAULTS: dict[Task, str] = {"ssvep": "evidence", "async": "evidence", "rsvp": "erp"}

# Each module holds RECIPES. They are imported on demand, so spelling never loads pyRiemann.
_MODULES: dict[Task, tuple[str, ...]] = {
    "ssvep": ("decoders.ssvep.evidence.recipes", "decoders.ssvep.classic.recipes"),
    "async": ("decoders.ssvep.evidence.recipes", "decoders.ssvep.classic.selfpaced_recipes"),
    "rsvp": ("decoders.rsvp.recipes",),
}


def recipes(task: Task) -> list[Recipe]:
    """Every built-in decoder for a task."""
    listed = (recipe for module in _MODULES[task] for recipe in import_module(module).RECIPES)
    return [recipe for recipe in listed if recipe.task == task]


def find(task: Task, name: str | None = None) -> Recipe:
    """The decoder of that name, or the task's default."""
    task = task_named(task)
    wanted = (name or DEFAULTS[task]).strip().lower()
    known = {recipe.name: recipe for recipe in recipes(task)}
    if wanted in known:
        known[wanted].check_installed()
        return known[wanted]
    others = [t for t in _MODULES if t != task and any(r.name == wanted for r in recipes(t))]
    if others:
        problem = f"{wanted} is a decoder for the {others[0]} task, not for {task}."
    else:
        near = difflib.get_close_matches(wanted, known, n=1)
        problem = f"There is no decoder {name!r}." + (f" Did you mean {near[0]}?" if near else "")
    raise DecoderError(f"{problem} For {task}, choose from: {', '.join(known)}.")

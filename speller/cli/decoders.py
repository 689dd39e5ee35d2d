"""`speller decoders`."""

import json as json_format
from typing import TYPE_CHECKING, Annotated

from speller.cli import options
from speller.cli.options import task_option

if TYPE_CHECKING:
    from decoders.recipe import Recipe
    from decoders.tasks import Task

_TITLES: "dict[Task, str]" = {
    "ssvep": "Spelling in trials (--task ssvep; --mode cued or free)",
    "async": "Self-paced spelling (--task async; --mode async)",
    "rsvp": "Image streams (--task rsvp)",
}


def decoders(
    task: Annotated[str | None, task_option("List only this task's decoders.")] = None,
    json: options.Json = False,
) -> None:
    """List the decoders."""
    from rich.console import Console
    from rich.table import Table

    from decoders.registry import DEFAULTS, recipes

    listed = {name: recipes(name) for name in _TITLES if task in (None, name)}
    if json:
        entries = [
            {
                "name": recipe.name,
                "task": name,
                "default": recipe.name == DEFAULTS[name],
                "model": _model_use(recipe),
                "summary": recipe.summary,
            }
            for name, group in listed.items()
            for recipe in group
        ]
        print(json_format.dumps(entries))
        return
    console = Console(markup=False, highlight=False)
    for name, group in listed.items():
        table = Table("Name", "Model", "What it does", box=None, pad_edge=False)
        table.columns[0].no_wrap = table.columns[1].no_wrap = True
        for recipe in group:
            default = "The default. " * (recipe.name == DEFAULTS[name])
            table.add_row(recipe.name, _model_use(recipe), default + recipe.summary)
        console.print(_TITLES[name], style="bold cyan")
        console.print(table, "")
    console.print("A model is made with: speller train RECORDING... --decoder NAME --out MODEL")


def _model_use(recipe: "Recipe") -> str:
    return "needed" if recipe.needs_model else "optional" if recipe.train else "none"

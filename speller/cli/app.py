"""The `speller` command: its subcommands, exit status and error messages."""

import sys
from contextlib import suppress
from importlib import import_module

import typer

from decoders.errors import DecoderError
from speller.errors import UserError
from stimuli.errors import StimulusError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def _root() -> None:
    """Type with EEG."""


for _name in (
    "calibrate",
    "check",
    "simulate",
    "evaluate",
    "train",
    "decoders",
    "report",
    "export",
):
    with suppress(ModuleNotFoundError):
        app.command(_name)(getattr(import_module(f"speller.cli.{_name}"), _name))


def main() -> None:
    try:
        app(prog_name="speller")
    except (UserError, DecoderError, StimulusError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)

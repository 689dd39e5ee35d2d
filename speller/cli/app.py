"""The `speller` command and its subcommands."""

from importlib import metadata
from typing import Annotated

import typer

from speller.cli import options
from speller.cli.calibrate import calibrate
from speller.cli.check import check
from speller.cli.decoders import decoders
from speller.cli.evaluate import evaluate
from speller.cli.export import export
from speller.cli.inspect import inspect
from speller.cli.live import demo, rsvp, spell
from speller.cli.report import report
from speller.cli.simulate import simulate
from speller.cli.train import train

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)
for _command in (
    *(demo, spell, rsvp, calibrate, check, simulate),
    *(evaluate, train, decoders, inspect, report, export),
):
    app.command()(_command)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    network: options.Network = False,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
    debug: Annotated[
        bool, typer.Option("--debug", help="With any command: show where an error arose.")
    ] = False,
) -> None:
    """Type with EEG. With no command, this opens the launcher. New here? Try `speller demo`."""
    if version:
        print(f"speller {metadata.version('speller')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from speller.launcher.start import open_launcher

        open_launcher(network=network)

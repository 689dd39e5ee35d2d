"""The `speller` command: its subcommands, exit status and error messages."""

import io
import sys
from importlib import metadata
from typing import Annotated

import typer

from decoders.errors import DecoderError
from speller.cli import options
from speller.cli.calibrate import calibrate
from speller.cli.check import check
from speller.cli.decoders import decoders
from speller.cli.evaluate import evaluate
from speller.cli.export import export
from speller.cli.live import demo, rsvp, spell
from speller.cli.report import report
from speller.cli.simulate import simulate
from speller.cli.train import train
from speller.errors import RunError, UserError
from stimuli.errors import StimulusError

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)
for _command in (
    *(demo, spell, rsvp, calibrate, check, simulate),
    *(evaluate, train, decoders, report, export),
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
        from speller.console.start import open_launcher

        open_launcher(network=network)


def main() -> None:
    """Exit with 0 when done, 2 for bad input or set-up, and 1 for any other failure."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a terminal may lack a user's characters
            stream.reconfigure(errors="backslashreplace")
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    try:
        app(arguments, prog_name="speller")
    except Exception as error:
        bad_input = isinstance(error, UserError | DecoderError | StimulusError)
        if "--debug" in sys.argv:
            sys.excepthook(type(error), error, error.__traceback__)
        elif bad_input or isinstance(error, RunError):
            print(f"Error: {error}", file=sys.stderr)
        else:
            print(
                f"Error: something unforeseen went wrong ({type(error).__name__}: {error}). "
                "Run the command again with --debug, and report what that prints.",
                file=sys.stderr,
            )
        sys.exit(2 if bad_input else 1)

"""Where the `speller` process begins and ends: its exit status and error messages."""

import gc
import io
import signal
import sys

from decoders.errors import DecoderError
from speller.errors import RunError, UserError, explain
from stimuli.errors import StimulusError

# Objects made between two garbage collections. At Python's 700, collecting takes a seventh of the
# time in which SciPy and PsychoPy are imported.
_COLLECT_AFTER = 50_000


def main() -> None:
    """Exit with 0 when done, 2 for bad input or set-up, and 1 for any other failure."""
    gc.set_threshold(_COLLECT_AFTER)
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True  # a library that is being loaded may turn the exception into another
        raise KeyboardInterrupt

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a terminal may lack a user's characters
            stream.reconfigure(errors="backslashreplace")
    try:
        from speller.cli.app import app

        app([argument for argument in sys.argv[1:] if argument != "--debug"], prog_name="speller")
    except BaseException as error:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)  # nothing is left to save
        if isinstance(error, SystemExit) and not (interrupted and error.code):
            raise
        if interrupted:
            sys.exit("Stopped.")
        sys.exit(_report(error))


def _report(error: BaseException) -> int:
    """Print what went wrong, and return the exit status."""
    bad_input = isinstance(error, UserError | DecoderError | StimulusError)
    if "--debug" in sys.argv:
        sys.excepthook(type(error), error, error.__traceback__)
    elif bad_input or isinstance(error, RunError):
        print(f"Error: {explain(error)}", file=sys.stderr)
    else:
        print(
            f"Error: something unforeseen went wrong ({type(error).__name__}: {error}). "
            "Run the command again with --debug, and report what that prints.",
            file=sys.stderr,
        )
    return 2 if bad_input else 1

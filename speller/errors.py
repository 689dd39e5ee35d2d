"""The errors that the command line reports without a traceback."""

from decoders.errors import Choice, DecoderError

_HOW: dict[Choice, str] = {
    "align": "--no-align turns alignment off",
    "channels": "--channels chooses the channels",
    "decoder": "--decoder chooses the decoder",
    "events": "--events says what event names mean, as in --events 1=A,9=background",
    "layout": "--layout chooses the keyboard",
    "model": "--model names the model",
    "training": "`speller train RECORDING... --task TASK --decoder NAME --out MODEL` makes a model",
}


class UserError(Exception):
    """Bad input or set-up (exit status 2). The message names the cause and the remedy."""


class RunError(Exception):
    """A run that had begun could not go on (exit status 1). What it recorded is saved."""


def explain(error: BaseException) -> str:
    """An error's message; for a decoder's, with the options that carry out its remedy."""
    if isinstance(error, DecoderError) and error.about:
        return f"{error} ({'; '.join(_HOW[choice] for choice in error.about)}.)"
    return str(error)

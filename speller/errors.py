"""The error that the command line reports without a traceback."""


class UserError(Exception):
    """Bad input or set-up (exit status 2). The message names the cause and the remedy."""

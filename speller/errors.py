"""The errors that the command line reports without a traceback."""


class UserError(Exception):
    """Bad input or set-up (exit status 2). The message names the cause and the remedy."""


class RunError(Exception):
    """A run that had begun could not go on (exit status 1). What it recorded is saved."""

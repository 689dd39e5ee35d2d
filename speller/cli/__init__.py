"""The command line. Modules here import heavy libraries only inside their commands."""

from speller.cli.entry import main

__all__ = ["main"]

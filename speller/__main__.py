"""Lets `python -m speller` stand in for `speller`."""

from speller.cli import main

if __name__ == "__main__":
    main()

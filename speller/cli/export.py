"""`speller export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def export(
    run: Annotated[Path, Argument(metavar="RUN", help="A run folder.")],
    bids: Annotated[
        Path, Option(metavar="DIR", help="The BIDS data set to add it to; made if there is none.")
    ],
) -> None:
    """Export a run as BIDS-EEG."""
    from speller.formats.bids import export_run

    exported = export_run(run, bids)
    for notice in exported.notices:
        print(notice)
    print(f"The run is in {exported.path}")

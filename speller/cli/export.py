"""`speller export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from speller.errors import UserError
from speller.terminal import loading


def export(
    runs: Annotated[
        list[Path], Argument(metavar="RUNS...", help="Run folders, or folders that hold them.")
    ],
    bids: Annotated[
        Path, Option(metavar="DIR", help="The BIDS data set to add them to; made if there is none.")
    ],
) -> None:
    """Export runs as BIDS-EEG."""
    loading()
    from speller.formats.bids import export_run
    from speller.formats.inputs import find_recordings, is_part, is_run

    if bids.exists() and not bids.is_dir():
        raise UserError(f"{bids} is a file. Give --bids a folder.")
    found = [
        path
        for path in find_recordings(runs)
        if bids.resolve() not in path.resolve().parents or is_run(path)
    ]
    ours = [path for path in found if is_run(path) or is_part(path)]
    if not ours:
        raise UserError("No run folder was named. Give the folders that runs made.")
    for path in found:
        if path not in ours:
            print(f"{path} is not a run folder, and is left out.")
    failures = []
    for path in ours:
        try:
            exported = export_run(path, bids)
        except UserError as error:
            failures.append(str(error))
            continue
        for notice in exported.notices:
            print(notice)
        print(f"{path} is in {exported.path}", flush=True)
    if failures:
        others = f" {len(ours) - len(failures)} of {len(ours)} runs were exported." * (
            len(ours) > 1
        )
        raise UserError("\n".join(failures) + others)

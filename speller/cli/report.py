"""`speller report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def report(
    run: Annotated[Path, Argument(metavar="RUN", help="The folder of a run.")],
    out: Annotated[
        Path | None, Option(metavar="FILE.html", help="Default: report.html in the run's folder.")
    ] = None,
    show: Annotated[bool, Option("--open", help="Open the report in the browser.")] = False,
) -> None:
    """Write a run's report again, for instance after a crash."""
    import webbrowser

    from speller.formats.inputs import check_destination, is_run
    from speller.report.run import write_report

    if out is not None:
        check_destination(out, option="--out", ending=(".html", ".htm"))
    path = write_report(run.parent if run.is_file() and is_run(run.parent) else run, out=out)
    print(f"Report: {path}")
    if show:
        webbrowser.open(path.resolve().as_uri())

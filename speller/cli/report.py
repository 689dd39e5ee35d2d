"""`speller report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from speller.errors import UserError
from speller.terminal import loading

_PAGE_ENDINGS = (".html", ".htm")


def report(
    runs: Annotated[
        list[Path], Argument(metavar="RUN...", help="Run folders, or folders that hold them.")
    ],
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR|FILE.html",
            help="The folder for a study. For one run's report, a file; by default report.html "
            "in the run's folder.",
        ),
    ] = None,
    show: Annotated[bool, Option("--open", help="Open the report in the browser.")] = False,
) -> None:
    """Write a study's results from several runs, or one run's report again."""
    loading()
    import webbrowser

    if out is not None and (out.is_dir() or out.suffix.lower() not in _PAGE_ENDINGS):
        path = _study(runs, out)
        print(f"Study: {path}")
    else:
        path = _one_run(runs, out)
        print(f"Report: {path}")
    if show:
        webbrowser.open(path.resolve().as_uri())


def _study(runs: list[Path], out: Path) -> Path:
    from functools import partial

    from rich.console import Console
    from rich.progress import track

    from speller.report.study.write import write_study

    if out.suffix.lower() in (".pdf", ".docx", ".md", ".tsv", ".csv", ".txt") and not out.is_dir():
        raise UserError(
            f"--out needs a folder for a study, or a file that ends in .html for one run's report; "
            f"{out} is neither."
        )
    errors = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    progress = partial(track, description="Reading the runs", console=errors, transient=True)
    return write_study(runs, out, notify=partial(errors.print, style="yellow"), progress=progress)


def _one_run(runs: list[Path], out: Path | None) -> Path:
    from speller.formats.inputs import check_destination, is_run
    from speller.report.run import write_report

    run = runs[0].parent if runs[0].is_file() and is_run(runs[0].parent) else runs[0]
    if runs[1:] or (not is_run(run) and any(map(is_run, run.glob("*")))):
        raise UserError("Several runs make a study, which needs a folder. Add one: --out results")
    if out is not None:
        check_destination(out, option="--out", ending=_PAGE_ENDINGS)
    return write_report(run, out=out)

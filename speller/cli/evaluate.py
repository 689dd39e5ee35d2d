"""`speller evaluate`."""

import json as json_format
import sys
from contextlib import redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from speller.cli import options, replay_options
from speller.terminal import loading


class LeaveOut(StrEnum):
    SUBJECT = "subject"
    RUN = "run"


def evaluate(
    files: replay_options.Recordings,
    task: replay_options.TaskOption = None,
    decoder: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="A name from `speller decoders`, or your own FILE.py. Several: cca,fbcca.",
        ),
    ] = None,
    model: options.ModelFile = None,
    layout: replay_options.RecordedLayout = None,
    channels: options.Channels = None,
    events: replay_options.Events = "",
    stream: replay_options.RecordedStream = None,
    window: replay_options.Window = None,
    false_per_minute: Annotated[
        float | None,
        Option(
            metavar="N", help="Self-paced: false selections a minute to tolerate. Default: 0.1."
        ),
    ] = None,
    align: replay_options.Align = True,
    refresh: replay_options.Refresh = None,
    leave_out: Annotated[
        LeaveOut | None,
        Option(help="Test on each subject, or run, after training on all the others."),
    ] = None,
    blocks: Annotated[
        bool, Option("--blocks", help="Show each block's score too, and the contests' ITRs.")
    ] = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write the results as a report too.")
    ] = None,
    jobs: Annotated[
        int | None,
        Option(
            metavar="N", min=1, help="Processes to use. Default: one a core, if it is worth it."
        ),
    ] = None,
    json: options.Json = False,
) -> None:
    """Replay recordings through decoders, and score them."""
    loading()
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

    from speller.evaluation.evaluate import evaluate as compare
    from speller.evaluation.terminal import print_comparison
    from speller.formats.inputs import check_destination

    if report is not None:
        check_destination(report, option="--report", ending=(".html", ".htm"))
    errors = Console(stderr=True, markup=False, highlight=False)
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=errors, transient=errors.is_terminal, redirect_stdout=False)
    with bar, redirect_stdout(sys.stderr):  # whatever a library prints must not spoil the JSON
        row = bar.add_task("Evaluating", total=None)
        comparison = compare(
            files,
            decoder=[name for given in decoder or [] for name in _names(given)],
            task=task,
            model=model,
            layout=layout,
            channels=channels,
            events=events,
            stream=stream,
            window=window,
            false_per_minute=false_per_minute,
            align=align,
            refresh=refresh,
            leave_out=leave_out.value if leave_out else None,
            curves=report is not None,
            jobs=jobs,
            progress=lambda done, total: bar.update(row, completed=done, total=total),
        )
    for notice in comparison.notices:
        errors.print(notice, style="yellow", soft_wrap=True)
    if json:
        print(json_format.dumps(comparison.to_json(), allow_nan=False))
    else:
        print_comparison(comparison, Console(), blocks=blocks)
    if report is not None:
        from speller.report.comparison import write_comparison

        errors.print(f"Report: {write_comparison(comparison, report)}", soft_wrap=True)


def _names(given: str) -> list[str]:
    """A list is parted by commas, but a file's name may hold one."""
    if Path(given).is_file():
        return [given]
    return [name.strip() for name in given.split(",") if name.strip()]

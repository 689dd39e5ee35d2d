"""Options that `evaluate` and `train` share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from speller.cli.options import task_option

Recordings = Annotated[
    list[Path],
    Argument(
        metavar="FILE...",
        help="Run folders; XDF, FIF, EDF, BDF, BrainVision, OpenBCI, data set or other EEG files; "
        "or folders of them. moabb:NAME is a public data set.",
    ),
]
TaskOption = Annotated[
    str | None,
    task_option(
        "Trials with onsets, self-paced spelling or images. Default: a run's own, else ssvep.",
    ),
]
RecordedLayout = Annotated[
    str | None,
    Option(
        metavar="NAME|CSV",
        help="The keyboard. Default: the file's own, a layout.csv beside it, or alphabetical.",
    ),
]
Events = Annotated[
    str,
    Option(
        metavar="LIST|FILE",
        help='What the file\'s event names mean, such as 1=A,2=B,9=idle or "target_*=*"; a table '
        "with the columns event and label; or a file that holds the events themselves.",
    ),
]
RecordedStream = Annotated[
    str | None,
    Option(
        metavar="NAME", help="The EEG stream, by name or source id, if an XDF file has several."
    ),
]
Window = Annotated[
    float | None,
    Option(
        metavar="S", help="A fixed window of S seconds from 0.14 s after onset. Default: dynamic."
    ),
]
Refresh = Annotated[
    float | None,
    Option(
        metavar="HZ",
        help="The refresh rate of the screen that showed the flicker. "
        "Default: the recording's own, else 60.",
    ),
]
Align = Annotated[
    bool, Option("--align/--no-align", help="Images: use Euclidean alignment, or go without.")
]

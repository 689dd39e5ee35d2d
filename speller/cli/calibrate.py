"""`speller calibrate`."""

import json as json_format
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from speller.cli import options
from speller.errors import UserError
from speller.terminal import progress

if TYPE_CHECKING:
    from speller.screen.findings import Findings

_SECONDS = (1.0, 600.0)

WidthCm = Annotated[
    float | None,
    Option(
        metavar="CM",
        help="The width of the screen's picture, to record the keys' size in degrees. "
        "Default: the screen's saved profile.",
    ),
]
DistanceCm = Annotated[
    float | None,
    Option(metavar="CM", help="From the eyes to the screen. Default: the screen's saved profile."),
]


def calibrate(
    photodiode: Annotated[
        str | None,
        Option(metavar="CHANNEL", help="Also time the light, with a photodiode on this channel."),
    ] = None,
    stream: options.Stream = None,
    network: options.Network = False,
    gamma: options.Gamma = None,
    photometer: Annotated[
        bool,
        Option("--photometer", help="Measure gamma: show greys, and ask for each one's reading."),
    ] = False,
    width_cm: WidthCm = None,
    distance_cm: DistanceCm = None,
    layout: options.LayoutName = None,
    seconds: Annotated[
        float, Option(metavar="S", help="How long each of the four loads is measured.")
    ] = 5.0,
    screen: options.Screen = 0,
    windowed: options.Windowed = False,
    size: options.Size = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Where calibration.html goes. Default: beside the profile."),
    ] = None,
    yes: options.Yes = False,
    json: options.Json = False,
    control: options.Control = False,
) -> None:
    """Measure the screen's timing, and save a profile that later runs apply. The keys flicker."""
    if not _SECONDS[0] <= seconds <= _SECONDS[1]:
        raise UserError("--seconds must be between {:g} and {:g}.".format(*_SECONDS))
    if stream is not None and photodiode is None:
        raise UserError("--stream is for a photodiode. Name its channel with --photodiode.")
    if photometer and gamma is not None:
        raise UserError("--photometer measures the gamma that --gamma gives. Leave one out.")
    if out is not None and out.is_file():
        raise UserError(f"--out {out} is a file. Name a folder for the report.")
    progress("Loading")
    from speller.acquisition import scope

    scope.configure(network)  # first, since it tells if LSL cannot be loaded

    from speller.screen import procedure
    from speller.settings.layouts import load_layout

    terminal = not json and sys.stdin is not None and sys.stdin.isatty()
    request = procedure.Request(
        layout=load_layout(layout),
        seconds=seconds,
        size=options.parse_size(size),
        windowed=windowed,
        screen=screen,
        gamma=gamma,
        photometer=photometer,
        width_cm=width_cm,
        distance_cm=distance_cm,
        photodiode=photodiode,
        stream=stream,
        warned=yes,
        attended=not yes and (control or terminal or photometer),
        controlled=control,
    )
    findings, profile = procedure.calibrate(request)
    progress("Writing the report")
    from speller.screen import report

    page = out / "calibration.html" if out else profile.with_suffix(".html")
    report.write_report(findings, page)
    if json or control:
        files = {"report": str(page.resolve()), "profile": str(profile.resolve())}
        print(json_format.dumps(report.as_json(findings) | files))
    else:
        _show(findings, page, profile)


def _show(findings: "Findings", page: Path, profile: Path) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    from speller.screen.findings import SENTENCES
    from speller.screen.report import headlines, load_table

    console = Console(markup=False, highlight=False, emoji=False)
    figures = Table("", Column(style="bold"), Column(style="dim"), box=None, show_header=False)
    for tile in headlines(findings):
        figures.add_row(tile.label, tile.value, tile.note)
    content = load_table(findings)
    numbers = (Column(name, justify="right") for name in content.columns[1:])
    loads = Table(content.columns[0], *numbers, box=None)
    for row in content.rows:
        loads.add_row(*row)
    console.print(figures, "", loads, "")
    colour = {"good": "green", "marginal": "yellow", "unusable": "red"}[findings.verdict]
    console.print(f"Verdict: {findings.verdict}. {SENTENCES[findings.verdict]}", style=colour)
    for line in (*findings.remedies, *findings.notices):
        console.print(f"- {line}")
    console.print(f"\nReport:  {page}\nProfile: {profile}", soft_wrap=True)

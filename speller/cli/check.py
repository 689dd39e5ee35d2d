"""`speller check`."""

import json as json_format
from typing import TYPE_CHECKING, Annotated

from typer import Option

from decoders.tasks import task_named
from speller.cli import options
from speller.errors import UserError
from speller.terminal import progress

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

    from speller.acquisition.survey import Examination, Survey

FORMAT_VERSION = 1  # of --json


def check(
    stream: options.Stream = None,
    channels: options.Channels = None,
    task: Annotated[
        str, options.task_option("Show which channels this task would decode.")
    ] = "ssvep",
    network: options.Network = False,
    board: options.BoardName = None,
    board_port: options.BoardPort = None,
    board_address: options.BoardAddress = None,
    board_file: options.BoardFile = None,
    electrodes: options.Electrodes = None,
    wait: Annotated[
        float, Option(metavar="S", min=0, max=3600, help="Seconds to wait for a stream to appear.")
    ] = 3.0,
    json: options.Json = False,
) -> None:
    """List the LSL streams, and check the signal of each EEG channel."""
    from speller.acquisition import scope

    scope.configure(network)  # first, since it tells if LSL cannot be loaded

    from speller.acquisition.survey import survey

    device = options.parse_board(
        board,
        port=board_port,
        address=board_address,
        file=board_file,
        electrodes=electrodes,
        stream=stream,
    )
    found = survey(
        stream,
        task=task_named(task),
        channels=channels,
        timeout=wait,
        board=device,
        progress=progress,
    )
    if json:
        print(json_format.dumps(_as_json(found)))
    else:
        _show(found)
    if not found.ready:
        raise UserError("\n\n".join(found.problems))


def _as_json(found: "Survey") -> dict[str, object]:
    streams = [
        {
            "name": stream.name,
            "type": stream.type,
            "channels": len(stream.labels),
            "rate": stream.rate,
            "host": stream.host,
            "source_id": stream.source_id,
            "stream": selector or None,
        }
        for stream, selector in found.streams.items()
    ]
    amplifiers = [
        {
            **signal.facts.summary(),
            "measured_rate": signal.measured_rate,
            "clock": signal.clock,
            "unit": signal.unit,
            "notices": signal.notices,
            "channels": [
                {"number": i + 1, "decoded": i in signal.picks, **vars(v), "remedy": v.remedy}
                for i, v in signal.verdicts.items()
            ],
        }
        for signal in found.examinations
    ]
    return {
        "format_version": FORMAT_VERSION,
        "streams": streams,
        "amplifiers": amplifiers,
        "problems": found.problems,
    }


def _show(found: "Survey") -> None:
    from rich.console import Console

    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200  # in a file, a row stays on one line
    if found.streams:
        table = _table("Stream", "Type", "Channels", "Hz", "Host", "Id", "--stream")
        for stream, selector in found.streams.items():
            shape = (str(len(stream.labels)), f"{stream.rate:g}" if stream.rate else "irregular")
            table.add_row(stream.name, stream.type, *shape, stream.host, stream.source_id, selector)
        console.print(table)
    for signal in found.examinations:
        _show_signal(console, signal)
    if found.ready:
        for problem in found.problems:
            console.print(f"\n{problem}", style="red")
        if len(found.examinations) > 1 or found.problems:
            console.print("\nThere are several amplifiers, so a run needs --stream.")


def _show_signal(console: "Console", signal: "Examination") -> None:
    from rich.text import Text

    facts = signal.facts
    console.print(f"\n{facts.name}{' (simulated)' * facts.simulated}", style="bold")
    console.print(
        f"{signal.measured_rate:.1f} samples a second, in {signal.unit} to judge by their size; "
        f"{signal.clock} clock.\n"
    )
    table = _table("No.", "Channel", "Decoded", "EEG uV", "Mains uV", "Verdict", "Remedy")
    for index, verdict in signal.verdicts.items():
        colour = "green" if verdict.state == "good" else "yellow" if verdict.usable else "red"
        table.add_row(
            str(index + 1),
            verdict.label,
            "yes" if index in signal.picks else "",
            f"{verdict.microvolts:.1f}",
            f"{verdict.mains_microvolts:.1f}",
            Text(verdict.state, style=colour),
            verdict.remedy,
        )
    console.print(table)
    good = sum(verdict.state == "good" for verdict in signal.verdicts.values())
    console.print(f"\n{good} of {len(signal.verdicts)} channels are good.")
    if others := [label for i, label in enumerate(facts.labels) if i not in signal.verdicts]:
        console.print(f"Not EEG: {', '.join(others)}.")
    for notice in signal.notices:
        console.print(notice, style="yellow")


def _table(*headings: str) -> "Table":
    from rich.table import Column, Table

    numbers = ("Channels", "Hz", "No.", "EEG uV", "Mains uV")
    columns = [
        Column(heading, justify="right" if heading in numbers else "left", overflow="fold")
        for heading in headings
    ]
    return Table(*columns, box=None, pad_edge=False)

"""A comparison as tables in the terminal."""

from collections.abc import Sequence

from rich import box
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from speller.evaluation import tables
from speller.evaluation.results import Comparison, Evaluation


def print_comparison(comparison: Comparison, console: Console, *, blocks: bool) -> None:
    """A table for each decoder, and one of their means if there are several."""
    for (task, name), group in comparison.by_decoder.items():
        detailed = blocks or task == "rsvp" or len(group.evaluations) == 1
        parts = [tables.recording_rows(group, blocks=detailed), tables.subject_rows(group)]
        if len(group.evaluations) > 1:
            parts.append([tables.cells(task, group.scores, "Mean")])
        title = f"{name}. {tables.step_text(group)}"
        console.print(_table(title, tables.headings(task, "Recording"), *parts))
        for evaluation in group.evaluations:
            if keys := _unscored_keys(evaluation):
                console.print(Text(f"Selected in {evaluation.file.name}: {' '.join(keys)}"))
    for task, rows in tables.decoder_rows(comparison).items():
        if len(rows) > 1:
            console.print(_table("Means over recordings", tables.headings(task, "Decoder"), rows))
        console.print(Text(tables.LEGENDS[task], style="dim"))
    if simulated := {e.file.name: None for e in comparison.evaluations if e.simulated}:
        console.print(Text(f"Simulated EEG: {', '.join(simulated)}.", style="yellow"))


def _unscored_keys(evaluation: Evaluation) -> list[str]:
    """With no truth to score them against, the selections themselves are the result."""
    if any(trial.truth for trial in evaluation.trials):
        return []
    return [t.key for t in evaluation.trials if t.key] or [s.key for s in evaluation.selections]


def _table(title: str, headings: Sequence[str], *parts: tables.Rows) -> Group:
    """Names on the left and numbers on the right, with a rule between `parts`."""
    made = Table(
        box=box.HORIZONTALS,
        padding=(0, 1, 0, 0),
        pad_edge=False,
        show_edge=False,
    )
    made.add_column(headings[0], overflow="fold")
    for heading in headings[1:]:
        made.add_column(heading.replace(" ", "\n"), justify="right", no_wrap=True)
    for rows in parts:
        for row in rows:
            made.add_row(*map(Text, row))
        made.add_section()
    return Group(Text(title, style="bold"), made, "")

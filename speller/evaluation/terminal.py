"""A comparison as tables in the terminal."""

from collections.abc import Sequence

from rich import box
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from speller.evaluation import tables
from speller.evaluation.comparison import Comparison
from speller.evaluation.results import Evaluation


def print_comparison(comparison: Comparison, console: Console, *, blocks: bool) -> None:
    """A table for each decoder, and one of their means if there are several.

    `blocks` adds each block's scores, and the ITRs that the contests work out from them.
    """
    names = comparison.names
    for task, groups in tables.by_task(comparison).items():
        columns = tables.columns_for(task, groups, contest=blocks)
        for name, group in groups.items():
            detailed = blocks or task == "rsvp" or len(group.evaluations) == 1
            parts = [tables.of_recordings(group, blocks=detailed), tables.of_subjects(group)]
            if len(group.evaluations) > 1:
                parts.append([(_mean_name(group), group.scores)])
            title = f"{name}. {tables.step_text(group)}"
            console.print(_table(title, columns.headings("Recording"), *map(columns.rows, parts)))
            for evaluation in group.evaluations:
                if keys := _unscored_keys(evaluation):
                    console.print(Text(f"Selected in {names[evaluation.file]}: {' '.join(keys)}"))
        if len(groups) > 1:
            means = columns.rows([(name, group.scores) for name, group in groups.items()])
            console.print(_table("Means over subjects", columns.headings("Decoder"), means))
        console.print(Text(columns.legend, style="dim"))
    if simulated := {names[e.file]: None for e in comparison.evaluations if e.simulated}:
        console.print(Text(f"Simulated EEG: {', '.join(simulated)}.", style="yellow"))


def _mean_name(group: Comparison) -> str:
    subjects = list(group.subject_scores)
    return f"Mean of {len(subjects)} subjects" if len(subjects) > 1 else f"Subject {subjects[0]}"


def _unscored_keys(evaluation: Evaluation) -> list[str]:
    """With no truth to score them against, the keys that would be typed are the result."""
    if any(trial.truth for trial in evaluation.trials):
        return []
    typed = [trial.key for trial in evaluation.trials if trial.key and trial.clear]
    return typed or [selection.key for selection in evaluation.selections]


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

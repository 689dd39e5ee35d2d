"""What a run typed without cues: how fast, and how well a given text was copied.

The error measures are those of Soukoreff and MacKenzie (2003). With d the edit distance between
the goal and the typed text, and n the length of the longer one, n - d characters are correct and
the remaining error rate is d / n.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from speller.recording.design import ScheduledBlock, schedule
from speller.recording.runs import Run
from speller.report.logged import asleep
from stimuli.layout import Layout


@dataclass(frozen=True, kw_only=True)
class TypedBlock:
    """One block of free or self-paced spelling."""

    goal: str  # empty unless a text was to be copied
    text: str
    selections: int  # that were typed, backspace included
    seconds: float


@dataclass(frozen=True, kw_only=True)
class TypingScores:
    """Measures of typing. All but the first need a text to copy."""

    characters_per_minute: float | None = None  # of the final text, right or wrong
    correct_per_minute: float | None = None
    selections_per_character: float | None = None
    error_rate: float | None = None  # 0-1, of the errors that remain in the final text


def typing_scores(blocks: Sequence[TypedBlock]) -> TypingScores:
    """The measures over all these blocks together."""
    copies = [block for block in blocks if block.goal]
    length = sum(max(len(block.goal), len(block.text)) for block in copies)
    errors = sum(edit_distance(block.goal, block.text) for block in copies)
    return TypingScores(
        characters_per_minute=_ratio(_characters(blocks), _minutes(blocks)),
        correct_per_minute=_ratio(length - errors, _minutes(copies)),
        selections_per_character=_ratio(sum(b.selections for b in copies), _characters(copies)),
        error_rate=_ratio(errors, length),
    )


def typed_blocks(run: Run, layouts: Mapping[int, Layout]) -> dict[int, TypedBlock]:
    """The uncued blocks of a whole run, by number. `layouts` has the keyboard of each part.

    A block's time runs from its start to its last selection. If it ended with its text not yet
    copied, the time runs to that end. Time in which the keyboard slept is not counted.
    """
    first = run.settings.get("run", {}).get("first_block", 1)
    planned = [block for block in schedule(run) if block.block >= first]
    begun = list(zip(planned, _marked_blocks(run), strict=False))
    restored = run.settings.get("language", {}).get("restored_characters", 0)
    with_line = [block.block for block, marks in begun if marks.selections]
    lines = dict(zip(with_line, run.typed()[restored:].split("\n"), strict=False))
    typed = {}
    for block, marks in begun:
        if block.mode in ("free", "async") and block.part in layouts:
            goal, text = _goal(block, layouts[block.part]), lines.get(block.block, "")
            end = marks.end if goal and goal != text else None
            end = end or max(marks.selections, default=None)
            if end is not None:
                seconds = end - marks.start - _slept(run, block.block, until=end)
                typed[block.block] = TypedBlock(
                    goal=goal, text=text, selections=len(marks.selections), seconds=seconds
                )
    return typed


def edit_distance(first: str, second: str) -> int:
    """The fewest insertions, deletions and substitutions that turn one text into the other."""
    row = list(range(len(second) + 1))
    for i, a in enumerate(first, 1):
        above, row = row, [i]
        for j, b in enumerate(second, 1):
            row.append(min(above[j] + 1, row[-1] + 1, above[j - 1] + (a != b)))
    return row[-1]


@dataclass
class _MarkedBlock:
    """The times of a block's markers."""

    start: float
    selections: list[float]
    end: float | None = None


def _marked_blocks(run: Run) -> list[_MarkedBlock]:
    blocks: list[_MarkedBlock] = []
    for time, text in run.markers():
        if text == "block/start":
            blocks.append(_MarkedBlock(time, []))
        elif blocks and text.startswith("select/"):
            blocks[-1].selections.append(time)
        elif blocks and text == "block/end":
            blocks[-1].end = time
    return blocks


def _goal(block: ScheduledBlock, layout: Layout) -> str:
    return layout.as_typed(block.text) if block.text else ""


def _slept(run: Run, block: int, *, until: float) -> float:
    rows = [row for row in run.table("trials") if row.get("block") == str(block)]
    onsets = [min(until, float(row["onset"])) for row in rows]
    periods = zip(rows, pairwise([*onsets, until]), strict=True)
    return math.fsum(end - start for row, (start, end) in periods if asleep(row))


def _characters(blocks: Sequence[TypedBlock]) -> int:
    return sum(len(block.text) for block in blocks)


def _minutes(blocks: Sequence[TypedBlock]) -> float:
    return sum(block.seconds for block in blocks) / 60


def _ratio(above: float, below: float) -> float | None:
    return above / below if below > 0 else None

"""From run folders to the blocks that count, grouped by task, condition and subject."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from decoders.tasks import Task
from speller.errors import UserError
from speller.evaluation.subjects import repeated_blocks, subject_key
from speller.formats.inputs import PathLike, find_recordings, is_run
from speller.recording.runs import Run
from speller.report.blocks import BlockResult, block_results, logged_parts, measure
from speller.report.health import Health, health_of
from speller.report.measures import Values
from speller.settings.run import ANONYMOUS

_TASKS: tuple[Task, ...] = ("ssvep", "async", "rsvp")


@dataclass(frozen=True, kw_only=True, eq=False)
class StudyRun:
    """A run without its EEG."""

    folder: Path
    name: str  # the folder's, with its parents if another has the same
    subject: str
    session: str
    simulated: bool
    sitting: str
    started: float
    settings: Mapping[str, Any]
    health: Health
    blocks: Sequence[BlockResult]
    notices: Sequence[str]


@dataclass(frozen=True)
class StudyBlock:
    """A block that counts."""

    run: StudyRun
    result: BlockResult
    condition: str

    @property
    def task(self) -> Task:
        return self.result.evaluation.task


Conditions = dict[str, dict[str, list[StudyBlock]]]  # condition -> subject -> blocks as they ran


@dataclass(frozen=True, kw_only=True)
class Study:
    """Runs that are all real or all simulated, in the order of subjects and then of time."""

    runs: Sequence[StudyRun]
    blocks: Sequence[StudyBlock]
    notices: Sequence[str]

    @property
    def simulated(self) -> bool:
        return self.runs[0].simulated

    @cached_property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(block.run.subject for block in self.blocks))

    @cached_property
    def tasks(self) -> dict[Task, Conditions]:
        """The blocks of each task. Conditions are in the order in which protocols list them."""
        protocols = (run.settings.get("protocol", {}) for run in self.runs)
        listed = [b.get("condition") for protocol in protocols for b in protocol.get("blocks", ())]
        names = dict.fromkeys([*filter(None, listed), *sorted(b.condition for b in self.blocks)])
        rank = {name: place for place, name in enumerate(names)}
        tasks: dict[Task, Conditions] = {}
        for block in sorted(self.blocks, key=lambda b: (_TASKS.index(b.task), rank[b.condition])):
            subjects = tasks.setdefault(block.task, {}).setdefault(block.condition, {})
            subjects.setdefault(block.run.subject, []).append(block)
        return tasks

    def cells(self) -> Iterator[tuple[str, Task, str, list[StudyBlock]]]:
        """Each subject, task and condition that has blocks, and those blocks."""
        for subject in self.subjects:
            for task, conditions in self.tasks.items():
                for condition, subjects in conditions.items():
                    if subject in subjects:
                        yield subject, task, condition, subjects[subject]


def values_of(blocks: Iterable[StudyBlock]) -> Values:
    """The measures of these blocks together."""
    return measure([block.result for block in blocks])


def read_study(
    paths: Iterable[PathLike], progress: Callable[[list[Path]], Iterable[Path]] = iter
) -> Study:
    """Read every run in the folders named. What cannot count is left out, with a notice."""
    folders, notices = _run_folders(paths)
    runs: list[StudyRun] = []
    for folder in progress(folders):
        try:
            run = _read(folder)
        except UserError as error:
            notices.append(f"Left out: {error}")
            continue
        if twin := next((other for other in runs if _same(run, other)), None):
            notices.append(f"Left out: {folder} is a copy of {twin.folder}.")
        else:
            runs.append(run)
    rehearsals = [run for run in runs if run.simulated]
    if 0 < len(rehearsals) < len(runs):
        names = ", ".join(run.name for run in rehearsals)
        notices.append(f"Left out, as simulated EEG never counts beside real: {names}.")
        runs = [run for run in runs if not run.simulated]
    runs = _named(runs)
    blocks = _with_conditions(list(_counted(runs, notices)), notices)
    if not blocks:
        raise UserError(
            " ".join(["No run has a trial that counts, so there is no study.", *notices[:5]])
            + " Name the folders that `speller spell` or `speller rsvp` made."
        )
    if sum(run.subject == ANONYMOUS for run in runs) > 1:
        notices.append(
            f"Runs without --subject count as one person, {ANONYMOUS}. To tell them apart, "
            "change `subject` in their settings.toml."
        )
    notices += [f"{run.name}: {notice}" for run in runs for notice in run.notices]
    return Study(runs=runs, blocks=blocks, notices=notices)


def _run_folders(paths: Iterable[PathLike]) -> tuple[list[Path], list[str]]:
    folders: dict[Path, Path] = {}
    others = []
    for path in find_recordings(paths):
        if folder := next(filter(is_run, (path, path.parent)), None):  # a part is in its run
            folders.setdefault(folder.resolve(), folder)
        else:
            others.append(path.name)
    listed = ", ".join(others[:5]) + " and more" * (len(others) > 5)
    notice = f"Left out, since they are not run folders: {listed}. `speller evaluate` scores them."
    return list(folders.values()), [notice] * bool(others)


def _read(folder: Path) -> StudyRun:
    run = Run(folder)
    parts, facts = logged_parts(run), run.settings.get("run", {})
    sitting = parts[0].evaluation.sitting
    return StudyRun(
        folder=folder,
        name=folder.resolve().name,
        subject=str(facts.get("subject", "")).strip() or ANONYMOUS,
        session=str(facts.get("session", "")),
        simulated=parts[0].recording.simulated,
        sitting=sitting.name if sitting else str(folder),
        started=sitting.started if sitting else 0.0,
        settings=run.settings,
        health=health_of(run, [part.recording for part in parts]),
        blocks=block_results(run, parts),
        notices=parts[0].recording.notices,
    )


def _same(run: StudyRun, other: StudyRun) -> bool:
    rows = ([block.rows for block in one.blocks] for one in (run, other))
    return run.settings == other.settings and next(rows) == next(rows)


def _named(runs: Sequence[StudyRun]) -> list[StudyRun]:
    """In order, with one spelling for each subject, and names that tell the runs apart."""
    ordered = sorted(runs, key=lambda run: (_natural(run.subject), run.started))
    spellings: dict[str, str] = {}
    names = Counter(run.name for run in runs)
    return [
        replace(
            run,
            subject=spellings.setdefault(subject_key(run.subject), run.subject),
            name=run.name if names[run.name] == 1 else run.folder.as_posix(),
        )
        for run in ordered
    ]


def _counted(runs: Sequence[StudyRun], notices: list[str]) -> Iterator[StudyBlock]:
    """Every block but practice, and those that broke off and were run again."""
    pairs = [(run, block) for run in runs for block in run.blocks if not block.plan.practice]
    repeats = repeated_blocks([block.evaluation for _, block in pairs])
    for (run, block), repeated in zip(pairs, repeats, strict=True):
        if repeated:
            notices.append(
                f"{run.name}: block {block.plan.block} broke off and was run again, so only its "
                "repetition counts."
            )
        else:
            yield StudyBlock(run, block, block.plan.condition)


def _with_conditions(blocks: Sequence[StudyBlock], notices: list[str]) -> list[StudyBlock]:
    """Blocks with no condition are named after what sets them apart, so unlike ones never pool."""
    kinds: dict[tuple[Task, str], dict[str, dict[str, None]]] = {}
    for block in blocks:
        for aspect, value in _aspects(block).items():
            kinds.setdefault((block.task, block.condition), {}).setdefault(aspect, {})[value] = None
    varied = {
        key: [aspect for aspect, values in aspects.items() if len(values) > 1]
        for key, aspects in kinds.items()
    }
    for (task, condition), aspects in varied.items():
        if aspects:
            how = ", ".join(f"{a} ({', '.join(kinds[task, condition][a])})" for a in aspects)
            notices.append(
                f"The blocks of condition {condition} are pooled, although they differ in {how}."
                if condition
                else f"Blocks without a condition differ in {how}, so they are kept apart by that."
            )
    return [
        replace(block, condition=", ".join(_aspects(block)[a] for a in varied[block.task, ""]))
        if not block.condition
        else block
        for block in blocks
    ]


def _aspects(block: StudyBlock) -> dict[str, str]:
    plan = block.result.plan
    return {"mode": plan.mode, "layout": plan.layout, "decoder": plan.decoder}


def _natural(subject: str) -> str:
    """Sorts S2 before S10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), subject_key(subject))

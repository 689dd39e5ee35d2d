"""The sections of study.html."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean

from decoders.metrics import GAZE_SHIFT
from decoders.tasks import Task
from speller.report.groups import Curves, Groups
from speller.report.health import POOR_DROPS
from speller.report.measures import ACCURACY, SECONDS, Values, values_table
from speller.report.page import Chart, Section, Table, Tile
from speller.report.performance import TASKS
from speller.report.study.collect import Conditions, Study, StudyBlock, StudyRun, values_of
from speller.report.study.tables import sittings

Curve = dict[int, Values]  # one subject's

_TRIAL_POINTS = 10  # at the most, in the curve over trials
UNNAMED = "no condition"
_LONG_TABLE = 30  # rows; a longer one is folded
_ITRS = (
    "ITR as run charges all the time that the trials took, cue and feedback included; the other "
    f"ITR charges the decision time and {GAZE_SHIFT:g} s, as most papers do."
)


def tiles(study: Study) -> list[Tile]:
    """The size of the study."""
    conditions = {block.condition for block in study.blocks if block.condition}
    poor = sum(bool(run.health.timing_faults or run.health.signal_faults) for run in study.runs)
    trials = sum(values_of(blocks)["trials"] or 0 for *_, blocks in study.cells())
    return [
        Tile("Subjects", str(len(study.subjects)), "simulated" * study.simulated),
        Tile("Sittings", str(sittings(study.blocks)), f"in {len(study.runs)} run folders"),
        *[Tile("Conditions", str(len(conditions)))] * bool(conditions),
        Tile("Trials", str(trials), f"in {len(study.blocks)} blocks"),
        Tile("Poor timing or signal", str(poor), f"of {len(study.runs)} runs"),
    ]


def sections(study: Study) -> Iterator[Section]:
    """The results of spelling and of image streams, then the runs."""
    families = _families(study)
    for task, conditions in families.items():
        for section in filter(None, _task_sections(task, conditions, simulated=study.simulated)):
            prefix = f"{TASKS[task]}: " * (len(families) > 1)
            yield replace(section, title=prefix + section.title)
    yield _runs(study)


def missing_conditions(study: Study) -> Iterator[str]:
    """Notices of subjects who lack a condition, unless nobody has more than one."""
    for conditions in study.tasks.values():
        everyone = [s for s in study.subjects if any(s in own for own in conditions.values())]
        if sum(map(len, conditions.values())) > len(everyone):
            for name, own in conditions.items():
                if lacking := [subject for subject in everyone if subject not in own]:
                    yield f"No trials in \u201c{name or UNNAMED}\u201d: {', '.join(lacking)}."


def _families(study: Study) -> dict[Task, Conditions]:
    """The tasks; but spelling in trials and self-paced spelling together, so they are compared."""
    tasks = dict(study.tasks)
    if "ssvep" in tasks and "async" in tasks:
        trials, paced = tasks["ssvep"], tasks.pop("async")
        tasks["ssvep"] = {name or "in trials": own for name, own in trials.items()} | {
            name if name and name not in trials else f"{name} self-paced".strip(): own
            for name, own in paced.items()
        }
    return tasks


def _task_sections(task: Task, conditions: Conditions, *, simulated: bool) -> list[Section | None]:
    named = {
        name or (UNNAMED if len(conditions) > 1 else TASKS[task]): subjects
        for name, subjects in conditions.items()
    }
    values = {
        name: {subject: values_of(blocks) for subject, blocks in subjects.items()}
        for name, subjects in named.items()
    }
    groups = Groups(kind="condition", values=values, prefix=task, simulated=simulated)
    subjects = dict.fromkeys(subject for own in values.values() for subject in own)
    rows = [([s, name], own[s]) for s in subjects for name, own in values.items() if s in own]
    table = values_table(["Subject", "Condition"], rows)
    return [
        groups.results("Results", _ITRS * (ACCURACY in groups.measures)),
        groups.tests("Paired tests"),
        _learning(groups, named),
        Section("Each subject", tables=[table], folded=len(rows) > _LONG_TABLE),
    ]


def _learning(groups: Groups, conditions: Conditions) -> Section | None:
    """The first two measures over sessions and blocks, and the decision time over trials."""
    longest = max(len(_times(blocks)) for own in conditions.values() for blocks in own.values())
    size = math.ceil(longest / _TRIAL_POINTS) or 1
    trials = "Trial of the condition" + f" (means of {size})" * (size > 1)
    by_trial, timed = partial(_by_trial, size=size), [SECONDS] * (SECONDS in groups.measures)
    charts: list[Chart] = []
    for over, axis, split, measures in (
        ("session", "Session (in the order run)", _by_session, groups.measures[:2]),
        ("block", "Block of the condition", _by_block, groups.measures[:2]),
        ("trial", trials, by_trial, timed),
    ):
        curves = _curves(conditions, split)
        if any(len(curve) > 1 for curve in curves.values()):
            charts += [groups.curve_chart(m, curves, over=over, axis=axis) for m in measures]
    text = "Means over the subjects who came that far, with 95% confidence intervals."
    return Section("Learning curves", text, charts) if charts else None


def _curves(conditions: Conditions, split: Callable[[list[StudyBlock]], Curve]) -> Curves:
    curves: dict[str, dict[float, dict[str, Values]]] = {name: {} for name in conditions}
    for name, subjects in conditions.items():
        for subject, blocks in subjects.items():
            for place, values in split(blocks).items():
                curves[name].setdefault(place, {})[subject] = values
    return curves


def _by_session(blocks: Sequence[StudyBlock]) -> Curve:
    sessions = enumerate(dict.fromkeys(block.run.session for block in blocks), 1)
    return {n: values_of(b for b in blocks if b.run.session == name) for n, name in sessions}


def _by_block(blocks: Sequence[StudyBlock]) -> Curve:
    return {number: values_of([block]) for number, block in enumerate(blocks, 1)}


def _by_trial(blocks: Sequence[StudyBlock], *, size: int) -> Curve:
    """The mean decision time of each `size` trials, at the number of the last."""
    times = _times(blocks)
    ends = range(size, len(times) + 1, size)
    return {end: {"seconds": fmean(times[end - size : end])} for end in ends}


def _times(blocks: Sequence[StudyBlock]) -> list[float]:
    return [trial.seconds for block in blocks for trial in block.result.evaluation.trials]


def _runs(study: Study) -> Section:
    text = (
        f"Timing is poor without vsync, or if over {POOR_DROPS:.0%} of the frames were dropped "
        "during stimulation. The signal is poor if the EEG has gaps, or if a decoded channel was "
        "bad for most of the run. Such runs still count: to leave one out, do not name it."
    )
    columns = ["Run", "Subject", "Session", "Which blocks count", "Timing", "Signal"]
    rows = [_run_row(run, [b for b in study.blocks if b.run is run]) for run in study.runs]
    table = Table(columns, rows, text_columns=len(columns))
    return Section("Runs, their timing and their signal", text, tables=[table])


def _run_row(run: StudyRun, blocks: Sequence[StudyBlock]) -> list[str]:
    numbers: dict[str, list[str]] = {}
    for block in blocks:
        plan = block.result.plan
        number = str(plan.block) + " (unfinished)" * (not plan.finished)
        numbers.setdefault(block.condition, []).append(number)
    names = [f"{name}: " * bool(name) + ", ".join(own) for name, own in numbers.items()]
    faults = (run.health.timing_faults, run.health.signal_faults)
    verdicts = [f"\u26a0 {'; '.join(own)}" if own else "good" for own in faults]
    return [run.name, run.subject, run.session, "; ".join(names) or "none", *verdicts]

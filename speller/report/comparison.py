"""The report of `speller evaluate`: decoders side by side, then each by itself."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from decoders.setup import LATENCY
from decoders.tasks import Task
from speller.evaluation import tables
from speller.evaluation.comparison import Comparison
from speller.evaluation.results import Evaluation
from speller.evaluation.subjects import by_subject
from speller.report import performance
from speller.report.groups import BySubject, Groups
from speller.report.keyboard import keyboard_chart
from speller.report.measures import ACCURACY, ITR
from speller.report.page import Chart, Section, Table, paper_chart, write_page


def write_comparison(comparison: Comparison, path: Path) -> Path:
    """Write a self-contained page."""
    groups, names = comparison.by_decoder, comparison.names
    simulated = {names[e.file]: None for e in comparison.evaluations if e.simulated}
    banner = f"The EEG of these recordings is simulated: {', '.join(simulated)}." * bool(simulated)
    tasks = tables.by_task(comparison)
    sections = [
        replace(section, title=f"{performance.TASKS[task]}: {section.title}")
        if len(tasks) > 1
        else section
        for task, decoders in tasks.items()
        for section in _sections(task, decoders)
        if section
    ]
    return write_page(
        path,
        title="Comparison of decoders" if len(groups) > 1 else "Evaluation",
        subtitle=f"{', '.join(name for _, name in groups)}  \u00b7  "
        f"{len(names)} recording{'s' * (len(names) > 1)}, replayed offline",
        banner=performance.SIMULATED if comparison.simulated else banner,
        notices=comparison.notices,
        tiles=performance.score_tiles(comparison.scores) if len(groups) == 1 else (),
        sections=sections,
    )


def _sections(task: Task, decoders: Mapping[str, Comparison]) -> Iterator[Section | None]:
    # After early stopping, only the run's own decoder has a rate as run: nothing to compare.
    as_run = all(
        getattr(group.scores, "itr_as_run", None) is not None for group in decoders.values()
    )
    groups = Groups(
        kind="decoder",
        values={name: _values(group, as_run=as_run) for name, group in decoders.items()},
        prefix=task,
        simulated=all(group.simulated for group in decoders.values()),
    )
    columns = tables.columns_for(task, decoders, contest=True)
    means = columns.rows([(name, group.scores) for name, group in decoders.items()])
    yield Section(
        "Means over subjects", columns.legend, tables=[Table(columns.headings("Decoder"), means)]
    )
    yield groups.results("Subjects") if groups.measures else None
    yield groups.tests("Paired tests")
    yield _trade_off(task, decoders, groups)
    for name, group in decoders.items():
        yield _details(name, group, columns)


def _values(group: Comparison, *, as_run: bool = False) -> BySubject:
    hidden = {} if as_run else {"itr_as_run": None}
    return {subject: asdict(scores) | hidden for subject, scores in group.subject_scores.items()}


def _counted(group: Comparison) -> list[Evaluation]:
    return [one for own in by_subject(group.evaluations).values() for one in own]


def _trade_off(task: Task, decoders: Mapping[str, Comparison], groups: Groups) -> Section | None:
    counted = {name: _counted(group) for name, group in decoders.items()}
    if task == "rsvp":
        images = {name: [i for e in own for i in e.images] for name, own in counted.items()}
        return Section("Hits against false alarms", charts=[performance.roc_chart(images)])
    if ACCURACY not in groups.measures:
        return None
    curves = {
        name: {window: _values(fixed) for window, fixed in by_window.items()}
        for name, group in decoders.items()
        if (by_window := group.by_window)
    }
    charts, text = [_decided_chart(counted, groups)], ""
    if any(len(curve) > 1 for curve in curves.values()):
        charts[:0] = [
            groups.curve_chart(measure, curves, over="window length", axis="Window length (s)")
            for measure in (ACCURACY, ITR)
        ]
        text = (
            f"Every trial was decoded again with fixed windows from {LATENCY:g} s after onset. "
            "The curves are means over subjects, with 95% confidence intervals."
        )
    return Section("Accuracy against time", text, charts)


def _decided_chart(counted: Mapping[str, list[Evaluation]], groups: Groups) -> Chart:
    def draw(axes: Axes) -> None:
        for name, evaluations in counted.items():
            trials = [t for e in evaluations for t in e.trials if t.truth is not None]
            right = sorted(trial.seconds for trial in trials if trial.key == trial.truth)
            end = max((trial.seconds for trial in trials), default=0)
            shares = 100 * np.append(np.arange(len(right) + 1), len(right)) / max(1, len(trials))
            axes.step(
                [0, *right, 1.05 * end], shares, where="post", label=f" {name}", linewidth=1.2
            )
        axes.set(xlabel="Time from onset (s)", ylabel="Trials decided rightly (%)", ylim=(0, 104))
        axes.set_xlim(left=0)
        groups.legend(axes)

    caption = "The share of all trials with a right answer by each time, as scored above."
    return paper_chart(
        f"{groups.prefix}-decided",
        caption,
        draw,
        simulated=groups.simulated,
        twelfths=groups.twelfths,
    )


def _details(name: str, group: Comparison, columns: tables.ScoreColumns) -> Section:
    evaluations = _counted(group)
    trials = [trial for evaluation in evaluations for trial in evaluation.trials]
    images = [image for evaluation in evaluations for image in evaluation.images]
    layouts = {evaluation.layout for evaluation in evaluations}
    charts = []
    if trials and len(layouts) == 1 and (layout := layouts.pop()):
        charts.append(keyboard_chart(layout, trials))
    if trials:
        charts.append(performance.times_chart(trials))
    if any(image.score is not None for image in images):
        charts += [performance.roc_chart({name: images}), performance.score_chart(images)]
    rows = columns.rows([*tables.of_recordings(group, blocks=True), *tables.of_subjects(group)])
    return Section(
        name, tables.step_text(group), charts, [Table(columns.headings("Recording"), rows)]
    )

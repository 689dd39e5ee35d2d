"""The report of `speller evaluate`: decoders side by side, then each by itself."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from decoders.tasks import Task
from speller.evaluation import tables
from speller.evaluation.results import Comparison
from speller.report import performance
from speller.report.keyboard import keyboard_chart
from speller.report.page import BLUE, Chart, Section, Table, chart, write_page


def write_comparison(comparison: Comparison, path: Path) -> Path:
    """Write a self-contained page."""
    groups = comparison.by_decoder
    files = {evaluation.file: evaluation.simulated for evaluation in comparison.evaluations}
    simulated = [file.name for file in files if files[file]]
    banner = f"The EEG of these recordings is simulated: {', '.join(simulated)}." * bool(simulated)
    overviews = [
        _overview(task, {name: group for (own, name), group in groups.items() if own == task}, rows)
        for task, rows in tables.decoder_rows(comparison).items()
    ]
    return write_page(
        path,
        title="Comparison of decoders" if len(groups) > 1 else "Evaluation",
        subtitle=f"{', '.join(name for _, name in groups)}  \u00b7  "
        f"{len(files)} recording{'s' * (len(files) > 1)}, replayed offline",
        banner=performance.SIMULATED if all(files.values()) else banner,
        notices=comparison.notices,
        tiles=performance.score_tiles(comparison.scores) if len(groups) == 1 else (),
        sections=[*overviews, *(_details(*key, group) for key, group in groups.items())],
    )


def _overview(task: Task, groups: Mapping[str, Comparison], rows: tables.Rows) -> Section:
    charts = []
    if any(np.isfinite(performance.headline(group.scores)) for group in groups.values()):
        charts = [_ranking_chart(task, groups), _trade_off_chart(task, groups)]
    table = Table(tables.headings(task, "Decoder"), rows)
    return Section("Means over recordings", tables.LEGENDS[task], charts, [table])


def _ranking_chart(task: Task, groups: Mapping[str, Comparison]) -> Chart:
    def draw(axes: Axes) -> None:
        for place, group in enumerate(groups.values()):
            each = [performance.headline(evaluation.scores) for evaluation in group.evaluations]
            axes.barh(place, performance.headline(group.scores), 0.6, color=BLUE, alpha=0.45)
            axes.plot(each, [place] * len(each), "o", color=BLUE, markersize=3.5)
        axes.set_yticks(range(len(groups)), list(groups))
        axes.set(xlabel=performance.headline_name(task), ylim=(len(groups), -1))
        axes.grid(False, axis="y")

    return chart("Bars are means; dots are recordings.", draw, height=max(2.8, len(groups) / 5))


def _trade_off_chart(task: Task, groups: Mapping[str, Comparison]) -> Chart:
    if task == "rsvp":
        return performance.roc_chart(
            {name: [i for e in g.evaluations for i in e.images] for name, g in groups.items()}
        )

    def draw(axes: Axes) -> None:
        for name, group in groups.items():
            trials = [t for e in group.evaluations for t in e.trials if t.truth is not None]
            right = sorted(trial.seconds for trial in trials if trial.key == trial.truth)
            end = max((trial.seconds for trial in trials), default=0)
            shares = 100 * np.append(np.arange(len(right) + 1), len(right)) / max(1, len(trials))
            axes.step([0, *right, 1.05 * end], shares, where="post", label=name)
        axes.set(xlabel="Time from onset (s)", ylabel="Trials decided rightly (%)", ylim=(0, 102))
        axes.legend(ncols=1 + len(groups) // 7)

    return chart("The share of all trials with a right answer by each time.", draw)


def _details(task: Task, name: str, group: Comparison) -> Section:
    evaluations = group.evaluations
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
    rows = [*tables.recording_rows(group, blocks=True), *tables.subject_rows(group)]
    table = Table(tables.headings(task, "Recording"), rows)
    return Section(name, tables.step_text(group), charts, [table])

"""Figures and tables that compare groups, which are conditions or decoders, over subjects."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from decoders.setup import Array
from speller.evaluation.tables import MISSING
from speller.report.measures import Measure, Values, measures_in
from speller.report.page import COLOURS, Chart, Section, Table, paper_chart
from speller.report.statistics import LEVEL, Estimate, PairedTest, estimate, holm, paired_test

BySubject = Mapping[str, Values]
Curves = Mapping[str, Mapping[float, BySubject]]  # group -> place on the x axis -> subject

_INTERVAL = f"{LEVEL:.0%} confidence interval"
_FEW = 5  # groups; more get a wider figure, and are tested against the first only
_MARKERS = "osD^vP<X"  # so that the groups differ in grey print too
_MOST_BARS = 12  # a longer curve gets a band in place of error bars


@dataclass(frozen=True, kw_only=True)
class Groups:
    """Each group's values for each of its subjects."""

    kind: str  # what a group is: "condition" or "decoder"
    values: Mapping[str, BySubject]
    prefix: str  # of the figures' file names
    simulated: bool

    @property
    def measures(self) -> list[Measure]:
        return measures_in(one for group in self.values.values() for one in group.values())

    @property
    def twelfths(self) -> int:
        """The width of a figure that has a legend."""
        return 6 if len(self.values) > _FEW else 4

    def samples(self, measure: Measure) -> dict[str, dict[str, float]]:
        """One measure by group and subject, for those who have it."""
        samples = {name: _sample(measure, group) for name, group in self.values.items()}
        return {name: sample for name, sample in samples.items() if sample}

    def results(self, title: str, text: str = "") -> Section:
        """A figure for each measure, and the table of means."""
        charts = [self._points_chart(measure) for measure in self.measures]
        rows = [
            _mean_row(measure, name, estimate([*sample.values()]), first=not place)
            for measure in self.measures
            for place, (name, sample) in enumerate(self.samples(measure).items())
        ]
        columns = ["Measure", self.kind.capitalize(), "Subjects", "Mean", "SD", _INTERVAL]
        reading = (
            "Each point is a subject, and lines join a subject's points. Black dots are means "
            f"over subjects, with their {_INTERVAL}s, drawn only within the measure's limits."
        )
        return Section(title, f"{reading} {text}", charts, [Table(columns, rows, text_columns=2)])

    def tests(self, title: str) -> Section | None:
        """Paired tests between the groups; None if there is only one."""
        if len(self.values) < 2:
            return None
        rows = [row for measure in self.measures for row in self._test_rows(measure)]
        if not rows:
            return Section(title, f"No two subjects have one measure in two {self.kind}s.")
        text = (
            f"Two-sided paired t-tests, over the subjects who have both {self.kind}s. Holm's "
            "method adjusts p for the pairs within each measure, but not for the number of "
            "measures. Cohen's dz is the mean difference over its standard deviation. Wilcoxon's "
            "signed-rank test (not adjusted) suits measures near a limit, such as accuracy near "
            "100 %, but cannot reach p < .05 with fewer than six subjects."
        )
        columns = ["Measure", "Difference", "Subjects", "Mean", _INTERVAL, "t", "p", "p (Holm)"]
        table = Table([*columns, "Cohen's dz", "p (Wilcoxon)"], rows, text_columns=2)
        return Section(title, text, tables=[table])

    def curve_chart(self, measure: Measure, curves: Curves, *, over: str, axis: str) -> Chart:
        """Each group's mean against something: `over` names it in words, `axis` on the axis."""
        places = sorted({place for curve in curves.values() for place in curve})
        whole = all(isinstance(place, int) for place in places)
        spacing = min(np.diff(places), default=1)
        step = 0.3 * spacing / max(3, len(curves))

        def draw(axes: Axes) -> None:
            for name, curve in curves.items():
                index = list(self.values).index(name)
                shift = step * (index - (len(curves) - 1) / 2)  # so that no bar hides another
                _draw_curve(axes, measure, name, curve, index, shift)
            if whole:
                axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
                axes.set_xlim(places[0] - spacing / 2, places[-1] + spacing / 2)
            else:
                axes.set_xlim(left=0)
            axes.set_xlabel(axis)
            _y_axis(axes, measure)
            self.legend(axes)

        return paper_chart(
            f"{self.prefix}-{measure.field}-by-{over.replace(' ', '-')}",
            f"{measure.name} by {over}.",
            draw,
            simulated=self.simulated,
            twelfths=self.twelfths,
        )

    def legend(self, axes: Axes) -> None:
        """Name the groups outside the axes, where that hides no data."""
        count = len(self.values)
        if count > _FEW:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + count // 14)
        elif count > 1:
            columns = 3 if max(map(len, self.values)) < 10 else 2
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0)

    def _points_chart(self, measure: Measure) -> Chart:
        samples = self.samples(measure)
        subjects = list({subject: None for sample in samples.values() for subject in sample})
        narrow = len(samples) < 3 or (len(samples) == 3 and max(map(len, samples)) < 10)
        twelfths = 3 if narrow else 6 if len(samples) < 13 else 12
        spread = np.linspace(-0.17, 0.03, len(subjects)) if subjects[1:] else [-0.07]

        def draw(axes: Axes) -> None:
            for subject, shift in zip(subjects, spread, strict=True):
                own = [sample.get(subject, np.nan) for sample in samples.values()]
                axes.plot(np.arange(len(own)) + shift, own, color="#c4c9d0", linewidth=0.6)
            for place, (name, sample) in enumerate(samples.items()):
                x = [place + spread[subjects.index(subject)] for subject in sample]
                style = _style(list(self.values).index(name))
                axes.plot(x, [*sample.values()], linestyle="", markersize=4, alpha=0.85, **style)
                mean = estimate([*sample.values()])
                bars = _error_bars(measure, [mean])
                axes.errorbar(place + 0.17, mean.mean, bars, fmt="ko", ms=4.5, lw=1, capsize=2.5)
            _group_axis(axes, list(samples))
            _y_axis(axes, measure)

        return paper_chart(
            f"{self.prefix}-{measure.field}",
            f"{measure.name}, n = {len(subjects)}.",
            draw,
            simulated=self.simulated,
            twelfths=twelfths,
        )

    def _test_rows(self, measure: Measure) -> list[list[str]]:
        samples = self.samples(measure)
        pairs = list(combinations(samples, 2))
        pairs = pairs[: len(samples) - 1] if len(samples) > _FEW else pairs
        tests = [(a, b, test) for a, b in pairs if (test := paired_test(samples[a], samples[b]))]
        adjusted = holm([test.p for _, _, test in tests])
        return [
            [measure.label * (not place), f"{b} \u2212 {a}", *_test_cells(measure, test, p)]
            for place, ((a, b, test), p) in enumerate(zip(tests, adjusted, strict=True))
        ]


def _sample(measure: Measure, group: BySubject) -> dict[str, float]:
    return {name: v for name, values in group.items() if (v := measure.of(values)) is not None}


def _style(index: int) -> dict[str, Any]:
    """A group looks the same in every figure."""
    marker = _MARKERS[(index + index // len(COLOURS)) % len(_MARKERS)]
    return {"color": COLOURS[index % len(COLOURS)], "marker": marker, "markeredgewidth": 0}


def _draw_curve(
    axes: Axes,
    measure: Measure,
    name: str,
    curve: Mapping[float, BySubject],
    index: int,
    shift: float,
) -> None:
    samples = {place: _sample(measure, curve[place]) for place in sorted(curve)}
    x = np.array([place for place, sample in samples.items() if sample])
    means = [estimate([*sample.values()]) for sample in samples.values() if sample]
    if not means:
        return
    y, bars, style = np.array([m.mean for m in means]), _error_bars(measure, means), _style(index)
    label = f" {name[:24]}"  # a label that begins with an underscore would be hidden
    if len(x) > _MOST_BARS:
        axes.fill_between(x, y - bars[0], y + bars[1], color=style["color"], alpha=0.18, lw=0)
        axes.plot(x, y, label=label, linewidth=1.2, ms=4, markevery=0.15, **style)
    else:
        axes.errorbar(x + shift, y, bars, fmt="none", color=style["color"], lw=0.7, capsize=1.5)
        axes.plot(x + shift, y, label=label, linewidth=1.2, markersize=4.5, **style)


def _error_bars(measure: Measure, means: Sequence[Estimate]) -> Array:
    """(2, means): how far the intervals reach down and up, within what the measure can be."""
    ends = np.array([mean.interval or (mean.mean, mean.mean) for mean in means])
    return np.abs(ends.clip(0, measure.highest).T - [mean.mean for mean in means])


def _group_axis(axes: Axes, names: Sequence[str]) -> None:
    many = len(names) > _FEW
    width = 16 if many else {1: 30, 2: 16, 3: 24}.get(len(names), 14)
    labels = [textwrap.fill(name, width, max_lines=3, placeholder="\u2026") for name in names]
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(names)), labels, **(slant if many else {}))
    axes.set_xlim(-0.55, len(names) - 0.45)


def _y_axis(axes: Axes, measure: Measure) -> None:
    """From zero, or from chance for an AUC, and never ticked beyond the measure's limit."""
    low, high = axes.dataLim.intervaly
    bottom = min(0.5, low) if measure.field == "auc" else 0
    top = high if high > bottom else 1
    if measure.highest and top > measure.highest / 2:
        top = measure.highest
    margin = 0.04 * (top - bottom)
    axes.set(ylabel=measure.label, ylim=(bottom - margin * (low < bottom + margin), top + margin))


def _mean_row(measure: Measure, name: str, mean: Estimate, *, first: bool) -> list[str]:
    numbers = [measure.text(mean.mean), measure.text(mean.deviation), _interval(measure, mean)]
    return [measure.label * first, name, str(mean.count), *numbers]


def _interval(measure: Measure, mean: Estimate) -> str:
    return " to ".join(map(measure.text, mean.interval)) if mean.interval else MISSING


def _test_cells(measure: Measure, test: PairedTest, adjusted: float | None) -> list[str]:
    mean, plain = test.difference, Measure("", "", decimals=2)
    return [
        str(mean.count),
        measure.text(mean.mean),
        _interval(measure, mean),
        plain.text(test.t),
        _p(test.p),
        _p(adjusted),
        plain.text(test.effect),
        _p(test.wilcoxon_p),
    ]


def _p(p: float | None) -> str:
    return MISSING if p is None else "<\u00a0.001" if p < 0.001 else f"{p:.3f}".removeprefix("0")

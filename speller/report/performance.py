"""Tiles, charts and tables of how well a decoder did, for runs and comparisons alike."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from decoders.metrics import GAZE_SHIFT
from decoders.setup import BACKGROUND
from decoders.tasks import Task
from speller.evaluation import tables
from speller.evaluation.outcomes import ImageOutcome, TrialOutcome
from speller.evaluation.results import Evaluation
from speller.evaluation.scores import ImageScores, Scores, SelfPacedScores, roc
from speller.evaluation.tables import shown
from speller.report.page import BLUE, GREEN, GREY, RED, Chart, Tile, chart

SIMULATED = "This EEG is simulated. No person was recorded, and no figure here describes one."
TASKS: dict[Task, str] = {
    "ssvep": "Spelling",
    "async": "Self-paced spelling",
    "rsvp": "Image stream",
}
_TIMES = "Time from flicker onset to the last sample used."
_RESULTS = (
    ("right", GREEN, "o"),
    ("wrong", RED, "x"),
    ("typed", BLUE, "o"),
    ("unclear", GREY, "x"),
)
_MAX_DOTS = 200


def score_tiles(scores: Scores) -> list[Tile]:
    """The headline figures that these scores hold."""
    if isinstance(scores, ImageScores):
        tiles = [
            Tile("AUC", shown(scores.auc, ".3f"), "0.5 is chance"),
            Tile("TPR", shown(scores.tpr, ".1%"), f"of {scores.targets} targets"),
            Tile("FPR", shown(scores.fpr, ".1%"), f"of {scores.images - scores.targets} others"),
        ]
    else:
        void = isinstance(scores, SelfPacedScores) and scores.void
        note = "void: FPR too high" if void else "bits/min, as papers give it"
        tiles = [
            Tile("Accuracy", shown(scores.accuracy, ".1%"), f"of {scores.cued} trials"),
            Tile("ITR as run", shown(scores.itr_as_run, ".1f"), "bits/min, all gaps included"),
            Tile(f"ITR, {GAZE_SHIFT:g} s gap", shown(scores.itr, ".1f"), note),
            Tile("Decision time", shown(scores.seconds, ".2f"), "seconds from onset"),
        ]
    if isinstance(scores, SelfPacedScores):
        tiles += [
            Tile("FPR", shown(scores.fpr, ".3f"), f"of {scores.idle_trials} idle trials"),
            Tile("False selections", shown(scores.false_per_minute, ".2f"), "a minute of rest"),
        ]
    return [tile for tile in tiles if tile.value != tables.MISSING]


def block_chart(evaluation: Evaluation) -> Chart:
    """The ITR as it was run, or the AUC, by block."""
    blocks = evaluation.blocks
    field, name = (
        ("auc", "AUC") if evaluation.task == "rsvp" else ("itr_as_run", "ITR as run (bits/min)")
    )

    def draw(axes: Axes) -> None:
        values = np.array([getattr(scores, field) for scores in blocks.values()], dtype=float)
        bars = axes.bar(list(blocks), values, width=0.5)
        if len(blocks) <= 12:
            axes.bar_label(bars, fmt="%.2f" if evaluation.task == "rsvp" else "%.0f", padding=2)
        axes.set(xlabel="Block", ylabel=name)
        axes.set(xticks=list(blocks)[:: 1 + len(blocks) // 16])
        axes.set(xlim=(min(blocks) - 1, max(blocks) + 1))
        axes.margins(y=0.2)
        axes.grid(False, axis="x")

    return chart(f"{name} by block.", draw, wide=True, height=1.9)


def times_chart(trials: Sequence[TrialOutcome]) -> Chart:
    """Each trial's decision time, in the order of the trials; or if they are many, a histogram."""
    if len(trials) > _MAX_DOTS:
        return _times_histogram(trials)

    def draw(axes: Axes) -> None:
        for name, colour, marker in _RESULTS:
            points = [(n, t.seconds) for n, t in enumerate(trials, 1) if _result(t) == name]
            if points:
                x, y = zip(*points, strict=True)
                axes.plot(x, y, marker, color=colour, markersize=4.5, label=name)
        axes.set(xlabel="Trial", ylabel="Decision time (s)", xlim=(0.5, len(trials) + 0.5))
        axes.set(ylim=(0, 1.25 * max(0.1, *(trial.seconds for trial in trials))))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        if any(trial.truth is not None or not trial.clear for trial in trials):
            axes.legend(ncols=4, loc="upper right", columnspacing=0.8, handletextpad=0)

    return chart(_TIMES, draw)


def _times_histogram(trials: Sequence[TrialOutcome]) -> Chart:
    edges = np.linspace(0, 1.05 * max(0.1, *(trial.seconds for trial in trials)), 36)

    def draw(axes: Axes) -> None:
        below = np.zeros(len(edges) - 1)
        for name, colour, _ in _RESULTS:
            if seconds := [trial.seconds for trial in trials if _result(trial) == name]:
                top = below + np.histogram(seconds, edges)[0]
                axes.stairs(top, edges, baseline=below, fill=True, color=colour, label=name)
                below = top
        axes.set(xlabel="Decision time (s)", ylabel="Trials")
        axes.legend()

    return chart(_TIMES, draw)


def roc_chart(curves: Mapping[str, Sequence[ImageOutcome]]) -> Chart:
    """A ROC curve for each named set of images."""

    def draw(axes: Axes) -> None:
        axes.plot([0, 1], [0, 1], color=GREY, linestyle=":", label="chance")
        for name, images in curves.items():
            if curve := roc(images):
                axes.plot(*curve, label=name)
        axes.set(xlabel="Share of background flagged", ylabel="Share of targets flagged")
        axes.legend(loc="lower right", ncols=1 + len(curves) // 6)

    return chart("ROC: what each threshold on the score would flag.", draw)


def score_chart(images: Sequence[ImageOutcome]) -> Chart:
    """How the scores of targets and of background images are spread."""

    def draw(axes: Axes) -> None:
        for name, colour in ((BACKGROUND, GREY), ("targets", BLUE)):
            wanted = [i for i in images if (i.truth == BACKGROUND) == (name == BACKGROUND)]
            if scores := [image.score for image in wanted if image.score is not None]:
                counts, edges = np.histogram(scores, bins=20, range=(0, 1))
                shares = 100 * counts / len(scores)
                axes.stairs(shares, edges, fill=True, color=colour, alpha=0.6, label=name)
        axes.set(xlabel="Score", ylabel="Share of the class (%)")
        axes.legend()

    return chart("The decoder's belief that an image was a target.", draw)


def _result(trial: TrialOutcome) -> str:
    if trial.truth is None:
        return "typed" if trial.clear else "unclear"
    return "right" if trial.key == trial.truth else "wrong"

"""Selections and errors, drawn on the keyboard."""

from collections import Counter
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import FancyArrowPatch, Rectangle

from speller.evaluation.outcomes import TrialOutcome
from speller.report.page import GREY, RED, Chart, chart
from stimuli.layout import Key, Layout

MAX_ARROWS = 25  # more would hide the keys
_SHADES = LinearSegmentedColormap.from_list("accuracy", ["#f4a582", "#fdf0c8", "#a6dcc8"])
_UNUSED, _CHOSEN, _INK = "#f2f4f7", "#bcdcf0", "#1c2430"


def keyboard_chart(layout: Layout, trials: Sequence[TrialOutcome]) -> Chart:
    """Each key's share of right answers, with arrows for errors; without cues, its selections."""
    cued = Counter(trial.truth for trial in trials if trial.truth is not None)
    right = Counter(trial.key for trial in trials if trial.key == trial.truth)
    chosen = Counter(trial.key for trial in trials if trial.clear)
    keys = {key.label: key for key in layout.keys}
    errors = Counter(
        (keys[t.truth], keys[t.key])
        for t in trials
        if t.truth in keys and t.key in keys and t.key != t.truth
    )
    rows = 1 + max(key.row for key in layout.keys)
    columns = 1 + max(key.column for key in layout.keys)
    size = min(1.0, 8 / columns, 6 / rows)

    def draw(axes: Axes) -> None:
        for label, key in keys.items():
            if cued[label]:
                shade = _SHADES(right[label] / cued[label])
                _key(axes, key, shade, f"{right[label]}/{cued[label]}", size)
            elif chosen[label] and not cued:
                _key(axes, key, _CHOSEN, f"{chosen[label]}\u00d7", size)
            else:
                _key(axes, key, _UNUSED, "", size)
        for (truth, key), count in errors.most_common(MAX_ARROWS):
            _arrow(axes, truth, key, count / max(errors.values()))
        axes.set(xlim=(-0.5, columns - 0.5), ylim=(rows - 0.5, -0.5))
        axes.set_axis_off()

    caption = "How often each key was typed."
    if cued:
        arrows = f"The {MAX_ARROWS} commonest errors" if len(errors) > MAX_ARROWS else "Errors"
        caption = "Right answers out of the trials cued on each key."
        caption += f" {arrows} are arrows from the cued key to the chosen one." * bool(errors)
    return chart(caption, draw)


def _key(axes: Axes, key: Key, shade: str | tuple[float, ...], count: str, size: float) -> None:
    x, y = key.column, key.row
    axes.add_artist(Rectangle((x - 0.46, y - 0.45), 0.92, 0.9, color=shade, linewidth=0))
    fitting = size * min(11, 46 / len(key.label))
    axes.text(
        x, y - 0.1, key.label, size=fitting, color=_INK if count else GREY, ha="center", va="center"
    )
    if count:
        axes.text(x, y + 0.27, count, size=7 * size, color=_INK, ha="center", va="center")


def _arrow(axes: Axes, truth: Key, key: Key, weight: float) -> None:
    axes.add_artist(
        FancyArrowPatch(
            (truth.column, truth.row),
            (key.column, key.row),
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.2",
            mutation_scale=9,
            shrinkA=9,
            shrinkB=9,
            color=RED,
            alpha=0.75,
            linewidth=0.5 + weight,
        )
    )

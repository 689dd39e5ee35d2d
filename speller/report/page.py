"""A self-contained HTML page of headline figures, charts and tables. All text is escaped."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from speller.errors import UserError

# The Okabe-Ito colours stay distinct with every common kind of colour blindness.
BLUE, RED, GREEN, AMBER, GREY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#8a94a0"
COLOURS = (BLUE, RED, GREEN, AMBER, "#cc79a7", "#56b4e9", "#333333", GREY)

_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e9ecf0",
    "font.size": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",  # the browser sets the text, so every alphabet works
    "svg.hashsalt": "speller",
    "text.parse_math": False,  # a dollar sign in a user's label is no formula
}
_PAPER: Any = _STYLE | {
    "axes.edgecolor": "black",
    "axes.linewidth": 0.7,
    "axes.grid": False,
    "font.size": 8,
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "legend.handlelength": 1.4,
    "xtick.major.width": 0.7,
    "ytick.major.width": 0.7,
}
_TWELFTH = 0.85  # inches in a twelfth of the page; four make one column of a journal


@dataclass(frozen=True)
class Tile:
    """A headline figure."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Table:
    """Cells as they are to be shown. The first `text_columns` align left, the rest right."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1


@dataclass(frozen=True)
class Chart:
    """A finished picture; see `chart`."""

    caption: str
    svg: bytes
    twelfths: int  # of the page's width
    file: str = ""  # the name under which the page offers to save it, if it does

    @property
    def source(self) -> str:
        """The picture as a data URL."""
        return f"data:image/svg+xml;base64,{base64.b64encode(self.svg).decode('ascii')}"


@dataclass(frozen=True)
class Section:
    """A heading over text, a quotation, charts and tables, in that order."""

    title: str
    text: str = ""
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    quote: str = ""
    folded: bool = False  # closed until the reader clicks on it


def chart(
    caption: str, draw: Callable[[Axes], object], *, wide: bool = False, height: float = 2.8
) -> Chart:
    """Let `draw` fill one pair of axes, half a page or a whole page wide, `height` inches high."""
    svg = _svg(draw, (10.2 if wide else 5.0, height), _STYLE)
    return Chart(caption, svg, 12 if wide else 6)


def paper_chart(
    name: str, caption: str, draw: Callable[[Axes], object], *, simulated: bool, twelfths: int = 4
) -> Chart:
    """A chart to be saved as `name`.svg and printed, `twelfths` of the page wide.

    It leaves the page, so it says itself if its EEG is simulated.
    """

    def labelled(axes: Axes) -> None:
        draw(axes)
        if simulated:
            axes.figure.text(0.01, 0.005, "Simulated EEG", size=6, color=GREY, va="bottom")

    svg = _svg(labelled, (twelfths * _TWELFTH, 2.7), _PAPER)
    return Chart(caption, svg, twelfths, f"{name}.svg")


def _svg(draw: Callable[[Axes], object], inches: tuple[float, float], style: Any) -> bytes:
    with mpl.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=inches, layout="tight")
        draw(figure.add_subplot())
        picture = io.BytesIO()
        figure.savefig(picture, format="svg", metadata={"Date": None})
    return picture.getvalue()


def write_page(
    path: Path,
    *,
    title: str,
    subtitle: str = "",
    banner: str = "",
    notices: Sequence[str] = (),
    tiles: Sequence[Tile] = (),
    sections: Sequence[Section] = (),
) -> Path:
    """Write the page whole or not at all. `banner` is for what no reader may miss."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("speller.report", "."), autoescape=True, trim_blocks=True
    )
    html = templates.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        banner=banner,
        notices=notices,
        tiles=tiles,
        sections=sections,
    )
    return write_whole(path, html.encode("utf-8", "replace"))


def write_whole(path: Path, content: bytes) -> Path:
    """Write one file of a report, whole or not at all."""
    partial = path.with_name(path.name + ".partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink(missing_ok=True)
        raise UserError(
            f"The report cannot be written to {path} ({error.strerror}). Close the file if it is "
            "open, free some space, or choose another place."
        ) from error
    return path

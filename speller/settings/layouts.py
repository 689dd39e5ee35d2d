"""Layouts by name or from a CSV file."""

import math
from pathlib import Path

from speller.errors import UserError
from speller.paths import ASSETS
from speller.settings.textfiles import Row, read_table
from stimuli.layout import MAX_KEYS, Key, Layout

DEFAULT_LAYOUT = "alphabetical"
MAX_LABEL = 24  # characters
FREQUENCIES = (1.0, 120.0)  # Hz; a 240 Hz screen can show no more

_NAMED = {",": "comma", ".": "dot"} | {n: n for n in ("space", "comma", "dot", "backspace")}


def shipped_layouts() -> dict[str, Path]:
    return {path.stem: path for path in sorted((ASSETS / "layouts").glob("*.csv"))}


def load_layout(name: str | Path | None = None) -> Layout:
    """A shipped layout by name, or the user's CSV; the default for None."""
    shipped = shipped_layouts()
    path = shipped.get(str(name or DEFAULT_LAYOUT).lower(), Path(name or ""))
    if not path.is_file():
        raise UserError(
            f"There is no layout {name}. Give {' or '.join(shipped)}, or the path of a CSV file."
        )
    rows = read_table(
        path,
        what="layout",
        columns=("label", "frequency_hz", "phase_pi"),
        optional=("row", "column"),
    )
    if len(rows) > MAX_KEYS:
        raise UserError(f"{path} has {len(rows)} keys. Keep it to {MAX_KEYS}.")
    keys = [
        Key(_label(row), _frequency(row), row.number("phase_pi"), *place)
        for row, place in zip(rows, _places(rows), strict=True)
    ]
    return Layout(path.stem, tuple(keys))


def _label(row: Row) -> str:
    label = row.text("label")
    if not label:
        raise row.error("the label is empty. Name the key; the space bar is written `space`.")
    if len(label) > MAX_LABEL or not label.isprintable():
        raise row.error(f"a label must be one line of at most {MAX_LABEL} characters. Shorten it.")
    if label.casefold() == "idle":
        raise row.error("`idle` stands for looking at no key. Give this key another label.")
    return _NAMED.get(label.casefold(), label)


def _frequency(row: Row) -> float:
    low, high = FREQUENCIES
    hz = row.number("frequency_hz")
    if not low <= hz <= high:
        raise row.error(f"frequency_hz is {hz:g}. Give a frequency from {low:g} to {high:g} Hz.")
    return hz


def _places(rows: list[Row]) -> list[tuple[int, int]]:
    """Row and column of each key from 0: as given, or in reading order on a wide grid."""
    if not any(row.text("row") or row.text("column") for row in rows):
        count = len(rows)
        columns = math.ceil(count / max(1, math.floor(math.sqrt(count * 0.75))))
        return [divmod(index, columns) for index in range(count)]
    places = [(_whole(row, "row"), _whole(row, "column")) for row in rows]
    top, left = min(r for r, _ in places), min(c for _, c in places)
    return [(r - top, c - left) for r, c in places]


def _whole(row: Row, column: str) -> int:
    value = row.number(column)
    if not (value.is_integer() and 0 <= value <= MAX_KEYS):
        raise row.error(f"{column} is {value:g}. Give a whole number from 0 to {MAX_KEYS}.")
    return int(value)

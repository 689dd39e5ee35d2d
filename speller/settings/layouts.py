"""Layouts by name or from a CSV file."""

import math
from pathlib import Path
from typing import cast, get_args

from speller.errors import UserError
from speller.paths import ASSETS
from speller.settings.textfiles import Row, read_table
from stimuli.layout import MAX_KEYS, Action, Key, Layout

DEFAULT_LAYOUT = "alphabetical"
MAX_LABEL, MAX_PHRASE = 24, 80  # characters
FREQUENCIES = (1.0, 120.0)  # Hz; a 240 Hz screen can show no more

_NAMED = {",": "comma", ".": "dot"} | {n: n for n in ("space", "comma", "dot", "backspace")}
_JOINERS = dict.fromkeys((0x200C, 0x200D))  # invisible, but part of Persian and Indic spelling
_TOTALS = {
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "totaal",
    "totale",
}


def shipped_layouts() -> dict[str, Path]:
    return {path.stem: path for path in sorted((ASSETS / "layouts").glob("*.csv"))}


def load_layout(name: str | Path | None = None) -> Layout:
    """A shipped layout by name, or the user's CSV; the default for None."""
    shipped = shipped_layouts()
    path = shipped.get(str(name or DEFAULT_LAYOUT).lower(), Path(name or ""))
    if not path.is_file():
        raise UserError(
            f"There is no layout {name}. Give {', '.join(shipped)}, or the path of a CSV file."
        )
    rows = read_table(
        path,
        what="layout",
        columns=("label", "frequency_hz", "phase_pi"),
        optional=("row", "column", "action", "phrase"),
    )
    if len(rows) > MAX_KEYS:
        raise UserError(f"{path} has {len(rows)} keys. Keep it to {MAX_KEYS}.")
    _refuse_totals(rows)
    keys = [
        Key(_label(row), _frequency(row), row.number("phase_pi"), *place, *_meaning(row))
        for row, place in zip(rows, _places(rows), strict=True)
    ]
    return Layout(path.stem, tuple(keys))


def _refuse_totals(rows: list[Row]) -> None:
    """A spreadsheet's sums are no key. A key that says "total" has a frequency like the others'."""
    for row in rows:
        if row.text("label").casefold().rstrip(": ") in _TOTALS:
            others = [other.number("frequency_hz") for other in rows if other is not row]
            hz = row.number("frequency_hz") if row.text("frequency_hz") else math.inf
            if hz >= 0.95 * sum(others):  # the sum may have been rounded
                raise row.error("this is a row of totals, not a key. Delete it.")


def _one_line(row: Row, column: str, longest: int) -> str:
    """A cell in which no-break spaces, tabs and line ends have become plain spaces."""
    text = " ".join(row.text(column).split())
    if len(text) > longest:
        raise row.error(f"the {column} has {len(text)} characters. Shorten it to {longest}.")
    if hidden := [sign for sign in text.translate(_JOINERS) if not sign.isprintable()]:
        raise row.error(f"the {column} holds the invisible character {hidden[0]!a}. Type it anew.")
    return text


def _meaning(row: Row) -> tuple[Action | None, str | None]:
    """The key's action and phrase."""
    phrase = _one_line(row, "phrase", MAX_PHRASE)
    action = row.text("action").casefold() or ("phrase" if phrase else "")
    if action and action not in get_args(Action):
        raise row.error(
            f"there is no action {action!r}. Leave it empty, or write one of these: "
            f"{', '.join(get_args(Action))}."
        )
    if phrase and action != "phrase":
        raise row.error(f"a key with the action {action} cannot type a phrase too. Empty one cell.")
    return cast(Action, action) or None, phrase or None


def _label(row: Row) -> str:
    label = _one_line(row, "label", MAX_LABEL)
    if not label:
        raise row.error("the label is empty. Name the key; the space bar is written `space`.")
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

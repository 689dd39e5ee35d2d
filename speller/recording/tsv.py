"""Tab-separated tables that grow a row at a time, and in which text stays text."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

Cell = str | int | float | bool | None

DECIMALS = 6  # a microsecond, for times

# A spreadsheet would run such a cell as a formula; an apostrophe before it prevents that.
_FORMULA = re.compile(r"'*\s*[=+\-@].", re.DOTALL)


def append_row(path: Path, row: Mapping[str, Cell]) -> None:
    """Add a row, under a header if it is the first. The header fixes the columns."""
    with path.open("a+", encoding="utf-8", errors="replace", newline="") as file:
        file.seek(0)
        columns = file.readline().rstrip("\n").split("\t") if path.stat().st_size else None
        header = "" if columns else _line(row)
        if unknown := row.keys() - (columns or row):
            raise ValueError(f"{path.name} has no column {min(unknown)}")
        file.write(header + _line(_text(row.get(column)) for column in columns or row))


def read_rows(path: Path) -> list[dict[str, str]]:
    """The whole rows of a table; none if there is no such file."""
    if not path.is_file():
        return []
    content = path.read_bytes()
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # a spreadsheet saved it
    text = content.decode("utf-16" if wide else "utf-8-sig", "replace")
    lines = io.StringIO(text[: text.rfind("\n") + 1], newline="")
    return [
        {column: _plain(cell) for column, cell in row.items()}
        for row in csv.DictReader(lines, delimiter="\t")
        if None not in row and None not in row.values()
    ]


def _line(cells: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter="\t").writerow(cells)  # quotes both kinds of line end
    return line.getvalue().removesuffix("\r\n") + "\n"


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return "'" + cell if _FORMULA.match(cell) else cell
    if isinstance(cell, float):
        return str(round(float(cell), DECIMALS))
    return "" if cell is None else str(cell).lower()


def _plain(cell: str) -> str:
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell

"""Parses a text file of samples, a row each, and counts the lines that it cannot use."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from decoders.setup import Array
from speller.acquisition.triggers import TRIGGER_NAME
from speller.errors import UserError
from speller.settings.textfiles import text_encoding

MAX_COLUMNS = 1024

_TOP = 200  # lines from which the table's shape is learned
_BLOCK = 5000  # lines that are converted at a time
_DELIMITERS = ("\t", ";", ", ", ",", "|")  # all but the plain comma allow a decimal comma
_STRIPPED = " \t\r\n\"'\0\x1a\ufeff\xa0"


@dataclass(eq=False)
class SampleTable:
    """`values` is (rows, columns), with NaN where a cell holds no number."""

    comments: list[str]  # the lines above the table
    names: list[str]  # of the columns; empty if there is no header
    values: Array = field(default_factory=lambda: np.empty((0, 0)))
    texts: list[tuple[int, int, str]] = field(default_factory=list)  # markers: row, column, text
    skipped: list[int] = field(default_factory=list)  # for each unusable line, the row after it


def read_samples(path: Path) -> SampleTable:
    """The table in a file. Raises UserError if it holds none."""
    with path.open("rb") as file:
        encoding = text_encoding(file.read(4096))
    with path.open(encoding=encoding, errors="replace") as file:
        lines = (line for line in file if line.strip(_STRIPPED + ",;|"))
        top = list(islice(lines, _TOP))
        delimiter, width = _shape(top)
        first = next((i for i, line in enumerate(top) if _is_samples(line, delimiter, width)), None)
        if first is None:
            raise UserError(f"{path} cannot be read as EEG: it holds no table of samples.")
        above = [line.strip(_STRIPPED) for line in top[:first]]
        header = max(top[:first], key=lambda line: _names(line, delimiter[0], width), default="")
        names = _cells(header, delimiter[0]) if _names(header, delimiter[0], width) else []
        table = SampleTable(above, names)
        _fill(table, chain(top[first:], lines), delimiter, width, header=header)
    return table


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip(_STRIPPED) for cell in line.split(delimiter, MAX_COLUMNS)]


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return math.nan


def _is_samples(line: str, delimiter: str, width: int) -> bool:
    cells = _cells(line, delimiter)
    return len(cells) == width and 2 * sum(math.isfinite(_number(c)) for c in cells) > width


def _names(line: str, delimiter: str, width: int) -> int:
    """How many columns a line names, if it can be a header. A title or a row of units has few."""
    cells = _cells(line, delimiter)
    names = len({*cells} - {""})
    fits = len(cells) >= width - 1 and 2 * names > width and not cells[0].startswith("%")
    return names if fits else 0


def _shape(lines: list[str]) -> tuple[str, int]:
    """The delimiter and the number of columns that most of the lines bear out."""
    for delimiter in _DELIMITERS:
        widths = Counter(len(_cells(line, delimiter)) for line in lines if delimiter in line)
        for width, _ in widths.most_common(1):
            fitting = sum(_is_samples(line, delimiter, width) for line in lines)
            if width <= MAX_COLUMNS and 2 * fitting > len(lines):
                return delimiter, width
    return ",", 0


def _fill(
    table: SampleTable, lines: Iterable[str], delimiter: str, width: int, *, header: str
) -> None:
    markers = [i for i, name in enumerate(table.names[:width]) if TRIGGER_NAME.search(name)]
    blocks, count = [np.empty((0, width))], 0
    numeric = list(range(width))
    for block in _blocks(lines):
        values = _fast(block, delimiter, width, numeric)
        if values is None:
            rows: list[list[float]] = []
            for line in block:
                cells = _cells(line, delimiter)
                row = list(map(_number, cells))
                if len(row) != width or "\0" in line or 2 * sum(map(math.isnan, row)) > width:
                    repeated = line == header or line.startswith(("%", "#"))
                    table.skipped += [count + len(rows)] * (not repeated)
                    continue
                worded = [i for i in markers if cells[i] and math.isnan(row[i])]
                table.texts += [(count + len(rows), i, cells[i]) for i in worded]
                rows.append(row)
            values = np.array(rows).reshape(-1, width)
            if rows:  # a column of dates need not slow the next block down
                numeric = sorted(
                    {*np.flatnonzero(~np.isnan(values).all(axis=0)).tolist(), *markers}
                )
        blocks.append(values)
        count += len(values)
    table.values = np.concatenate(blocks)


def _blocks(lines: Iterable[str]) -> Iterator[list[str]]:
    source, size = iter(lines), _TOP
    while block := list(islice(source, size)):
        yield block
        size = _BLOCK


def _fast(block: list[str], delimiter: str, width: int, numeric: list[int]) -> Array | None:
    """The block, if it is all plain numbers in the `numeric` columns and text in the others."""
    if any(line.count(delimiter[0]) != width - 1 or "\0" in line for line in block):
        return None
    last = _cells(block[-1], delimiter[0])
    if any(re.fullmatch(r"[-+.\d]+", last[i]) for i in set(range(width)).difference(numeric)):
        return None
    values = np.full((len(block), width), np.nan)
    with suppress(ValueError):
        values[:, numeric] = np.loadtxt(
            block, delimiter=delimiter[0], usecols=numeric, comments=None, ndmin=2
        )
        return values
    return None

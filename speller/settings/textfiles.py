"""Reads text and tables as people and spreadsheets save them."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from speller.errors import UserError

MAX_BYTES = 1_000_000
MAX_RECORDED_BYTES = 100_000_000  # of a table that a program wrote
_MAX_LINE = 10_000  # characters of a header
_TITLE_LINES = 30  # how far down the header may stand
_DELIMITERS = ",;\t|"
_BYTE_ORDER_MARKS = (  # UTF-32's begins with UTF-16's, so it comes first
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_HOLE = re.compile(r"\0[^\0,;\t|\"]")  # zeros that only pad a cell are no damage
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


def read_text(
    path: Path | str, *, what: str, limit: int = MAX_BYTES, any_code_page: bool = False
) -> str:
    """The text of a file of at most `limit` bytes, with plain newlines. `what` names it.

    With `any_code_page`, text that is not Unicode is read as Latin-1, which keeps its bytes.
    """
    path = Path(path)
    if not path.is_file():
        raise UserError(f"There is no {what} file {path}. Check its name and folder.")
    try:
        with path.open("rb") as file:
            raw = file.read(min(limit, path.stat().st_size) + 1)
    except OSError as error:
        raise UserError(
            f"The {what} file {path} cannot be read: {error.strerror}. "
            "Close it in other programs, and check its permissions."
        ) from error
    if len(raw) > limit:
        raise UserError(
            f"{path} is larger than {limit / 1e6:g} MB, the limit for a {what} file. "
            "Check that it is the right file, or shorten it."
        )
    text = _decode(raw, path, any_code_page).translate(_INVISIBLE)
    return unicodedata.normalize("NFC", re.sub(r"\r*\n|\r", "\n", text))


def text_encoding(raw: bytes) -> str:
    """The kind of Unicode with which a file begins."""
    encoding = next((name for marks, name in _BYTE_ORDER_MARKS if raw.startswith(marks)), "utf-8")
    text = raw.rstrip(b"\0")
    if encoding == "utf-8" and text.count(0) > len(text) / 4:  # UTF-16 without a mark
        return "utf-16-le" if text[1::2].count(0) > text[::2].count(0) else "utf-16-be"
    return encoding


def _decode(raw: bytes, path: Path, any_code_page: bool) -> str:
    remedy = 'Save it as plain text in UTF-8 (in a spreadsheet: "CSV UTF-8").'
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")):
        raise UserError(f"{path} is an office document, not a text file. {remedy}")
    encoding = text_encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if any_code_page and encoding == "utf-8":
            return raw.decode("latin-1")
        line = raw.count(b"\n", 0, error.start) + 1
        raise UserError(
            f"{path}, line {line}: a character is not in {encoding.upper()}, and the file does "
            f"not say which code page it uses. {remedy}"
        ) from error
    if "\0" in text.rstrip("\0") and not any_code_page:
        raise UserError(f"{path} is not a text file. {remedy}")
    return text.rstrip("\0")


@dataclass(frozen=True)
class Row:
    """One line of a table, with its cells by column."""

    path: Path
    line: int
    cells: Mapping[str, str]

    def text(self, column: str) -> str:
        """The cell, trimmed; empty if the table lacks this optional column."""
        return self.cells.get(column, "")

    def number(self, column: str) -> float:
        """The cell as a finite number, with a decimal point or comma."""
        cell = unicodedata.normalize("NFKC", self.text(column)).replace("\u2212", "-").strip()
        value = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
        if not math.isfinite(value):
            raise self.error(
                f"{column} is {self.text(column)!r}. Write a plain number, such as 8.2."
                if cell
                else f"{column} is empty. Fill it in, or delete the line."
            )
        return value

    def error(self, problem: str) -> UserError:
        """An error that points to this line."""
        return UserError(f"{self.path}, line {self.line}: {problem}")


def read_table(
    path: Path | str, *, what: str, columns: Sequence[str], optional: Sequence[str] = ()
) -> list[Row]:
    """The rows under the first line that names all `columns`. Other columns are ignored."""
    path = Path(path)
    text = read_text(path, what=what)
    top, delimiter, header = _find_header(text, columns, path)
    wanted = {_fold(name): name for name in (*columns, *optional)}
    for folded, name in wanted.items():
        if header.count(folded) > 1:
            raise UserError(f"{path} has two columns named {name}. Delete or rename one.")
    body = io.StringIO("\n".join(text.split("\n")[top + 1 :]))
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            if not any(cells) or [_fold(cell) for cell in cells] == header:
                continue
            named = {wanted[h]: cell for h, cell in zip(header, cells, strict=False) if h in wanted}
            rows.append(Row(path, top + 1 + reader.line_num, named))
            if any(cells[len(header) :]):
                raise rows[-1].error(
                    "there are more cells than columns. With decimal commas, separate the cells "
                    "by semicolons; put a cell that holds a separator in double quotes."
                )
    except csv.Error as error:
        raise UserError(
            f"{path}, line {top + 1 + reader.line_num}: {error}. Look for an unclosed quote."
        ) from error
    if not rows:
        raise UserError(f"{path} has no rows under its header. Add the {what}'s rows.")
    return rows


def read_recorded_table(path: Path, *, what: str, needs: str) -> tuple[list[Row], int]:
    """The rows of another program's table with all its columns, and how many lines are unusable.

    The names of the columns are in lower case. The table must have the column that it `needs`.
    A bad line costs only itself, since the user did not type it and may not be able to mend it.
    """
    text = read_text(path, what=what, limit=MAX_RECORDED_BYTES, any_code_page=True)
    top, delimiter, folded = _find_header(text, [needs], path)
    lines = text.split("\n")
    header = _cells(lines[top][:_MAX_LINE], delimiter) or folded
    names = [needs if _fold(cell) == _fold(needs) else cell.casefold() for cell in header]
    rows, skipped = [], 0
    for number, line in enumerate(lines[top + 1 :], top + 2):
        cells = _cells(line, delimiter)
        if cells is None or _HOLE.search(line) or any(cells[len(names) :]):
            skipped += 1
        elif any(cells) and [_fold(cell) for cell in cells] != folded:
            rows.append(Row(path, number, dict(zip(names, cells, strict=False))))
    return rows, skipped


def _cells(line: str, delimiter: str) -> list[str] | None:
    """The trimmed cells of one line. A quote that is never closed is taken as plain text."""
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_NONE):
        with suppress(csv.Error):
            reader = csv.reader(
                [line], delimiter=delimiter, quoting=quoting, skipinitialspace=True, strict=True
            )
            # In a code page that was read as Latin-1, other spaces can be half of a character.
            return [cell.strip(" \t\0") for cell in next(reader)]
    return None


def _find_header(text: str, columns: Sequence[str], path: Path) -> tuple[int, str, list[str]]:
    """The header's line from 0, the delimiter, and the folded names of its columns."""
    missing = list(columns)
    for number, line in enumerate(text.split("\n")[:_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line[:_MAX_LINE]], delimiter=delimiter, skipinitialspace=True))
            header = [_fold(cell) for cell in cells]
            absent = [name for name in columns if _fold(name) not in header]
            if not absent:
                return number, delimiter, header
            missing = min(missing, absent, key=len)
    raise UserError(
        f"{path} has no column named {' or '.join(missing)}. "
        f"Begin the table with this line: {','.join(columns)}"
    )


def _fold(name: str) -> str:
    """Makes `Frequency (Hz)` and `frequency_hz` the same."""
    return re.sub(r"[\W_]", "", name.casefold())

"""The user's event map (--events), and the spellings under which a file's event can be named."""

import csv
import json
import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from itertools import product
from pathlib import Path

from speller.errors import UserError
from speller.formats.source import Event
from speller.settings.textfiles import read_table, read_text

EVENT_FILE = "@file"  # in a map, the entry that names a file with the events themselves
RECORDED_EVENTS = (".bdf", ".edf", ".vmrk", ".fif")  # endings of such files, other than tables

# What BrainVision, EEGLAB, OpenViBE, EGI and Emotiv put before a name or a code.
_PREFIX = re.compile(r"(stimulus|comment|marker|event|trigger)\s*/\s*")
_CODE = re.compile(
    r"(?:s|din?|trigger|event|condition|marker|ovtk_stimulationid_label)?[\s_#]*"
    r"([0-9]{1,18}(?:[.,][0-9]{1,18})?(?:e\+?[0-9]{1,2})?)"
)
_CODE_PAGES = (
    *("utf-8", "cp1252", "gb18030", "cp932", "cp949", "big5", "cp1251", "cp1250", "cp1253"),
    *("cp1254", "cp1255", "cp1256", "cp1257", "cp874", "cp850", "mac-roman", "koi8-r"),
)
_QUOTED = re.compile(r"""\s*(["'])(.*?)\1\s*=([^,]*),?""")
_UNQUOTED = re.compile(r"((?:\\.|[^=\\])*)=((?:\\.|[^,\\])*),?", re.DOTALL)
_NAME_COLUMNS = ("event", "name", "code", "value", "marker", "trigger", "trial_type")
_LABEL_COLUMNS = ("label", "key", "class", "meaning")
_MAX_NAME = 500  # characters of a name against which wildcards are tried


def parse_events(text: str) -> dict[str, str]:
    """`1=A,2=B` as a mapping. A name with nothing after its `=` is to be ignored.

    A name may hold commas, and in quotes anything. The text may also be a file, or begin with
    one: a table of names and labels, or one of the events themselves.
    """
    for file, rest in ((text, ""), text.partition(",")[::2]):
        with suppress(OSError, ValueError):  # no possible name for a file
            if Path(file).is_file():
                return _from_file(Path(file)) | _from_list(rest)
    return _from_list(text)


def _from_list(text: str) -> dict[str, str]:
    names, at = {}, 0
    while text[at:].strip(", \t"):
        if entry := _QUOTED.match(text, at):
            name, label = entry[2], entry[3]
        elif entry := _UNQUOTED.match(text, at):
            inner, _, label = entry[2].rpartition("=")
            name = f"{entry[1]}={inner}" if inner else entry[1]
            name, label = (re.sub(r"\\([,=])", r"\1", part) for part in (name.lstrip(", "), label))
        if entry is None or not name.strip():
            raise UserError(
                f"--events cannot be understood at {text[at:].strip()[:40]!r}, which is no file "
                "either. Write each event's name with its meaning, such as --events 1=A,2=B."
            )
        names[name.strip()], at = label.strip(), entry.end()
    return names


def _from_file(path: Path) -> dict[str, str]:
    if path.suffix.lower() in RECORDED_EVENTS:
        return {EVENT_FILE: str(path)}
    with path.open("rb") as file:
        start = file.read(4096).replace(b"\0", b"")
    if re.search(rb"(?im)(^|[,;\t|\"\xbf\xfe\xff]) *onset *([,;\t|\"\r]|$)", start):
        return {EVENT_FILE: str(path)}
    text = read_text(path, what="event map")
    with suppress(ValueError, RecursionError):
        if isinstance(content := json.loads(text), dict):
            return {name: "" if label is None else str(label) for name, label in content.items()}
    header = re.sub(r"[^\w\n]+", " ", text[:4096].casefold())
    for name, label in product(_NAME_COLUMNS, _LABEL_COLUMNS):
        if any({name, label} <= set(line.split()) for line in header.split("\n")):
            rows = read_table(path, what="event map", columns=(name, label))
            return _unique(path, ((row.text(name), row.text(label)) for row in rows))
    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")]
    return _unique(path, (pair for line in lines for pair in _pairs(path, line)))


def _pairs(path: Path, line: str) -> Iterable[tuple[str, str]]:
    """One line of an event map that has no header."""
    if "=" in line:
        return _from_list(line).items()
    for delimiter in "\t;,":
        cells = next(csv.reader([line[:_MAX_NAME]], delimiter=delimiter, skipinitialspace=True))
        if len(cells) == 2:
            return [(cells[0].strip(), cells[1].strip())]
    raise UserError(
        f"{path} cannot be understood at {line[:40]!r}. Give it the columns event and label, "
        "or write a pair such as 1=A on each line."
    )


def _unique(path: Path, pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    names: dict[str, str] = {}
    for name, label in pairs:
        if names.setdefault(name, label) != label:
            raise UserError(f"{path} gives the event {name!r} two meanings. Delete one.")
    if not names:
        raise UserError(f"{path} names no events. Write a pair such as 1=A on each line.")
    return names


def bare(name: str) -> str:
    """A name without the prefix that its format adds, such as BrainVision's `Comment/`."""
    name = name.replace("\0", "")
    name = name.strip() or name  # a lone space names the space key
    prefix = _PREFIX.match(name.lower())
    return name[prefix.end() :] if prefix else name


def code_of(name: str) -> str | None:
    """`7` for `7`, `07`, `7.0`, `Stimulus/S  7` and the like; None if the name is no code."""
    code = _CODE.fullmatch(_folded(bare(name)))
    number = Decimal(code[1].replace(",", ".")) if code else None
    return str(int(number)) if number is not None and number == int(number) else None


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class EventMap:
    """Says what the user means by a file's events. `labels` are the keys, if there are any."""

    def __init__(self, names: Mapping[str, str], labels: Iterable[str] = ()) -> None:
        names = {str(name): str(label) for name, label in names.items() if name != EVENT_FILE}
        self._labels = {_folded(label) for label in labels}
        self._exact = {code_of(name) or "": label for name, label in names.items()}
        self._exact |= {_folded(name): label for name, label in names.items()}
        self._exact.pop("", None)
        wild = [(name, label) for name, label in names.items() if "*" in name]
        self._patterns = [(_pattern(name), label) for name, label in wild]
        self.names_codes = any(map(code_of, names))

    def readable(self, name: str) -> str:
        """A name from a file that was not in UTF-8, in the code page in which it is a known one."""
        for page, reading in product(() if name.isascii() else _CODE_PAGES, ("latin-1", "cp1252")):
            with suppress(UnicodeError):
                text = name.encode(reading).decode(page)
                known = {_folded(bare(name)), _folded(bare(text))} & {*self._labels, *self._exact}
                if known:
                    return name if _folded(bare(name)) in known else text
        return unicodedata.normalize("NFC", name)

    def meaning(self, event: Event) -> str | None:
        """The label that the user gave an event: empty to ignore it, None if there is none."""
        own = [event.name, bare(event.name), code_of(event.name) or "", event.alias]
        full = [f"{event.kind},{event.name}"] * bool(event.kind) + [f"{event.origin}:{event.name}"]
        spellings = [name for name in (*own, *full) if name]
        if any(not label and any(map(p.fullmatch, spellings)) for p, label in self._patterns):
            return ""
        for name in map(_folded, (*full, *own)):
            if name in self._exact:
                return self._exact[name]
        labels = [
            label.replace("*", self._taken(match.groups()))
            for (pattern, label), name in product(self._patterns, spellings)
            if (match := pattern.fullmatch(name[:_MAX_NAME]))
        ]
        return min(labels, key=lambda label: _folded(label) not in self._labels, default=None)

    def _taken(self, parts: Iterable[str]) -> str:
        """Of the texts that the stars stood for, the one that is a key, or else the shortest."""
        return min(parts, key=lambda part: (_folded(part) not in self._labels, not part, len(part)))


def _pattern(name: str) -> re.Pattern[str]:
    return re.compile("(.*?)".join(map(re.escape, re.split(r"\*+", name))), re.I | re.S)

"""What MNE leaves out of an EDF or BDF file: when each record began, and all its annotations."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from speller.recording.xdf_index import decode_text

_HEADER = 256  # bytes, for the file and again for each signal
_BEFORE_COUNTS = 216  # bytes of each signal's header before its samples per record
_ANNOTATIONS = (b"EDF Annotations", b"BDF Annotations")
_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*)?)?\x14([^\0]*)")  # a time-stamped list


@dataclass(kw_only=True)
class Records:
    """Times are in seconds from the start that the header gives."""

    seconds: float  # the length of one record
    promised: int  # how many the header counts; -1 if the recorder was not stopped properly
    discontinuous: bool  # EDF+D
    starts: list[float | None] = field(default_factory=list)  # of each whole record, if it says
    annotations: list[tuple[float, float, str]] = field(default_factory=list)  # onset, length, text
    leftover: int = 0  # bytes after the last whole record


def read_records(path: Path) -> Records:
    """Only the annotation signals are read. Raises ValueError if the header is unsound."""
    with path.open("rb") as file:
        head = file.read(_HEADER)
        width, signals = 3 if head.startswith(b"\xff") else 2, int(_field(head, 252, 4))
        more = file.read(_HEADER * max(0, signals))
        sizes = [
            width * int(_field(more, _BEFORE_COUNTS * signals + 8 * i, 8)) for i in range(signals)
        ]
        if min(sizes, default=-1) < 0 or not sum(sizes):
            raise ValueError("its header describes no signals")
        places = [
            (sum(sizes[:i]), sizes[i])
            for i in range(signals)
            if _field(more, 16 * i, 16) in _ANNOTATIONS
        ]
        first = file.tell()
        count, leftover = divmod(path.stat().st_size - first, sum(sizes))
        records = Records(
            seconds=float(_field(head, 244, 8).replace(b",", b".")),
            promised=int(_field(head, 236, 8)),
            discontinuous=head[195:197] == b"+D",
            leftover=leftover,
        )
        for record in range(count):
            lists = []
            for offset, size in places:
                file.seek(first + record * sum(sizes) + offset)
                lists += _TAL.findall(file.read(size))
            keeps_time = lists and lists[0][2].startswith(b"\x14")
            records.starts.append(float(lists[0][0]) if keeps_time else None)
            records.annotations += [
                (float(onset), float(length or 0), decode_text(text).partition("@@")[0])
                for onset, length, texts in lists
                for text in texts.split(b"\x14")
                if text
            ]
    return records


def _field(header: bytes, at: int, size: int) -> bytes:
    return header[at : at + size].strip(b" \0")

"""Writes XDF 1.0 (https://github.com/sccn/xdf/wiki/Specifications), only ever appending.

A file is "XDF:" and then chunks: a length, a tag, and content. Chunks are gathered in memory and
reach the file whole, so that whenever the process dies the file ends between two of them.
"""

import os
import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from decoders.setup import Array

MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")  # where readers resume after damage
STAMPED = 8  # the byte before a sample that has a time stamp, which is that long
NUMBER_FORMATS = {
    "float32": "<f4",
    "double64": "<f8",
    "int8": "i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
}


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def sample_type(format: str, channels: int) -> np.dtype:
    """The bytes of one numeric sample with its time stamp."""
    values = ("values", NUMBER_FORMATS[format], (channels,))
    return np.dtype([("stamped", "u1"), ("time", "<f8"), values])


def element(tag: str, **children: object) -> ElementTree.Element:
    """An XML element with a child for each keyword."""
    parent = ElementTree.Element(tag)
    for name, value in children.items():
        text = "".join(c if c.isprintable() else " " for c in str(value))  # XML bars control codes
        ElementTree.SubElement(parent, name).text = text
    return parent


@dataclass
class _Stream:
    format: str
    count: int = 0
    first: float = 0.0
    last: float = 0.0


class XdfWriter:
    """Writes a new file whose streams all share one clock. Not thread-safe, but for `sync`."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("xb", buffering=0)
        self._pending = bytearray(MAGIC)
        self._size = 0
        self._streams: list[_Stream] = []
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        self._chunk(Tag.FILE_HEADER, _xml(element("info", version="1.0", datetime=now)))

    def add_stream(self, info: ElementTree.Element) -> int:
        """Declare a stream by its LSL <info> element. Returns its id."""
        self._streams.append(_Stream(info.findtext("channel_format", "")))
        self._chunk(Tag.STREAM_HEADER, _xml(info), stream=len(self._streams))
        return len(self._streams)

    def numbers(self, stream: int, times: Array, values: Array) -> None:
        """Add (samples, channels) to a numeric stream."""
        samples = np.empty(
            len(times), sample_type(self._streams[stream - 1].format, values.shape[1])
        )
        samples["stamped"], samples["time"], samples["values"] = STAMPED, times, values
        self._samples(stream, times, samples.tobytes())

    def text(self, stream: int, time: float, text: str) -> None:
        """Add a sample to a stream of one string channel."""
        raw = text.encode("utf-8", "replace")
        self._samples(stream, [time], struct.pack("<Bd", STAMPED, time) + _length(len(raw)) + raw)

    def boundary(self) -> None:
        self._chunk(Tag.BOUNDARY, BOUNDARY)

    def flush(self) -> None:
        """Hand all that was added to the system. If that fails, the file is left as it was."""
        pending, self._pending = memoryview(self._pending), bytearray()
        try:
            written = 0
            while written < len(pending):
                written += self._file.write(pending[written:])
        except OSError:
            with suppress(OSError):
                self._file.truncate(self._size)
                self._file.seek(self._size)
            raise
        self._size += written

    def sync(self) -> None:
        """Wait until what was flushed is on the disk, safe from a power cut."""
        os.fsync(self._file.fileno())

    def finish(self) -> None:
        """Add the footers, which tell readers that the file is complete."""
        for number, stream in enumerate(self._streams, start=1):
            footer = element(
                "info",
                first_timestamp=stream.first,
                last_timestamp=stream.last,
                sample_count=stream.count,
            )
            self._chunk(Tag.STREAM_FOOTER, _xml(footer), stream=number)
        self.flush()

    def close(self) -> None:
        self._file.close()

    def _samples(self, number: int, times: Sequence[float] | Array, content: bytes) -> None:
        stream = self._streams[number - 1]
        if not stream.count:  # readers expect a clock offset for every stream
            stream.first = float(times[0])
            self._chunk(Tag.CLOCK_OFFSET, struct.pack("<dd", stream.first, 0.0), stream=number)
        stream.count += len(times)
        stream.last = float(times[-1])
        self._chunk(Tag.SAMPLES, _length(len(times)) + content, stream=number)

    def _chunk(self, tag: Tag, content: bytes, *, stream: int | None = None) -> None:
        head = struct.pack("<H", tag) if stream is None else struct.pack("<HI", tag, stream)
        self._pending += _length(len(head) + len(content)) + head
        self._pending += content


def _length(value: int) -> bytes:
    return struct.pack("<BB", 1, value) if value < 256 else struct.pack("<BI", 4, value)


def _xml(root: ElementTree.Element) -> bytes:
    return b'<?xml version="1.0"?>' + ElementTree.tostring(root, encoding="utf-8")

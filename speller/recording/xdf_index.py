"""Finds the streams and the sound chunks of an XDF file, on both sides of any damage.

Every chunk is checked against its stream's header before its length is believed. After a bad one,
the search goes on at the next byte, so no more is lost than was damaged.
"""

import html
import math
import os
import re
import struct
from array import array
from dataclasses import dataclass, field
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np

from speller.recording.xdf import BOUNDARY, MAGIC, NUMBER_FORMATS, STAMPED, Tag, element

MAX_CHANNELS = 2**16
MAX_XML = 2**24  # bytes of a header or footer

_WIDTHS = (1, 4, 8)  # bytes that a variable-length number can have
_HEAD = 32  # bytes that hold a chunk's length, tag, stream and sample count, or a clock offset
_SEARCH = 2**16  # bytes that are searched for the next chunk at a time
_TAGS = re.compile(b"(?=[\x02-\x06]\x00)")
_FIELDS = "name type channel_count nominal_srate channel_format source_id uid hostname"


@dataclass(eq=False)
class XdfStream:
    """A stream's header, and where its samples lie."""

    number: int  # from 1, in the order of the headers
    info: ElementTree.Element
    channels: int
    rate: float
    format: str
    chunks: "array[int]" = field(default_factory=lambda: array("q"))  # start, bytes, samples, ...
    offsets: list[tuple[int, float, float]] = field(default_factory=list)  # start, time, seconds
    total: int | None = None  # the number of samples according to the footer

    def field(self, name: str) -> str:
        return (self.info.findtext(name) or "").strip()

    @property
    def value_bytes(self) -> int:
        """The bytes of one sample's values; of a string stream, the fewest."""
        width = 2 if self.format == "string" else np.dtype(NUMBER_FORMATS[self.format]).itemsize
        return width * self.channels

    @property
    def count(self) -> int:
        """The samples in its chunks, including any that will prove to be damaged."""
        return sum(self.chunks[2::3])


class XdfIndex:
    """`streams`, the `damage` as (start, end) in bytes, and whether the file is `cut` short."""

    def __init__(self, file: BinaryIO) -> None:
        self.damage: list[tuple[int, int]] = []
        self.ragged: set[int] = set()  # starts of damage that may reach into the chunk before
        self.cut = False
        self.cut_chunk: int | None = None  # where the samples of a last, cut chunk start
        self._file, self._size = file, file.seek(0, os.SEEK_END)
        self._streams: dict[bytes, XdfStream] = {}
        self._budget = 4 * self._size + MAX_XML  # bytes that may be read to check chunks
        at = len(MAGIC)
        while at < self._size:
            if (end := self._take(at)) is None:
                end = self._next_chunk(at + 1)
                if end < self._size or not self._take_torn(at):
                    self._note_damage(at, end)
            at = end
        self.streams = list(self._streams.values())

    def _read(self, start: int, count: int) -> bytes:
        self._file.seek(start)
        return self._file.read(count)

    def _take(self, at: int, *, keep: bool = True) -> int | None:
        """The end of the chunk at `at`, which is noted if `keep`; None if no sound one is there."""
        head = self._read(at, _HEAD)
        length, used = counted(head, 0)
        end, tag = at + used + length, int.from_bytes(head[used : used + 2], "little")
        if length < 6 or end > self._size:
            return None
        key, start = head[used + 2 : used + 6], at + used + 6
        stream = self._streams.get(key)
        if tag == Tag.BOUNDARY:
            return end if length == 18 and head[used + 2 : used + 18] == BOUNDARY else None
        if tag == Tag.FILE_HEADER:
            return end if self._xml(start - 4, end) is not None else None
        if tag == Tag.STREAM_HEADER and stream is None:
            new = _stream(self._xml(start, end) or "", number=len(self._streams) + 1)
            if new and keep:
                self._streams[key] = new
            return end if new else None
        if stream is None:
            return None
        if tag == Tag.SAMPLES:
            count, more = counted(head, used + 6)
            size = end - at - more
            if not self._holds(stream, at + more, size, count):
                return None
            stream.chunks.extend((at + more, size, count) if keep and count else ())
        elif tag == Tag.CLOCK_OFFSET and length == 22:
            time, offset = struct.unpack_from("<dd", head, used + 6)
            stream.offsets += [(at, time, offset)] * keep
        elif tag == Tag.STREAM_FOOTER and (footer := self._xml(start, end)) is not None:
            total = _element_text(footer, "sample_count")
            stream.total = int(total) if re.fullmatch(r"[0-9]{1,15}", total) else None
        else:
            return None
        return end

    def _holds(self, stream: XdfStream, start: int, size: int, count: int) -> bool:
        """Whether `size` bytes can be `count` samples, each with or without a stamp."""
        stamps = size - count * (1 + stream.value_bytes)
        if count < 0 or stamps < 0:
            return False
        if stream.format != "string":
            return stamps <= count * STAMPED and stamps % STAMPED == 0
        self._budget -= size
        if self._budget < 0:
            return False
        samples, used = string_samples(self._read(start, size), count, stream.channels)
        return len(samples) == count and used == size

    def _note_damage(self, start: int, end: int) -> None:
        """If a chunk's length or its stream's id is still there, the damage began within it."""
        head = self._read(start, _HEAD // 2)
        length, used = counted(head, 0)
        self.damage.append((start, end))
        named = any(b"\3\0" + key in head for key in self._streams)
        if start + used + length != end and not named:
            self.ragged.add(start)

    def _take_torn(self, at: int) -> bool:
        """Keep the whole samples of a last chunk that was cut off. Returns whether it is one."""
        head = self._read(at, _HEAD)
        length, used = counted(head, 0)
        self.cut = head[0] in _WIDTHS and (length < 0 or at + used + length > self._size)
        stream = self._streams.get(head[used + 2 : used + 6])
        count, more = counted(head, used + 6)
        if self.cut and stream and head[used] == Tag.SAMPLES and count > 0:
            self.cut_chunk, size = at + more, self._size - at - more
            stream.chunks.extend((at + more, size, min(count, size // (1 + stream.value_bytes))))
        return self.cut

    def _next_chunk(self, start: int) -> int:
        """The first place from `start` on at which a sound chunk begins, or the file's end."""
        lead = 1 + max(_WIDTHS)
        for first in range(start, self._size, _SEARCH):
            block = self._read(first, _SEARCH + lead + 2)
            for match in _TAGS.finditer(block):
                for width in _WIDTHS:
                    at = match.start() - width - 1
                    if at >= 0 and block[at] == width and self._take(first + at, keep=False):
                        return first + at
        return self._size

    def _xml(self, start: int, end: int) -> str | None:
        if end - start > min(MAX_XML, self._budget):
            return None
        self._budget -= end - start
        text = decode_text(self._read(start, end - start)).strip("\0\ufeff \t\r\n")
        return text if text.startswith("<") or text.endswith("</info>") else None


def counted(content: bytes, at: int) -> tuple[int, int]:
    """The variable-length number at `at`, or -1 if there is none; and where it ends."""
    if at >= len(content) or content[at] not in _WIDTHS or at + content[at] >= len(content):
        return -1, at
    end = at + 1 + content[at]
    return int.from_bytes(content[at + 1 : end], "little"), end


def string_samples(
    content: bytes, count: int, channels: int
) -> tuple[list[tuple[float | None, list[bytes]]], int]:
    """The stamp and the values of each sample, up to any fault; and the bytes that they took."""
    samples: list[tuple[float | None, list[bytes]]] = []
    used = 0
    while len(samples) < count and used < len(content) and content[used] in (0, STAMPED):
        at, values = used + 1 + content[used], []
        for _ in range(channels):
            size, at = counted(content, at)
            if size < 0 or at + size > len(content):
                return samples, used
            values.append(content[at : at + size])
            at += size
        stamp = struct.unpack_from("<d", content, used + 1)[0] if content[used] else None
        samples.append((stamp, values))
        used = at
    return samples, used


def decode_text(raw: bytes) -> str:
    """UTF-8 as the format demands, or else Latin-1, from which the bytes can be had back."""
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def _stream(xml: str, *, number: int) -> XdfStream | None:
    info = _parsed(xml)
    form = (info.findtext("channel_format") or "").strip()
    try:
        channels = int(info.findtext("channel_count") or "")
        rate = float((info.findtext("nominal_srate") or "0").replace(",", "."))
    except ValueError:
        return None
    known = form == "string" or form in NUMBER_FORMATS
    if not (known and 0 < channels <= MAX_CHANNELS and math.isfinite(rate)):
        return None
    return XdfStream(number, info, channels, max(rate, 0.0), form)


def _parsed(xml: str) -> ElementTree.Element:
    """A header. If it is not well-formed, as liblsl allows, what matters is picked out of it."""
    try:
        if "<!ENTITY" not in xml:  # entities can be made to fill the memory
            return ElementTree.fromstring(xml)
    except (ElementTree.ParseError, ValueError, LookupError):
        pass
    top, _, below = xml.partition("<desc>")
    info = element("info", **{name: _element_text(top, name) for name in _FIELDS.split()})
    description = ElementTree.SubElement(info, "desc")
    ElementTree.SubElement(description, "channels").extend(
        element(
            "channel", **{name: _element_text(part, name) for name in ("label", "type", "unit")}
        )
        for part in below.split("<channel>")[1:]
    )
    description.append(element("synchronization", offset_mean=_element_text(below, "offset_mean")))
    ElementTree.SubElement(description, "simulated").text = _element_text(below, "simulated")
    return info


def _element_text(xml: str, name: str) -> str:
    return html.unescape(xml.partition(f"<{name}>")[2].partition("<")[0]).strip()

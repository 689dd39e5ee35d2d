"""Reads back the XDF files that we write.

Other programs' files are left to pyxdf. Ours stamp every sample and use one clock, so whole
chunks can be taken at once, unwanted channels need no memory, and a torn end does no harm.
"""

import os
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np

from decoders.setup import Array
from speller.errors import UserError
from speller.recording.xdf import MAGIC, Tag, sample_type

_ID = 4  # bytes of a stream's id
_STAMP = 9  # bytes before a sample's values


class XdfReader:
    """An index of a file's whole chunks. Streams go by their type."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.headers: dict[str, ElementTree.Element] = {}
        self._spans: dict[str, list[tuple[int, int]]] = {}
        try:
            with path.open("rb") as file:
                self._index(file)
        except OSError as error:
            raise UserError(f"{path} cannot be read: {error.strerror}.") from error
        except (ElementTree.ParseError, KeyError) as error:
            raise self._damaged() from error

    def numbers(self, kind: str, picks: Sequence[int] | None = None) -> tuple[Array, Array]:
        """The times and the (channels, samples) of a numeric stream, or of `picks` from it."""
        header = self.header(kind)
        channels = int(header.findtext("channel_count", ""))
        layout = sample_type(header.findtext("channel_format", ""), channels)
        rows = list(range(channels) if picks is None else picks)
        most = sum(size // layout.itemsize for _, size in self._spans[kind])
        times, values, at = np.empty(most), np.empty((len(rows), most)), 0
        for count, content in self._contents(kind):
            if len(content) != count * layout.itemsize:
                raise self._damaged()
            samples = np.frombuffer(content, layout)
            times[at : at + count] = samples["time"]
            values[:, at : at + count] = samples["values"][:, rows].T
            at += count
        return times[:at], values[:, :at]

    def texts(self, kind: str) -> list[tuple[float, str]]:
        """The time and text of each sample of a string stream."""
        self.header(kind)
        return [
            (
                struct.unpack_from("<d", content, 1)[0],
                _counted(content[_STAMP:])[1].decode("utf-8", "replace"),
            )
            for _, content in self._contents(kind)
        ]

    def header(self, kind: str) -> ElementTree.Element:
        """A stream's <info> element."""
        if kind not in self.headers:
            raise self._damaged()
        return self.headers[kind]

    def _index(self, file: BinaryIO) -> None:
        if file.read(len(MAGIC)) != MAGIC:
            raise self._damaged()
        kinds: dict[bytes, str] = {}
        for tag, size in _chunks(file):
            if tag == Tag.STREAM_HEADER:
                number, header = file.read(_ID), ElementTree.fromstring(file.read(size - _ID))
                kind = kinds[number] = header.findtext("type", "")
                self.headers[kind], self._spans[kind] = header, []
            elif tag == Tag.SAMPLES:
                self._spans[kinds[file.read(_ID)]].append((file.tell(), size - _ID))

    def _contents(self, kind: str) -> Iterator[tuple[int, bytes]]:
        with self.path.open("rb") as file:
            for start, size in self._spans[kind]:
                file.seek(start)
                yield _counted(file.read(size))

    def _damaged(self) -> UserError:
        return UserError(
            f"{self.path} is damaged, or was not written by speller. Restore it from a copy."
        )


def _counted(content: bytes) -> tuple[int, bytes]:
    """The variable-length number with which `content` begins, and the rest."""
    end = 1 + content[0]
    return int.from_bytes(content[1:end], "little"), content[end:]


def _chunks(file: BinaryIO) -> Iterator[tuple[int, int]]:
    """The tag and size of each whole chunk, with `file` at the start of its content."""
    end = os.fstat(file.fileno()).st_size
    while (width := file.read(1)) in (b"\x01", b"\x04", b"\x08"):
        length = int.from_bytes(file.read(width[0]), "little")
        following = file.tell() + length
        if length < 2 + _ID or following > end:
            return
        yield int.from_bytes(file.read(2), "little"), length - 2
        file.seek(following)

"""Reads XDF files, ours and other recorders', as they were written.

pyxdf would smooth the stamps, hold every channel in memory, and pass over damage in silence.
Here the stamps stay as they are, only the wanted channels are loaded, and damage is counted.
"""

import gzip
import shutil
import tempfile
import weakref
import zlib
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from decoders.setup import Array
from speller.errors import UserError
from speller.recording.xdf import MAGIC, NUMBER_FORMATS, STAMPED, sample_type
from speller.recording.xdf_index import XdfIndex, XdfStream, decode_text, string_samples

Indices = NDArray[np.int64]

_GZIP = b"\x1f\x8b"


class XdfReader:
    """A file's `streams`. Their samples are read when they are asked for."""

    def __init__(self, path: Path) -> None:
        self.path = self._unpacked = path
        self._cut = False
        try:
            with path.open("rb") as file:
                if file.read(len(_GZIP)) == _GZIP:
                    self._unpack()
            with self._unpacked.open("rb") as file:
                magic, self._index = file.read(len(MAGIC)), XdfIndex(file)
        except OSError as error:
            raise UserError(f"{path} cannot be read: {error.strerror}.") from error
        self.streams = self._index.streams
        if not self.streams:
            cause = "its headers are damaged" if magic == MAGIC else "it is damaged, or no XDF file"
            raise UserError(f"{path} cannot be read as EEG: {cause}. Restore it from a copy.")
        self._holes = [start for start, _ in self._index.damage]
        self._spoiled: dict[int, int] = {}  # a chunk's start -> how many of its samples were bad

    @property
    def damaged(self) -> bool:
        """Whether any chunk had to be skipped, or any of the samples read so far."""
        return bool(self._holes or self._spoiled)

    def damaged_between(self, firsts: Indices, lasts: Indices) -> NDArray[np.bool_]:
        """Whether anything was skipped in or between the chunks that start at these places."""
        places = sorted([*self._holes, *self._spoiled])
        return np.searchsorted(places, lasts, side="right") > np.searchsorted(places, firsts)

    def notices(self) -> list[str]:
        """What was skipped, in words."""
        notices = []
        if self.damaged:
            size = sum(end - start for start, end in self._index.damage)
            lost = {"bytes": size, "samples": sum(self._spoiled.values())}
            amounts = " and ".join(f"{count:,} {unit}" for unit, count in lost.items() if count)
            notices.append(
                f"{self.path.name} is damaged: {amounts} cannot be read and are skipped. "
                "All the rest is used."
            )
        if self._cut or self._index.cut:
            notices.append(f"{self.path.name} is cut short. It is read up to where it breaks off.")
        return notices

    def stamps(self, stream: XdfStream) -> tuple[Array, Indices]:
        """Each numeric sample's stamp; and (start in the file, samples) of each chunk."""
        stamps, at, chunks = np.empty(stream.count), 0, []
        for start, own, _ in self._numeric(stream):
            stamps[at : at + len(own)] = own
            at += len(own)
            chunks.append((start, len(own)))
        return stamps[:at], np.array(chunks, dtype=np.int64).reshape(-1, 2)

    def values(
        self, stream: XdfStream, picks: Sequence[int] | None = None, places: Indices | None = None
    ) -> Array:
        """(channels, samples) of `picks`, or of all. With `places`, NaN lies between those."""
        rows = list(range(stream.channels) if picks is None else picks)
        length = stream.count if places is None else int(places[-1]) + 1
        values, at = np.full((len(rows), length), np.nan), 0
        with np.errstate(invalid="ignore"):
            for _, _, own in self._numeric(stream):
                where = slice(at, at + len(own)) if places is None else places[at : at + len(own)]
                values[:, where] = own[:, rows].T
                at += len(own)
        return values[:, :at] if places is None else values

    def excerpt(self, stream: XdfStream, first: int, count: int) -> Array:
        """(channels, samples) of all channels, from sample `first` on."""
        parts: list[np.ndarray] = [np.empty((0, stream.channels))]
        at = 0
        for _, _, own in self._numeric(stream):
            if at + len(own) > first:
                parts.append(own[max(0, first - at) : first + count - at])
            if (at := at + len(own)) >= first + count:
                break
        with np.errstate(invalid="ignore"):
            return np.concatenate(parts).T

    def texts(self, stream: XdfStream) -> list[tuple[float, list[str], int]]:
        """The stamp, the values, and the start in the file of each sample of a string stream."""
        texts, stamp = [], np.nan
        for start, count, content, follows_damage in self._contents(stream):
            stamp = np.nan if follows_damage else stamp
            for own, values in string_samples(content, count, stream.channels)[0]:
                stamp = stamp + _period(stream) if own is None else own
                texts.append((stamp, [decode_text(value) for value in values], start))
        return texts

    def _numeric(self, stream: XdfStream) -> Iterator[tuple[int, Array, NDArray[np.number]]]:
        """The start, the stamps and the (samples, channels) of each chunk's sound samples."""
        size, kind, latest = stream.value_bytes, NUMBER_FORMATS[stream.format], 0.0
        stamped = sample_type(stream.format, stream.channels)
        for start, count, content, follows_damage in self._contents(stream):
            if len(content) == count * stamped.itemsize > 0 and not self._holes:
                samples = np.frombuffer(content, stamped)  # the usual chunk needs no copy
                if (samples["stamped"] == STAMPED).all():
                    latest = samples["time"][-1]
                    yield start, samples["time"], samples["values"]
                    continue
            raw = np.frombuffer(content, np.uint8)
            firsts = self._sample_starts(start, raw, count, size)
            latest = np.nan if follows_damage else latest
            stamps = _stamps(raw, firsts, latest, _period(stream))
            if len(stamps) and np.isnan(stamps[0]):  # their time was to follow from lost samples
                known = np.logical_or.accumulate(raw[firsts] == STAMPED)
                firsts, stamps = firsts[known], stamps[known]
            if len(firsts) < count and start != self._index.cut_chunk:
                self._spoiled[start] = count - len(firsts)
            if len(firsts):
                latest = stamps[-1]
                yield start, stamps, _gather(raw, firsts + 1 + raw[firsts], size).view(kind)

    def _sample_starts(self, start: int, raw: NDArray[np.uint8], count: int, size: int) -> Indices:
        """Where the sound samples of a chunk begin."""
        step = 1 + STAMPED + size
        torn = start + len(raw) in self._index.ragged
        if len(raw) == count * step:  # all are stamped, so each flag shows whether it is whole
            flags = np.append(raw[::step] == STAMPED, not torn)
            return np.flatnonzero(flags[:-1] & flags[1:]) * step
        firsts: list[int] = []
        at, content = 0, raw.tobytes()
        while len(firsts) < count and at < len(content) and content[at] in (0, STAMPED):
            if at + 1 + content[at] + size > len(content):
                break
            firsts.append(at)
            at += 1 + content[at] + size
        if start == self._index.cut_chunk:
            return np.array(firsts, dtype=np.int64)
        whole = len(firsts) == count and at == len(raw) and not torn
        if not whole:  # zeros read as samples without a stamp, so the last stamp is the last hold
            firsts = firsts[
                : max((i for i, first in enumerate(firsts) if content[first]), default=0)
            ]
        return np.array(firsts, dtype=np.int64)

    def _contents(self, stream: XdfStream) -> Iterator[tuple[int, int, bytes, bool]]:
        """Each chunk's start, count and bytes, and whether samples may be lost just before it."""
        holes, previous = 0, -1
        with self._open() as file:
            for at in range(0, len(stream.chunks), 3):
                start, size, count = stream.chunks[at : at + 3]
                before, holes = holes, bisect_left(self._holes, start)
                file.seek(start)
                yield start, count, file.read(size), holes > before or previous in self._spoiled
                previous = start

    @contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        try:
            with self._unpacked.open("rb") as file:
                yield file
        except OSError as error:
            raise UserError(f"{self.path} cannot be read: {error.strerror}.") from error

    def _unpack(self) -> None:
        """A compressed file is unpacked to a temporary one, which lasts as long as this reader."""
        folder = tempfile.mkdtemp(prefix="speller-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self._unpacked = Path(folder, "unpacked.xdf")
        with gzip.open(self.path) as packed, self._unpacked.open("wb") as unpacked:
            try:
                while block := packed.read1():
                    unpacked.write(block)
            except (EOFError, zlib.error, gzip.BadGzipFile):
                self._cut = True


def _period(stream: XdfStream) -> float:
    return 1 / stream.rate if stream.rate else 0.0


def _gather(raw: NDArray[np.uint8], starts: Indices, size: int) -> NDArray[np.uint8]:
    """A row of `size` bytes from each of the `starts`."""
    return sliding_window_view(raw, size)[starts]


def _stamps(raw: NDArray[np.uint8], firsts: Indices, latest: float, period: float) -> Array:
    """A sample without a stamp is one period later than the one before it."""
    stamped = raw[firsts] == STAMPED
    given = raw[firsts[stamped, None] + 1 + np.arange(STAMPED)].view("<f8")[:, 0]
    if stamped.all():
        return np.asarray(given, dtype=np.float64)
    which = np.cumsum(stamped)
    since = np.arange(len(firsts)) - np.append(-1, np.flatnonzero(stamped))[which]
    with np.errstate(all="ignore"):
        return np.asarray(np.append(latest, given)[which] + since * period)

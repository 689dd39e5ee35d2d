"""Writes a run to its folder as it happens, from a thread of its own."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Self, TypeVar

import numpy as np

from speller.acquisition.stream import Chunk, Facts
from speller.errors import UserError
from speller.recording import streams, tsv
from speller.recording.folder import TYPED, XDF, RunFolder, cannot_write, replace_text
from speller.recording.recording import Call, Mark
from speller.recording.xdf import XdfWriter
from stimuli.scenes import Flip

FLUSH = 0.1  # seconds between writes; about as much is lost if the process is killed
SYNC = 2.0  # seconds between waits for the disk; about as much is lost in a power cut
BOUNDARY_EVERY = 100  # writes
BATCH = 2**18  # bytes of EEG handled at a time; more is slower, and holds the GIL for longer
MAX_BACKLOG = 2**30  # bytes of EEG that may wait for a slow disk
CLOSE_TIMEOUT = 60.0  # seconds

T = TypeVar("T")


class Recorder:
    """A context manager. Its methods may be called from any thread, and never wait.

    Once `failure` is set nothing more is saved, and the run should stop.
    """

    def __init__(self, folder: RunFolder, facts: Facts) -> None:
        self.failure: str | None = None
        self._folder, self._facts = folder.path, facts
        self._chunks: deque[Chunk] = deque()
        self._flips: deque[tuple[float, ...]] = deque()
        self._texts: deque[tuple[str, float] | streams.Entry] = deque()
        self._files: deque[partial[None]] = deque()
        self._received = self._written = 0  # samples
        self._latest = 0.0  # the time of the last sample written, with which entries are stamped
        self._closing = threading.Event()
        self._threads = [
            threading.Thread(target=self._guarded, args=[job], name="recorder", daemon=True)
            for job in (self._keep_writing, self._keep_syncing)
        ]

    def __enter__(self) -> Self:
        try:
            self._xdf = xdf = XdfWriter(self._folder / XDF)
            self._eeg = xdf.add_stream(streams.eeg_header(self._facts))
            self._ids = {
                kind: xdf.add_stream(streams.own_header(kind, format, labels))
                for kind, format, labels in (
                    (streams.MARKERS, "string", ["marker"]),
                    (streams.FLIPS, "double64", streams.FLIP_CHANNELS),
                    (streams.STAMPS, "double64", ["sent"]),
                    (streams.JOURNAL, "string", ["entry"]),
                )
            }
            xdf.flush()
            (self._folder / TYPED).touch()
        except OSError as error:
            raise UserError(cannot_write(self._folder, error)) from error
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join(CLOSE_TIMEOUT)
        if any(thread.is_alive() for thread in self._threads):
            self._too_slow()
        else:
            self._xdf.close()

    def eeg(self, chunk: Chunk) -> None:
        self._received += len(chunk.times)
        if (self._received - self._written) * len(chunk.data) * chunk.data.itemsize > MAX_BACKLOG:
            self._too_slow()
        self._queue(self._chunks, chunk)

    def marker(self, text: str, time: float) -> None:
        self._queue(self._texts, (text, time))

    def flip(self, flip: Flip) -> None:
        self._queue(self._flips, streams.encode_flip(flip))

    def call(self, call: Call) -> None:
        self._queue(self._texts, call)

    def mark(self, mark: Mark) -> None:
        self._queue(self._texts, mark)

    def row(self, table: str, row: Mapping[str, tsv.Cell]) -> None:
        """Append to `table`.tsv. Its first row fixes the columns."""
        self._queue(self._files, partial(tsv.append_row, self._folder / f"{table}.tsv", dict(row)))

    def typed(self, text: str) -> None:
        """Save all the text that has been typed so far."""
        self._queue(self._files, partial(replace_text, self._folder / TYPED, text))

    def _queue(self, queue: deque[T], item: T) -> None:
        if self.failure is None:
            queue.append(item)

    def _too_slow(self) -> None:
        self.failure = self.failure or (
            f"The disk cannot keep up, so the end of the run is missing from {self._folder}. "
            "Record to a disk in this computer."
        )

    def _guarded(self, job: Callable[[], None]) -> None:
        try:
            job()
        except OSError as error:
            self.failure = cannot_write(self._folder, error)
        except Exception as error:
            self.failure = f"Saving the run in {self._folder} failed: {error!r}"

    def _keep_writing(self) -> None:
        writes = 0
        while not self._closing.wait(FLUSH):
            writes += 1
            if writes % BOUNDARY_EVERY == 0:
                self._xdf.boundary()
            self._write()
        self._write(last=True)
        self._xdf.finish()
        self._xdf.sync()

    def _keep_syncing(self) -> None:
        """Apart from the writing, which a busy disk must not hold up."""
        while not self._closing.wait(SYNC):
            self._xdf.sync()

    def _write(self, *, last: bool = False) -> None:
        texts = _take(self._texts)  # before the EEG, so that the samples they speak of are in it
        for chunks in _batches(self._chunks):
            self._write_eeg(chunks)
            self._xdf.flush()
        if flips := _take(self._flips):
            table = np.array(flips)
            self._xdf.numbers(self._ids[streams.FLIPS], table[:, 0], table[:, 1:])
        for text in texts:
            if isinstance(text, tuple):
                self._xdf.text(self._ids[streams.MARKERS], text[1], text[0])
            else:
                self._write_entry(text)
        self._xdf.flush()
        self._write_files(last=last)

    def _write_eeg(self, chunks: list[Chunk]) -> None:
        times = np.concatenate([chunk.times for chunk in chunks])
        stamps = np.concatenate([chunk.stamps for chunk in chunks])
        self._latest = float(times[-1])
        for chunk in chunks:
            if chunk.broken:
                self._write_entry(streams.Break(sample=chunk.first))
        self._xdf.numbers(self._eeg, times, np.concatenate([chunk.data.T for chunk in chunks]))
        self._xdf.numbers(self._ids[streams.STAMPS], times, stamps[:, None])
        self._written += len(times)

    def _write_entry(self, entry: streams.Entry) -> None:
        self._xdf.text(self._ids[streams.JOURNAL], self._latest, streams.encode(entry))

    def _write_files(self, *, last: bool) -> None:
        while self._files:
            try:
                self._files[0]()
            except PermissionError:  # on Windows, a spreadsheet locks the table that it shows
                if last:
                    raise
                return
            self._files.popleft()


def _take(queue: deque[T]) -> list[T]:
    """Empty a queue to which other threads may be adding."""
    return [queue.popleft() for _ in range(len(queue))]


def _batches(queue: deque[Chunk]) -> Iterator[list[Chunk]]:
    """The chunks that are in the queue now, about BATCH bytes at a time."""
    batch, size = [], 0
    for left in reversed(range(len(queue))):
        batch.append(queue.popleft())
        size += batch[-1].data.nbytes
        if size >= BATCH or not left:
            yield batch
            batch, size = [], 0

"""The thread that drains a stream, watches it, and reconnects when it is lost."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pylsl

from decoders.setup import Array
from speller.acquisition.discovery import describe, same_source, shape
from speller.acquisition.link import Link, LinkError
from speller.acquisition.stream import Chunk
from speller.acquisition.timeline import Segment
from speller.errors import UserError

PACE = 0.02  # seconds between pulls; each one takes the GIL from the frame loop
WAIT = 0.1  # seconds that one pull waits for a sample
STALL = 1.5  # seconds without a sample; longer than any sender's bursts
REOPEN = 10.0  # seconds of silence after which a connection that looks alive is replaced
OPEN_TIMEOUT = 2.0  # seconds for each step of a reconnection
KEPT = 4.0  # seconds of the latest samples that are kept for checking signal quality
MIN_SPACING = 0.1  # sample periods; keeps times rising when their estimate is corrected downwards


class Receiver:
    """Keeps a stream drained from the moment it is made, and hands on chunks once asked to.

    `twins` are the uids of other streams that look just like this one.
    """

    def __init__(self, link: Link, *, twins: set[str]) -> None:
        self.facts = link.facts
        self.link = link  # the latest, which may have been lost
        self.stalled = False
        self.failure: str | None = None
        self.on_chunk: Callable[[Chunk], None] | None = None
        self._twins = twins
        self._former: set[str] = set()  # uids that this stream has had
        self._lost = False
        self._resolver: pylsl.ContinuousResolver | None = None
        self._recent: deque[tuple[Array, Array]] = deque()
        self._kept = 0  # samples in `_recent`
        self._heard = self._opened = time.monotonic()
        self._count, self._last_time = 0, -np.inf
        self._reconnected = False
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="amplifier", daemon=True)
        self._thread.start()

    def recent(self) -> tuple[Array, Array]:
        """The latest few seconds of (channels, samples), and their stamps as sent."""
        with self._lock:
            pulls = list(self._recent)
        if not pulls:
            return np.empty((len(self.facts.labels), 0)), np.empty(0)
        data, stamps = zip(*pulls, strict=True)
        return np.concatenate(data, axis=1), np.concatenate(stamps)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(timeout=4 * OPEN_TIMEOUT)

    def _run(self) -> None:
        try:
            while not self._closing.is_set():
                began = time.monotonic()
                more = self._drain()
                if self.stalled:
                    self._reconnect()
                if not more:
                    self._closing.wait(began + (WAIT if self.stalled else PACE) - time.monotonic())
            self._drain()
            self._drop_link()
        except UserError as error:
            self.failure = str(error)
        except Exception as error:
            self.failure = f"Reading the amplifier failed: {error!r}"
        finally:
            self.link.close()

    def _drain(self) -> bool:
        """Pull once. Returns whether more samples are waiting."""
        if self._lost:
            return False
        asked = time.monotonic()
        try:
            data, stamps = self.link.pull(WAIT)
        except LinkError:
            self.stalled = True
            self._drop_link()
            return False
        if not len(stamps):
            # Silence is measured up to the start of the pull. Otherwise a delay of this thread
            # would look like a stall of the sender.
            self.stalled = self.stalled or asked - self._heard > STALL
            return False
        self._keep(data, stamps)
        self._hand_on(self.link.time(data, stamps))
        self._heard, self.stalled, self._resolver = time.monotonic(), False, None
        return len(stamps) == self.link.most

    def _keep(self, data: Array, stamps: Array) -> None:
        with self._lock:
            self._recent.append((data, stamps))
            self._kept += len(stamps)
            while self._kept - len(self._recent[0][1]) >= KEPT * self.facts.rate:
                self._kept -= len(self._recent.popleft()[1])

    def _hand_on(self, segments: list[Segment]) -> None:
        if self.on_chunk is None:
            return
        for segment in segments:
            steps = np.arange(1, len(segment.times) + 1) * MIN_SPACING / self.facts.rate
            chunk = Chunk(
                first=self._count,
                data=segment.data,
                stamps=segment.stamps,
                times=np.maximum(segment.times, self._last_time + steps),
                broken=self._count > 0 and (segment.broken or self._reconnected),
            )
            self._count += len(chunk.times)
            self._last_time, self._reconnected = chunk.times[-1], False
            self.on_chunk(chunk)

    def _drop_link(self) -> None:
        self._hand_on(self.link.flush())
        self._lost = True

    def _reconnect(self) -> None:
        """Open the same stream again, if it has come back."""
        self._resolver = self._resolver or pylsl.ContinuousResolver(forget_after=STALL)
        alike = {
            info.uid(): info
            for info in self._resolver.results()
            if same_source(self.facts, describe(info))
        }
        uid = self.link.facts.uid
        # While a twin is away too, there is no telling which of the two a new stream is.
        new = alike.keys() - self._twins - self._former - {uid} if self._twins <= set(alike) else ()
        given_up = self._lost or time.monotonic() - max(self._heard, self._opened) > REOPEN
        with suppress(LinkError):
            if len(new) == 1:
                self._replace_link(Link(alike[min(new)], timeout=OPEN_TIMEOUT))
                self._former.add(uid)
            elif given_up and uid in alike:
                self._replace_link(Link(alike[uid], timeout=OPEN_TIMEOUT))

    def _replace_link(self, link: Link) -> None:
        old, new = self.facts, link.facts
        if (old.labels, old.rate, old.format) != (new.labels, new.rate, new.format):
            change = "other channel labels" if old.labels != new.labels else "another number format"
            if shape(old) != shape(new):
                change = f"{shape(new)} in place of {shape(old)}"
            raise UserError(
                f"The stream {old.name} came back with {change}, so this run cannot go on. What "
                "was recorded is saved. Restore the amplifier's settings and start a new run."
            )
        self._drop_link()
        link.timeline = self.link.timeline.successor()
        self.link, self._opened = link, time.monotonic()
        self._lost, self._reconnected = False, True

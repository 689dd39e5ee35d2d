"""The decoder thread: runs the pipelines beside the frame loop, which never waits for it."""

import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import Self

from threadpoolctl import threadpool_limits

from decoders.base import Decoder
from decoders.setup import Array
from speller.pipeline.messages import Order, Reply
from speller.pipeline.pipeline import Journal
from speller.pipeline.router import Router

CLOSE_TIMEOUT = 15.0


class DecoderThread:
    """Takes samples from the amplifier's thread and orders from the task; hands back replies.

    `decoders` has one for each part of the run, which begins with part `first`. `notify` is
    called on this thread with each of their notices. The last orders are carried out on leaving
    the `with` block, so ask for `failure` once more after it.
    """

    def __init__(
        self,
        *decoders: Decoder,
        journal: Journal,
        latency: float = 0.0,
        first: int = 1,
        notify: Callable[[str], object] = lambda notice: None,
    ) -> None:
        self.error: Exception | None = None  # what ended the thread
        self._replies: deque[Reply] = deque()
        self._router = Router(
            decoders,
            journal=journal,
            reply=self._replies.append,
            latency=latency,
            first=first,
            notify=notify,
        )
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="decoder", daemon=True)

    def __enter__(self) -> Self:
        self._limits = threadpool_limits(1)  # more BLAS threads would crowd out the frame loop
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._jobs.put(self._router.close)
        self._jobs.put(None)
        self._thread.join(CLOSE_TIMEOUT)
        self._limits.restore_original_limits()
        if self._thread.is_alive():
            self.error = TimeoutError(f"still busy {CLOSE_TIMEOUT:g} s after the run ended")

    @property
    def belief(self) -> Array | None:
        return self._router.decoder.belief

    @property
    def failure(self) -> str | None:
        if self.error is None:
            return None
        return (
            f"The decoder stopped ({type(self.error).__name__}: {self.error}). "
            "The EEG is saved. Try another decoder with --decoder."
        )

    @property
    def finished(self) -> dict[int, Decoder]:
        """Each part's decoder with all that it learned, once the thread has ended well."""
        return {} if self.error or self._thread.is_alive() else self._router.decoders

    def push(self, data: Array, times: Array, *, broken: bool = False) -> None:
        """Hand over (channels, samples) and their times."""
        if self.error is None:
            self._jobs.put(partial(self._router.push, data, times, broken=broken))

    def send(self, order: Order) -> None:
        self._jobs.put(partial(self._router.order, order))

    def poll(self) -> list[Reply]:
        return [self._replies.popleft() for _ in range(len(self._replies))]

    def _work(self) -> None:
        try:
            while (job := self._jobs.get()) is not None:
                job()
        except Exception as error:  # the frame loop shows it and saves the run
            self.error = error

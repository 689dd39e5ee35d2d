"""Shares a run's EEG among its decoders, where its blocks do not all use the same one.

Each part of the run has a pipeline of its own, which is fed only while that part's blocks run.
To its decoder, the other blocks are a break in the EEG.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from decoders.base import Decoder
from decoders.setup import Array
from speller.pipeline.messages import Order, Reply, Switch
from speller.pipeline.pipeline import Journal, Pipeline
from speller.recording.recording import Call, Mark


@dataclass
class _PartJournal:
    """A pipeline numbers only the samples that it is fed. The run's journal numbers them all."""

    journal: Journal
    rate: float
    fed: int = 0  # samples that the part has had
    missed: int = 0  # samples that went to other parts before now

    def call(self, call: Call) -> None:
        self.journal.call(replace(call, sample=call.sample + self.missed))

    def mark(self, mark: Mark) -> None:
        time = mark.time + self.missed / self.rate
        self.journal.mark(replace(mark, sample=mark.sample + self.missed, time=time))


class Router:
    """Has the methods of a pipeline. `decoders` holds each part's; parts count from 1."""

    def __init__(
        self,
        decoders: Sequence[Decoder],
        *,
        journal: Journal,
        reply: Callable[[Reply], None],
        latency: float = 0.0,
        first: int = 1,
        notify: Callable[[str], object] = lambda notice: None,
    ) -> None:
        self._decoders, self._journal, self._latency = decoders, journal, latency
        self._new_pipeline = partial(Pipeline, reply=reply, latency=latency, notify=notify)
        self._parts: dict[int, tuple[Pipeline, _PartJournal]] = {}
        self._received = 0  # samples
        self._last_order = -math.inf  # the time of the latest order that the present part has
        self._held: list[Order] = []  # a Switch that the EEG has not reached, and what followed
        self._enter(first)

    @property
    def decoder(self) -> Decoder:
        """The present part's."""
        return self._pipeline.decoder

    @property
    def decoders(self) -> dict[int, Decoder]:
        """The decoder of each part that has begun, with all that it learned."""
        return {part: pipeline.decoder for part, (pipeline, _) in self._parts.items()}

    def order(self, order: Order) -> None:
        if self._held or isinstance(order, Switch):
            self._held.append(order)
        else:
            self._last_order = max(self._last_order, order.time)
            self._pipeline.order(order)

    def push(self, data: Array, times: Array, *, broken: bool = False) -> None:
        """Take (channels, samples) and their times. `broken`: samples were lost before these."""
        if self._held and len(times):
            switch, *later = self._held
            assert isinstance(switch, Switch)
            if times[0] > max(switch.time, self._last_order) + self._latency:
                self._pipeline.close()
                self._enter(switch.part)
                self._feed(data, times, broken=True)
                self._held = []
                for order in later:
                    self.order(order)
                return
        self._feed(data, times, broken=broken)

    def close(self) -> None:
        """Carry out the waiting orders, as no more samples will come."""
        self._pipeline.close()

    def _feed(self, data: Array, times: Array, *, broken: bool) -> None:
        self._received += len(times)
        self._part_journal.fed += len(times)
        self._pipeline.push(data, times, broken=broken)

    def _enter(self, part: int) -> None:
        if len(self._decoders) > 1:
            self._journal.call(Call(kind="part", sample=self._received, part=part))
        if part not in self._parts:
            decoder = self._decoders[part - 1]
            journal = _PartJournal(self._journal, decoder.setup.rate, missed=self._received)
            self._parts[part] = self._new_pipeline(decoder, journal=journal), journal
        self._pipeline, self._part_journal = self._parts[part]
        self._part_journal.missed = self._received - self._part_journal.fed

"""Lines live EEG up with a task's orders, drives the decoder, and keeps a journal of both.

An order waits until the samples have reached its time, and is then carried out at its exact
sample. The journal holds those samples, so a replay makes the very same calls.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Protocol

from decoders.base import AsyncDecoder, Decision, Decoder, ImageScore, TrialDecoder
from decoders.setup import Array
from speller.pipeline import messages as m
from speller.pipeline.collector import TrainingCollector
from speller.pipeline.feeder import Feeder
from speller.pipeline.samples import SampleQueue
from speller.recording.recording import Call, Mark

# Between onsets the newest samples are held back this long (s), because the message of an onset may
# reach this thread after the samples that follow it.
HOLD_BACK = 0.5


class Journal(Protocol):
    def call(self, call: Call) -> None: ...
    def mark(self, mark: Mark) -> None: ...


class Pipeline:
    """The work of the decoder thread, without the thread.

    `latency` is from flip to light (s). `notify` gets each of the decoder's notices as it arises.
    """

    def __init__(
        self,
        decoder: Decoder,
        *,
        journal: Journal,
        reply: Callable[[m.Reply], None],
        latency: float = 0.0,
        notify: Callable[[str], object] = lambda notice: None,
    ) -> None:
        self._feeder = Feeder(decoder)
        self._journal, self._reply, self._latency = journal, reply, latency
        self._notify = notify
        self._told: set[str] = set()
        self._rate = decoder.setup.rate
        self._samples = SampleQueue(len(decoder.setup.channels))
        self._orders: deque[m.Order] = deque()
        self._onset = (0, 0.0)  # sample and offset of the latest onset
        self._trial: m.Start | None = None  # the trial that awaits its Finish
        self._listening = False  # a selection is expected, so no sample is held back
        self._images: deque[tuple[int, float]] = deque()  # sample and time of unscored images
        self._marks: list[Mark] = []  # of the trial under way, until it is known how that ends
        if isinstance(decoder, AsyncDecoder):
            self._call(Call(kind="finish", sample=0))

    @property
    def decoder(self) -> Decoder:
        return self._feeder.decoder

    def order(self, order: m.Order) -> None:
        self._orders.append(order)
        self._advance()

    def push(self, data: Array, times: Array, *, broken: bool = False) -> None:
        """Take (channels, samples) and their times. `broken`: samples were lost before these."""
        if broken and self._samples.end:
            self._drain(before=times[0])
            self._call(Call(kind="restart", sample=self._samples.end))
            self._reply(m.Gap(time=times[0] - self._latency))
        self._samples.append(data, times)
        self._advance()

    def close(self) -> None:
        """Carry out the waiting orders, as no more samples will come."""
        self._drain(before=float("inf"))
        self._pass_on_notices()

    def _advance(self) -> None:
        samples = self._samples
        self._execute_until(samples.newest)
        hold = 0.0 if self._listening else HOLD_BACK
        self._feed(samples.locate(samples.newest - hold)[0] + 1)
        self._pass_on_notices()

    def _pass_on_notices(self) -> None:
        for notice in self.decoder.notices:
            if notice not in self._told:
                self._told.add(notice)
                self._notify(notice)

    def _drain(self, *, before: float) -> None:
        """End an unbroken stretch of EEG. A trial that has not been decided in it is void."""
        self._execute_until(before)
        self._feed(self._samples.end)
        if self._trial is not None and self._listening:
            self._execute(m.Finish(time=before, void=True), self._samples.end, 0.0)

    def _execute_until(self, time: float) -> None:
        while self._orders and self._orders[0].time + self._latency <= time:
            order = self._orders.popleft()
            sample, offset = self._samples.locate(order.time + self._latency)
            self._feed(sample)
            self._execute(order, sample, offset)

    def _execute(self, order: m.Order, sample: int, offset: float) -> None:
        match order:
            case m.Start():
                self._trial, self._onset, self._listening = order, (sample, offset), True
                limit, prior = order.limit - offset, _plain(order.prior)
                self._call(
                    Call(
                        kind="start",
                        sample=sample,
                        seconds=limit,
                        offset=offset,
                        prior=prior,
                        free=order.free,
                    )
                )
            case m.Finish() if self._trial is not None or not isinstance(
                self.decoder, TrialDecoder
            ):
                self._trial, self._listening = None, False
                self._mark(order.truth)
                self._record(usable=order.learn, void=order.void)
                self._call(Call(kind="finish", sample=sample, learn=order.learn, void=order.void))
            case m.Image():
                self._onset = (sample, offset)
                self._mark(order.truth)
                self._images.append((sample, order.time))
                self._call(Call(kind="image", sample=sample))
            case m.Flicker():
                self._listening = True
                seconds = None if order.seconds is None else order.seconds + offset
                self._call(Call(kind="flicker", sample=sample, seconds=seconds))
            case m.KeyPrior():
                self._call(Call(kind="prior", sample=sample, prior=_plain(order.prior)))
            case m.Note(truth=None):
                self._onset = (sample, offset)
            case m.Note():
                self._mark(order.truth)
                self._record()
            case m.Review():
                self._reply(self._review(sample))

    def _call(self, call: Call) -> None:
        self._journal.call(call)
        self._feeder.apply(call)

    def _mark(self, truth: Mark | None) -> None:
        if truth is not None:
            sample, offset = self._onset
            time = sample / self._rate - offset
            self._marks.append(replace(truth, sample=sample, time=time, offset=offset))

    def _record(self, *, usable: bool = True, void: bool = False) -> None:
        """Journal the marks of a trial that is over. A void trial counts for nothing."""
        marks = (
            [] if void else [replace(mark, usable=mark.usable and usable) for mark in self._marks]
        )
        self._marks.clear()
        for mark in marks:
            self._journal.mark(mark)
        if isinstance(self.decoder, TrainingCollector):
            self.decoder.label(marks)

    def _review(self, sample: int) -> m.Reviewed:
        if not isinstance(self.decoder, TrainingCollector):
            return m.Reviewed()
        answer = self.decoder.review()
        if answer.trained:
            self._call(Call(kind="model", sample=sample))
        return answer

    def _feed(self, until: int) -> None:
        failures = self._feeder.failures
        for result in self._feeder.feed(self._samples.take(until)):
            if isinstance(result, ImageScore):
                self._announce_image(result)
            elif self._listening:
                self._announce_key(result)
        if self._feeder.failures > failures:
            self._reply(m.Gap(time=float(self._samples.taken - self._latency)))

    def _announce_key(self, decision: Decision) -> None:
        behind = (self._samples.position - decision.sample) / self._rate
        trial, (first, offset) = self._trial, self._onset
        self._listening = trial is None
        self._reply(
            m.TimedDecision(
                **asdict(decision),
                time=float(self._samples.taken - behind - self._latency),
                onset=None if trial is None else trial.time,
                seconds=None if trial is None else offset + (decision.sample - first) / self._rate,
                flawed=trial is not None and self.decoder.last_flaw > first,
            )
        )

    def _announce_image(self, score: ImageScore) -> None:
        while self._images:  # images whose epochs broke may get no score
            sample, time = self._images.popleft()
            if sample == score.sample:
                self._reply(m.TimedScore(onset=time, label=score.label, score=score.score))
                return


def _plain(prior: Array | None) -> tuple[float, ...] | None:
    return None if prior is None else tuple(prior.tolist())

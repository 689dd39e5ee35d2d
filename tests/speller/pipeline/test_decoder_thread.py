import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoders.base import AsyncDecoder, TrialDecoder
from decoders.setup import Setup
from speller.pipeline.feeder import MOST_FAILURES
from speller.pipeline.messages import Finish, Flicker, Gap, Start, TimedDecision
from speller.pipeline.pipeline import Pipeline
from speller.pipeline.samples import SampleQueue
from speller.pipeline.thread import DecoderThread
from tests.support import wait_for

RATE = 100
TIMES = 50 + np.arange(300) / RATE
NUMBERS = np.arange(300.0)[None]  # each sample carries its own number
cuts = st.lists(st.integers(1, 299), unique=True, max_size=40).map(sorted)


class FirstSample(TrialDecoder):
    """Answers, at the limit, with the value of the trial's first sample."""

    def __init__(self):
        super().__init__(Setup(rate=RATE, channels=("1",)))
        self.seen = []

    def _rest(self, block):
        pass

    def _begin(self, trial):
        self.seen = []

    def _step(self, block, *, last):
        self.seen += block[0].tolist()
        return (int(self.seen[0]), None) if last else None


class Journal(list):
    call = mark = list.append


@given(cuts, st.lists(st.integers(0, 400)))
def test_the_queue_gives_each_sample_once_and_in_order(cuts, requests):
    queue, taken = SampleQueue(1), []
    requests = iter(requests)
    for data, times in zip(np.split(NUMBERS, cuts, axis=1), np.split(TIMES, cuts), strict=True):
        queue.append(data, times)
        assert queue.locate(times[-1] - 0.001) == (data[0, -1], pytest.approx(0.001))
        taken.append(queue.take(next(requests, 0)))
    assert np.array_equal(np.hstack([*taken, queue.take(300)]), NUMBERS)


@given(cuts, st.floats(-1, 0.45))
def test_an_onset_finds_its_sample_however_packets_and_news_of_it_arrive(cuts, news_delay):
    replies, orders = [], [Start(time=51.003, limit=0.5)]
    pipeline = Pipeline(FirstSample(), journal=Journal(), reply=replies.append)
    for data, times in zip(np.split(NUMBERS, cuts, axis=1), np.split(TIMES, cuts), strict=True):
        if orders and times[-1] > 51.003 + news_delay:
            pipeline.order(orders.pop())
        pipeline.push(data, times)
    (choice,) = replies
    assert (choice.key, choice.onset) == (101, 51.003)
    assert choice.seconds == pytest.approx(0.497)
    assert choice.time == pytest.approx(51.49)


def test_a_gap_voids_the_trial_once():
    replies, journal = [], Journal()
    pipeline = Pipeline(FirstSample(), journal=journal, reply=replies.append)
    pipeline.order(Start(time=50.5, limit=1))
    pipeline.push(NUMBERS[:, :100], TIMES[:100])
    pipeline.push(NUMBERS[:, 150:], TIMES[150:], broken=True)
    pipeline.order(Finish(time=52, void=True))
    assert replies == [Gap(time=51.5)]
    assert [(c.kind, c.sample, c.void) for c in journal] == [
        *[("start", 50, False), ("finish", 100, True), ("restart", 100, False)]
    ]


def test_the_thread_hands_back_choices():
    with DecoderThread(FirstSample(), journal=Journal()) as thread:
        thread.send(Start(time=51, limit=0.5))
        thread.push(NUMBERS, TIMES)
        (choice,) = wait_for(thread.poll)
    assert isinstance(choice, TimedDecision)
    assert choice.key == 100
    assert thread.finished[1].seen == list(range(100, 150))


def test_a_decoder_that_raises_becomes_a_failure_and_is_not_kept():
    with DecoderThread(FirstSample(), journal=Journal()) as thread:
        thread.push(np.zeros((2, 300)), TIMES)
        assert "The decoder stopped (ValueError" in wait_for(lambda: thread.failure)
    assert not thread.finished


def test_a_failure_in_the_last_order_is_still_a_failure():
    class Broken(FirstSample):
        def _end(self, *, learn):
            raise KeyError("template")

    with DecoderThread(Broken(), journal=Journal()) as thread:
        thread.send(Start(time=51, limit=0.5))
        thread.push(NUMBERS, TIMES)
        wait_for(thread.poll)
        thread.send(Finish(time=99))  # later than any sample, so it waits for the close
    assert "KeyError" in thread.failure
    assert not thread.finished


class EveryFifty(AsyncDecoder):
    """Selects the value of each sample that ends in 49 or 99. It fails on those in `singular`."""

    def __init__(self, singular=()):
        super().__init__(Setup(rate=RATE, channels=("1",)), step=1 / RATE)
        self.singular = singular

    def _step(self, block):
        if block[0, 0] in self.singular:
            np.linalg.cholesky(np.zeros((2, 2)))
        return (int(block[0, 0]), None) if block[0, 0] % 50 == 49 else None


def run(decoder, orders):
    """The replies, the journal, and each notice with the sample by which it had been passed on."""
    replies, journal, notices = [], Journal(), []
    pipeline = Pipeline(
        decoder, journal=journal, reply=replies.append, notify=lambda n: notices.append((n, at))
    )
    at = 0
    for order in orders:
        pipeline.order(order)
    for at in range(0, 300, 10):
        pipeline.push(NUMBERS[:, at : at + 10], TIMES[at : at + 10])
    pipeline.close()
    return replies, journal, notices


def test_a_failed_refit_is_told_at_once_and_the_run_goes_on():
    class Singular(FirstSample):
        def finish(self, *, learn=True):
            if learn:
                raise ValueError("array must not contain infs or NaNs")
            super().finish(learn=False)

    orders = [Start(time=50.1, limit=0.2), Finish(time=50.5), Start(time=51.995, limit=0.2)]
    replies, _, ((notice, told_at),) = run(Singular(), orders)
    assert [reply.key for reply in replies] == [10, 200]
    assert "could not learn" in notice
    assert told_at == 50


def test_a_failed_step_restarts_the_decoder_unless_the_fault_lasts():
    flicker = [Flicker(time=50, seconds=0)]
    replies, _, ((notice, _),) = run(EveryFifty(singular=range(60, 300, 20)), flicker)
    keys = [reply.key for reply in replies if isinstance(reply, TimedDecision)]
    assert keys == list(range(49, 300, 50))
    assert sum(isinstance(reply, Gap) for reply in replies) == 12
    assert "was restarted" in notice
    with pytest.raises(np.linalg.LinAlgError):
        run(EveryFifty(singular=range(60, 60 + MOST_FAILURES)), flicker)

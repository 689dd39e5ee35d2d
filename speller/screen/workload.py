"""A real decoder thread, fed simulated EEG, to measure what it costs the frame loop."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from pylsl import local_clock

from decoders.recipe import Recipe
from decoders.setup import Array, Setup
from speller.pipeline import messages
from speller.pipeline.thread import DecoderThread
from speller.recording.recording import Call, Mark
from speller.simulation.subject import Subject
from stimuli.layout import Layout

_PACKET_SECONDS = 0.04
_TRIAL_SECONDS = 4.0
_LOOP_PACKETS = 500  # the EEG is made beforehand, so that making it is no part of the load


class _NoJournal:
    def call(self, call: Call) -> None: ...
    def mark(self, mark: Mark) -> None: ...


@contextmanager
def busy_decoder(recipe: Recipe, layout: Layout) -> Iterator[None]:
    """Decode simulated EEG in real time, trial after trial without a pause."""
    subject = Subject(seed=0)
    packets = [subject.read(round(_PACKET_SECONDS * subject.rate)) for _ in range(_LOOP_PACKETS)]
    decoder = recipe.create(Setup(rate=subject.rate, channels=subject.channels, keys=layout))
    stop = threading.Event()
    with DecoderThread(decoder, journal=_NoJournal()) as thread:
        feeder = threading.Thread(
            target=_feed, args=(thread, packets, recipe.task == "async", stop), daemon=True
        )
        feeder.start()
        try:
            yield
        finally:
            stop.set()
            feeder.join()
    if thread.error is not None:
        raise thread.error


def _feed(
    thread: DecoderThread, packets: list[Array], self_paced: bool, stop: threading.Event
) -> None:
    start, sent = local_clock(), 0
    samples = packets[0].shape[1]
    thread.send(
        messages.Flicker(time=start, seconds=0)
        if self_paced
        else messages.Start(time=start, limit=_TRIAL_SECONDS)
    )
    while not stop.wait(start + (sent + 1) * _PACKET_SECONDS - local_clock()):
        times = start + (sent + np.arange(samples) / samples) * _PACKET_SECONDS
        thread.push(packets[sent % len(packets)], times)
        sent += 1
        if (
            any(isinstance(reply, messages.TimedDecision) for reply in thread.poll())
            and not self_paced
        ):
            thread.send(messages.Finish(time=times[-1], learn=False))
            thread.send(messages.Start(time=times[-1], limit=_TRIAL_SECONDS))

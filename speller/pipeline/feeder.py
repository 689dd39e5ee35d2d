"""Feeds a decoder its EEG and applies each call at its exact sample, live and in replay."""

import time

import numpy as np

from decoders.base import AsyncDecoder, Decision, Decoder, ImageDecoder, ImageScore, TrialDecoder
from decoders.setup import Array
from speller.recording.recording import Call

Result = Decision | ImageScore


class Feeder:
    """Drives one decoder. Samples in calls and results count from the recording's start."""

    def __init__(self, decoder: Decoder, *, timed: bool = False) -> None:
        self.decoder = decoder
        self.position = 0  # the next sample to be fed
        self.step_seconds: list[float] = []  # computing time of each decision step, if `timed`
        self._timed = timed

    def feed(self, samples: Array) -> list[Result]:
        """Feed the next (channels, samples), and return what the decoder made of them."""
        results: list[Result] = []
        size = self.decoder.step_samples
        for at in range(0, samples.shape[1], size):
            results += self._feed(samples[:, at : at + size])
        return results

    def apply(self, call: Call) -> None:
        """Pass on a call. The samples before `call.sample` must have been fed."""
        decoder = self.decoder
        prior = None if call.prior is None else np.array(call.prior)
        match call.kind, decoder:
            case "restart", _:
                decoder.restart()
            case "start", TrialDecoder() if call.seconds is not None:
                decoder.start(limit=call.seconds, offset=call.offset, prior=prior)
            case "finish", TrialDecoder() | ImageDecoder():
                decoder.finish(learn=call.learn and not call.void)
            case "image", ImageDecoder():
                decoder.mark()
            case "flicker", AsyncDecoder():
                decoder.synchronise(call.seconds)
            case "prior", AsyncDecoder():
                decoder.prior = prior

    def _feed(self, packet: Array) -> list[Result]:
        decoder = self.decoder
        assert isinstance(decoder, TrialDecoder | AsyncDecoder | ImageDecoder)
        steps, began = decoder.steps, time.perf_counter()
        answer = decoder.feed(packet)
        if self._timed and decoder.steps > steps:
            self.step_seconds.append((time.perf_counter() - began) / (decoder.steps - steps))
        self.position += packet.shape[1]
        return [] if answer is None else [answer] if isinstance(answer, Decision) else [*answer]

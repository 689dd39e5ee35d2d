"""Feeds a decoder its EEG and applies each call at its exact sample, live and in replay."""

import re
import time

import numpy as np

from decoders.base import (
    NUMERICAL_ERRORS,
    REFIT_FAILED,
    AsyncDecoder,
    Decision,
    Decoder,
    ImageDecoder,
    ImageScore,
    TrialDecoder,
)
from decoders.setup import Array
from speller.recording.recording import Call

Result = Decision | ImageScore

MOST_FAILURES = (
    5  # numerical failures with no decision step between them; then the fault is lasting
)
_NOT_FINITE = re.compile(r"\b(nan|inf|infinity)s?\b", re.IGNORECASE)


class Feeder:
    """Drives one decoder, and carries it past a numerical failure with a notice."""

    def __init__(self, decoder: Decoder, *, timed: bool = False) -> None:
        self.decoder = decoder
        self.position = 0  # the next sample to be fed
        self.step_seconds: list[float] = []  # computing time of each decision step, if `timed`
        self.failures = 0  # times that the decoder failed on its EEG and was restarted
        self._failures_running = 0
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
                decoder.start(limit=call.seconds, offset=call.offset, prior=prior, free=call.free)
            case "finish", TrialDecoder() | ImageDecoder():
                self._finish(decoder, learn=call.learn and not call.void)
            case "image", ImageDecoder():
                decoder.mark()
            case "flicker", AsyncDecoder():
                decoder.synchronise(call.seconds)
            case "prior", AsyncDecoder():
                decoder.prior = prior

    def _finish(self, decoder: TrialDecoder | ImageDecoder, *, learn: bool) -> None:
        try:
            decoder.finish(learn=learn)
        except (ArithmeticError, ValueError) as error:
            if not (learn and _is_numerical(error)):
                raise
            self._note(REFIT_FAILED)
            decoder.finish(learn=False)

    def _feed(self, packet: Array) -> list[Result]:
        decoder = self.decoder
        assert isinstance(decoder, TrialDecoder | AsyncDecoder | ImageDecoder)
        steps, began = decoder.steps, time.perf_counter()
        self.position += packet.shape[1]
        try:
            answer = decoder.feed(packet)
        except (ArithmeticError, ValueError) as error:  # self-paced decoders refit in here
            self.failures += 1
            self._failures_running += 1
            if not _is_numerical(error) or self._failures_running >= MOST_FAILURES:
                raise
            self._note(
                f"The decoder failed on some of the EEG ({error}), and was restarted. "
                "If this happens often, check the electrodes."
            )
            decoder.restart()
            return []
        if decoder.steps > steps:
            self._failures_running = 0
            if self._timed:
                self.step_seconds.append((time.perf_counter() - began) / (decoder.steps - steps))
        return [] if answer is None else [answer] if isinstance(answer, Decision) else [*answer]

    def _note(self, notice: str) -> None:
        if notice not in self.decoder.notices:
            self.decoder.notices.append(notice)


def _is_numerical(error: Exception) -> bool:
    """SciPy and scikit-learn refuse numbers that are not finite with a plain ValueError."""
    singular = isinstance(error, NUMERICAL_ERRORS)
    return singular or bool(_NOT_FINITE.search(str(error)))

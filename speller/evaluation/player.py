"""Plays a recording to a decoder, from front to back."""

from collections import deque

import numpy as np

from decoders.base import Decoder
from speller.pipeline.feeder import Feeder, Result
from speller.recording.recording import Call, Recording


class Player:
    """The only part of a replay that touches the decoder. It passes on EEG and calls, no labels.

    With `breaks`, it restarts the decoder at those samples. A run's own calls do that themselves.
    """

    def __init__(self, recording: Recording, decoder: Decoder, *, breaks: tuple[int, ...]) -> None:
        self.position = 0  # the recording's next sample
        self.feeder = Feeder(decoder, timed=True)
        self._data = recording.data
        self._breaks = deque(breaks)

    def play(self, until: int) -> list[Result]:
        """Feed the samples before `until`. A break at `until` waits for what comes next."""
        until = min(until, self._data.shape[1])
        results: list[Result] = []
        while self.position < until:
            self._cross_break()
            stop = min(until, self._breaks[0]) if self._breaks else until
            results += self.feeder.feed(self._data[:, self.position : stop])
            self.position = stop
        return results

    def call(self, call: Call) -> None:
        """Pass on a call. "finish" concerns the samples before it, so it comes before a break."""
        if call.kind != "finish":
            self._cross_break()
        self.feeder.apply(call)

    def skip(self, until: int) -> None:
        """Never feed the samples before `until`, and restart the decoder after them."""
        if until > self.position:
            self.position = until
            self._breaks.appendleft(until)

    def pad(self, count: int) -> list[Result]:
        """Feed samples that are missing, so the decoder holds its last and learns nothing."""
        return self.feeder.feed(np.full((len(self._data), count), np.nan))

    def _cross_break(self) -> None:
        if self._breaks and self._breaks[0] <= self.position:
            while self._breaks and self._breaks[0] <= self.position:
                self._breaks.popleft()
            self.feeder.apply(Call(kind="restart", sample=self.position))

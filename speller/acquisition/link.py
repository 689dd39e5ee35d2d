"""One connection to a stream, from its opening to its loss."""

import socket
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from decoders.setup import Array
from speller.acquisition.clock import SenderClock
from speller.acquisition.discovery import describe
from speller.acquisition.timeline import CLOCK_JUMP, Segment, Timeline

PULL_SECONDS = 1.0  # of samples in one pull, at most
SAME_CLOCK = 0.05  # seconds; on one computer, a smaller correction is only measuring error


class LinkError(Exception):
    """The stream does not answer, or has gone."""


class Link:
    """Pulls samples from an inlet and gives them times on the local LSL clock."""

    def __init__(self, info: pylsl.StreamInfo, *, timeout: float) -> None:
        # liblsl's own recovery hides a dead sender, and can abort the process on closing.
        self._inlet = pylsl.StreamInlet(info, recover=False, as_numpy=True)
        try:
            self.facts = describe(self._inlet.info(timeout))
            self._inlet.open_stream(timeout)
            self._correction: float = self._inlet.time_correction(timeout)
        except (LostError, LslTimeout) as error:
            raise LinkError from error
        self._local = self.facts.host == socket.gethostname()
        self.clock = SenderClock(local=self._local)
        self.timeline = Timeline(self.facts.rate)
        self.most = round(PULL_SECONDS * self.facts.rate)
        self._offset: float | None = None

    def pull(self, wait: float) -> tuple[Array, Array]:
        """(channels, samples) and their stamps, as soon as there are any or after `wait` s."""
        try:
            data, stamps = self._inlet.pull_chunk(wait, self.most, min_samples=1)
        except LostError as error:
            raise LinkError from error
        return data.T.astype(np.float64), np.nan_to_num(stamps, posinf=0.0, neginf=0.0)

    def time(self, data: Array, stamps: Array) -> list[Segment]:
        """Take what was just pulled; return the samples whose times are settled."""
        segments = self.timeline.add(data, stamps)
        if any(segment.broken for segment in segments):
            self.clock.forget()
        with suppress(LostError, LslTimeout):
            self._correction = self._inlet.time_correction(0.0)
        shared = self._local and abs(self._correction) < SAME_CLOCK
        offset = self.clock.offset(
            stamps[-1],
            now=pylsl.local_clock(),
            correction=0.0 if shared else self._correction,
            unix=time.time(),
        )
        return self._shift(segments, offset)

    def flush(self) -> list[Segment]:
        """The samples whose times were still in doubt when the stream ended."""
        return self._shift(self.timeline.flush(), self._offset or 0.0)

    def close(self) -> None:
        """Disconnect before the sender ends, which liblsl would log as an error."""
        del self._inlet  # close_stream would be logged likewise

    def _shift(self, segments: list[Segment], offset: float) -> list[Segment]:
        shifted = []
        for segment in segments:
            jumped = self._offset is not None and offset - self._offset > CLOCK_JUMP
            self._offset = offset
            times, broken = segment.times + offset, segment.broken or jumped
            shifted.append(replace(segment, times=times, broken=broken))
        return shifted

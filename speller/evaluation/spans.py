"""Which samples of a recording belong to a trial."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

from decoders.setup import LATENCY
from speller.recording.recording import Mark, Recording

USUAL_FLICKER = 4.0  # seconds; assumed where a file does not say how long the flicker lasted


@dataclass(frozen=True)
class Span:
    """A trial, and the sample at which a break, the next trial or the file's end cuts it off."""

    mark: Mark
    rate: float
    cutoff: int
    broken: bool  # the cutoff is a break or the file's end

    def sample_at(self, seconds: float) -> int:
        """The sample that many seconds after the onset, or the cutoff if that is sooner."""
        count = math.ceil((seconds - self.mark.offset) * self.rate - 1e-3)
        return min(self.mark.sample + max(0, count), self.cutoff)

    @property
    def end(self) -> int:
        """The sample at which the response to the flicker ends."""
        return self.sample_at((self.mark.seconds or USUAL_FLICKER) + LATENCY)


def spans(recording: Recording) -> Iterator[Span]:
    """One for each mark."""
    length, marks = recording.data.shape[1], recording.marks
    edges = (*recording.breaks, length)
    for i, mark in enumerate(marks):
        edge = edges[min(bisect_right(edges, mark.sample), len(edges) - 1)]
        following = marks[i + 1].sample if i + 1 < len(marks) else length
        yield Span(mark, recording.rate, min(edge, following), broken=edge <= following)

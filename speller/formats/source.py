"""What a file holds, before channels are chosen and event names are understood."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from decoders.setup import Array
from speller.recording.recording import time_of
from stimuli.layout import Layout

EXCERPT = 10.0  # seconds from the middle of a file, by which its channels are told apart
BAD_CHANNEL = "marked bad"  # as a channel's type, which keeps it from being chosen


@dataclass(frozen=True, kw_only=True)
class Event:
    """An annotation, marker, trigger or epoch, under the name that the file gives it."""

    name: str
    position: float  # the onset in samples; it may fall between two
    time: float  # the onset in seconds from the file's start
    seconds: float | None = None  # its duration, if it has one
    block: int = 0
    first: int = 0  # no sample before this belongs to it: an epoch may begin after its onset
    trigger: bool = False  # a bare code, which means nothing unless the user names it
    origin: str = "annotations"  # the stream, channel or column that holds it
    alias: str = ""  # another name for it, such as a trigger's code with its constant bits
    kind: str = ""  # what the first other column of its row says
    column: bool = False  # it is one cell of a row, whose other cells are events too
    standard: bool = False  # a convention puts the events here, so other places do not count


@dataclass(frozen=True, kw_only=True, eq=False)
class SourceFile:
    """An opened file."""

    rate: float
    labels: Sequence[str]
    types: Sequence[str]  # as declared; "" where unknown
    load: Callable[[list[int]], Array]  # channel indices -> (channels, samples)
    events: Sequence[Event]
    breaks: tuple[int, ...] = ()
    starts: tuple[float, ...] = ()  # the time of sample 0 and of each break
    layout: Layout | None = None  # the keyboard whose labels name the events
    simulated: bool = False
    notices: tuple[str, ...] = ()
    format: str = ""  # its name, for `speller inspect`
    streams: tuple[str, ...] = ()  # a line about each stream, where a file has several
    excerpt: Callable[[], Array] | None = None  # EXCERPT of all channels, unless all are known

    def time_of(self, sample: int) -> float:
        """Seconds from the file's start to a sample, counting the time lost in breaks."""
        return time_of(sample, self.rate, self.breaks, self.starts)

    def events_at(self, times: Sequence[float], fields: Sequence[dict[str, Any]]) -> list[Event]:
        """An event with the given fields at each time. One within a break has no position."""
        starts = self.starts or (0.0,)
        firsts, events = (0, *self.breaks, np.inf) if self.starts else (0, np.inf), []
        for time, more in zip(times, fields, strict=True):
            part = max(0, bisect_right(starts, time + 0.5 / self.rate) - 1)
            position = firsts[part] + (time - starts[part]) * self.rate
            position = position if position < firsts[part + 1] else -np.inf
            events.append(Event(position=position, time=time, first=int(firsts[part]), **more))
        return events


def middle(samples: int, rate: float) -> slice:
    """The samples of the excerpt."""
    count = min(samples, round(EXCERPT * rate))
    return slice((samples - count) // 2, (samples + count) // 2)

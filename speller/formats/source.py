"""What a file holds, before channels are chosen and event names are understood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from decoders.setup import Array
from stimuli.layout import Layout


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

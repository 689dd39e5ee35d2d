"""What is known about an LSL stream, and the pieces in which its samples arrive. Plain data."""

import re
from dataclasses import dataclass

from decoders.setup import Array

MARKER_STREAM = "speller-markers"  # our own streams' names
TEXT_STREAM = "speller-text"
MAX_DELAY = 1.0  # seconds; a longer declared delay was probably meant as milliseconds
SHORT_UID = 8  # characters of a uid that are shown, and that are enough to pick a stream
# A Unicorn's combined stream describes no channel, so it is known by its type, width and rate.
UNICORN = ("data", 17, 250.0)
UNICORN_TYPES = ("EEG",) * 8 + ("Misc",) * 9  # motion and counters come last

_DELAY = re.compile(
    r"<synchronization>.*?<offset_mean>\s*([-+]?(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?)\s*<", re.S | re.I
)


@dataclass(frozen=True, kw_only=True)
class Facts:
    """A stream as its sender describes it. The tuples have one entry a channel."""

    name: str
    type: str
    host: str
    source_id: str  # chosen by the sender; often the same for all devices of a make
    uid: str  # chosen by LSL; new each time that the sender starts
    rate: float  # samples a second; 0 if irregular
    format: str  # "float32", "double64", "int16", "string", ...
    labels: tuple[str, ...]  # "1", "2", ... where the sender gives none
    types: tuple[str, ...]  # "" where the sender gives none
    units: tuple[str, ...]  # as declared, which may be untrue
    simulated: bool = False
    description: str = ""  # the sender's own <desc> element, as XML

    @property
    def delay(self) -> float:
        """The seconds by which the sender declares its stamps to be late; 0 if it does not."""
        declared = _DELAY.search(self.description)
        return float(declared[1].replace(",", ".")) if declared else 0.0

    def latency(self, measured: float | None = None) -> tuple[float, str | None]:
        """The seconds from a marker to its moment in the EEG's stamps, and a notice about them.

        A figure that was `measured` with a photodiode, or given by the user, already holds the
        amplifier's delay. So it replaces the declared delay, and the two are never added.
        """
        if not self.delay:
            return measured or 0.0, None
        declares = f"The stream {self.name} declares a delay of {1000 * self.delay:g} ms"
        if measured is not None:
            return measured, (
                f"{declares}. It is not added to the {1000 * measured:.1f} ms that were measured "
                "or given, which are taken to include it."
            )
        if abs(self.delay) > MAX_DELAY:
            return 0.0, f"{declares}, which is too long to be true and is not applied."
        return self.delay, f"{declares}, which is applied."

    def summary(self) -> dict[str, str | float | bool | list[str]]:
        """The facts that are worth keeping with a run's settings."""
        return {
            "name": self.name,
            "type": self.type,
            "host": self.host,
            "source_id": self.source_id,
            "rate": self.rate,
            "format": self.format,
            "labels": list(self.labels),
            "simulated": self.simulated,
            "declared_delay_seconds": self.delay,
        }


@dataclass(frozen=True, kw_only=True, eq=False)
class Chunk:
    """Successive samples of all of a stream's channels."""

    first: int  # the index of the first, counted from the start of the run
    data: Array  # (channels, samples), as sent
    stamps: Array  # as sent, on whatever clock the sender uses
    times: Array  # on the local LSL clock, free of jitter, rising
    broken: bool = False  # the first sample does not follow on from the chunk before

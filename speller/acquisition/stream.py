"""What is known about an LSL stream, and the pieces in which its samples arrive. Plain data."""

from dataclasses import dataclass

from decoders.setup import Array

MARKER_STREAM = "speller-markers"  # our own streams' names
TEXT_STREAM = "speller-text"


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
        }


@dataclass(frozen=True, kw_only=True, eq=False)
class Chunk:
    """Successive samples of all of a stream's channels."""

    first: int  # the index of the first, counted from the start of the run
    data: Array  # (channels, samples), as sent
    stamps: Array  # as sent, on whatever clock the sender uses
    times: Array  # on the local LSL clock, free of jitter, rising
    broken: bool = False  # the first sample does not follow on from the chunk before

"""The three tasks that a decoder can serve, under every name that they go by."""

from typing import Literal

from decoders.errors import DecoderError

Task = Literal["ssvep", "async", "rsvp"]

_NAMES: dict[str, Task] = {
    "ssvep": "ssvep",
    "spell": "ssvep",
    "async": "async",
    "self-paced": "async",
    "rsvp": "rsvp",
}


def task_named(name: str) -> Task:
    """The task that `name` stands for, in any case."""
    if (task := _NAMES.get(name.strip().lower())) is None:
        raise DecoderError(f"There is no task {name!r}. Choose ssvep, async or rsvp.")
    return task

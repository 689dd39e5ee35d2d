"""Streams of text that other programs can listen to."""

import socket

import pylsl


class TextOutlet:
    """An LSL stream with one string channel and no regular rate."""

    def __init__(self, name: str, type: str) -> None:
        # With a fixed source id, a recorder that is left running picks up this computer's next run.
        source_id = f"{name}@{socket.gethostname()}"
        info = pylsl.StreamInfo(name, type, 1, pylsl.IRREGULAR_RATE, "string", source_id)
        self._outlet = pylsl.StreamOutlet(info)

    def push(self, text: str, time: float) -> None:
        """Publish `text`, stamped `time` on the local LSL clock. Never waits."""
        self._outlet.push_sample([text], time)

"""The LSL streams that we publish for other programs."""

import socket

import pylsl

from speller.acquisition import relay


def open_outlet(info: pylsl.StreamInfo) -> pylsl.StreamOutlet:
    """An outlet that hides no other stream on this computer from an older client."""
    with relay.holding_discovery_port():
        return pylsl.StreamOutlet(info)


class TextOutlet:
    """An LSL stream with one string channel and no regular rate."""

    def __init__(self, name: str, type: str) -> None:
        # With a fixed source id, a recorder that is left running picks up this computer's next run.
        source_id = f"{name}@{socket.gethostname()}"
        info = pylsl.StreamInfo(name, type, 1, pylsl.IRREGULAR_RATE, "string", source_id)
        self._outlet = open_outlet(info)

    def push(self, text: str, time: float) -> None:
        """Publish `text`, stamped `time` on the local LSL clock. Never waits."""
        self._outlet.push_sample([text], time)

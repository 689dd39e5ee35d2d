"""Passes a local client's discovery queries on to every outlet on this computer.

All outlets bind the same discovery port, and a query sent to 127.0.0.1 reaches only one of them:
on Linux the last to bind, elsewhere the first. Clients on liblsl 1.17.7 or older ask nowhere else
on this computer unless they have KnownPeers, so one of our outlets would hide the other, and the
amplifier too. We therefore bind that port just before and just after an outlet does, and repeat
each query to the ports that outlets have to themselves. They answer the client directly.
"""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from speller.acquisition import scope

_LOOPBACK = "127.0.0.1"
_QUERY = b"LSL:shortinfo"
_LARGEST_DATAGRAM = 65_536


@contextmanager
def holding_discovery_port() -> Iterator[None]:
    """Open an outlet within this block. The relay lasts as long as the process."""
    _listen()
    yield
    _listen()


def _listen() -> None:
    listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        discovery_port, outlet_ports = scope.ports()
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((_LOOPBACK, discovery_port))
    except (OSError, OverflowError):  # macOS lets only the first bind; the outlet works regardless
        listener.close()
        return
    targets = [port for port in outlet_ports if port != discovery_port]
    threading.Thread(target=_forward, args=(listener, targets), name="relay", daemon=True).start()


def _forward(listener: socket.socket, ports: list[int]) -> None:
    # Sent from a second socket, as Windows reports each closed port as an error on the sender.
    with listener, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender, suppress(OSError):
        sender.bind((_LOOPBACK, 0))
        while True:
            if (query := listener.recv(_LARGEST_DATAGRAM)).startswith(_QUERY):
                for port in ports:
                    with suppress(OSError, OverflowError):
                        sender.sendto(query, (_LOOPBACK, port))

"""The process that publishes a BrainFlow board as an LSL amplifier. `board.published` starts it."""

import json
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pylsl

from decoders.setup import Array
from speller.acquisition import scope
from speller.acquisition.board import Board
from speller.acquisition.device import REMEDY, Device
from speller.acquisition.outlets import open_outlet
from speller.acquisition.packets import GapFiller
from speller.child import Parent, send_to_parent
from speller.errors import UserError

POLL = 0.01  # seconds between reads of the board
SILENCE = 5.0  # seconds without a sample, after which a board is taken to be disconnected


class Bridge:
    """Passes a device's samples to an outlet."""

    def __init__(self, device: Device, stream: str) -> None:
        self._device = device
        labels, types = zip(*device.channels.values(), strict=True)
        info = pylsl.StreamInfo(stream, "EEG", len(labels), device.rate, "double64", stream)
        info.set_channel_labels(list(labels))
        info.set_channel_types(list(types))
        info.set_channel_units(["microvolts" if kind == "EEG" else "none" for kind in types])
        info.desc().append_child_value("simulated", str(device.simulated).lower())
        self.outlet = open_outlet(info)

    def connect(self) -> None:
        self._filler = GapFiller(self._device.rate, self._device.counter_row)
        self._device.connect()

    def read(self, going: Callable[[], bool]) -> Array:
        """Wait for samples. There are none if the board has fallen silent."""
        deadline = time.monotonic() + SILENCE
        while True:
            time.sleep(POLL)
            if (data := self._device.read()).size or not going() or time.monotonic() > deadline:
                return data

    def pass_on(self, going: Callable[[], bool]) -> bool:
        """Publish the next samples. False if none came."""
        if not (data := self.read(going)).size:
            return False
        # Not the board's own stamps: some are interpolated, and so can be early, while the
        # receiver's fit relies on stamps that are only ever late.
        now = pylsl.local_clock()
        rows = self._filler.fill(data, now)[list(self._device.channels)]
        self.outlet.push_chunk(np.ascontiguousarray(rows.T), now)
        if lost := rows.shape[1] - data.shape[1]:
            send_to_parent({"lost": lost})
        return True

    def keep_connected(self, going: Callable[[], bool]) -> None:
        """Publish, and connect anew whenever the board falls silent. The run pauses meanwhile."""
        while going():
            if not self.pass_on(going) and going():
                self._device.release()
                with suppress(UserError):
                    self.connect()


def _serve(stream: str, description: str) -> None:
    values = json.loads(description)
    board = Board(**values | {"file": values["file"] and Path(values["file"])})
    scope.configure()
    device = Device(board)
    bridge = Bridge(device, stream)
    try:
        if board.file is None:
            _stream_board(bridge, board)
        else:
            _play_once(bridge)
    finally:
        device.release()


def _stream_board(bridge: Bridge, board: Board) -> None:
    bridge.connect()
    if not bridge.read(lambda: True).size:
        raise UserError(f"The board {board.name} is connected but sends nothing. {REMEDY}")
    parent = Parent()
    send_to_parent({"problem": None})
    bridge.keep_connected(lambda: parent.alive)


def _play_once(bridge: Bridge) -> None:
    """The recording starts when somebody listens, so that none of it is missed."""
    parent = Parent()
    send_to_parent({"problem": None})
    while parent.alive and not bridge.outlet.wait_for_consumers(0.1):
        pass
    bridge.connect()
    while parent.alive:
        bridge.pass_on(lambda: parent.alive)


if __name__ == "__main__":
    try:
        _serve(*sys.argv[1:])
    except UserError as error:
        send_to_parent({"problem": str(error)})

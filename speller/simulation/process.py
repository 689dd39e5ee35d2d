"""The demo's amplifier: a simulated subject in a process of its own.

The parent sends it what the eyes see: a time, with a luminance or an image's class.
"""

import sys
import time
import uuid
from contextlib import ExitStack
from typing import Self

from decoders.tasks import Task
from speller.acquisition import scope
from speller.child import Child, ChildError, Parent, send_to_parent
from speller.errors import UserError

START_SECONDS = 90.0  # a first start compiles the libraries, perhaps under a virus scanner


class SimulatedAmplifier:
    """While the context is open, the LSL stream `name` carries the EEG of person `seed`.

    Entering it waits for the stream. With `wait=False`, do other work first and then call `wait`.
    """

    def __init__(self, *, seed: int, task: Task, wait: bool = True) -> None:
        self._wait = wait
        self.name = f"Simulated-{uuid.uuid4().hex[:8]}"
        self._child = Child(__name__, self.name, str(seed), task)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self._child)
            if self._wait:
                self.wait()
            self._cleanup = stack.pop_all()
        return self

    def wait(self) -> None:
        """Until the stream is there."""
        try:
            self._child.receive(START_SECONDS)
        except ChildError as error:
            raise UserError(
                f"The simulated amplifier did not start: {error}\n"
                "Close other programs and try again. `speller check` tests LSL itself."
            ) from error

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def see(self, time: float, luminance: float | None) -> None:
        """A flip, with the light at the key looked at; None for no flickering key. Never waits."""
        self._child.send((time, luminance))

    def see_image(self, time: float, label: str) -> None:
        """The onset of an image of this class. Never waits."""
        self._child.send((time, label))


def _serve(name: str, seed: str, task: str) -> None:
    """The child process: publishes EEG until its parent has gone."""
    scope.configure()

    from pylsl import local_clock

    from speller.acquisition.amplifier import LISTEN
    from speller.simulation.publisher import TICK, Publisher

    publisher = Publisher(name, seed=int(seed), rsvp=task == "rsvp")
    parent = Parent()
    send_to_parent("ready")
    # The signal that a run checks before it starts is there at once, so nobody waits for it.
    while parent.alive and not publisher.await_consumer(TICK, backlog=LISTEN):
        pass
    while parent.alive:
        for when, seen in parent.messages():
            if isinstance(seen, str):
                publisher.see_image(when, seen)
            else:
                publisher.see(when, seen)
        publisher.publish(local_clock())
        time.sleep(TICK)


if __name__ == "__main__":
    _serve(*sys.argv[1:])

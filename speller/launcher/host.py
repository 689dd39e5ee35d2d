"""The launcher's own amplifier: a simulated person, or a board whose signal is being checked."""

import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from speller.acquisition.board import Board, published
from speller.child import Child, ChildError
from speller.errors import UserError
from speller.simulation import DEFAULT_SEED
from speller.simulation.process import START_SECONDS


@dataclass(frozen=True)
class Rehearsal:
    """The options of `speller simulate`."""

    task: str
    layout: str = ""
    text: str = ""


@dataclass(frozen=True)
class Hosted:
    """A sender that has started, or failed to."""

    sender: Board | Rehearsal | None
    stream: str = ""
    problem: str = ""


class Host:
    """A thread starts and ends senders, so that the window never waits for one."""

    def __init__(self) -> None:
        self._wanted: Board | Rehearsal | None = None
        self._hosted: Hosted | None = Hosted(None)  # None while a sender starts
        self._closing = False
        self._changed = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="host", daemon=True)
        self._thread.start()

    @property
    def wanted(self) -> Board | Rehearsal | None:
        return self._wanted

    @property
    def settled(self) -> Hosted | None:
        """What came of the wanted sender, or None while that is not yet known."""
        hosted = self._hosted
        return hosted if hosted and hosted.sender is self._wanted else None

    def want(self, sender: Board | Rehearsal | None, *, retry: bool = False) -> None:
        """Host this in place of the last. To `retry` is to start it again if it had failed."""
        if sender != self._wanted or (retry and (hosted := self.settled) and hosted.problem):
            self._wanted = sender
            self._changed.set()

    def close(self) -> None:
        self._closing = True
        self._changed.set()
        self._thread.join(5)  # a sender that is still starting ends with our process

    def _serve(self) -> None:
        while self._changed.wait() and not self._closing:
            self._changed.clear()
            if (sender := self._wanted) is None:
                self._hosted = Hosted(None)
                continue
            self._hosted = None
            try:
                with published(sender) if isinstance(sender, Board) else _simulated(sender) as name:
                    self._hosted = Hosted(sender, stream=name)
                    self._changed.wait()
            except UserError as error:
                self._hosted = Hosted(sender, problem=str(error))


@contextmanager
def _simulated(rehearsal: Rehearsal) -> Iterator[str]:
    name = f"Simulated-{uuid.uuid4().hex[:8]}"
    options = [f"--{option}={value}" for option, value in vars(rehearsal).items() if value]
    with Child("speller", "simulate", f"--stream={name}", *options, "--control") as child:
        try:
            child.receive(START_SECONDS)
        except ChildError as error:
            raise UserError(str(error).removeprefix("Error: ")) from error
        yield name


def rehearsed(arguments: list[str]) -> list[str]:
    """A rehearsal's command. Like the demo, it needs neither reliable timing nor a subject."""
    given = {argument.partition("=")[0] for argument in arguments}
    timing = [] if "--allow-unsynced" in given else ["--allow-unsynced"]
    subject = [] if given & {"--subject", "--resume"} else [f"--subject=simulated-{DEFAULT_SEED}"]
    return [*arguments, *timing, *subject]

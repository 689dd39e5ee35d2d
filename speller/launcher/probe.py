"""The launcher's own ear on LSL: which streams there are, and what the chosen one carries."""

import threading
from dataclasses import dataclass

from decoders.setup import Array
from decoders.tasks import Task
from speller.acquisition import discovery
from speller.acquisition.amplifier import Amplifier
from speller.acquisition.quality import ChannelQuality
from speller.errors import UserError

TRACE_INTERVAL = 0.1  # seconds
VERDICT_EVERY = 10  # traces
SEARCH_INTERVAL = 1.0


@dataclass(frozen=True)
class Wish:
    """A stream to listen to, as a run would."""

    stream: str
    task: Task
    channels: str | None


@dataclass(frozen=True, eq=False)
class Glimpse:
    """The last two seconds of the decoded channels."""

    data: Array
    rate: float
    verdicts: list[ChannelQuality]
    simulated: bool


class Probe:
    """Two threads keep `streams` and `latest` current; the window only reads them."""

    def __init__(self) -> None:
        self.wish: Wish | None = None
        self.searching = True
        self.streams: dict[str, str] = {}  # description -> value of --stream
        self.latest: Glimpse | str = ""  # or why there is none
        self._closing = threading.Event()
        self._threads = [
            threading.Thread(target=job, name="probe", daemon=True)
            for job in (self._search, self._listen)
        ]
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join(10)

    def _search(self) -> None:
        while not self._closing.is_set():
            if self.searching:
                found = list(discovery.search())
                signals = discovery.candidates(None, found) or filter(
                    discovery.carries_signal, found
                )
                selectors = {discovery.selector(facts, found): facts for facts in signals}
                self.streams = {
                    f"{name} ({discovery.shape(f)})": name for name, f in selectors.items()
                }
            self._closing.wait(SEARCH_INTERVAL)

    def _listen(self) -> None:
        while not self._closing.wait(TRACE_INTERVAL):
            if (wish := self.wish) is None:
                self.latest = ""
                continue
            if not self.latest or isinstance(self.latest, Glimpse):
                self.latest = f"Connecting to {wish.stream}\u2026"
            try:
                self._follow(wish)
            except UserError as error:
                self.latest = str(error)
                self._closing.wait(SEARCH_INTERVAL)

    def _follow(self, wish: Wish) -> None:
        with Amplifier.connect(
            wish.stream, task=wish.task, channels=wish.channels, timeout=0
        ) as source:
            count, verdicts = 0, []
            while self.wish == wish and not self._closing.wait(TRACE_INTERVAL):
                if source.failure:
                    raise UserError(source.failure)
                if count % VERDICT_EVERY == 0:
                    verdicts = source.verdicts()
                count += 1
                data = source.latest()[list(source.picks)]
                glimpse = Glimpse(data, source.rate, verdicts, source.facts.simulated)
                self.latest = f"{wish.stream} has stopped sending." if source.stalled else glimpse

"""Watches LSL for the launcher: which streams there are, and what the chosen one carries."""

import threading
from dataclasses import dataclass

from decoders.setup import Array
from decoders.tasks import Task
from speller.acquisition import discovery
from speller.acquisition.amplifier import Amplifier
from speller.acquisition.quality import ChannelQuality
from speller.errors import UserError

TRACE_INTERVAL = 0.1  # seconds
QUALITY_EVERY = 10  # snapshots between assessments of the channels
SEARCH_INTERVAL = 1.0


@dataclass(frozen=True)
class Subscription:
    """A stream to listen to, as a run would."""

    stream: str
    task: Task
    channels: str | None


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The last two seconds of the decoded channels."""

    data: Array
    rate: float
    verdicts: list[ChannelQuality]
    simulated: bool


class Probe:
    """Two threads keep `streams` and `latest` current; the window only reads them."""

    def __init__(self) -> None:
        self.subscription: Subscription | None = None
        self.searching = True
        self.streams: dict[str, str] = {}  # description -> value of --stream
        self.latest: Snapshot | str = ""  # or why there is none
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
                found = [facts for facts in discovery.search() if not discovery.is_own(facts.name)]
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
            if (subscription := self.subscription) is None:
                self.latest = ""
                continue
            if not self.latest or isinstance(self.latest, Snapshot):
                self.latest = f"Connecting to {subscription.stream}\u2026"
            try:
                self._follow(subscription)
            except UserError as error:
                self.latest = str(error)
                self._closing.wait(SEARCH_INTERVAL)

    def _follow(self, subscription: Subscription) -> None:
        with Amplifier.connect(
            subscription.stream, task=subscription.task, channels=subscription.channels, timeout=0
        ) as source:
            count, verdicts = 0, []
            while self.subscription == subscription and not self._closing.wait(TRACE_INTERVAL):
                if source.failure:
                    raise UserError(source.failure)
                if count % QUALITY_EVERY == 0:
                    verdicts = source.verdicts()
                count += 1
                data = source.latest()[list(source.picks)]
                snapshot = Snapshot(data, source.rate, verdicts, source.facts.simulated)
                self.latest = (
                    f"{subscription.stream} has stopped sending." if source.stalled else snapshot
                )

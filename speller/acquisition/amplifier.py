"""An EEG amplifier: a stream that has been found, seen to work, and had its channels chosen."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import replace
from typing import Self

import pylsl

from decoders.setup import Array
from decoders.tasks import Task
from speller.acquisition import discovery, quality
from speller.acquisition.board import Board, stream_of
from speller.acquisition.channels import ChannelChoice, choose, trigger_channels
from speller.acquisition.clock import Domain
from speller.acquisition.link import Link, LinkError
from speller.acquisition.quality import ChannelQuality
from speller.acquisition.receiver import KEPT, Receiver
from speller.acquisition.stream import Chunk, Facts
from speller.acquisition.timeline import (
    CREDIBLE,
    Timeline,
    counter_step,
    measure_rate,
    rates_agree,
    sampling_rate,
)
from speller.errors import UserError
from speller.terminal import Progress, quiet

LISTEN = 2.0  # seconds of signal on which the rate and the channels are assessed
LISTEN_TIMEOUT = 10.0  # seconds within which that signal must come
OPEN_TIMEOUT = 10.0  # seconds for a stream that was found to answer

_CLOCK_NOTICES = {
    "Unix": "The stream is stamped with Unix time, not LSL's clock. Its times are converted.",
    "unknown": "The stream is not stamped with LSL's clock, so samples are timed by their arrival.",
}


class Amplifier:
    """Made by `connect`. Samples are handed on, from a thread of its own, after `start`."""

    def __init__(self, receiver: Receiver, *, task: Task, channels: str | None) -> None:
        self._receiver = receiver
        self.facts: Facts = receiver.facts
        self.notices: list[str] = []
        choice = choose(self.facts.labels, self.facts.types, task=task, wanted=channels)
        self.measured_rate = self._measure_rate()
        if self.clock in _CLOCK_NOTICES:
            self.notices.append(_CLOCK_NOTICES[self.clock])
        if channels is None:
            choice = self._without_empty(choice)
        self.picks, self.channels = choice.picks, choice.labels
        self.notices += choice.notices

    @classmethod
    @contextmanager
    def connect(
        cls,
        name: str | None,
        *,
        task: Task,
        channels: str | None = None,
        timeout: float = 10.0,
        board: Board | None = None,
        progress: Progress = quiet,
        meanwhile: Callable[[], None] = lambda: None,
    ) -> Iterator[Self]:
        """Seek the stream for up to `timeout` seconds, open it, and listen for two seconds.

        `name` and `channels` are the texts of --stream and --channels. A `board` is connected
        first, and its stream is the one sought. `meanwhile` is called while the signal collects.
        """
        with stream_of(board, name, progress) as name:
            found = discovery.search_for(name, timeout=timeout, progress=progress)
            with cls.open(
                name, found, task=task, channels=channels, progress=progress, meanwhile=meanwhile
            ) as amplifier:
                if board and board.electrodes is None and not amplifier.facts.simulated:
                    amplifier.notices.append(
                        "The electrodes are taken to be where the board's maker puts them, so "
                        f"{', '.join(amplifier.channels)} are decoded. If they are elsewhere, "
                        "name them with --electrodes."
                    )
                yield amplifier

    @classmethod
    @contextmanager
    def open(
        cls,
        name: str | None,
        found: dict[Facts, pylsl.StreamInfo],
        *,
        task: Task,
        channels: str | None = None,
        progress: Progress = quiet,
        meanwhile: Callable[[], None] = lambda: None,
    ) -> Iterator[Self]:
        """Like `connect`, among streams that have been `found` already."""
        stream = discovery.select(name, list(found))
        progress(f"Checking the signal of {stream.name}")
        twins = {s.uid for s in found if s != stream and discovery.same_source(stream, s)}
        with ExitStack() as stack:
            with ThreadPoolExecutor(1) as pool:
                opening = pool.submit(lambda: stack.enter_context(_receive(found[stream], twins)))
                meanwhile()
            yield cls(opening.result(), task=task, channels=channels)

    @property
    def rate(self) -> float:
        """Samples a second: as declared, unless that proved untrue."""
        return self.facts.rate

    @property
    def clock(self) -> Domain:
        """The clock that the sender stamps with."""
        return self._receiver.link.clock.domain

    @property
    def stalled(self) -> bool:
        """No samples are coming. Ends by itself when they come again."""
        return self._receiver.stalled

    @property
    def failure(self) -> str | None:
        """Why no more samples will ever come."""
        return self._receiver.failure

    def start(self, on_chunk: Callable[[Chunk], None]) -> None:
        """From now on, call `on_chunk` with every sample, in order. It must not wait."""
        self._receiver.on_chunk = on_chunk

    def latest(self) -> Array:
        """The last two seconds of all channels, as (channels, samples)."""
        return self._receiver.recent()[0][:, -round(LISTEN * self.rate) :]

    def verdicts(self, picks: Sequence[int] | None = None) -> list[ChannelQuality]:
        """The state over the last two seconds of `picks`, or else of the decoded channels."""
        picks = self.picks if picks is None else picks
        names = dict(enumerate(self.facts.labels)) | dict(
            zip(self.picks, self.channels, strict=True)
        )
        return quality.assess(self.latest()[list(picks)], self.rate, [names[i] for i in picks])

    def check(self) -> list[ChannelQuality]:
        """Assess the decoded channels. Faults are added to `notices`; no EEG at all is an error."""
        verdicts = self.verdicts()
        complaints = quality.complaints(verdicts)
        if not any(verdict.usable for verdict in verdicts):
            heading = f"None of the chosen channels of {self.facts.name} carries EEG."
            raise UserError("\n".join([heading, *complaints]))
        self.notices += complaints
        return verdicts

    def _listen(self, seconds: float) -> Array:
        """The stamps of `seconds` of signal, or of as much as comes in good time."""
        deadline = time.monotonic() + LISTEN_TIMEOUT
        while True:
            stamps = self._receiver.recent()[1]
            enough = len(stamps) >= seconds * self.rate and not self._receiver.link.clock.in_doubt
            if self.failure:
                raise UserError(self.failure)
            if enough or time.monotonic() > deadline:
                break
            time.sleep(0.05)
        if len(stamps) < CREDIBLE[0] * LISTEN * self.rate:
            raise UserError(
                f"The stream {self.facts.name} sent {len(stamps)} samples in {LISTEN_TIMEOUT:g} s, "
                f"but declares {self.rate:g} a second. Start the acquisition in the amplifier's "
                "program, and let it send the raw time series."
            )
        return stamps

    def _measure_rate(self) -> float:
        """How many samples arrive in a second. If that is not as declared, act on it."""
        declared = self.rate
        for seconds in (LISTEN, KEPT):  # if the rate seems wrong, measure it again for longer
            stamps = self._listen(seconds)
            measured, step = measure_rate(stamps, declared), counter_step(stamps, declared)
            if rates_agree(declared, measured, exact=step is not None):
                return measured
        self.notices.append(
            f"The stream declares {declared:g} samples a second but delivers {measured:.1f}. "
            "Either it loses samples (check the wireless link and battery), its rate is set "
            "wrongly in the amplifier's program, or it is not the raw time series."
        )
        self._adopt(1 / step if step else measured, exact=step is not None)
        return measured

    def _adopt(self, rate: float, *, exact: bool) -> None:
        """Time the samples at `rate`; decode at it too, if it must be the rate of sampling."""
        credible = CREDIBLE[0] <= rate / self.rate <= CREDIBLE[1]
        if rates_agree(self.rate, rate, exact=True) or not credible:
            return
        self._receiver.link.timeline = Timeline(rate)
        if (taken := sampling_rate(self.rate, rate, exact=exact)) != self.rate:
            self.facts = replace(self.facts, rate=taken)
            self.notices.append(f"The signal is taken to have {self.rate:g} samples a second.")

    def _without_empty(self, choice: ChannelChoice) -> ChannelChoice:
        """Leave out channels whose content shows them not to be EEG, whatever their label."""
        data = self.latest()[list(choice.picks)]
        verdicts = quality.assess(data, self.rate, choice.labels)
        triggers = trigger_channels(data, choice.labels, more_to_come=True)
        empty = dict.fromkeys(triggers, "constant, or a trigger") | {
            i: v.state for i, v in enumerate(verdicts) if v.state in ("missing", "counter")
        }
        kept = [i for i in range(len(verdicts)) if i not in empty]
        if not (kept and empty):
            return choice
        left = ", ".join(f"{choice.labels[i]} ({why})" for i, why in sorted(empty.items()))
        return ChannelChoice(
            picks=tuple(choice.picks[i] for i in kept),
            labels=tuple(choice.labels[i] for i in kept),
            notices=(*choice.notices, f"These channels hold no EEG and are left out: {left}."),
        )


def _receive(info: pylsl.StreamInfo, twins: set[str]) -> AbstractContextManager[Receiver]:
    try:
        return closing(Receiver(Link(info, timeout=OPEN_TIMEOUT), twins=twins))
    except LinkError as error:
        raise UserError(
            f"The stream {info.name()} on {info.hostname()} is listed but does not answer. "
            "Restart its program, and let that through the firewall."
        ) from error

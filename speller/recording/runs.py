"""Reads a run folder, whether the run ended, was killed, or is still going on."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np

from decoders.setup import Array
from speller.acquisition.channels import ChannelChoice, choose
from speller.acquisition.stream import Facts
from speller.errors import UserError
from speller.recording import salvage, streams, tsv
from speller.recording.folder import LEARNED, SETTINGS, TYPED, XDF, read_settings
from speller.recording.recording import Call, Live, Mark, Recording
from speller.recording.xdf_index import XdfStream
from speller.recording.xdf_reader import Indices, XdfReader
from stimuli.layout import Key, Layout
from stimuli.scenes import Flip


class Run:
    """A run folder. Its parts are read when they are asked for. Times are on LSL's clock."""

    def __init__(self, folder: Path) -> None:
        self.folder = self.path = folder
        self.settings = read_settings(folder)

    @cached_property
    def _xdf(self) -> XdfReader:
        if not (self.folder / XDF).is_file():
            raise UserError(f"{self.folder} has no {XDF}: the run ended before recording began.")
        return XdfReader(self.folder / XDF)

    @cached_property
    def facts(self) -> Facts:
        """The amplifier's stream."""
        return streams.stream_facts(self._stream(streams.EEG))

    @property
    def notices(self) -> list[str]:
        """The damage that was met in what has been read so far."""
        notices = self._xdf.notices()
        if lost := sum(end - first for first, end in self._lost):
            notices.append(
                f"{lost / self.facts.rate:.2f} s of its EEG are lost. "
                "Trials that overlap the loss are left out of a replay."
            )
        if unreadable := self._entries[1]:
            notices.append(f"{XDF} is damaged. Journal entries that are skipped: {unreadable}.")
        return notices

    @cached_property
    def _entries(self) -> tuple[list[streams.Entry], int]:
        """The journal as it was written, and how many of its entries are unreadable."""
        texts = self._texts(streams.JOURNAL)
        entries = salvage.in_order([e for _, text in texts if (e := streams.decode(text))])
        return entries, len(texts) - len(entries)

    @cached_property
    def _journal(self) -> list[streams.Entry]:
        return salvage.without_lost(self._entries[0], self._lost, self.facts.rate)

    @cached_property
    def _numbers(self) -> Indices | None:
        """The number of each readable sample of EEG; None if the file is whole."""
        eeg = self._stream(streams.EEG)
        if not len(self._xdf.stamps(eeg)[0]) or not self._xdf.damaged:
            return None
        breaks = {entry.sample for entry in self._entries[0] if isinstance(entry, streams.Break)}
        return salvage.sample_numbers(self._xdf, eeg, self._find(streams.STAMPS), breaks)

    @cached_property
    def _lost(self) -> list[salvage.Span]:
        return [] if self._numbers is None else salvage.lost_spans(self._numbers)

    def eeg(self, picks: Sequence[int] | None = None) -> tuple[Array, Array]:
        """Each sample's time, and (channels, samples) as sent: of `picks`, or all channels.

        Samples that damage to the file has destroyed are NaN.
        """
        stream, numbers = self._stream(streams.EEG), self._numbers
        times = self._xdf.stamps(stream)[0]
        if not len(times):
            raise UserError(f"{self.folder} holds no EEG: the run ended before any arrived.")
        if numbers is not None:
            times = np.interp(np.arange(numbers[-1] + 1), numbers, times)
        return times, self._xdf.values(stream, picks, numbers)

    def journal(self) -> list[streams.Entry]:
        """What the decoder was told, the truth about each trial, and the breaks."""
        return list(self._journal)

    def breaks(self) -> list[int]:
        """The samples that do not follow on from the one before."""
        return [entry.sample for entry in self._journal if isinstance(entry, streams.Break)]

    def markers(self) -> list[tuple[float, str]]:
        """The time and text of each marker."""
        return self._texts(streams.MARKERS)

    def flips(self) -> list[Flip]:
        """Every frame that was shown. Luminances are not kept: they follow from the layout."""
        stream = self._stream(streams.FLIPS)
        times, values = self._xdf.stamps(stream)[0], self._xdf.values(stream)
        with self._intact(XDF):
            return list(map(streams.decode_flip, times.tolist(), values.T.tolist()))

    def table(self, name: str) -> list[dict[str, str]]:
        """The rows of `name`.tsv; none if the run wrote none."""
        return tsv.read_rows(self.folder / f"{name}.tsv")

    def typed(self) -> str:
        path = self.folder / TYPED
        return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""

    def layout(self) -> Layout | None:
        """The keyboard; None for an image stream."""
        with self._intact(SETTINGS):
            if not (keys := self.settings.get("layout", {}).get("keys")):
                return None
            return Layout(self.settings["layout"]["name"], tuple(Key(**key) for key in keys))

    def recording(self, *, channels: str | None = None) -> Recording:
        """The EEG that was decoded, or that of `channels` (the text of --channels)."""
        choice = self.choice(channels)
        data = self.eeg(choice.picks)[1]
        count = data.shape[1]  # after a crash, the journal may speak of samples that were lost
        marks = [e for e in self._journal if isinstance(e, Mark) and e.sample < count]
        run = self.settings.get("run", {})
        return Recording(
            path=self.path,
            rate=self.facts.rate,
            channels=choice.labels,
            data=data,
            marks=tuple(sorted(marks, key=lambda mark: mark.sample)),
            breaks=tuple(sample for sample in self.breaks() if sample < count),
            subject=str(run.get("subject", "")),
            layout=self.layout(),
            simulated=bool(run.get("simulated")) or self.facts.simulated,
            live=self._live(count),
            refresh=self.settings["decoder"].get("refresh_hz"),
            notices=tuple(self.notices),
        )

    def choice(self, channels: str | None = None) -> ChannelChoice:
        """The channels that were decoded, or those of `channels`."""
        facts = self.facts
        with self._intact(SETTINGS):
            decoder = self.settings["decoder"]
            used = dict(zip(decoder["picks"], decoder["channels"], strict=True))
            if not used.keys() <= set(range(len(facts.labels))):
                raise ValueError("picks")
            if channels is None:
                return ChannelChoice(picks=tuple(used), labels=tuple(used.values()))
            labels = [used.get(index, label) for index, label in enumerate(facts.labels)]
            return choose(labels, facts.types, task=decoder["task"], wanted=channels)

    def _live(self, count: int) -> Live:
        calls = tuple(e for e in self._journal if isinstance(e, Call) and e.sample <= count)
        with self._intact(SETTINGS):
            decoder = self.settings["decoder"]
            return Live(
                task=decoder["task"],
                decoder=decoder["name"],
                model=self.path / Path(decoder["model"]).name if "model" in decoder else None,
                window=decoder.get("window"),
                false_per_minute=decoder["false_per_minute"],
                calls=calls,
                learned=self.path / LEARNED,
            )

    def _find(self, kind: str) -> XdfStream | None:
        return next((s for s in self._xdf.streams if s.field("type") == kind), None)

    def _stream(self, kind: str) -> XdfStream:
        stream = self._find(kind)
        if stream is None or (stream.format == "string") != (kind in streams.TEXTS):
            raise UserError(
                f"{self._xdf.path} is damaged, or was not written by speller: it lacks the header "
                f"of its {kind} stream. Restore it from a copy."
            )
        return stream

    def _texts(self, kind: str) -> list[tuple[float, str]]:
        return [(time, values[0]) for time, values, _ in self._xdf.texts(self._stream(kind))]

    @contextmanager
    def _intact(self, name: str) -> Iterator[None]:
        try:
            yield
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise UserError(
                f"{self.folder / name} is damaged or incomplete ({error}). Restore it from a copy."
            ) from error


def read_run(folder: Path, *, channels: str | None = None) -> Recording:
    """A run as a recording that can be replayed."""
    return Run(folder).recording(channels=channels)

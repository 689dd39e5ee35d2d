"""Reads a run folder, whether the run ended, was killed, or is still going on."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from decoders.setup import Array
from speller.acquisition.channels import ChannelChoice, choose
from speller.acquisition.stream import Facts
from speller.errors import UserError
from speller.recording import streams, tsv
from speller.recording.folder import SETTINGS, TYPED, XDF, read_settings
from speller.recording.recording import Call, Live, Mark, Recording
from speller.recording.xdf_reader import XdfReader
from stimuli.layout import Key, Layout
from stimuli.scenes import Flip


class Run:
    """A run folder. Its parts are read when they are asked for. Times are on LSL's clock."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.settings = read_settings(folder)

    @cached_property
    def _xdf(self) -> XdfReader:
        if not (self.folder / XDF).is_file():
            raise UserError(f"{self.folder} has no {XDF}: the run ended before recording began.")
        return XdfReader(self.folder / XDF)

    @cached_property
    def facts(self) -> Facts:
        """The amplifier's stream."""
        with self._intact(XDF):
            return streams.eeg_facts(self._xdf.header(streams.EEG))

    @cached_property
    def _journal(self) -> list[streams.Entry]:
        with self._intact(XDF):
            return [streams.decode(text) for _, text in self._xdf.texts(streams.JOURNAL)]

    def eeg(self, picks: Sequence[int] | None = None) -> tuple[Array, Array]:
        """Each sample's time, and (channels, samples) as sent: of `picks`, or all channels."""
        with self._intact(XDF):
            times, data = self._xdf.numbers(streams.EEG, picks)
        if not len(times):
            raise UserError(f"{self.folder} holds no EEG: the run ended before any arrived.")
        return times, data

    def breaks(self) -> list[int]:
        """The samples that do not follow on from the one before."""
        return [entry.sample for entry in self._journal if isinstance(entry, streams.Break)]

    def markers(self) -> list[tuple[float, str]]:
        """The time and text of each marker."""
        with self._intact(XDF):
            return self._xdf.texts(streams.MARKERS)

    def flips(self) -> list[Flip]:
        """Every frame that was shown. Luminances are not kept: they follow from the layout."""
        with self._intact(XDF):
            times, values = self._xdf.numbers(streams.FLIPS)
        return [
            Flip(
                time=time,
                refresh=int(refresh),
                dropped=int(dropped),
                flicker_time=None if math.isnan(flicker_time) else flicker_time,
                patch=bool(patch),
            )
            for time, (refresh, dropped, flicker_time, patch) in zip(
                times.tolist(), values.T.tolist(), strict=True
            )
        ]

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
            path=self.folder,
            rate=self.facts.rate,
            channels=choice.labels,
            data=data,
            marks=tuple(sorted(marks, key=lambda mark: mark.sample)),
            breaks=tuple(sample for sample in self.breaks() if sample < count),
            subject=str(run.get("subject", "")),
            layout=self.layout(),
            simulated=bool(run.get("simulated")) or self.facts.simulated,
            live=self._live(count),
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
                model=self.folder / Path(decoder["model"]).name if "model" in decoder else None,
                window=decoder.get("window"),
                false_per_minute=decoder["false_per_minute"],
                calls=calls,
            )

    @contextmanager
    def _intact(self, name: str) -> Iterator[None]:
        try:
            yield
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise UserError(
                f"{self.folder / name} is damaged or incomplete ({error}). Restore it from a copy."
            ) from error


def read_run(folder: Path, *, channels: str | None = None) -> Recording:
    """A run as a recording that can be replayed."""
    return Run(folder).recording(channels=channels)

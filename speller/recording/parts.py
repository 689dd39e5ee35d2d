"""A run whose blocks differ in decoder, layout or task, read as one ordinary run for each part.

A part is one decoder with one keyboard. It was fed only the EEG of its own blocks, so its EEG
here is those stretches joined end to end, with a break at each join.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from decoders.setup import Array
from speller.errors import UserError
from speller.recording import streams
from speller.recording.folder import PART, SETTINGS, read_settings
from speller.recording.recording import Call, Recording
from speller.recording.runs import Run
from stimuli.scenes import Flip


class Part(Run):
    """One part of a run, counted from 1. Its samples are numbered as its decoder had them."""

    def __init__(self, whole: Run, number: int) -> None:
        self.folder, self.number, self._whole = whole.folder, number, whole
        self.path = whole.folder / f"{PART}{number}"
        with self._intact(SETTINGS):
            own = [entry for entry in whole.settings["schedule"] if entry["part"] == number]
            self.settings = whole.settings | whole.settings["parts"][number - 1] | {"schedule": own}
            self._blocks = {str(entry["block"]) for entry in own}
        del self.settings["parts"]

    @cached_property
    def _stretches(self) -> list[tuple[int, int | None]]:
        """The run's samples that this part had: from, and before. None is the run's end."""
        switches = _switches(self._whole)
        ends = [*(call.sample for call in switches[1:]), None]
        pairs = zip(switches, ends, strict=False)
        return [(call.sample, end) for call, end in pairs if call.part == self.number]

    @cached_property
    def _journal(self) -> list[streams.Entry]:
        entries: list[streams.Entry] = []
        part, since, missed = None, 0, 0  # `missed` samples went to other parts
        for entry in self._whole._journal:
            if isinstance(entry, Call) and entry.kind == "part":
                missed += (entry.sample - since) * (part != self.number)
                part, since = entry.part, entry.sample
            elif part == self.number and not isinstance(entry, streams.Break):
                entries.append(replace(entry, sample=entry.sample - missed))
        restarts = [e for e in entries if isinstance(e, Call) and e.kind == "restart"]
        return [*entries, *(streams.Break(sample=call.sample) for call in restarts)]

    @cached_property
    def _periods(self) -> list[tuple[float, float]]:
        """The times of `_stretches`."""
        times = np.concatenate([[-math.inf], self._whole.eeg([])[0][1:], [math.inf]])
        last = len(times) - 1
        return [(times[min(a, last)], times[min(b or last, last)]) for a, b in self._stretches]

    def eeg(self, picks: Sequence[int] | None = None) -> tuple[Array, Array]:
        times, data = self._whole.eeg(picks)
        own = self._samples(len(times))
        if not len(own):
            raise UserError(f"{self.path} holds no EEG: the run ended before this part began.")
        return times[own], data[:, own]

    def markers(self) -> list[tuple[float, str]]:
        return [(time, text) for time, text in self._whole.markers() if self._during(time)]

    def flips(self) -> list[Flip]:
        return [flip for flip in self._whole.flips() if self._during(flip.time)]

    def table(self, name: str) -> list[dict[str, str]]:
        return [row for row in self._whole.table(name) if row.get("block") in self._blocks]

    def typed(self) -> str:
        """The lines of typed.txt that this part's blocks wrote."""
        began, typing = 0.0, {}  # the start of each block that has a line, and whose it is
        for time, text in self._whole.markers():
            if text == "block/start":
                began = time
            elif text.startswith("select/"):
                typing[began] = self._during(began)
        lines = zip(self._whole.typed().split("\n"), typing.values(), strict=False)
        return "\n".join(line for line, own in lines if own)

    def recording(self, *, channels: str | None = None) -> Recording:
        recording = super().recording(channels=channels)
        live, own = recording.live, self._samples(len(self._whole.eeg([])[0]))
        assert live is not None
        return replace(
            recording,
            path=self.path,
            live=replace(live, model=live.model and self.path / live.model.name),
            starts=tuple(float(own[first]) / recording.rate for first in (0, *recording.breaks)),
        )

    def _samples(self, count: int) -> np.ndarray:
        """The numbers that this part's samples have among the run's `count`."""
        everything = np.arange(count)
        return np.concatenate([everything[:0], *(everything[a:b] for a, b in self._stretches)])

    def _during(self, time: float) -> bool:
        return any(start <= time < end for start, end in self._periods)


def parts(run: Run) -> list[Run]:
    """The parts of a run that began; the run itself if all its blocks share a decoder."""
    if "parts" not in run.settings:
        return [run]
    return [Part(run, number) for number in _begun(run)] or [run]


def part_folders(folder: Path) -> list[Path]:
    """The paths of a run's parts, for `open_run`; the folder itself if it has only one."""
    if _part_number(folder) or "parts" not in read_settings(folder):
        return [folder]
    return [folder / f"{PART}{number}" for number in _begun(Run(folder))] or [folder]


def open_run(path: Path) -> Run:
    """A run folder, or the part that a path such as RUN/part-2 stands for."""
    number = _part_number(path)
    return Part(Run(path.parent), number) if number else Run(path)


def _part_number(path: Path) -> int | None:
    match = re.fullmatch(rf"{PART}([1-9]\d{{0,3}})", path.name)
    inside_run = (path.parent / SETTINGS).is_file() and not (path / SETTINGS).is_file()
    return int(match[1]) if match and inside_run else None


def _switches(run: Run) -> list[Call]:
    return [entry for entry in run._journal if isinstance(entry, Call) and entry.kind == "part"]


def _begun(run: Run) -> list[int]:
    return sorted({call.part for call in _switches(run) if call.part})

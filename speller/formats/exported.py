"""Reads our own BIDS export back as the run that it was.

The sidecar of each recording has an entry `Speller` with the keyboard, the blocks and the
decoder's settings. The journal, the tables and the models, which make a replay exact, lie in
sourcedata. Without them the recording is replayed from its events, like any other file.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from decoders.setup import Array
from speller.acquisition.channels import ChannelChoice
from speller.acquisition.stream import Facts
from speller.errors import UserError
from speller.formats.source import BAD_CHANNEL, SourceFile
from speller.recording import streams
from speller.recording.design import schedule
from speller.recording.recording import Recording
from speller.recording.runs import Run

ENTRY = "Speller"
EXPORT_VERSION = 1
JOURNAL = "journal.jsonl"


def replay_folder(root: Path, header: Path) -> Path:
    """Where the journal and the models of the recording `header` lie."""
    return root / "sourcedata" / "speller" / header.stem


def is_export(path: Path) -> bool:
    """Whether `path` is a recording that `speller export` wrote with its settings."""
    return _entry(path) is not None


def _entry(path: Path) -> dict[str, Any] | None:
    if not path.name.endswith("_eeg.vhdr"):
        return None
    try:
        entry = json.loads(path.with_suffix(".json").read_text(encoding="utf-8-sig"))[ENTRY]
    except (OSError, LookupError, TypeError, ValueError):
        return None
    return entry if isinstance(entry, dict) else None


class ExportSettings(Run):
    """The settings and the tables of the run behind the header file at `path`."""

    def __init__(self, path: Path) -> None:
        self.settings = _entry(path) or {}
        if self.settings.get("format_version") != EXPORT_VERSION:
            raise UserError(f"{path} was exported by a later speller. Update speller to open it.")
        root = next((p for p in path.absolute().parents if p.name.startswith("sub-")), path).parent
        self.folder = self.path = replay_folder(root, path)
        self.about = self.settings.setdefault("run", {})
        with suppress(KeyError, TypeError, ValueError):
            self.about["started"] = datetime.fromisoformat(self.about["started"])

    @property
    def replays(self) -> bool:
        """Whether the journal is there."""
        return (self.folder / JOURNAL).is_file()

    def completed(self, recording: Recording) -> Recording:
        """A recording that was made from the events alone, with what the sidecar adds."""
        return replace(
            recording,
            subject=str(self.about.get("subject", recording.subject)),
            simulated=bool(self.about.get("simulated")),
            refresh=self.settings.get("decoder", {}).get("refresh_hz"),
            practice=frozenset(block.block for block in schedule(self) if block.practice),
            notices=(
                *recording.notices,
                "It is replayed from its events, without the run's journal and model, so its "
                "scores may differ from the run's.",
            ),
        )


class ExportedRun(ExportSettings):
    """The whole run, with the samples and the channels that are in `source`."""

    def __init__(self, path: Path, source: SourceFile) -> None:
        super().__init__(path)
        self._header, self._source = path, source

    @cached_property
    def facts(self) -> Facts:
        source, unknown = self._source, dict.fromkeys(("name", "host", "source_id", "uid"), "")
        return Facts(
            **unknown,
            type=streams.EEG,
            rate=self.settings.get("rate", source.rate),
            format="float32",
            labels=tuple(source.labels),
            types=tuple(source.types),
            units=("",) * len(source.labels),
            simulated=bool(self.about.get("simulated")),
        )

    @property
    def notices(self) -> list[str]:
        skipped = f"{JOURNAL} is damaged. Entries that are skipped: {self._entries[1]}."
        return [*self._source.notices, *[skipped] * bool(self._entries[1])]

    @cached_property
    def _entries(self) -> tuple[list[streams.Entry], int]:
        lines = (self.folder / JOURNAL).read_text("utf-8", "replace").splitlines()
        entries = [entry for line in lines if (entry := streams.decode(line))]
        return entries, len(lines) - len(entries)

    @cached_property
    def _journal(self) -> list[streams.Entry]:
        return self._entries[0]

    def eeg(self, picks: Sequence[int] | None = None) -> tuple[Array, Array]:
        data = self._source.load(list(range(len(self.facts.labels)) if picks is None else picks))
        return np.arange(data.shape[1]) / self.facts.rate, data

    def markers(self) -> list[tuple[float, str]]:
        return [(e.time, e.name) for e in self._source.events if e.origin == "trial_type"]

    def choice(self, channels: str | None = None) -> ChannelChoice:
        """The run's channels, but for those that have been marked as bad since."""
        choice = super().choice(channels)
        pairs = zip(choice.picks, choice.labels, strict=True)
        good = {pick: label for pick, label in pairs if self.facts.types[pick] != BAD_CHANNEL}
        if channels is not None or not good:
            return choice
        return replace(choice, picks=tuple(good), labels=tuple(good.values()))

    def recording(self, *, channels: str | None = None) -> Recording:
        recording = super().recording(channels=channels)
        starts = tuple(self.settings.get("starts", ()))[: len(recording.breaks) + 1]
        return replace(recording, path=self._header, starts=starts)

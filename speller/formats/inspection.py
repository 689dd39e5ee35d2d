"""What is understood of a recording: the findings of `speller inspect`."""

import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from decoders.tasks import task_named
from speller.acquisition.channels import eeg_channels
from speller.errors import UserError
from speller.formats.event_names import EVENT_FILE, parse_events
from speller.formats.opening import quoted, refusing
from speller.formats.read import Reader
from speller.formats.source import SourceFile
from speller.formats.suggestions import looks_like_images, suggest_events
from speller.formats.xdf_files import SeveralStreamsError
from speller.recording.design import schedule
from speller.recording.recording import Recording
from speller.recording.runs import Run
from speller.settings.layouts import load_layout

WIDTH = 100  # characters of a line
MOST_LISTED = 48  # names or breaks in the text; JSON has all

_GLUE = "\N{NO-BREAK SPACE}"  # keeps a name and its count on one line


@dataclass(kw_only=True)
class Inspection:
    """One recording. Times are in seconds from its start."""

    file: str
    format: str
    streams: Sequence[str]
    rate: float
    seconds: float
    breaks: list[float]
    used: list[str]  # channels
    dropped: dict[str, str]  # each other channel, and why
    events: dict[str, dict[str, int]]  # by origin: each name, and its count
    understood: dict[str, int] = field(default_factory=dict)  # each label, and its count
    layout: str | None = None
    simulated: bool = False
    notices: list[str] = field(default_factory=list)
    command: str = ""

    def text(self) -> str:
        """For the terminal."""
        reasons = defaultdict(list)
        for label, reason in self.dropped.items():
            reasons[reason].append(label)
        times = _listed([f"{time:.2f}" for time in self.breaks], 12)
        rows: dict[str, Sequence[str]] = {
            "Format": [self.format + ", simulated EEG" * self.simulated],
            "Streams": self.streams,
            "Signal": [f"{self.seconds:.1f} s at {self.rate:g} Hz"],
            "Breaks": [f"{len(self.breaks)}, at {times} s" if self.breaks else "none"],
            "Channels": [f"used: {_listed(self.used) or 'none'}"]
            + [f"dropped ({reason}): {_listed(labels)}" for reason, labels in reasons.items()],
            "Events": [f"in {origin}: {_counted(n)}" for origin, n in self.events.items()]
            or ["none"],
            "Layout": [self.layout] if self.layout else [],
            "Trials" if self.layout else "Images": [
                f"{sum(self.understood.values())}: {_counted(self.understood)}"
                if self.understood
                else "none as it stands"
            ],
            "Notices": self.notices,
        }
        lines = [self.file]
        for heading, texts in rows.items():
            for number, text in enumerate(texts):
                first = f"  {'' if number else heading:<10}"
                plain = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
                lines += textwrap.wrap(
                    re.sub(r" (?=\(\d+\))", _GLUE, plain),
                    WIDTH,
                    initial_indent=first,
                    subsequent_indent=" " * 14,
                    break_on_hyphens=False,
                )
        return "\n".join([*lines, f"  {'Try':<10}{self.command}"]).replace(_GLUE, " ")


class Inspector:
    """Inspects recordings under the `options` that the user gave, by their names as flags."""

    def __init__(self, options: Mapping[str, str]) -> None:
        self._options = dict(options)
        self._reader = Reader(
            task=task_named(options["task"]) if "task" in options else None,
            layout=load_layout(Path(options["layout"])) if "layout" in options else None,
            channels=options.get("channels"),
            events=parse_events(options.get("events", "")),
            stream=options.get("stream"),
        )

    def inspect(self, path: Path) -> list[Inspection]:
        """One for the recording, or for each of its streams that may be the EEG."""
        if run := self._reader.own_run(path):
            return [self._run(path, run)]
        try:
            return [self._foreign(path, self._reader.open(path))]
        except SeveralStreamsError as error:
            others = (Inspector(self._options | {"stream": choice}) for choice in error.choices)
            if self._reader.stream is not None:
                raise
            return [inspection for other in others for inspection in other.inspect(path)]

    def _run(self, path: Path, run: Run) -> Inspection:
        recording, facts = self._reader.read(path), run.facts
        blocks = [
            f"Block {block.block}: {'practice' if block.practice else block.condition}."
            for block in schedule(run)
            if block.condition or block.practice
        ]
        decoder = recording.live.decoder if recording.live else ""
        inspection = Inspection(
            file=str(path),
            format=f"a run of speller, decoded by {decoder}" + " (BIDS)" * path.is_file(),
            streams=[facts.name] if facts.name else [],
            rate=recording.rate,
            seconds=recording.data.shape[1] / recording.rate,
            breaks=[recording.time_of(sample) for sample in recording.breaks],
            used=list(recording.channels),
            dropped=_dropped(facts.labels, facts.types, run.choice(self._reader.channels).picks),
            events={"markers": dict(Counter(text for _, text in run.markers()))},
            command=_command(path, self._options),
        )
        return _with_marks(inspection, recording, blocks)

    def _foreign(self, path: Path, source: SourceFile) -> Inspection:
        reader, options = self._reader, dict(self._options)
        if reader.task is None and source.layout is None and looks_like_images(source.events):
            reader, options["task"] = replace(reader, task="rsvp"), "rsvp"
        layout = None if reader.task == "rsvp" else reader.layout_of(path, source)[0]
        events: dict[str, Counter[str]] = defaultdict(Counter)
        for event in source.events:
            events[event.origin][event.name] += 1
        with refusing(path):
            samples = source.load([0]).shape[1]
        inspection = Inspection(
            file=str(path),
            format=source.format,
            streams=source.streams,
            rate=source.rate,
            seconds=samples / source.rate,
            breaks=[source.time_of(sample) for sample in source.breaks if sample < samples],
            used=[],
            dropped=_dropped(source.labels, source.types, ()),
            events={origin: dict(counts) for origin, counts in events.items()},
            layout=layout.name if layout else None,
            simulated=source.simulated,
        )
        try:
            choice = reader.choose(path, source)
            inspection.used = list(choice.labels)
            inspection.dropped = _dropped(source.labels, source.types, choice.picks)
            inspection = _with_marks(inspection, reader.understand(path, source), [])
        except UserError as error:
            inspection.notices = [n for n in source.notices if n not in str(error)] + [str(error)]
            if not source.events:
                options["task"] = "self-paced"
            elif not reader.events.keys() - {EVENT_FILE} and (
                guess := suggest_events(source.events, layout)
            ):
                options["events"] = ",".join(filter(None, [options.get("events"), guess]))
                inspection.notices.append(
                    "The --events below is a guess: check it against your protocol."
                )
        if reader.task == "rsvp":
            inspection.notices.append(
                "Images need a model: give --model, or --leave-out with several files."
            )
        inspection.command = _command(path, options)
        return inspection


def _with_marks(inspection: Inspection, recording: Recording, more: list[str]) -> Inspection:
    return replace(
        inspection,
        understood=dict(Counter(mark.label or "(free choice)" for mark in recording.marks)),
        layout=recording.layout.name if recording.layout else None,
        simulated=recording.simulated,
        notices=[*recording.notices, *more],
    )


def _dropped(labels: Sequence[str], types: Sequence[str], picks: Sequence[int]) -> dict[str, str]:
    eeg = set(eeg_channels(labels, types))
    return {
        label: "EEG, not chosen"
        if row in eeg
        else "by name"
        if kind.casefold() in ("", "eeg")
        else kind
        for row, (label, kind) in enumerate(zip(labels, types, strict=True))
        if row not in picks
    }


def _command(path: Path, options: Mapping[str, str]) -> str:
    flags = (f" --{name} {quoted(value)}" for name, value in options.items())
    return f"speller evaluate {quoted(path)}{''.join(flags)}"


def _counted(counts: Mapping[str, int]) -> str:
    order = sorted(
        counts, key=lambda name: (not name.isdecimal(), name.zfill(20 * name.isdecimal()))
    )
    return _listed([f"{name[:60]} ({counts[name]})" for name in order])


def _listed(items: Sequence[str], most: int = MOST_LISTED) -> str:
    return ", ".join(items[:most]) + f" and {len(items) - most} more" * (len(items) > most)

"""Any recording, ours or foreign, as a `Recording`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from decoders.setup import Array
from decoders.tasks import Task
from speller.acquisition.channels import ChannelChoice, choose
from speller.errors import UserError
from speller.formats.content import TRIGGER, dead_spans
from speller.formats.event_names import EVENT_FILE
from speller.formats.events import find_marks
from speller.formats.exported import ExportedRun, ExportSettings, is_export
from speller.formats.inputs import (
    PathLike,
    bids_folders,
    find_recordings,
    is_part,
    is_run,
    subject_of,
)
from speller.formats.opening import open_source, quoted, refusing
from speller.formats.origins import UnclearEventsError
from speller.formats.source import SourceFile
from speller.recording.design import schedule
from speller.recording.parts import open_run
from speller.recording.recording import IDLE, Live, Mark, Recording
from speller.recording.runs import Run
from speller.settings.layouts import load_layout
from stimuli.layout import Layout

LOWEST_RATE = 50  # Hz; below it neither flicker nor an evoked potential is sampled
_SAME_HZ = 1e-3


@dataclass(frozen=True, kw_only=True)
class Reader:
    """The user's choices for reading. What is None is taken from each recording."""

    task: Task | None = None  # a foreign file's default is "ssvep"
    layout: Layout | None = None
    channels: str | None = None  # as --channels
    usual_channels: Sequence[str] = ()  # a model's: the default where a file has them all
    events: Mapping[str, str] = field(default_factory=dict)  # the file's names -> labels
    stream: str | None = None  # which stream of an XDF file

    def read(self, path: Path) -> Recording:
        """Read one path of `find_recordings`."""
        if run := self.own_run(path):
            return self._run(path, run)
        source = self.open(path)
        try:
            return self.understand(path, source)
        except UserError as error:
            raise UserError(
                f"{error} `speller inspect {quoted(path)}` shows what it holds."
            ) from error

    def own_run(self, path: Path) -> Run | None:
        """The run that `path` is, or is the export of; None for a foreign file."""
        if is_run(path) or is_part(path):
            return open_run(path)
        exact = is_export(path) and ExportSettings(path).replays and not self.events
        return ExportedRun(path, self.open(path)) if exact else None

    def open(self, path: Path) -> SourceFile:
        """What a foreign file holds."""
        return open_source(path, task=self.task or "ssvep", events=self.events, stream=self.stream)

    def understand(self, path: Path, source: SourceFile) -> Recording:
        """Choose the channels of an opened file, and turn its events into marks."""
        task = self.task or "ssvep"
        if source.rate < LOWEST_RATE:
            raise UserError(
                f"{path} has a sampling rate of {source.rate:g} Hz, which is too low for EEG. "
                f"Decoding needs at least {LOWEST_RATE} Hz."
            )
        choice = self.choose(path, source)
        with refusing(path):
            data = np.ascontiguousarray(source.load(list(choice.picks)), dtype=np.float64)
        source = _checked(source, data)
        layout, layout_notices = (None, []) if task == "rsvp" else self.layout_of(path, source)
        self._check_event_labels(layout)
        try:
            marks, notices = find_marks(
                source,
                samples=data.shape[1],
                layout=layout,
                names=self.events,
                needed=task != "async",
            )
        except UnclearEventsError as error:
            what = "images" if layout is None else "trials"
            problem = " ".join([str(error), *source.notices])
            raise UserError(f"{path} has no {what} that can be scored. {problem}") from error
        if self.layout is not None and layout is not None and layout != self.layout:
            marks, layout = list(_relabelled(path, marks, layout, self.layout)), self.layout
        notices += _cut_trials(source, marks) if layout else []
        recording = Recording(
            path=path,
            rate=source.rate,
            channels=tuple(choice.labels),
            data=data,
            marks=tuple(marks),
            breaks=source.breaks,
            starts=source.starts,
            subject=subject_of(path),
            layout=layout,
            simulated=source.simulated,
            notices=(*source.notices, *choice.notices, *layout_notices, *notices),
        )
        return ExportSettings(path).completed(recording) if is_export(path) else recording

    def choose(self, path: Path, source: SourceFile) -> ChannelChoice:
        """The channels to decode."""
        wanted = self.channels
        if wanted is None and self.usual_channels and {*self.usual_channels} <= {*source.labels}:
            wanted = ",".join(self.usual_channels)
        try:
            choice = choose(source.labels, source.types, task=self.task or "ssvep", wanted=wanted)
        except UserError as error:
            raise UserError(f"{path}: {error}") from error
        leaks = [
            f"Channel {source.labels[pick]} holds trigger codes, which can give the answers away "
            "and make the scores too high. Leave it out of --channels."
            for pick in choice.picks
            if source.types[pick] == TRIGGER
        ]
        return replace(choice, notices=(*choice.notices, *leaks))

    def layout_of(self, path: Path, source: SourceFile) -> tuple[Layout, list[str]]:
        """The layout whose labels name the file's events, and notices."""
        own = ExportSettings(path).layout() if is_export(path) else source.layout
        if layout := own or self.layout:
            return layout, []
        for folder in (path.parent, *bids_folders(path)[1:]):
            if (beside := folder / "layout.csv").is_file():
                return load_layout(beside), [f"Using the layout in {beside}."]
        return load_layout(None), []

    def _run(self, path: Path, own: Run) -> Recording:
        run = own.recording(channels=self.channels)
        run = replace(run, practice=frozenset(b.block for b in schedule(own) if b.practice))
        task = run.live.task if run.live else None
        if self.task is not None and task is not None and (self.task == "rsvp") != (task == "rsvp"):
            raise UserError(f"{path} is a run of the {task} task. Use --task {task}.")
        if self.layout is None or run.layout is None or self.layout.keys == run.layout.keys:
            return run
        marks = _relabelled(path, run.marks, run.layout, self.layout)
        live = _without_priors(run.live) if run.live else None
        return replace(run, marks=marks, layout=self.layout, live=live)

    def _check_event_labels(self, layout: Layout | None) -> None:
        for name, label in self.events.items():
            plain = name != EVENT_FILE and "*" not in label and label.casefold() not in ("", IDLE)
            if layout and plain and layout.find(label) is None:
                raise UserError(
                    f"--events names {label!r}, which is no key of layout {layout.name}. "
                    f"Use {IDLE} or one of: {' '.join(layout.labels)}."
                )


def read_recordings(
    paths: PathLike | Iterable[PathLike],
    *,
    task: Task | None = None,
    layout: Layout | None = None,
    channels: str | None = None,
    events: Mapping[str, str] | None = None,
) -> list[Recording]:
    """Every recording in the files and folders named."""
    reader = Reader(task=task, layout=layout, channels=channels, events=events or {})
    return [reader.read(path) for path in find_recordings(paths)]


def _checked(source: SourceFile, data: Array) -> SourceFile:
    """The file, with what its loaded `data` shows: how long it is, and where it is dead."""
    breaks = tuple(at for at in source.breaks if at < data.shape[1])
    source = replace(source, breaks=breaks, starts=source.starts[: len(breaks) + 1])
    if not (dead := dead_spans(source, data)):
        return source
    notice = (
        f"All channels stand still for {sum(span.seconds or 0 for span in dead):.1f} s in all, "
        f"first at {dead[0].time:.1f} s, so the EEG is missing or damaged there. Trials at those "
        "times are scored, but not learned from."
    )
    return replace(source, events=[*source.events, *dead], notices=(*source.notices, notice))


def _cut_trials(source: SourceFile, marks: Sequence[Mark]) -> list[str]:
    """Says how many trials a break ends within their first second, unless all are so short."""
    edges = np.array([*source.breaks, np.inf])
    samples = np.array([mark.sample for mark in marks], dtype=np.int64)
    left = (edges[np.searchsorted(edges, samples, side="right")] - samples) / source.rate
    cut = sum(
        seconds < min(1, mark.seconds or 1) for mark, seconds in zip(marks, left, strict=True)
    )
    notice = f"Trials that a break cuts short, and that are scored on what is left: {cut}."
    return [notice] if 0 < cut < len(marks) - 1 else []


def _relabelled(path: Path, marks: Sequence[Mark], shown: Layout, new: Layout) -> tuple[Mark, ...]:
    """Name each trial after the key of `new` that flickers as the key that was shown did."""
    labels: dict[str | None, str | None] = {None: None, IDLE: IDLE}
    used = {mark.label for mark in marks}
    for key, phase in zip(shown.keys, shown.phases, strict=True):
        same = np.flatnonzero(np.abs(new.frequencies - key.frequency_hz) < _SAME_HZ)
        if same.size:
            labels[key.label] = new.labels[same[np.cos(new.phases[same] - phase).argmax()]]
        elif key.label in used:
            raise UserError(
                f"{path} has trials at {key.frequency_hz:g} Hz, but layout {new.name} has no such "
                "key. Leave out --layout to use the recording's own."
            )
    return tuple(replace(mark, label=labels[mark.label]) for mark in marks)


def _without_priors(live: Live) -> Live:
    """Language priors are given by key, so they hold only for the run's own layout."""
    return replace(live, calls=tuple(replace(call, prior=None) for call in live.calls))

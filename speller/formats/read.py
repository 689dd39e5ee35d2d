"""Any recording, ours or foreign, as a `Recording`."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from decoders.tasks import Task
from speller.acquisition.channels import ChannelChoice, choose
from speller.errors import UserError
from speller.formats.events import describe_events, find_marks
from speller.formats.inputs import PathLike, contest_blocks, find_recordings, is_run, subject_of
from speller.formats.source import SourceFile
from speller.recording.recording import IDLE, Live, Mark, Recording
from speller.recording.runs import read_run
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
        if is_run(path):
            return self._run(path)
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # MNE's advice
                return self._foreign(path, self._open(path))
        except UserError:
            raise
        except Exception as error:  # the libraries raise every kind of error on a damaged file
            cause = " ".join(str(error).split())[:200] or "it is in no known format"
            raise UserError(
                f"{path} cannot be read as EEG: {cause.rstrip('.')}. Check that it is whole, and a "
                "run folder, FIF, EDF, BDF, BrainVision, EEGLAB, XDF or known data set file."
            ) from error

    def _run(self, path: Path) -> Recording:
        run = read_run(path, channels=self.channels)
        task = run.live.task if run.live else None
        if self.task is not None and task is not None and (self.task == "rsvp") != (task == "rsvp"):
            raise UserError(f"{path} is a run of the {task} task. Use --task {task}.")
        if self.layout is None or run.layout is None or self.layout.keys == run.layout.keys:
            return run
        marks = _relabelled(path, run.marks, run.layout, self.layout)
        live = _without_priors(run.live) if run.live else None
        return replace(run, marks=marks, layout=self.layout, live=live)

    def _open(self, path: Path) -> SourceFile:
        """Each reader is imported only if needed, as its library is slow to load."""
        name = path.name.lower()
        if blocks := contest_blocks(path):
            from speller.formats.contest import open_contest

            return open_contest(blocks, task=self.task or "ssvep", named_codes=bool(self.events))
        if name.endswith((".xdf", ".xdfz", ".xdf.gz")):
            from speller.formats.xdf_files import open_xdf

            return open_xdf(path, stream=self.stream)
        if name.endswith(".mat"):
            from speller.formats.matlab_sets import open_matlab

            if source := open_matlab(path):
                return source
            raise UserError(
                f"{path} is a MATLAB file, but not of the Benchmark, BETA, 12-target or THU RSVP "
                "data sets. Convert it to FIF, for instance with MNE."
            )
        if name.endswith((".eeg", ".vmrk")) and path.with_suffix(".vhdr").is_file():
            path = path.with_suffix(".vhdr")  # BrainVision's three files are one recording
        from speller.formats.mne_files import open_mne

        return open_mne(path)

    def _foreign(self, path: Path, source: SourceFile) -> Recording:
        task = self.task or "ssvep"
        if source.rate < LOWEST_RATE:
            raise UserError(
                f"{path} has a sampling rate of {source.rate:g} Hz, which is too low for EEG. "
                f"Decoding needs at least {LOWEST_RATE} Hz."
            )
        choice = self._choose(path, source, task)
        data = np.ascontiguousarray(source.load(list(choice.picks)), dtype=np.float64)
        layout, layout_notices = (None, []) if task == "rsvp" else self._layout(path, source)
        self._check_event_labels(layout)
        marks, notices = find_marks(source, samples=data.shape[1], layout=layout, names=self.events)
        _check_marks(path, source, marks, task, layout)
        if self.layout is not None and layout is not None and layout != self.layout:
            marks, layout = list(_relabelled(path, marks, layout, self.layout)), self.layout
        return Recording(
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

    def _choose(self, path: Path, source: SourceFile, task: Task) -> ChannelChoice:
        wanted = self.channels
        if wanted is None and self.usual_channels and {*self.usual_channels} <= {*source.labels}:
            wanted = ",".join(self.usual_channels)
        try:
            return choose(source.labels, source.types, task=task, wanted=wanted)
        except UserError as error:
            raise UserError(f"{path}: {error}") from error

    def _layout(self, path: Path, source: SourceFile) -> tuple[Layout, list[str]]:
        """The layout whose labels name the file's events."""
        if layout := source.layout or self.layout:
            return layout, []
        if (beside := path.parent / "layout.csv").is_file():
            return load_layout(beside), [f"Using the layout in {beside}."]
        return load_layout(None), []

    def _check_event_labels(self, layout: Layout | None) -> None:
        for label in self.events.values():
            if layout and label.casefold() not in ("", IDLE) and layout.find(label) is None:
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


def _check_marks(
    path: Path, source: SourceFile, marks: Sequence[Mark], task: Task, layout: Layout | None
) -> None:
    found = " ".join([describe_events(source.events), *source.notices])
    if layout is None and not marks:
        raise UserError(
            f"{path} has no images within its EEG. {found} If they are triggers, say what they "
            "mean with --events, such as --events 1=background,2=car."
        )
    if layout is not None and task == "ssvep" and all(mark.label == IDLE for mark in marks):
        raise UserError(
            f"{path} has no trials: none of its events within the EEG is named like a key of "
            f"layout {layout.name}. {found} Give the right --layout, or say what the events mean "
            f"(--events 1={layout.labels[0]},2={layout.labels[1]}), or try --task async or rsvp."
        )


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

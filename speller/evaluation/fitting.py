"""Taking what fits from a mixed collection of recordings, and listing the rest."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from decoders.errors import DecoderError
from decoders.recipe import Recipe
from speller.errors import UserError, explain
from speller.evaluation.arguments import first_task
from speller.formats.inputs import PathLike, find_recordings
from speller.formats.read import Reader
from speller.recording.recording import IDLE, Recording
from stimuli.layout import Layout

Misfit = UserError | DecoderError
KeyCodes = frozenset[tuple[str, float, float]]


class Inputs:
    """The recordings that some paths stand for, and those that have been left out so far.

    A run, or a file that was found in a folder, is left out if it does not fit. A file that the
    user named is not: its error is raised. So is the first error, if nothing fits.
    """

    def __init__(self, paths: PathLike | Iterable[PathLike]) -> None:
        given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
        self.files = find_recordings(given)
        self._named = {path for path in map(Path, given) if path.is_file()}
        self._errors: list[tuple[Path, Misfit]] = []

    def leave_out(self, file: Path, error: Misfit) -> None:
        """Note why a recording does not fit, or raise that if the work cannot go on without it."""
        if file in self._named:
            raise error
        self._errors.append((file, error))
        if len(self._errors) == len(self.files):
            raise self._errors[0][1]

    @property
    def left_out(self) -> list[str]:
        """A sentence for each recording that was left out."""
        reasons = [(file, explain(error)) for file, error in self._errors]
        return [
            f"Left out: {reason if str(file) in reason else f'{file}: {reason}'}"
            for file, reason in reasons
        ]

    def read(self, reader: Reader) -> list[Recording]:
        """Every recording that can be read."""
        recordings = []
        for file in self.files:
            try:
                recordings.append(reader.read(file))
            except UserError as error:
                self.leave_out(file, error)
        return recordings

    def for_one_model(
        self, recordings: Sequence[Recording], decoders: Sequence[str | Recipe]
    ) -> list[Recording]:
        """The labelled recordings that one model of these decoders can learn from.

        Real EEG goes before simulated, spelling before images, and then the keyboard with the
        most trials before the others.
        """
        tasks = {first_task(decoder) for decoder in decoders}
        labelled = []
        for recording in recordings:
            if tasks and (recording.layout is None) not in {task == "rsvp" for task in tasks}:
                other = f"{recording.path} is of another task than the decoder. Name one that fits."
                self.leave_out(recording.path, UserError(other))
            elif not _labelled(recording):
                self.leave_out(recording.path, unlabelled(recording))
            else:
                labelled.append(recording)
        trials: Counter[tuple[bool, KeyCodes]] = Counter()
        for recording in labelled:
            trials[_kind(recording)] += _labelled(recording)
        simulated, codes = max(trials, key=lambda kind: (not kind[0], bool(kind[1]), trials[kind]))
        kept = [recording for recording in labelled if _kind(recording) == (simulated, codes)]
        for recording in labelled:
            if error := mismatch(recording, kept[0]):
                self.leave_out(recording.path, error)
        return kept


def unlabelled(recording: Recording) -> UserError:
    """The error for a recording that has nothing to train on."""
    return UserError(
        f"{recording.path} has no usable, labelled trials to learn from. In free spelling the "
        "right key is unknown, and trials with many dropped frames or bad samples are not used. "
        "Record with --mode cued on a screen that passes `speller calibrate`."
    )


def mismatch(recording: Recording, other: Recording) -> UserError | None:
    """Why one model cannot learn from both recordings; None if it can."""
    if recording.simulated != other.simulated:
        kinds = ("simulated", "real") if recording.simulated else ("real", "simulated")
        return UserError(
            f"{recording.path} holds {kinds[0]} EEG and {other.path.name} {kinds[1]} EEG, and a "
            "model never learns from both. Train on each apart."
        )
    if (recording.layout is None) != (other.layout is None):
        return UserError(
            f"{recording.path} is of another task than {other.path.name}, and one model serves "
            "one. Choose with --task."
        )
    if _key_codes(recording.layout) != _key_codes(other.layout):
        return UserError(
            f"{recording.path} has another keyboard than {other.path.name}, and one model serves "
            "one. Train on each apart, or name one --layout for both."
        )
    return None


def _labelled(recording: Recording) -> int:
    return sum(mark.usable and mark.label not in (None, IDLE) for mark in recording.marks)


def _kind(recording: Recording) -> tuple[bool, KeyCodes]:
    return recording.simulated, _key_codes(recording.layout)


def _key_codes(layout: Layout | None) -> KeyCodes:
    keys = layout.keys if layout else ()
    return frozenset((k.label, round(k.frequency_hz, 3), round(k.phase_pi % 2, 3)) for k in keys)

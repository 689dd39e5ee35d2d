"""Taking what fits from a mixed collection of recordings, and listing the rest."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from decoders.channels import match
from decoders.errors import DecoderError
from decoders.recipe import Recipe
from speller.errors import UserError, explain
from speller.evaluation.arguments import first_task
from speller.evaluation.subjects import subject_key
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
        self,
        recordings: Sequence[Recording],
        decoders: Sequence[str | Recipe],
        *,
        each_subject: bool = False,
    ) -> list[Recording]:
        """The labelled recordings that one model can learn from, or one for `each_subject`.

        The task is that of the decoders. Without any, spelling goes before images.
        """
        images = all(first_task(decoder) == "rsvp" for decoder in decoders) and (
            bool(decoders) or not any(r.layout and _labelled(r) for r in recordings)
        )
        groups: dict[str, list[Recording]] = {}
        for recording in recordings:
            if not _labelled(recording):
                self.leave_out(recording.path, unlabelled(recording))
            elif (recording.layout is None) != images:
                self.leave_out(recording.path, _other_task(recording))
            else:
                subject = subject_key(recording.subject) if each_subject else ""
                groups.setdefault(subject, []).append(recording)
        return [recording for group in groups.values() for recording in self._alike(group)]

    def _alike(self, recordings: Sequence[Recording]) -> list[Recording]:
        """Those that fit the one returned first, which sets the model's rate and channels.

        That is the first one given, if all fit it. Otherwise real EEG goes before simulated, and
        then the keyboard and channels with the most trials before the others.
        """
        first = recordings[0]
        if any(mismatch(other, first) or _lacks(other, first) for other in recordings):
            trials: Counter[object] = Counter()
            for recording in recordings:
                trials[_kind(recording)] += _labelled(recording)
            first = max(recordings, key=lambda one: (not one.simulated, trials[_kind(one)]))
        kept = [first]
        for recording in recordings:
            if error := mismatch(recording, first) or _lacks(recording, first):
                self.leave_out(recording.path, error)
            elif recording is not first:
                kept.append(recording)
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
        return _other_task(recording)
    if _key_codes(recording.layout) != _key_codes(other.layout):
        return UserError(
            f"{recording.path} has another keyboard than {other.path.name}, and one model serves "
            "one. Train on each apart, or name one --layout for both."
        )
    return None


def _labelled(recording: Recording) -> int:
    return sum(mark.usable and mark.label not in (None, IDLE) for mark in recording.marks)


def _kind(recording: Recording) -> object:
    return recording.simulated, _key_codes(recording.layout), recording.channels


def _other_task(recording: Recording) -> UserError:
    kind = "spelling" if recording.layout else "images"
    return UserError(f"{recording.path} is of {kind}, and a model serves one task. See --task.")


def _lacks(recording: Recording, first: Recording) -> UserError | None:
    """Image decoders make do with half of a model's channels; the others need all."""
    try:
        match(first.channels, recording.channels, partial=first.layout is None)
    except DecoderError:
        return UserError(
            f"{recording.path} lacks channels of {first.path.name} ({', '.join(first.channels)}). "
            "Name those that both have with --channels."
        )
    return None


def _key_codes(layout: Layout | None) -> KeyCodes:
    keys = layout.keys if layout else ()
    return frozenset((k.label, round(k.frequency_hz, 3), round(k.phase_pi % 2, 3)) for k in keys)

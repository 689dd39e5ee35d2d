"""Public SSVEP and ERP data sets, which MOABB fetches and keeps in its cache.

`moabb:Wang2016` names a data set, and `moabb:Wang2016/1-3,7` some of its subjects. Each subject
is one recording, under the path `moabb:Wang2016/sub-1`.
"""

import difflib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from decoders.setup import BACKGROUND, LATENCY, Array
from speller.errors import UserError, missing_extra
from speller.formats.source import Event, SourceFile
from speller.recording.recording import IDLE
from stimuli.layout import Key, Layout

_PREFIX = "moabb:"
# Our own reader knows the keys' phases, the onsets and the blocks of these. MOABB has no phases.
_OWN_READER = ("Wang2016", "Liu2020BETA", "Nakanishi2015")
_ERP_CLASSES = {"NonTarget": BACKGROUND, "Target": "target"}
_FREQUENCY = re.compile(r"\d+(\.\d+)?")
_LEAD_IN = 0.5  # seconds of EEG that are kept before a trial that was stored by itself


def is_moabb(path: object) -> bool:
    """Whether a path names one of MOABB's data sets, or some of its subjects."""
    return str(path).lower().startswith(_PREFIX)


def moabb_subjects(path: object) -> list[Path]:
    """A path for each subject that is named. Nothing is fetched yet."""
    dataset, subjects = _parse(path)
    return [Path(f"{_PREFIX}{type(dataset).__name__}", f"sub-{number}") for number in subjects]


def is_erp(path: object) -> bool:
    """Whether a path names a data set of targets and non-targets."""
    return is_moabb(path) and _parse(path)[0].paradigm == "p300"


def open_moabb(path: Path) -> SourceFile:
    """One subject's EEG, which is downloaded unless it is in the cache."""
    dataset, (subject,) = _parse(path)
    try:
        if type(dataset).__name__ in _OWN_READER:
            from speller.formats.matlab_sets import open_matlab

            if source := open_matlab(Path(dataset.data_path(subject))):
                return source
        import mne

        with mne.use_log_level("error"):  # MNE talks on standard output, which may hold JSON
            sessions = dataset.get_data([subject])[subject]
    except OSError as error:  # the errors of `requests` are among these
        cause = " ".join(str(error).split())[:150]
        raise UserError(
            f"{path} could not be fetched ({cause}). Check the connection and the free space."
        ) from error
    raws = [raw for runs in sessions.values() for raw in runs.values()]
    return _joined(path, raws, None if dataset.paradigm == "p300" else _layout(dataset))


def _parse(path: object) -> tuple[Any, list[int]]:
    """The data set, and the subjects that are meant."""
    name, *rest = re.split(r"[/\\:]", str(path)[len(_PREFIX) :], maxsplit=1)
    dataset = _dataset(name.strip())
    known, wanted = list(dataset.subject_list), "".join(rest).replace("sub-", "").strip(" /")
    subjects: list[int] = []
    for item in wanted.split(",") if wanted else ():
        ends = re.fullmatch(r"\s*(\d{1,6})\s*(?:-\s*(\d{1,6})\s*)?", item)
        first, last = (int(ends[1]), int(ends[2] or ends[1])) if ends else (0, -1)
        if not (first <= last and first in known and last in known):
            raise UserError(
                f"{name} has no subject {item.strip()!r}. Its subjects are numbered {min(known)} "
                f"to {max(known)}. Name some as in {_PREFIX}{name}/{min(known)}-{max(known)}."
            )
        subjects += [number for number in known if first <= number <= last]
    return dataset, list(dict.fromkeys(subjects)) or known


def _dataset(name: str) -> Any:
    try:
        from moabb.datasets.utils import dataset_list
    except ImportError as error:
        raise missing_extra("moabb") from error
    classes = {kind.__name__.lower(): kind for kind in dataset_list}
    if name.lower() not in classes:
        near = difflib.get_close_matches(name.lower(), classes, n=1)
        hint = f" Did you mean {classes[near[0]].__name__}?" if near else ""
        raise UserError(
            f"MOABB has no data set {name!r}.{hint} Its names are like {', '.join(_OWN_READER)} "
            "and BNCI2014_009."
        )
    try:
        dataset = classes[name.lower()]()
    except (TypeError, ValueError) as error:
        raise UserError(f"{name} needs settings that only MOABB's own interface takes.") from error
    erp = dataset.paradigm == "p300" and _ERP_CLASSES.keys() <= dataset.event_id.keys()
    if not erp and not (dataset.paradigm == "ssvep" and len(_frequencies(dataset)) > 1):
        raise UserError(
            f"{name} has neither flicker at known frequencies nor targets among non-targets. "
            "Choose an SSVEP or P300 data set."
        )
    return dataset


def _frequencies(dataset: Any) -> list[str]:
    """MOABB names the classes of an SSVEP data set by their frequencies."""
    return [name for name in dataset.event_id if _FREQUENCY.fullmatch(name) and float(name) > 0]


def _layout(dataset: Any) -> Layout:
    names = _frequencies(dataset)
    columns = min(8, int(np.ceil(np.sqrt(len(names)))))
    keys = (Key(name, float(name), 0.0, *divmod(i, columns)) for i, name in enumerate(names))
    return Layout(type(dataset).__name__, tuple(keys))


@dataclass(frozen=True)
class _Piece:
    """Unbroken samples of a run, and their events as (sample in the run, name, seconds)."""

    raw: Any
    first: int
    end: int
    events: Sequence[tuple[int, str, float | None]]
    block: int

    def load(self, labels: list[str]) -> Array:
        return self.raw.get_data(labels, self.first, self.end, units={"eeg": "uV"})


def _joined(path: Path, raws: Sequence[Any], layout: Layout | None) -> SourceFile:
    """The runs end to end, each as a block, on the channels that they share."""
    rate = float(raws[0].info["sfreq"])
    if any(raw.info["sfreq"] != rate for raw in raws):
        raise UserError(f"{path} has runs at different sampling rates, so it is not one recording.")
    kinds = dict(zip(raws[0].ch_names, raws[0].get_channel_types(), strict=True))
    labels = [label for label in kinds if all(label in raw.ch_names for raw in raws)]
    pieces: list[_Piece] = []
    for raw in raws:
        pieces += _pieces(raw, layout, block=pieces[-1].block + 1 if pieces else 1)
    firsts = np.cumsum([0, *(piece.end - piece.first for piece in pieces)]).tolist()
    events = [
        Event(name=name, position=at, time=at / rate, seconds=seconds, block=piece.block)
        for piece, first in zip(pieces, firsts, strict=False)
        for sample, name, seconds in piece.events
        for at in [first + sample - piece.first]
    ]
    notice = (
        "MOABB gives the keys' frequencies but not their phases, which are taken as 0. "
        "If the data set's paper lists them, give them with --layout."
    )
    return SourceFile(
        rate=rate,
        labels=labels,
        types=[kinds[label] for label in labels],
        load=lambda picks: np.hstack([piece.load([labels[i] for i in picks]) for piece in pieces]),
        events=events,
        breaks=tuple(firsts[1:-1]),
        layout=layout,
        notices=(notice,) if layout else (),
    )


def _pieces(raw: Any, layout: Layout | None, *, block: int) -> list[_Piece]:
    """A run whole; or, if MOABB joined stored trials class by class, each trial by itself."""
    rate, notes = raw.info["sfreq"], raw.annotations
    names = {**{k: k for k in layout.labels}, "rest": IDLE} if layout else _ERP_CLASSES
    events = [
        (round((onset - raw.first_time) * rate), names[name], float(seconds) if layout else None)
        for onset, seconds, name in zip(notes.onset, notes.duration, notes.description, strict=True)
        if name in names
    ]
    # MOABB parts such trials by samples that are zero on every channel.
    padding = np.flatnonzero(~raw.get_data("eeg").any(axis=0)) if layout else np.array([])
    if len(padding) < max(1, len(events)):
        return [_Piece(raw, 0, raw.n_times, events, block)]
    edges = np.concatenate([[-1], padding, [raw.n_times]])
    seen: Counter[str] = Counter()
    pieces = []
    for sample, name, seconds in events:
        after = np.searchsorted(edges, sample, side="right")
        first = max(edges[after - 1] + 1, sample - round(_LEAD_IN * rate))
        end = min(edges[after], sample + round(((seconds or 0) + LATENCY) * rate))
        event = (sample, name, seconds)
        pieces.append(_Piece(raw, int(first), int(end), [event], block + seen[name]))
        seen[name] += 1
    # The order shown is lost. A decoder that learns as it goes must not meet the keys sorted.
    shuffled = (pieces[i] for i in np.random.default_rng(0).permutation(len(pieces)))
    return sorted(shuffled, key=lambda piece: piece.block)

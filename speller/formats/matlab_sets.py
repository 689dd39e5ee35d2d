"""Four published data sets in MATLAB files, told apart by their variables.

Benchmark (Wang et al. 2017), BETA (Liu et al. 2020), 12 targets (Nakanishi et al. 2015) and the
THU RSVP benchmark (Zhang et al. 2020).
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from string import ascii_uppercase, digits
from typing import Any

import numpy as np
from scipy.io import loadmat

from decoders.setup import BACKGROUND, Array
from speller.errors import UserError
from speller.formats.source import Event, SourceFile
from speller.settings.layouts import load_layout
from stimuli.layout import Key, Layout

NEUROSCAN = (  # noqa: SIM905
    "FP1 FPZ FP2 AF3 AF4 F7 F5 F3 F1 FZ F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCZ FC2 FC4 FC6 FT8 T7 C5 C3 "
    "C1 CZ C2 C4 C6 T8 M1 TP7 CP5 CP3 CP1 CPZ CP2 CP4 CP6 TP8 M2 P7 P5 P3 P1 PZ P2 P4 P6 P8 PO7 "
    "PO5 PO3 POZ PO4 PO6 PO8 CB1 O1 OZ O2 CB2"
).split()
_VARIABLES = (
    "data",
    "data/EEG",
    "eeg",
    "EEGdata1",
    "EEGdata2",
    "trigger_positions",
    "class_labels",
)
_MASTOIDS = ("M1", "M2")
_RATE = 250.0  # all but the 12-target set
_ONSET = 125  # Benchmark and BETA keep 0.5 s before and after the flicker
_BENCHMARK_HZ = [8 + column + 0.2 * row for row in range(5) for column in range(8)]
_BETA_HZ = [8 + 0.2 * ((i + 3) % 40) for i in range(40)]
_BETA_KEYS = (*ascii_uppercase, *digits, "space", "dot", "comma", "backspace")

_TWELVE_CHANNELS = ("PO7", "PO3", "POz", "PO4", "PO8", "O1", "Oz", "O2")
_TWELVE_RATE, _TWELVE_ONSET, _TWELVE_FLICKER = 256.0, 38, 4.0
TWELVE_KEYS = Layout(
    "12 targets",
    tuple(
        Key(f"k{3 * row + column + 1:02}", 9.25 + 2 * column + row / 2, row / 2, row, column)
        for row in range(4)
        for column in range(3)
    ),
)


def open_matlab(path: Path) -> SourceFile | None:
    """Open one subject's file; None if it belongs to none of the four sets."""
    content = _variables(path)
    if "EEGdata1" in content:
        return _thu(content)
    if "eeg" in content:
        trials = _trials(path, content["eeg"], (12, 8, None, None)).transpose(3, 0, 1, 2)
        return _joined(
            trials,
            TWELVE_KEYS,
            TWELVE_KEYS.frequencies.tolist(),
            labels=_TWELVE_CHANNELS,
            rate=_TWELVE_RATE,
            onset=_TWELVE_ONSET,
            flicker=_TWELVE_FLICKER,
        )
    if "data" in content:
        trials = _trials(path, content["data"], (64, None, 40, None)).transpose(3, 2, 0, 1)
        return _forty(trials, load_layout("alphabetical"), _BENCHMARK_HZ)
    if "data/EEG" in content:
        trials = _trials(path, content["data/EEG"], (64, None, None, 40)).transpose(2, 3, 0, 1)
        return _forty(trials, _beta_keyboard(), _BETA_HZ)
    return None


def _variables(path: Path) -> dict[str, Array]:
    """The arrays that the four sets use. The field EEG of a struct `data` is "data/EEG"."""
    try:
        content = loadmat(path, struct_as_record=False)
    except NotImplementedError:  # format 7.3 is HDF5, with the axes in reverse order
        import h5py

        with h5py.File(path, "r") as file:
            items = {name: file.get(name) for name in _VARIABLES}
            content = {n: item[()].T for n, item in items.items() if isinstance(item, h5py.Dataset)}
    if "data" in content and content["data"].dtype == object and content["data"].size:
        content["data/EEG"] = getattr(content["data"].flat[0], "EEG", None)
    arrays = {name: np.asarray(content.get(name)) for name in _VARIABLES}
    return {name: array for name, array in arrays.items() if array.dtype.kind in "fiu"}


def _trials(path: Path, array: Array, shape: tuple[int | None, ...]) -> Array:
    if array.ndim == len(shape) - 1:  # MATLAB drops a last dimension of one
        array = array[..., None]
    if array.ndim != len(shape) or any(
        wanted not in (None, size) for wanted, size in zip(shape, array.shape, strict=True)
    ):
        published = " x ".join(str(size or "any") for size in shape)
        raise UserError(
            f"The EEG in {path} has the size {' x '.join(map(str, array.shape))}, but the data set "
            f"that it resembles has {published}. Use the file as published, or convert it to FIF."
        )
    return array


def _beta_keyboard() -> Layout:
    """Which character had which frequency is reconstructed from the paper's figure."""
    hz = dict(zip(_BETA_KEYS, _BETA_HZ, strict=True))
    keys = (
        replace(key, frequency_hz=round(f, 1), phase_pi=round((f - 8) / 0.2) % 4 / 2)
        for key in load_layout("qwerty").keys
        for f in [hz[key.label]]
    )
    return Layout("BETA", tuple(keys))


def _forty(trials: Array, layout: Layout, frequencies: Sequence[float]) -> SourceFile:
    flicker = (trials.shape[3] - 2 * _ONSET) / _RATE
    return _joined(
        trials,
        layout,
        frequencies,
        labels=NEUROSCAN,
        rate=_RATE,
        onset=_ONSET,
        flicker=flicker if flicker >= 2 else None,  # no published file is shorter
    )


def _joined(
    trials: Array,
    layout: Layout,
    frequencies: Sequence[float],
    *,
    labels: Sequence[str],
    rate: float,
    onset: int,
    flicker: float | None,
) -> SourceFile:
    """Join (blocks, classes, channels, samples) end to end.

    The files sort each block by class and so lose the order shown. A decoder that learns as it
    goes should not meet the keys in sorted order, so each block is shuffled, always alike.
    """
    blocks, classes, _, length = trials.shape
    rng = np.random.default_rng(0)
    order = [(block, int(k)) for block in range(blocks) for k in rng.permutation(classes)]
    names = [label_at(layout, hz) for hz in frequencies]
    return SourceFile(
        rate=rate,
        labels=labels,
        types=["eeg"] * len(labels),
        load=lambda picks: np.hstack([trials[at][picks] for at in order], dtype=np.float64),
        events=[
            Event(
                name=names[k],
                position=i * length + onset,
                time=(i * length + onset) / rate,
                seconds=flicker,
                block=block + 1,
            )
            for i, (block, k) in enumerate(order)
        ],
        breaks=tuple(range(length, length * len(order), length)),
        layout=layout,
        format="MATLAB, a published SSVEP data set",
    )


def label_at(layout: Layout, hz: float) -> str:
    """The key that flickers nearest to a frequency. Each data set numbers its classes its way."""
    return layout.labels[int(np.abs(layout.frequencies - hz).argmin())]


def _thu(content: dict[str, Any]) -> SourceFile:
    blocks = [content[name] for name in ("EEGdata1", "EEGdata2") if name in content]
    firsts = np.cumsum([0] + [block.shape[1] for block in blocks[:-1]]).tolist()
    events = []
    for row, first in enumerate(firsts):
        samples = content["trigger_positions"][row].astype(int) - 1 + first  # MATLAB counts from 1
        events += [
            Event(
                name="human" if label == 1 else BACKGROUND,
                position=sample,
                time=sample / _RATE,
                block=row + 1,
            )
            for sample, label in zip(samples.tolist(), content["class_labels"][row], strict=True)
        ]
    return SourceFile(
        rate=_RATE,
        labels=NEUROSCAN,
        types=["misc" if label in _MASTOIDS else "eeg" for label in NEUROSCAN],
        load=lambda picks: np.hstack([block[picks] for block in blocks], dtype=np.float64),
        events=events,
        breaks=tuple(firsts[1:]),
        format="MATLAB, the THU RSVP benchmark",
    )

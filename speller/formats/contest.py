"""Files of the World Robot Contest's BCI tracks: one folder a subject, one pickle a block."""

import codecs
import pickle
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from decoders.setup import BACKGROUND, Array
from decoders.tasks import Task
from speller.errors import UserError
from speller.formats.matlab_sets import label_at
from speller.formats.source import Event, SourceFile
from speller.settings.layouts import load_layout

NEURACLE = (  # noqa: SIM905
    "Fpz Fp1 Fp2 AF3 AF4 AF7 AF8 Fz F1 F2 F3 F4 F5 F6 F7 F8 FCz FC1 FC2 FC3 FC4 FC5 FC6 FT7 FT8 Cz "
    "C1 C2 C3 C4 C5 C6 T7 T8 CP1 CP2 CP3 CP4 CP5 CP6 TP7 TP8 Pz P3 P4 P5 P6 P7 P8 POz PO3 PO4 PO5 "
    "PO6 PO7 PO8 Oz O1 O2 ECG HEOR HEOL VEOU VEOL"
).split()
_TYPES = ["eeg"] * 59 + ["ecg"] + ["eog"] * 4
_EIGHT = ["POz", "PO3", "PO4", "PO5", "PO6", "Oz", "O1", "O2"]  # in the cap's order; unconfirmed
_RATE = 250.0
_FLICKER = 4.0  # seconds, in control and idle trials alike
_FIRST_FRAMING_CODE = 240  # this and higher codes start and end trials, blocks and recordings
_IMAGE_CODES = {1: BACKGROUND, 2: "car", 3: "human"}  # unpublished: the paper's labels plus one

# NumPy's own ways to rebuild arrays and numbers, under their names in NumPy 1 and 2.
_ARRAY_PARTS: dict[tuple[str, str], Any] = {
    ("numpy", "ndarray"): np.ndarray,
    ("numpy", "dtype"): np.dtype,
    ("_codecs", "encode"): codecs.encode,
} | {
    (f"numpy.{core}.{module}", name): example.__reduce_ex__(protocol)[0]
    for core in ("core", "_core")
    for module, name, example, protocol in (
        ("multiarray", "_reconstruct", np.zeros(1), 4),
        ("multiarray", "scalar", np.float64(0), 4),
        ("numeric", "_frombuffer", np.zeros(1), 5),
    )
}


class _ArraysOnly(pickle.Unpickler):
    """A pickle can name any function to be run. This one may name only NumPy's builders."""

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) not in _ARRAY_PARTS:
            raise pickle.UnpicklingError(
                f"it asks to run {module}.{name}, and only plain arrays are loaded from a pickle"
            )
        return _ARRAY_PARTS[module, name]


def open_contest(paths: Sequence[Path], *, task: Task, named_codes: bool) -> SourceFile:
    """Join a subject's blocks. With `named_codes`, the user says what the image triggers mean."""
    blocks = [_block(path) for path in paths]
    if len({len(block) for block in blocks}) > 1:
        raise UserError(
            f"The blocks in {paths[0].parent} differ in their channels. Name each alone."
        )
    whole_cap = len(blocks[0]) > len(NEURACLE)
    firsts = np.cumsum([0] + [block.shape[1] for block in blocks[:-1]]).tolist()
    layout = None if task == "rsvp" else load_layout("alphabetical")
    if layout is not None:
        names = {code: label_at(layout, 8 + 0.2 * (code - 1)) for code in range(1, 41)}
    else:
        names = {} if named_codes else _IMAGE_CODES
    events = [
        Event(
            name=names.get(code, str(code)),
            position=first + sample,
            time=(first + sample) / _RATE,
            seconds=None if layout is None else _FLICKER,
            block=number,
            trigger=code not in names,
            origin="triggers",
        )
        for number, (first, block) in enumerate(zip(firsts, blocks, strict=True), 1)
        for sample, code in _triggers(block[-1])
        if named_codes or not _FIRST_FRAMING_CODE <= code < 256
    ]
    notices = [] if whole_cap else [f"Its eight channels are taken to be {', '.join(_EIGHT)}."]
    if task == "rsvp" and not named_codes:
        notices.append("Triggers 1, 2 and 3 are taken as background, car and human; see --events.")
    return SourceFile(
        rate=_RATE,
        labels=NEURACLE if whole_cap else _EIGHT,
        types=_TYPES if whole_cap else ["eeg"] * len(_EIGHT),
        format="World Robot Contest blocks",
        load=lambda picks: np.hstack([block[picks] for block in blocks], dtype=np.float64),
        events=events,
        breaks=tuple(firsts[1:]),
        layout=layout,
        notices=tuple(notices),
    )


def _block(path: Path) -> Array:
    with path.open("rb") as file:
        content = _ArraysOnly(file, encoding="latin1").load()
    data = np.asarray(content.get("data") if isinstance(content, dict) else None)
    if (
        data.ndim != 2
        or len(data) - 1 not in (len(NEURACLE), len(_EIGHT))
        or data.dtype.kind not in "fiu"
    ):
        raise UserError(
            f"{path} is no contest block: that holds `data`, with 8 or 64 rows of signal and one "
            "of triggers. Use the file as published, or convert it to FIF."
        )
    return data


def _triggers(row: Array) -> list[tuple[int, int]]:
    """Sample and code wherever the trigger row takes a new value other than zero."""
    codes = np.nan_to_num(row).astype(int)
    samples = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
    return list(zip(samples.tolist(), codes[samples].tolist(), strict=True))

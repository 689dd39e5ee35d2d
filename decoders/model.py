"""A trained model and its file: a zip of plain arrays with a JSON header, never a pickle."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoders.errors import DecoderError

FORMAT_VERSION = 1
MAX_BYTES = 2**31
_HEADER = "__header__"
_SIMULATED = "__simulated__"  # an array, not part of the header, so that older releases ignore it


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """What a decoder learned, with the signal and the keys that it learned it from."""

    decoder: str
    task: str  # "ssvep" (which also serves self-paced spelling) or "rsvp"
    rate: float
    channels: tuple[str, ...]
    labels: tuple[str, ...]  # keys, or image classes
    frequencies: tuple[float, ...] = ()  # Hz
    phases: tuple[float, ...] = ()  # radians
    arrays: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    simulated: bool | None = None  # whether it learned from simulated EEG; None if not recorded

    def save(self, path: Path | str) -> None:
        """Write the file whole or not at all."""
        path = Path(path)
        header = {k: v for k, v in vars(self).items() if k not in ("arrays", "simulated")}
        text = json.dumps({"format_version": FORMAT_VERSION, **header})
        contents: dict[str, Any] = {_HEADER: np.array(text), **self.arrays}
        if self.simulated is not None:
            contents[_SIMULATED] = np.array(self.simulated)
        partial = path.with_name(path.name + ".partial")
        with partial.open("wb") as file:
            np.savez_compressed(file, allow_pickle=False, **contents)
        partial.replace(path)

    @classmethod
    def load(cls, path: Path | str) -> "Model":
        if not Path(path).is_file():
            raise DecoderError(f"There is no model file {path}.", about=("training",))
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                    raise ValueError("it unpacks to more than 2 GiB")
            with np.load(path, allow_pickle=False) as file:
                arrays = {name: file[name] for name in file.files}
            header = json.loads(str(arrays.pop(_HEADER)))
            version = header.pop("format_version")
            if version <= FORMAT_VERSION:
                values: dict[str, Any] = {
                    name: tuple(value) if isinstance(value, list) else value
                    for name, value in header.items()
                }
                simulated = bool(arrays.pop(_SIMULATED)) if _SIMULATED in arrays else None
                return cls(**values, arrays=arrays, simulated=simulated)
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
            raise DecoderError(
                f"{path} is not a speller model ({error}).", about=("training",)
            ) from error
        raise DecoderError(
            f"{path} has model format {version}, and this speller reads up to {FORMAT_VERSION}. "
            "Update speller."
        )

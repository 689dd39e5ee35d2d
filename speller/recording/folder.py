"""The run folder: claiming one, and its settings file."""

import errno
import itertools
import platform
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import Any, Self

import tomli_w

from speller.errors import UserError

FORMAT_VERSION = 2
SETTINGS = "settings.toml"
XDF = "run.xdf"
TYPED = "typed.txt"
MODEL = "model.npz"  # the model that the run started from
LEARNED = "learned.npz"  # the one that its first block taught, in an image stream that had none
ADAPTED = "adapted.npz"  # what the decoder knew at the end
PART = "part-"  # with its number, the folder of those three where a run has several decoders

_PACKAGES = ("speller", "psychopy", "pylsl", "numpy", "scipy", "scikit-learn", "pyriemann")
_MAX_NAME = 60  # characters of the subject in a folder's name


@dataclass(frozen=True)
class RunFolder:
    """A folder that belongs to this run alone."""

    path: Path
    existed: bool = False  # it was there, empty, before the run

    @classmethod
    def create(cls, out: Path | None, *, subject: str) -> Self:
        """Claim `out`, which must be new or empty, or else a new folder under ./runs."""
        try:
            if out is None:
                name = re.sub(r"[^\w-]+", "-", subject)[:_MAX_NAME].strip("-") or "run"
                stem = f"{name}_{datetime.now():%Y-%m-%d_%H-%M-%S}"
                names = (stem if n == 1 else f"{stem}_{n}" for n in itertools.count(1))
                return cls(next(path for name in names if _claim(path := Path("runs", name))))
            existed = out.exists()
            if _claim(out):
                return cls(out, existed)
        except OSError as error:
            raise UserError(
                f"The run folder {out or 'under runs'} cannot be made: {error.strerror}. "
                "Give --out a place where you may write."
            ) from error
        raise UserError(
            f"{out} is already in use, and a run never overwrites anything. "
            "Give --out a new or empty folder."
        )

    def write_settings(self, settings: Mapping[str, Any]) -> None:
        """Write or replace the settings, with the versions. Entries that are None are left out."""
        content = {"format_version": FORMAT_VERSION, **settings, "versions": _versions()}
        try:
            replace_text(self.path / SETTINGS, tomli_w.dumps(_for_toml(content)))
        except OSError as error:
            raise UserError(cannot_write(self.path, error)) from error

    def discard_if_empty(self) -> None:
        """Give the folder back if no recording was begun in it, so that it can be named again."""
        if not (self.path / XDF).exists():
            with suppress(OSError):
                (self.path / SETTINGS).unlink()
                (self.path / MODEL).unlink(missing_ok=True)
                for part in self.path.glob(f"{PART}*"):
                    (part / MODEL).unlink(missing_ok=True)
                    part.rmdir()
                if not self.existed:
                    self.path.rmdir()


def read_settings(folder: Path) -> dict[str, Any]:
    """The settings of a run, if this version of speller can read the run."""
    path = folder / SETTINGS
    if not path.is_file():
        raise UserError(
            f"{folder} is not a run folder: it has no {SETTINGS}. Give the folder that a run made."
        )
    try:
        settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise UserError(f"{path} cannot be read ({error}). Restore it from a copy.") from error
    version = settings.get("format_version")
    if not isinstance(version, int):
        raise UserError(f"{path} has no format_version, so it is not from a run of speller.")
    if version > FORMAT_VERSION:
        raise UserError(
            f"{folder} is in run format {version}, but this speller reads up to format "
            f"{FORMAT_VERSION}. Update speller to open it."
        )
    return settings


def replace_text(path: Path, text: str) -> None:
    """Write a file so that it is, at every moment, either all old or all new."""
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_bytes(text.encode("utf-8", "replace"))
        try:
            draft.replace(path)
        except PermissionError:  # Windows, while another program has the file open
            path.write_bytes(draft.read_bytes())
    finally:
        draft.unlink(missing_ok=True)


def cannot_write(folder: Path, error: OSError) -> str:
    """What to tell the user when writing to `folder` has failed."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        cause, remedy = "The disk is full", "Free some space, or choose another disk"
    else:
        cause, remedy = (
            f"Writing failed ({error.strerror or error})",
            "Check the disk and its connection",
        )
    return f"{cause}, so nothing more can be saved in {folder}. What is there is kept. {remedy}."


def _claim(path: Path) -> bool:
    """Take a new or empty folder. Of two runs that try at once, only one succeeds."""
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        return False
    path.mkdir(parents=True, exist_ok=True)
    try:
        with (path / SETTINGS).open("x", encoding="utf-8") as file:
            file.write(f"format_version = {FORMAT_VERSION}\n")
    except FileExistsError:
        return False
    return True


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "system": platform.platform()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def _for_toml(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _for_toml(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_for_toml(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value  # NumPy's numbers and arrays

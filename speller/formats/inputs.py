"""From the paths that a user gives to a list of recordings, and whose each is."""

import glob
import os
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

from speller.errors import UserError
from speller.recording.folder import SETTINGS, XDF

PathLike = str | os.PathLike[str]

_BLOCK = re.compile(r"block.*\.pkl", re.I)
_FOLDER_FORMATS = (".mff", ".ds")  # one recording each, to MNE
_ENDINGS = (".fif", ".fif.gz", ".xdf", ".xdfz", ".edf", ".bdf", ".gdf", ".vhdr", ".set", ".cnt")
_NOT_EEG = ("freq_phase.mat",)  # lies among the Benchmark's files
_SUBJECT = re.compile(r"(?<![a-z])(sub-[a-z0-9]+|(subject|subj|sub|s|p(?!300))[-_]?\d+)", re.I)
_AFTER_NAME = re.compile(r"(^|[-_ ])((run|block|ses|session)[-_ ]?\d|(raw|epo|eeg)\b).*", re.I)


def is_run(path: Path) -> bool:
    """Whether `path` is the folder of one of our own runs."""
    return path.is_dir() and (path / SETTINGS).is_file()


def contest_blocks(path: Path) -> list[Path]:
    """The blocks in a subject's folder, in order; or the one pickle that `path` is."""
    if path.is_dir():
        return [file for file in _listed(path) if _BLOCK.fullmatch(file.name)]
    return [path] if path.suffix.lower() == ".pkl" else []


def find_recordings(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """One path a recording. Folders are searched, and wildcards that a shell left are filled."""
    found = []
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        for path in _matches(Path(given)):
            if path.name == XDF and is_run(path.parent):
                found.append(path.parent)
            elif not path.is_dir():
                found += [] if path.name.lower() in _NOT_EEG else [path]
            elif inside := _search(path):
                found += inside
            else:
                raise UserError(f"The folder {path} holds no recordings. Name a file or a run.")
    if not found:
        raise UserError("No recording was named. Name a file, or a run's folder.")
    return found


def subject_of(path: Path) -> str:
    """`s01` for x_s01.mat or s01/block_1.pkl; `ada` for ada-run2_raw.fif or ada/run2.edf."""
    folder = path.resolve().parent.name
    if found := _SUBJECT.search(path.name) or _SUBJECT.fullmatch(folder):
        return found[0]
    return _AFTER_NAME.sub("", path.stem) or folder


def check_destination(path: Path, *, option: str, ending: tuple[str, ...] = ()) -> None:
    """Refuse a place where no file can be written, before the work of making it."""
    if path.is_dir() or (ending and path.suffix.lower() not in ending):
        kind = f"a file that ends in {ending[0]}" if ending else "a file"
        raise UserError(f"{option} needs the name of {kind}, which {path} is not.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise UserError(
            f"Nothing can be written in {path.parent} ({error.strerror}). Choose another {option}."
        ) from error


def _matches(path: Path) -> list[Path]:
    if path.exists():
        return [path]
    if matches := sorted(map(Path, glob.glob(str(path))), key=_natural):  # noqa: PTH207
        return matches
    raise UserError(f"There is no file or folder {path}. Check its spelling.")


def _search(folder: Path) -> list[Path]:
    if is_run(folder) or folder.suffix.lower() in _FOLDER_FORMATS or contest_blocks(folder):
        return [folder]
    found = []
    for path in _listed(folder):
        name = path.name.lower()
        if path.is_dir():
            found += _search(path)
        elif name.endswith((*_ENDINGS, ".mat")) and name not in _NOT_EEG:
            found.append(path)
    return found


def _listed(folder: Path) -> list[Path]:
    try:
        return sorted((p for p in folder.iterdir() if not p.name.startswith(".")), key=_natural)
    except OSError as error:
        raise UserError(f"{folder} cannot be opened ({error.strerror}).") from error


def _natural(path: Path) -> str:
    """Sorts block_2 before block_10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(path).casefold())

"""From the paths that a user gives to a list of recordings, and whose each is."""

import glob
import os
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

from speller.errors import UserError
from speller.formats.exported import is_export
from speller.formats.moabb_sets import is_moabb, moabb_subjects
from speller.recording.folder import PART, SETTINGS, XDF
from speller.recording.parts import part_folders

PathLike = str | os.PathLike[str]

NEURACLE_DATA, NEURACLE_EVENTS = "data.bdf", "evt.bdf"  # the two files of one recording
TEXT_ENDINGS = (".txt", ".csv", ".tsv")

_BLOCK = re.compile(r"block.*\.pkl", re.I)
_FOLDER_FORMATS = (".mff", ".ds")  # one recording each, to MNE
_ENDINGS = (
    *(".fif", ".fif.gz", ".xdf", ".xdfz", ".xdf.gz", ".edf", ".bdf", ".gdf", ".vhdr", ".set"),
    *(".cnt", ".mat"),
)
_SAMPLE_TEXT = re.compile(rb"(\xef\xbb\xbf)?\"?(%OpenBCI|timestamps\b)|([-.\d]+[\t,]){4,}1\d{9}\.")
_BIDS_ROOT = "dataset_description.json"
_NOT_RAW = ("code", "derivatives", "sourcedata", "stimuli")  # folders of a BIDS data set
_NOT_EEG = ("freq_phase.mat",)  # lies among the Benchmark's files
_SUBJECT = re.compile(r"(?<![a-z])(sub-[a-z0-9]+|(subject|subj|sub|s|p(?!300))[-_]?\d+)", re.I)
_AFTER_NAME = re.compile(r"(^|[-_ ])((run|block|ses|session)[-_ ]?\d|(raw|epo|eeg)\b).*", re.I)


def is_run(path: Path) -> bool:
    """Whether `path` is the folder of one of our own runs."""
    return path.is_dir() and (path / SETTINGS).is_file()


def is_part(path: Path) -> bool:
    """Whether `path` is RUN/part-N, which stands for the blocks of one decoder and layout."""
    return re.fullmatch(rf"{PART}\d+", path.name) is not None and is_run(path.parent)


def keeps_task(path: Path) -> bool:
    """Whether a recording says itself which task it is of: our own runs and their exports do."""
    return is_run(path) or is_part(path) or is_export(path)


def bids_folders(path: Path) -> list[Path]:
    """A file's own folder and, in a BIDS data set, those above it up to the root."""
    folders = list(path.absolute().parents[:4])
    roots = [i for i, folder in enumerate(folders) if (folder / _BIDS_ROOT).is_file()]
    return folders[: roots[0] + 1 if roots else 1]


def neuracle_twin(path: Path, own: str, other: str) -> Path | None:
    """The `other` of Neuracle's two files, if `path` is the `own` one. They may share a prefix."""
    if not path.name.lower().endswith(own):
        return None
    name = path.name[: -len(own)].lower() + other
    return next((p for p in _listed(path.parent) if p.name.lower() == name), None)


def contest_blocks(path: Path) -> list[Path]:
    """The blocks in a subject's folder, in order; or the one pickle that `path` is."""
    if path.is_dir():
        return [file for file in _listed(path) if _BLOCK.fullmatch(file.name)]
    return [path] if path.suffix.lower() == ".pkl" else []


def find_recordings(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """One path a recording. Folders are searched, and wildcards that a shell left are filled."""
    found: list[Path] = []
    by_companion: set[Path] = set()
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        if is_moabb(given):
            found += moabb_subjects(given)
            continue
        for path in _matches(Path(given)):
            if path.name == XDF and is_run(path.parent):
                found += _parts(path.parent)
            elif is_part(path):
                found.append(path)
            elif not path.is_dir():
                main = _main_file(path)
                # A wildcard gives each file of a recording that has several.
                again = main in found and (main != path or main in by_companion)
                by_companion |= {main} if main != path else set()
                found += [] if again or path.name.lower() in _NOT_EEG else [main]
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
    unnamed = path.name.lower() == NEURACLE_DATA
    return folder if unnamed else _AFTER_NAME.sub("", path.stem) or folder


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
    if path.exists() or is_part(path):
        return [path]
    if matches := sorted(map(Path, glob.glob(str(path))), key=_natural):  # noqa: PTH207
        return matches
    raise UserError(f"There is no file or folder {path}. Check its spelling.")


def _search(folder: Path) -> list[Path]:
    if is_run(folder):
        return _parts(folder)
    if folder.suffix.lower() in _FOLDER_FORMATS or contest_blocks(folder):
        return [folder]
    found, paths = [], _listed(folder)
    names = [path.name.lower() for path in paths]
    # The OpenBCI GUI saves each recording twice, the second time through BrainFlow.
    twice = any(name.startswith("openbci-raw") for name in names)
    for path, name in zip(paths, names, strict=True):
        if path.is_dir():
            found += [] if _BIDS_ROOT in names and name in _NOT_RAW else _search(path)
        elif (
            name in _NOT_EEG
            or _main_file(path) != path
            or (twice and name.startswith("brainflow-raw"))
        ):
            continue
        elif name.endswith(_ENDINGS) or (name.endswith(TEXT_ENDINGS) and _holds_samples(path)):
            found.append(path)
    return found


def _parts(run: Path) -> list[Path]:
    try:
        return part_folders(run)
    except UserError:  # reading the run will say what is wrong with it
        return [run]


def _main_file(path: Path) -> Path:
    """The file that stands for a recording of several."""
    ending = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}.get(path.suffix.lower())
    if ending and path.with_suffix(ending).is_file():
        return path.with_suffix(ending)
    return neuracle_twin(path, NEURACLE_EVENTS, NEURACLE_DATA) or path


def _holds_samples(path: Path) -> bool:
    """Whether a text file begins as those of the OpenBCI GUI, muselsl and BrainFlow do."""
    try:
        with path.open("rb") as file:
            return _SAMPLE_TEXT.match(file.read(4096)) is not None
    except OSError:
        return False


def _listed(folder: Path) -> list[Path]:
    try:
        return sorted((p for p in folder.iterdir() if not p.name.startswith(".")), key=_natural)
    except OSError as error:
        raise UserError(f"{folder} cannot be opened ({error.strerror}).") from error


def _natural(path: Path) -> str:
    """Sorts block_2 before block_10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(path).casefold())

"""Opens a foreign file with the reader of its format, and words the libraries' errors."""

import pickle
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from decoders.tasks import Task
from speller.errors import UserError
from speller.formats.content import with_triggers
from speller.formats.event_names import EVENT_FILE
from speller.formats.inputs import TEXT_ENDINGS, contest_blocks
from speller.formats.moabb_sets import is_moabb, open_moabb
from speller.formats.sidecars import with_sidecars
from speller.formats.source import SourceFile

# What marks a library's message as meant for a programmer: code, arguments, or advice on them.
_FOR_PROGRAMMERS = re.compile(
    r"\w=|\w_\w|\(\)|mne\.|<\w|\b(pass|set|use|try|call|install|argument|parameter|readers?)\b",
    re.I,
)


def open_source(
    path: Path, *, task: Task, events: Mapping[str, str], stream: str | None
) -> SourceFile:
    """A file with all its events, wherever they are kept. The arguments are as in `Reader`."""
    event_file = Path(events[EVENT_FILE]) if EVENT_FILE in events else None
    with refusing(path):
        source = _open(path, task=task, named_codes=bool(events), stream=stream)
        return with_triggers(with_sidecars(source, path, event_file=event_file))


def _open(path: Path, *, task: Task, named_codes: bool, stream: str | None) -> SourceFile:
    """Each reader is imported only if needed, as its library is slow to load."""
    name = path.name.lower()
    if is_moabb(path):
        return open_moabb(path)
    if blocks := contest_blocks(path):
        from speller.formats.contest import open_contest

        return open_contest(blocks, task=task, named_codes=named_codes)
    if name.endswith((".xdf", ".xdfz", ".xdf.gz")):
        from speller.formats.xdf_files import open_xdf

        return open_xdf(path, stream=stream)
    if name.endswith(TEXT_ENDINGS):
        from speller.formats.text_files import open_text

        return open_text(path)
    if name.endswith(".mat"):
        from speller.formats.matlab_sets import open_matlab

        if source := open_matlab(path):
            return source
        raise UserError(
            f"{path} is a MATLAB file, but not of the Benchmark, BETA, 12-target or THU RSVP "
            "data sets. Convert it to FIF, for instance with MNE."
        )
    from speller.formats.mne_files import open_mne
    from speller.formats.mne_readers import open_brainvision, open_cnt, open_edf

    readers = {".edf": open_edf, ".bdf": open_edf, ".vhdr": open_brainvision, ".cnt": open_cnt}
    return readers.get(path.suffix.lower(), open_mne)(path)


@contextmanager
def refusing(path: Path) -> Iterator[None]:
    """Turn a failure to read `path` into a refusal. Libraries raise every kind of error."""
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # MNE's advice
            yield
    except UserError:
        raise
    except Exception as error:
        raise UserError(f"{path} cannot be read as EEG: {_cause(error)}") from error


def _cause(error: Exception) -> str:
    text = " ".join(str(error).split())
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror} ({error.filename}). Check that all its files can be read."
    if isinstance(error, ImportError) or re.search(r"\b(pip|conda) install\b", text):
        return "its format needs a library that speller lacks. Export it as EDF or BrainVision."
    first = re.split(r"(?<=\w)[.:;] ", text)[0].rstrip(".")
    worded = isinstance(error, ValueError | OSError | pickle.UnpicklingError)
    plain = worded and len(first.split()) > 3 and not _FOR_PROGRAMMERS.search(first)
    return (
        f"{first[:200] if plain else 'it is damaged, or in no known format'}. Check that it is "
        "whole, and a run folder, FIF, EDF, BDF, BrainVision, EEGLAB, CNT, XDF, OpenBCI, "
        "BrainFlow, muselsl or known data set file."
    )


def quoted(text: object) -> str:
    """In the kind of quotes that the shells of all systems take, if it needs any."""
    word = str(text)
    return word if re.fullmatch(r"[\w@%+=:,./-]+", word) else '"' + word.replace('"', r"\"") + '"'

"""Adds runs to a BIDS-EEG data set (Pernet et al. 2019), through MNE-BIDS."""

import itertools
import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import mne
from mne_bids import BIDSPath, make_dataset_description, update_sidecar_json, write_raw_bids

from speller.errors import UserError
from speller.formats.raw import as_raw
from speller.recording import tsv
from speller.recording.folder import cannot_write
from speller.recording.runs import Run

# Which subject became which label, and which run which file. BIDS leaves sourcedata free.
LEDGER = Path("sourcedata", "speller.tsv")
LEDGER_VERSION = 1
MAX_LABEL = 40  # characters; the label occurs twice in each path

_TASKS = {
    "spell": "Typing by looking at keys that flicker (steady-state visual evoked potentials).",
    "rsvp": "Watching for targets in a rapid stream of images.",
}


@dataclass(frozen=True, kw_only=True)
class Export:
    """Where a run's EEG went."""

    path: Path
    notices: tuple[str, ...]


def export_run(folder: Path, root: Path) -> Export:
    """Add a run to the data set at `root` as its subject's next run. Nothing is overwritten."""
    run = Run(folder)
    if root.exists() and not root.is_dir():
        raise UserError(f"{root} is a file. Give --bids a folder.")
    times = run.eeg([])[0]
    identity = f"{run.facts.uid} {times[0]:.6f} {len(times)}"
    ledger = tsv.read_rows(root / LEDGER)
    for row in ledger:
        if row.get("recording") == identity and (path := root / row.get("file", "")).is_file():
            return Export(path=path, notices=("This run was exported before; nothing is changed.",))

    subject = str(run.settings.get("run", {}).get("subject", ""))
    label = _subject_label(
        subject, {row.get("subject", ""): row.get("label", "") for row in ledger}
    )
    try:
        path, notices = _write(run, root, label)
        (root / LEDGER).parent.mkdir(exist_ok=True)
        file = path.relative_to(root).as_posix()
        entry = {"subject": subject, "label": label, "recording": identity, "file": file}
        tsv.append_row(root / LEDGER, {"format_version": LEDGER_VERSION, **entry})
    except OSError as error:
        raise UserError(cannot_write(root, error)) from error
    if label != subject:
        notices.append(f"Subject {subject!r} is sub-{label}: BIDS allows only letters and digits.")
    return Export(path=path, notices=tuple(notices))


def _subject_label(subject: str, known: dict[str, str]) -> str:
    """Letters and digits that stand for `subject`, and for no other in `known`."""
    if known.get(subject):
        return known[subject]
    plain = unicodedata.normalize("NFKD", subject).removeprefix("sub-")
    stem = re.sub("[^A-Za-z0-9]", "", plain)[:MAX_LABEL] or "unnamed"
    taken = {label.casefold() for label in known.values()}  # some disks ignore letter case
    labels = (stem if n == 1 else f"{stem}x{n}" for n in itertools.count(1))
    return next(label for label in labels if label.casefold() not in taken)


def _next_run(root: Path, subject: str, task: str) -> BIDSPath:
    paths = (
        BIDSPath(root=root, subject=subject, task=task, run=f"{n:02d}", datatype="eeg")
        for n in itertools.count(1)
    )
    return next(path for path in paths if not any(path.directory.glob(f"{path.basename}_*")))


@contextmanager
def _keeping_participant(root: Path, subject: str) -> Iterator[None]:
    """Keep what the user has entered about a subject; MNE-BIDS would refuse it or blank it."""
    path = root / "participants.tsv"
    before = path.read_bytes() if path.is_file() else b""
    try:
        yield
    finally:
        if f"sub-{subject}".encode() in before.split():
            path.write_bytes(before)


def _write(run: Run, root: Path, subject: str) -> tuple[Path, list[str]]:
    task = "rsvp" if run.settings.get("run", {}).get("task") == "rsvp" else "spell"
    root.mkdir(parents=True, exist_ok=True)
    with mne.use_log_level("error"), warnings.catch_warnings():
        # pybv objects to channels that are not in volts, which triggers and counters never are.
        warnings.filterwarnings("ignore", "Encountered unsupported non-voltage units")
        raw, notices = as_raw(run)
        if not (root / "dataset_description.json").exists():
            make_dataset_description(path=root, name=root.resolve().name)
        target = _next_run(root, subject, task)
        with _keeping_participant(root, subject):
            written = write_raw_bids(
                raw, target, format="BrainVision", allow_preload=True, overwrite=True
            )
        simulated = run.facts.simulated or run.settings.get("run", {}).get("simulated")
        update_sidecar_json(
            written.copy().update(extension=".json"),
            {
                "TaskDescription": _TASKS[task] + " The EEG is simulated." * bool(simulated),
                "Manufacturer": "n/a",  # MNE-BIDS would name the maker of the file format
                "ManufacturersModelName": run.facts.name,
            },
        )
    return Path(written.fpath), notices

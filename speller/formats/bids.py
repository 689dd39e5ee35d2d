"""Adds runs to a BIDS-EEG data set (Pernet et al. 2019), through MNE-BIDS."""

import hashlib
import itertools
import json
import re
import shutil
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

import mne
from mne_bids import BIDSPath, make_dataset_description, write_raw_bids

from speller.errors import UserError
from speller.formats.bids_events import add_columns, event_codes
from speller.formats.exported import ENTRY, EXPORT_VERSION, JOURNAL, is_export, replay_folder
from speller.formats.raw import as_raw
from speller.recording import streams, tsv
from speller.recording.design import schedule, sitting
from speller.recording.folder import LEARNED, MODEL, cannot_write, replace_text
from speller.recording.parts import Part, open_run
from speller.recording.runs import Run

# Which subject became which label, and which run which file. BIDS leaves sourcedata free.
LEDGER = Path("sourcedata", "speller.tsv")
LEDGER_VERSION = 1
MAX_LABEL = 40  # characters; the label occurs twice in each path

_KEPT = ("task", "session", "order", "first_block", "started", "finished")  # of a run's own facts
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
    """Add a run, or one part of it, to the data set at `root` as its subject's next run."""
    run = open_run(folder)
    if root.exists() and not root.is_dir():
        raise UserError(f"{root} is a file. Give --bids a folder.")
    times = run.eeg([])[0]
    identity = f"{run.facts.uid} {times[0]:.6f} {len(times)}"
    ledger = tsv.read_rows(root / LEDGER)
    for row in ledger:
        if row.get("recording") == identity and (path := root / row.get("file", "")).is_file():
            return _exported_before(run, root, path, row.get("label", ""))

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


def _exported_before(run: Run, root: Path, path: Path, subject: str) -> Export:
    """The first release exported no keyboard, without which a run cannot be scored again."""
    if is_export(path):
        return Export(path=path, notices=("This run was exported before; nothing is changed.",))
    try:
        _describe(run, root, path, subject, {})
    except OSError as error:
        raise UserError(cannot_write(root, error)) from error
    return Export(path=path, notices=("This run was exported before; its settings are added.",))


def _letters_and_digits(text: str) -> str:
    return re.sub("[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))[:MAX_LABEL]


def _subject_label(subject: str, known: dict[str, str]) -> str:
    """Letters and digits that stand for `subject`, and for no other in `known`."""
    if known.get(subject):
        return known[subject]
    stem = _letters_and_digits(subject.removeprefix("sub-")) or "unnamed"
    taken = {label.casefold() for label in known.values()}  # some disks ignore letter case
    labels = (stem if n == 1 else f"{stem}x{n}" for n in itertools.count(1))
    return next(label for label in labels if label.casefold() not in taken)


def _next_run(root: Path, subject: str, session: str, task: str) -> BIDSPath:
    label = _letters_and_digits(session.removeprefix("ses-")) or None
    common = BIDSPath(root=root, subject=subject, session=label, task=task, datatype="eeg")
    paths = (common.copy().update(run=f"{n:02d}") for n in itertools.count(1))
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
    facts = run.settings.get("run", {})
    task = "rsvp" if facts.get("task") == "rsvp" else "spell"
    root.mkdir(parents=True, exist_ok=True)
    with mne.use_log_level("error"), warnings.catch_warnings():
        # pybv objects to channels that are not in volts, which triggers and counters never are.
        warnings.filterwarnings("ignore", "Encountered unsupported non-voltage units")
        raw, notices = as_raw(run)
        if not (root / "dataset_description.json").exists():
            make_dataset_description(path=root, name=root.resolve().name)
        target = _next_run(root, subject, str(facts.get("session", "")), task)
        codes = event_codes(map(str, raw.annotations.description), root) or None
        with _keeping_participant(root, subject):
            written = write_raw_bids(
                raw,
                target,
                event_id=codes,
                format="BrainVision",
                allow_preload=True,
                overwrite=True,
            )
    if codes:
        add_columns(Path(written.copy().update(suffix="events", extension=".tsv").fpath), run)
    described = {
        "TaskDescription": _TASKS[task] + " The EEG is simulated." * _is_simulated(run),
        "Manufacturer": "n/a",  # MNE-BIDS would name the maker of the file format
        "ManufacturersModelName": run.facts.name,
    }
    _describe(run, root, Path(written.fpath), subject, described)
    return Path(written.fpath), notices


def _is_simulated(run: Run) -> bool:
    return bool(run.facts.simulated or run.settings.get("run", {}).get("simulated"))


def _describe(run: Run, root: Path, header: Path, subject: str, more: dict[str, str]) -> None:
    """Store what a replay needs, and nothing that names the subject, a path or a computer."""
    facts = run.settings.get("run", {})
    folder = replay_folder(root, header)
    folder.mkdir(parents=True, exist_ok=True)
    journal = "".join(f"{streams.encode(entry)}\n" for entry in run.journal())
    (folder / JOURNAL).write_text(journal, encoding="utf-8")
    for name in (MODEL, LEARNED):
        if (run.path / name).is_file():
            shutil.copyfile(run.path / name, folder / name)
    for table in ("trials", "blocks"):
        (folder / f"{table}.tsv").unlink(missing_ok=True)
        for row in run.table(table):
            tsv.append_row(folder / f"{table}.tsv", row)
    entry = {
        "format_version": EXPORT_VERSION,
        "rate": run.facts.rate,
        "starts": run.recording().starts if isinstance(run, Part) else (),
        "run": {
            **{name: facts[name] for name in _KEPT if name in facts},
            "subject": subject,
            "simulated": _is_simulated(run),
            "sitting": hashlib.sha256(sitting(run).encode()).hexdigest()[:16],
        },
        "decoder": run.settings["decoder"],
        "layout": run.settings.get("layout", {}),
        "schedule": [asdict(block) for block in schedule(run)],
        "versions": {"speller": run.settings.get("versions", {}).get("speller", "")},
    }
    sidecar = header.with_suffix(".json")
    content = json.loads(sidecar.read_text(encoding="utf-8-sig")) | more | {ENTRY: entry}
    replace_text(sidecar, json.dumps(content, indent=4, ensure_ascii=False, default=str))

"""The formats that MNE reads only with help: EDF and BDF, BrainVision, and Neuroscan's CNT."""

import re
import struct
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import mne
import numpy as np

from speller.errors import UserError
from speller.formats.edf_records import Records, read_records
from speller.formats.gaps import MAX_FILLED, Placement
from speller.formats.mne_files import annotated, continuous, duration
from speller.formats.source import SourceFile
from speller.recording.xdf_index import decode_text
from speller.settings.textfiles import MAX_RECORDED_BYTES, read_text

_CNT_HEADER, _CNT_CHANNEL = 900, 75  # bytes
_CNT_LOOK = 2**20  # bytes of samples that show their width
_WIDE_STEP = 2**14  # two 16-bit samples, read as one number, change by more than this


def open_edf(path: Path) -> SourceFile:
    """MNE takes the records to follow on from each other, and drops annotations beyond them."""
    records = read_records(path)
    with path.open("rb") as file:
        bdf = file.read(1) == b"\xff"
    read = mne.io.read_raw_bdf if bdf else mne.io.read_raw_edf
    raw = read(path, encoding="latin1", verbose="error")
    source, notices = continuous(raw, "BDF" if bdf else "EDF"), []
    if records.leftover or len(records.starts) < records.promised:
        notices.append(
            f"{path.name} is cut short. Its {len(records.starts)} whole records are read"
            + f", of {records.promised}" * (records.promised > len(records.starts))
            + "."
        )
    starts, unknown = _record_starts(records, source.rate)
    if unknown and (records.discontinuous or unknown < len(starts)):
        notices.append(
            f"{path.name} is damaged: {unknown} of its records do not say when they began, and "
            "their events may be lost. They are taken to follow on without a pause."
        )
    each = int(raw.n_times) // len(starts)
    pauses = np.flatnonzero(np.diff(starts) > records.seconds + 0.75 / source.rate) + 1
    times = (starts[:, None] + np.arange(each) / source.rate).ravel()
    placement = Placement(times, (pauses * each).tolist(), source.rate)
    fields = [{"name": t, "seconds": duration(s, source.rate)} for _, s, t in records.annotations]
    onsets = np.array([onset for onset, _, _ in records.annotations])
    placed = replace(
        source,
        load=lambda picks: placement.spread(source.load(picks)),
        breaks=placement.breaks,
        starts=placement.starts if placement.breaks else (),
        notices=(*source.notices, *notices, *placement.notices()),
    )
    return annotated(placed, placement.events(onsets, fields))


def _record_starts(records: Records, rate: float) -> tuple[np.ndarray, int]:
    """When each record began, and how many do not say or would overlap the one before."""
    starts: list[float] = []
    unknown = 0
    shortest = 0.75 / rate if records.discontinuous else MAX_FILLED  # some +D files say +C
    for start in records.starts:
        due = starts[-1] + records.seconds if starts else start or 0.0
        unknown += start is None or (records.discontinuous and start < due - 1 / rate)
        starts.append(start if start is not None and start > due + shortest else due)
    return np.array(starts), unknown


def open_brainvision(path: Path) -> SourceFile:
    """The header names its two companions, and keeps their old names when they are renamed."""
    header = path.read_bytes()
    data, data_notices = _companion(path, header, "DataFile", (".eeg", ".dat", ".seg"))
    markers, marker_notices = _companion(path, header, "MarkerFile", (".vmrk",))
    if data is None:
        raise UserError(f"{path} cannot be read as EEG. {' '.join(data_notices)}".strip())
    overrides = {"data_fname": str(data.resolve()), "marker_fname": False}
    raw = mne.io.read_raw_brainvision(path, overrides=overrides, verbose="error")
    source = continuous(raw, "BrainVision")
    notices = [*source.notices, *data_notices, *marker_notices]
    frame = len(raw.ch_names) * {"short": 2}.get(raw.orig_format, 4)
    if b"BINARY" in header.upper() and data.stat().st_size % frame:
        if b"=VECTORIZED" in header.upper():
            raise UserError(
                f"{data} is cut short, and its channels cannot be told apart. Restore it."
            )
        notices.append(f"{data.name} is cut short. It is read up to where it breaks off.")
    times, fields, skipped = _markers(markers, source.rate) if markers else ([], [], 0)
    notices += [f"Lines of its marker file that are damaged are skipped: {skipped}."] * bool(
        skipped
    )
    return annotated(replace(source, notices=tuple(notices)), source.events_at(times, fields))


def _companion(
    path: Path, header: bytes, entry: str, endings: tuple[str, ...]
) -> tuple[Path | None, list[str]]:
    """A file of the header's own name comes first: the one that it names may be another's."""
    found = re.search(rf"(?mi)^{entry}=(.+)$".encode(), header)
    written = decode_text(found[1].strip()).replace("$b", path.stem) if found else ""
    named = path.parent / PureWindowsPath(written).name
    suffixes = filter(None, (named.suffix * bool(written), *endings, *map(str.upper, endings)))
    own = next((p for suffix in suffixes if (p := path.with_suffix(suffix)).is_file()), None)
    if own is not None:
        stale = written and own.name.casefold() != named.name.casefold()
        return own, [f"The header still names {named.name}, but {own.name} is used."] * bool(stale)
    if named.is_file():
        return named, []
    missing = f"The header names {named.name}, which is not there. Put it beside the header."
    return None, [missing] * bool(written)


def _markers(path: Path, rate: float) -> tuple[list[float], list[dict[str, object]], int]:
    """Times, fields, and the count of bad lines. For MNE, one bad line spoils the whole file."""
    times, fields, skipped = [], list[dict[str, object]](), 0
    for line in read_text(path, what="marker", limit=MAX_RECORDED_BYTES, any_code_page=True).split(
        "\n"
    ):
        if marker := re.match(r"\s*Mk\d+=([^,]*),([^,]*), *(\d{1,12}) *, *(\d{0,12})", line):
            kind, name = (text.replace(r"\1", ",") for text in marker.groups()[:2])
            times.append((int(marker[3]) - 1) / rate)
            seconds = duration(int(marker[4] or 0) / rate, rate)
            fields.append({"name": f"{kind}/{name}", "seconds": seconds})
        else:
            skipped += line.lstrip().startswith("Mk") or "\0" in line
    return times, fields, skipped


def open_cnt(path: Path) -> SourceFile:
    """A CNT file does not say how wide its samples are, and its count of them is often wrong."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_CNT_HEADER)
        if head.startswith((b"RIFF", b"RF64")):  # ANT Neuro's format of the same ending
            return continuous(mne.io.read_raw_ant(path, verbose="error"), "ANT Neuro CNT")
        if not head.startswith(b"Version") or len(head) < _CNT_HEADER:
            raise ValueError("it has no header of Neuroscan's")
        (channels,), (count,), (end,) = (
            struct.unpack_from(form, head, at)
            for form, at in (("<H", 370), ("<i", 864), ("<I", 886))
        )
        start = _CNT_HEADER + _CNT_CHANNEL * channels
        if end > size:
            raise UserError(
                f"{path} is cut short, and its events, which a CNT file keeps at the end, are "
                "lost. Restore it from a copy."
            )
        file.seek(start + max(0, end - start - _CNT_LOOK) // (8 * channels) * 4 * channels)
        content = file.read(max(0, min(_CNT_LOOK, end - start)))
    wide = np.frombuffer(content, "<i4", len(content) // (4 * channels) * channels)
    steps = np.abs(np.diff(wide.reshape(-1, channels).astype(np.int64), axis=0))
    width = 2 if steps.any() and np.median(steps[steps > 0]) > _WIDE_STEP else 4
    if count > 0 and (end - start) / count / channels in (2, 4):
        width = (end - start) // count // channels
    counted = 0.9 <= count * channels * width / (end - start) <= 1
    raw = mne.io.read_raw_cnt(
        path,
        data_format=f"int{8 * width}",
        recompute_n_samples=not counted and size < 2e9,
        verbose="error",
    )
    return continuous(raw, f"Neuroscan CNT, {8 * width} bits")

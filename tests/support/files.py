"""One made-up recording, and writers that save it as other programs would."""

import struct
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import numpy as np
import pybv

from speller.formats.read import Reader
from stimuli.layout import Key, Layout

RATE = 128
LABELS = ("O1", "Oz", "O2", "POz")
START = 5000.0  # LSL's time at the first sample
UNIX = 1.7e9
KEYS = Layout("four", tuple(Key(label, 8.0 + 1.5 * i, 0.0, 0, i) for i, label in enumerate("ABCD")))
CODES = {str(code): label for code, label in enumerate(KEYS.labels, 1)}


@dataclass(frozen=True)
class Sample:
    """`data` is (channels, samples) in whole microvolts. `numbers` count the samples as taken."""

    data: np.ndarray
    numbers: np.ndarray
    onsets: np.ndarray  # as numbers
    keys: tuple[str, ...]

    @property
    def times(self):
        return self.numbers / RATE

    @property
    def codes(self):
        return [KEYS.labels.index(key) + 1 for key in self.keys]

    @property
    def positions(self):
        """Where the onsets are among the samples that were kept."""
        return np.searchsorted(self.numbers, self.onsets)

    @property
    def trigger(self):
        channel = np.zeros(len(self.numbers))
        for position, code in zip(self.positions, self.codes, strict=True):
            channel[position : position + 2] = code
        return channel

    def without(self, *losses):
        """After losing samples: (first, count) each."""
        kept = np.ones(len(self.numbers), bool)
        for first, count in losses:
            kept &= (self.numbers < first) | (self.numbers >= first + count)
        return replace(self, data=self.data[:, kept], numbers=self.numbers[kept])


def sample(trials=8, *, seed=0, gain=0.0):
    """Noise, with a trial every 3 s from 2 s on. With a `gain`, it follows each key for 2 s."""
    rng = np.random.default_rng(seed)
    keys = np.concatenate([rng.permutation(KEYS.labels) for _ in range(-(-trials // 4))])[:trials]
    onsets = RATE * (2 + 3 * np.arange(trials)) + rng.integers(0, RATE // 4, trials)
    data = rng.normal(0, 20, (len(LABELS), RATE * (3 + 3 * trials)))
    for onset, key in zip(onsets + round(0.14 * RATE), keys, strict=True):
        hz = KEYS.frequencies[KEYS.labels.index(key)]
        data[:, onset : onset + 2 * RATE] += gain * np.sin(
            2 * np.pi * hz * np.arange(2 * RATE) / RATE
        )
    return Sample(np.rint(data), np.arange(data.shape[1]), onsets, tuple(map(str, keys)))


def read(path, events=None, **options):
    return Reader(**{"layout": KEYS, "events": events or {}} | options).read(Path(path))


def trials(recording, truth, *, within=0):
    """Which of the `truth`'s trials the marks are, by their keys and the EEG at their onsets."""
    windows = truth.data[0, truth.positions[:, None] + np.arange(8)]
    found = []
    for mark in recording.marks:
        nearby = (recording.data[0, mark.sample + d :][:8] for d in range(-within, within + 1))
        fits = [i for cut in nearby for i, w in enumerate(windows) if np.allclose(cut, w, atol=0.2)]
        found.append(fits[0] if fits and truth.keys[fits[0]] == mark.label else None)
    return found


def said(recording):
    return " ".join(recording.notices)


def stream(stamps, rows, *, name="amp", type="EEG", rate=RATE, format="float32", **more):
    """An XDF stream. `more`: labels, source_id, desc, offset (added to its clock), deduce."""
    return {"stamps": np.asarray(stamps, float), "rows": rows, "name": name, "type": type} | {
        "rate": rate,
        "format": format,
        **more,
    }


def eeg_stream(truth, **changes):
    return stream(START + truth.times, truth.data.T, labels=LABELS) | changes


def marker_stream(truth, rows=None, **changes):
    rows = [[key] for key in truth.keys] if rows is None else rows
    usual = {"name": "marks", "type": "Markers", "rate": 0, "format": "string"}
    return stream(START + truth.onsets / RATE, rows, **usual) | changes


def _counted(number):
    return struct.pack("<BI", 4, number)


def _chunk(tag, content):
    return _counted(len(content) + 2) + struct.pack("<H", tag) + content


def write_xdf(path, *streams):
    """As LabRecorder lays it out: headers, the streams' chunks in turn, offsets, and footers."""
    heads, body, feet = [b"XDF:", _chunk(1, b"<info><version>1.0</version></info>")], [], []
    for number, one in enumerate(streams, 1):
        ident, stamps, rows = struct.pack("<I", number), one["stamps"], one["rows"]
        channels = "".join(f"<channel><label>{x}</label></channel>" for x in one.get("labels", ()))
        header = (
            f"<info><name>{one['name']}</name><type>{one['type']}</type>"
            f"<channel_count>{len(rows[0])}</channel_count>"
            f"<nominal_srate>{one['rate']}</nominal_srate>"
            f"<channel_format>{one['format']}</channel_format>"
            f"<source_id>{one.get('source_id', '')}</source_id>"
            f"<desc><channels>{channels}</channels>{one.get('desc', '')}</desc></info>"
        )
        heads.append(_chunk(2, ident + header.encode()))
        size = 64 if len(stamps) > 200 else 1
        for first in range(0, len(stamps), size):
            own = range(first, min(first + size, len(stamps)))
            content = b"".join(_xdf_sample(one, i, stamped=i == first) for i in own)
            place = (first + size / 2) / len(stamps)
            body.append((place, _chunk(3, ident + _counted(len(own)) + content)))
            if first % (5 * size) == 0:
                clock = struct.pack("<dd", one.get("clock", stamps)[first], one.get("offset", 0))
                body.append((place, _chunk(4, ident + clock)))
        footer = f"<info><sample_count>{len(stamps)}</sample_count></info>"
        feet.append(_chunk(6, ident + footer.encode()))
    body.sort(key=lambda pair: pair[0])
    path.write_bytes(b"".join([*heads, *(content for _, content in body), *feet]))
    return path


def _xdf_sample(one, index, *, stamped):
    stamps, row = one["stamps"], one["rows"][index]
    deduced = one.get("deduce") and not stamped and stamps[index] == stamps[index - 1] + 1 / RATE
    stamp = b"\0" if deduced else struct.pack("<Bd", 8, stamps[index])
    if one["format"] != "string":
        return stamp + np.asarray(row, one["format"].replace("double", "float")).tobytes()
    cells = [cell if isinstance(cell, bytes) else cell.encode() for cell in row]
    return stamp + b"".join(_counted(len(cell)) + cell for cell in cells)


def write_edf(path, truth, *, names=None, status=None):
    """EDF+ or BDF+ by the ending, in records of 1/4 s; +D if whole records are lost."""
    bdf, each = path.suffix == ".bdf", RATE // 4
    kind, width = ("BDF", 3) if bdf else ("EDF", 2)
    top = 2 ** (8 * width - 1) - 1
    signals = dict(zip(LABELS, truth.data, strict=True)) | ({} if status is None else status)
    starts = truth.times[::each]
    rows = [(x, "", "uV" * (x in LABELS), -top, top, -top, top, "", each, "") for x in signals]
    rows.append((f"{kind} Annotations", "", "", -1, 1, -top, top, "", 30, ""))

    def text(size, *values):
        return b"".join(str(value).ljust(size).encode() for value in values)

    paused = truth.numbers[-1] >= len(truth.numbers)
    out = [b"\xffBIOSEMI" if bdf else text(8, 0), text(80, "X X X X", "Startdate X X X X")]
    out += [text(8, "01.01.24", "10.00.00", 256 * (len(rows) + 1))]
    out += [
        text(44, f"{kind}+{'CD'[bool(paused)]}"),
        text(8, len(starts), 0.25),
        text(4, len(rows)),
    ]
    sizes = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    out += [
        text(size, *column) for size, column in zip(sizes, zip(*rows, strict=True), strict=True)
    ]
    names = [key.encode() for key in truth.keys] if names is None else names
    notes = list(zip(truth.onsets / RATE, names, strict=False))
    for record, start in enumerate(starts):
        for samples in signals.values():
            digital = samples[record * each : (record + 1) * each].astype("<i4")
            out.append(digital.view("u1").reshape(-1, 4)[:, :width].tobytes())
        own = [b"+%.7f\x14%s\x14\0" % note for note in notes if start <= note[0] < start + 0.25]
        out.append(b"".join([b"+%.2f\x14\x14\0" % start, *own]).ljust(30 * width, b"\0"))
    path.write_bytes(b"".join(out))
    return path


def as_mne(truth, *, extra=None, annotate=True):
    """With a boundary at each loss. `extra` maps the labels of more channels to their samples."""
    extra = extra or {}
    info = mne.create_info([*LABELS, *extra], RATE, "eeg")
    raw = mne.io.RawArray(np.vstack([truth.data, *extra.values()]) * 1e-6, info, verbose="error")
    if annotate:
        edges = np.flatnonzero(np.diff(truth.numbers) > 1) + 1
        names = [*truth.keys, *["boundary"] * len(edges)]
        raw.set_annotations(mne.Annotations(np.append(truth.positions, edges) / RATE, 0, names))
    return raw


def write_fif(path, truth, **options):
    as_mne(truth, **options).save(path, buffer_size_sec=1, overwrite=True, verbose="error")
    return path


def write_eeglab(path, truth):
    from scipy.io import savemat

    def structs(**columns):
        return np.rec.fromarrays([np.array(c, object) for c in columns.values()], names=[*columns])

    notes = as_mne(truth).annotations
    content = {
        "data": truth.data.astype(np.float32),
        "nbchan": len(LABELS),
        "pnts": len(truth.numbers),
        "trials": 1,
        "srate": float(RATE),
        "xmin": 0.0,
        "chanlocs": structs(labels=LABELS),
        "event": structs(type=list(map(str, notes.description)), latency=notes.onset * RATE + 1),
    }
    savemat(path, {"EEG": content}, appendmat=False)
    return path


def write_brainvision(path, truth):
    events = np.column_stack([truth.positions, truth.codes])
    pybv.write_brainvision(
        data=truth.data * 1e-6,
        sfreq=RATE,
        ch_names=list(LABELS),
        fname_base=path.stem,
        folder_out=path.parent,
        events=events,
        overwrite=True,
    )
    return path


def write_cnt(path, truth, *, width=2, count=0):
    """Neuroscan's. `count` is the number of samples that its header gives."""
    samples, start = truth.data.T.astype(f"<i{width}"), 900 + 75 * len(LABELS)
    head = bytearray(b"Version 3.0".ljust(start, b"\0"))
    struct.pack_into("<H4xH", head, 370, len(LABELS), RATE)
    struct.pack_into("<i18xi4xi", head, 864, count, start + samples.nbytes, 1)
    for i, label in enumerate(LABELS):
        struct.pack_into("<10s9xff", head, 900 + 75 * i, label.encode(), 10 + 7 * i, 5 + i * i)
        struct.pack_into("<f8xf", head, 900 + 75 * i + 59, 204.8, 1)
    places = start + (truth.positions + 1) * width * len(LABELS)
    events = b"".join(struct.pack("<H2xl", *e) for e in zip(truth.codes, places, strict=True))
    path.write_bytes(head + samples.tobytes() + struct.pack("<Bll", 1, len(events), 0) + events)
    return path


def _arrivals(truth):
    """Unix times as a computer stamps samples that come eight at a time, a little late."""
    late = np.random.default_rng(0).exponential(0.002, truth.numbers[-1] // 8 + 1)
    return UNIX + (truth.numbers // 8 + 1) * 8 / RATE + late[truth.numbers // 8]


def _write_rows(path, top, columns, form, *, delimiter=",", end=""):
    rows = (delimiter.join(form % cell for cell in row) + end for row in np.column_stack(columns))
    path.write_text("\n".join([*top, *rows]) + "\n", encoding="utf-8")
    return path


def write_openbci(path, truth):
    """Version 5 of the GUI, with a Ganglion's four channels but a Cyton's counter."""
    names = ["Sample Index", *(f"EXG Channel {i}" for i in range(4)), "Accel Channel 0", "Other"]
    names += ["Timestamp", "Marker Channel", "Timestamp (Formatted)"]
    top = ["%OpenBCI Raw EXG Data", "%Number of channels = 4", f"%Sample Rate = {RATE} Hz"]
    others = [truth.numbers % 10 * 0.01, truth.numbers % 5, _arrivals(truth), truth.trigger]
    columns = [truth.numbers % 256, *truth.data, *others]
    end = ", 2023-11-14 22:13:20.000"
    return _write_rows(path, [*top, ", ".join(names)], columns, "%.4f", delimiter=", ", end=end)


def write_brainflow(path, truth):
    """A Ganglion's 15 columns."""
    others = [np.sin(truth.times + i) for i in range(8)]
    columns = [truth.numbers % 256, *truth.data, *others, _arrivals(truth), truth.trigger]
    return _write_rows(path, [], columns, "%.6f", delimiter="\t")


def write_muselsl(path, truth):
    top = [",".join(["timestamps", *LABELS, "Right AUX", "Marker0"])]
    columns = [UNIX + truth.times, *truth.data, 0 * truth.times, truth.trigger]
    return _write_rows(path, top, columns, "%.3f")

"""The text files of the OpenBCI GUI, BrainFlow and muselsl, and tables like them."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from decoders.setup import Array
from speller.acquisition.channels import eeg_channels
from speller.acquisition.timeline import AGREEMENT, CLOCK_JUMP
from speller.acquisition.triggers import TRIGGER_NAME
from speller.errors import UserError
from speller.formats.gaps import Placement
from speller.formats.source import SourceFile, middle
from speller.formats.stamps import LATEST_STAMP, MAX_RATE, time_samples
from speller.formats.text_table import SampleTable, read_samples

USUAL_RATES = (125, 128, 200, 250, 256, 300, 500, 512, 1000, 1024, 1600, 2000, 2048, 4000, 4096)

_TIME = re.compile(r"time[ _]?(stamps?)?( ?\(?m?s\)?)?", re.IGNORECASE)
_COUNTER = re.compile(r"sample[ _]?(index|num\w*)|package[ _]?num\w*", re.IGNORECASE)
_UNIX = (1e9, 4e9)  # seconds; 2001 to 2096
# BrainFlow's files have no header. The place of the time stamp tells the board, or boards with the
# same EEG columns: Muse, Ganglion, Unicorn, Cyton, Cyton with Daisy, and ANT Neuro's.
_BRAINFLOW_EEG = {
    **{5: range(1, 5), 6: range(1, 5), 13: range(1, 5), 17: range(8), 22: range(1, 9)},
    **{30: range(1, 17), 36: range(1, 33), 60: range(1, 33), 68: range(1, 65), 92: range(1, 65)},
}
_UNICORN_COUNTER = 15


@dataclass(kw_only=True)
class _Columns:
    """What each column of a table is."""

    format: str
    channels: dict[int, tuple[str, str]]  # column -> label and type, with the EEG first
    time: int | None
    counter: int | None = None
    notices: list[str] = field(default_factory=list)


def open_text(path: Path) -> SourceFile:
    """Open a table with a row for each sample."""
    table = read_samples(path)
    above = "\n".join(table.comments)
    if table.names:
        columns = _named(
            table, "OpenBCI GUI text" if "%OpenBCI" in above else "table with a header"
        )
    else:
        columns = _old_openbci(table, above) if "%OpenBCI" in above else _brainflow(path, table)
    declared = re.search(r"sampl\w*[ _]rate\W*([0-9]{1,7}([.,][0-9]+)?)", above, re.IGNORECASE)
    rate = float(declared[1].replace(",", ".")) if declared else 0.0
    times, gaps, rate, notices = _times(path, table, columns, rate if rate <= MAX_RATE else 0.0)
    placement = Placement(times, gaps, rate)
    if table.skipped:
        notices.append(f"Lines that are damaged or cut short are skipped: {len(table.skipped)}.")
    order, values = list(columns.channels), table.values
    values[np.isinf(values)] = np.nan
    eeg = (
        [order[row] for row in eeg_channels(*zip(*columns.channels.values(), strict=True))]
        if order
        else []
    )
    if garbled := sum(np.count_nonzero(np.isnan(values[:, column])) for column in eeg):
        notices.append(f"Cells that hold no number count as missing samples: {garbled}.")
    worded = [
        (times[row], text, columns.channels[i][0]) for row, i, text in table.texts if i in order
    ]
    return SourceFile(
        rate=rate,
        labels=[label for label, _ in columns.channels.values()],
        types=[kind for _, kind in columns.channels.values()],
        load=lambda picks: placement.spread(values.T[[order[pick] for pick in picks]]),
        excerpt=lambda: values[middle(len(values), rate), order].T,
        events=placement.events(
            np.array([time for time, _, _ in worded]),
            [{"name": text, "origin": origin} for _, text, origin in worded],
        ),
        breaks=placement.breaks,
        starts=placement.starts,
        notices=(*columns.notices, *notices, *placement.notices()),
        format=columns.format,
    )


def _named(table: SampleTable, format: str) -> _Columns:
    names = dict(enumerate(table.names[: table.values.shape[1]]))
    time = next((i for i, name in names.items() if _TIME.fullmatch(name)), None)
    counter = next((i for i, name in names.items() if _COUNTER.fullmatch(name)), None)
    exg = [i for i, name in names.items() if name.upper().startswith("EXG")]
    channels = {column: (str(number), "eeg") for number, column in enumerate(exg, 1)}
    for column, name in names.items():
        numeric = not np.isnan(table.values[:, column]).all()
        if name and column not in (time, counter, *exg) and (numeric or TRIGGER_NAME.search(name)):
            channels[column] = (name, "misc" if exg else "")
    return _Columns(format=format, channels=channels, time=time, counter=counter)


def _old_openbci(table: SampleTable, above: str) -> _Columns:
    """Up to version 4: the sample's number, the EEG, three auxiliary values, and the time."""
    width = table.values.shape[1]
    declared = re.search(r"Number of channels\W*([0-9]{1,3})", above)
    count = int(declared[1]) if declared else max([1, *(n for n in (4, 8, 16) if n + 4 <= width)])
    channels = {
        column: (str(column), "eeg") if column <= count else (f"Aux {column - count}", "misc")
        for column in range(1, min(width, count + 4))
    }
    return _Columns(format="OpenBCI GUI text", channels=channels, time=_unix(table), counter=0)


def _brainflow(path: Path, table: SampleTable) -> _Columns:
    values = table.values
    if np.array_equal(values[0, -2:], np.arange(values.shape[1])[-2:]) and len(values) > 1:
        table.values = values = values[1:]  # pandas wrote the columns' numbers as a header
    if not (time := _unix(table)):
        raise UserError(
            f"{path} cannot be read as EEG: it has neither a header nor BrainFlow's time stamps. "
            "Add a first line that names the columns, one of them `timestamp`."
        )
    eeg = _BRAINFLOW_EEG.get(time, range(1, time))
    channels = {column: (str(number), "eeg") for number, column in enumerate(eeg, 1)}
    counter = _UNICORN_COUNTER if 0 in eeg else 0
    for column in range(values.shape[1]):
        if column not in (time, counter, *eeg):
            channels[column] = ("Marker" if column == time + 1 else f"Column {column + 1}", "misc")
    guess = (
        f"The board is not known, so all {len(eeg)} columns between the packet number and the "
        "time stamp are taken for EEG. If some are not, name the others with --channels."
    )
    notices = [guess] * (time not in _BRAINFLOW_EEG)
    return _Columns(
        format="BrainFlow text", channels=channels, time=time, counter=counter, notices=notices
    )


def _unix(table: SampleTable) -> int | None:
    """The last column that holds Unix time, in seconds or milliseconds."""
    usual = np.median(np.nan_to_num(table.values[:200]).clip(0, 1e15), axis=0)
    found = [i for i, v in enumerate(usual) for unit in (1, 1000) if _UNIX[0] < v / unit < _UNIX[1]]
    return found[-1] if found else None


def _times(
    path: Path, table: SampleTable, columns: _Columns, declared: float
) -> tuple[Array, list[int], float, list[str]]:
    """Each row's time, the rows that follow a gap, the rate, and notices.

    A packet counter shows a loss to the sample, but wraps round. The stamps show the longer ones.
    """
    lost, cycle = np.zeros(len(table.values)), 0.0
    if columns.counter is not None:
        lost, cycle = _counted_losses(table.values[:, columns.counter])
    stamps = None if columns.time is None else _seconds(table.values[:, columns.time])
    rate, notices = declared, []
    if stamps is not None and not declared:
        rate = _rate_of(stamps, lost)
        guess = f"The time stamps give an unusual rate, {rate:g} Hz. Samples may be missing."
        notices += [guess] * (rate not in USUAL_RATES)
    if not rate:
        raise UserError(
            f"{path} cannot be read as EEG: neither time stamps nor a header give its sampling "
            "rate. Add a first line such as: %Sample Rate = 250 Hz"
        )
    if stamps is None and not cycle:
        np.add.at(lost, [row for row in table.skipped if 0 < row < len(lost)], 1)
    elif stamps is not None:
        timed = time_samples(stamps - np.cumsum(lost) / rate, rate, known=not declared)
        rate, after = timed.rate, np.array(timed.breaks, dtype=np.int64)
        notices += timed.notices
        steps = timed.times[after] - timed.times[after - 1] - 1 / rate
        lost[after] += np.where(steps * rate > cycle / 2, steps * rate, 0)
        if back := np.count_nonzero(steps < -CLOCK_JUMP):
            notices.append(f"Its time stamps jump back, which is ignored. Jumps: {back}.")
    times = (np.arange(len(lost)) + np.cumsum(lost)) / rate
    return times, np.flatnonzero(lost).tolist(), rate, notices


def _rate_of(stamps: Array, lost: Array) -> float:
    """The usual rate that the stamps are near, or else their own; 0 if they show none."""
    known = np.flatnonzero(np.abs(stamps) < LATEST_STAMP)
    if len(known) < 3:
        return 0.0
    numbers, stamps = (np.arange(len(lost)) + np.cumsum(lost))[known], stamps[known]
    steps = np.diff(stamps) / np.diff(numbers)
    even = np.abs(steps - np.median(steps)) < np.median(steps) / 2
    if even.mean() > 0.8 and steps.min() > 0:  # no bursts, so the other steps are losses
        measured = 1 / float(steps[even].mean())
    else:
        everyone = np.arange(min(numbers[-1] + 1, 2 * len(numbers)))
        measured = time_samples(np.interp(everyone, numbers, stamps), 0.0).rate
    usual = min(USUAL_RATES, key=lambda usual: abs(measured / usual - 1))
    near = abs(measured / usual - 1) <= AGREEMENT
    return float(usual) if near else round(measured, 1) if measured <= MAX_RATE else 0.0


def _seconds(stamps: Array) -> Array:
    """Stamps in milliseconds are told by their size, or by steps too long for any EEG."""
    known = stamps[np.abs(stamps) < 1e15]
    if len(known) < 2:
        return stamps
    step = (known[-1] - known[0]) / len(known) if known[0] < _UNIX[0] else 0
    return stamps / 1000 if np.median(known) > _UNIX[1] or step > 0.1 else stamps


def _counted_losses(counter: Array) -> tuple[NDArray[np.float64], float]:
    """The samples lost before each row, and in one cycle of the counter; 0 if it is irregular."""
    nothing = np.zeros(len(counter)), 0.0
    if len(counter) < 3 or not (np.abs(counter) < 2**32).all():
        return nothing
    steps = np.diff(counter)
    step, spread = float(np.median(steps)), float(np.ptp(counter))
    if step < 1 or np.mean(steps == step) < 0.8 or np.mean(steps == 0) > 0.01:
        return nothing
    wraps = np.count_nonzero(steps < -spread / 2) > 1
    if not wraps:
        return np.append(0, np.rint(steps / step - 1).clip(0)), np.inf if (steps > 0).all() else 1.0
    cycle = float(np.median(step - steps[steps < -spread / 2]))
    lost = np.where(steps == 0, 0, np.rint((steps - step) % cycle / step))
    return np.append(0, lost), cycle / step

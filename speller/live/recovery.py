"""The text of a run that crashed or is resumed, to go on from."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from speller.errors import UserError
from speller.recording.folder import SETTINGS, TYPED, read_settings
from speller.recording.tsv import read_rows
from speller.settings.run import RunSettings

_TRIALS = "trials.tsv"
_LATEST_RUNS = 50  # that are looked through


@dataclass(frozen=True)
class Recovered:
    text: str
    folder: Path
    closed: bool  # the run saved what it had learned


def recover_text(settings: RunSettings, folder: Path, *, simulated: bool) -> Recovered | None:
    """The unfinished line of the run that is resumed.

    On a keyboard for talking, it may also be that of the subject's last run beside `folder`, if
    that crashed or failed.
    """
    if settings.resumes is not None:
        return _unfinished(settings.resumes.folder, read_settings(settings.resumes.folder))
    if settings.layout is None or not settings.layout.talks:
        return None
    alike = (settings.subject, simulated, settings.layout.name)
    for other in _runs_beside(folder):
        with suppress(UserError, KeyError, TypeError, AttributeError):  # it is not such a run
            tables = read_settings(other)
            run = tables["run"]
            # A calibration, or a start that came to nothing, may lie between the crash and now.
            talked = not tables["protocol"]["mode"].endswith("cued") and (other / _TRIALS).is_file()
            if talked and (run["subject"], run["simulated"], tables["layout"]["name"]) == alike:
                crashed = "ended" not in run or "failure" in run
                return _unfinished(other, tables) if crashed else None
    return None


def _runs_beside(folder: Path) -> list[Path]:
    """Latest first."""
    changed = {}
    with suppress(OSError):
        for other in folder.resolve().parent.iterdir():
            with suppress(OSError):
                changed[other] = (other / SETTINGS).stat().st_mtime
    changed.pop(folder.resolve(), None)
    return sorted(changed, key=changed.__getitem__, reverse=True)[:_LATEST_RUNS]


def _unfinished(folder: Path, tables: dict[str, Any]) -> Recovered | None:
    """The text's last line, unless it belongs to a block that came to its end."""
    try:
        lines = (folder / TYPED).read_text("utf-8", "replace").split("\n")
        done = {row.get("block") for row in read_rows(folder / "blocks.tsv")}
        trials = read_rows(folder / _TRIALS)
    except OSError:
        return None
    if not lines[-1].strip() or (trials and trials[-1].get("block") in done):
        return None
    return Recovered(lines[-1], folder, closed="ended" in tables.get("run", {}))

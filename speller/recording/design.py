"""A recorded run's place in a study: the condition of each block, and its sitting."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path, PureWindowsPath
from typing import Any

from speller.errors import UserError
from speller.recording.folder import SETTINGS, read_settings
from speller.recording.runs import Run
from speller.settings.order import block_list
from speller.settings.protocol import Protocol


@dataclass(frozen=True, kw_only=True)
class ScheduledBlock:
    """One block of a run's protocol, whether or not the run came to it."""

    block: int  # from 1, in the order run; the numbers go on in a run that resumes another
    condition: str  # empty if it has none
    practice: bool
    mode: str
    part: int
    layout: str  # empty for an image stream
    decoder: str
    text: str  # what is cued or to be copied; empty if nothing
    gap: float  # seconds of cue and feedback between two flickers
    flicker: float  # seconds, at the most
    stop_early: bool
    finished: bool = False  # in this run folder


def schedule(run: Run) -> list[ScheduledBlock]:
    """Every block of the run's protocol, in the order of this subject."""
    names = [field.name for field in fields(ScheduledBlock) if field.name != "finished"]
    finished = {row.get("block") for row in run.table("blocks")}
    try:
        return [
            ScheduledBlock(
                **{name: entry[name] for name in names}, finished=str(entry["block"]) in finished
            )
            for entry in run.settings.get("schedule") or _uniform_schedule(run.settings)
        ]
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise UserError(
            f"{run.folder / SETTINGS} is damaged or incomplete ({error}). Restore it from a copy."
        ) from error


def sitting(run: Run) -> str:
    """A name that a run shares with the runs that it resumes, and that resume it."""
    folder, facts = run.folder.resolve(), run.settings.get("run", {})
    seen = {folder}
    # Format 1 stored no name, but only the path of the run that was resumed.
    while "sitting" not in facts and "resumes" in facts:
        found = _resumed_run(folder, facts)
        if found is None or found[0] in seen:
            break
        folder, facts = found
        seen.add(folder)
    return str(facts.get("sitting") or f"{facts.get('subject')} {facts.get('started', folder)}")


def _uniform_schedule(settings: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Format 1 has no schedule, since the blocks of a run differed only in their texts."""
    protocol = Protocol.model_validate(settings.get("protocol", {}))
    timing = protocol.timing
    blocks = block_list(protocol, seed=settings.get("run", {}).get("seed", 0))
    alike = {
        "condition": "",
        "practice": False,
        "mode": protocol.mode,
        "part": 1,
        "layout": settings.get("layout", {}).get("name", ""),
        "decoder": settings.get("decoder", {}).get("name", ""),
        "gap": timing.cue + timing.feedback,
        "flicker": timing.flicker,
        "stop_early": timing.stop_early,
    }
    return [{"block": n, "text": block.text, **alike} for n, block in enumerate(blocks, 1)]


def _resumed_run(folder: Path, facts: Mapping[str, Any]) -> tuple[Path, dict[str, Any]] | None:
    """The run that this one resumed: beside it, if both were moved, or else where it was."""
    stored = str(facts["resumes"])
    for path in (folder.parent / PureWindowsPath(stored).name, Path(stored)):
        with suppress(UserError, OSError):
            earlier = read_settings(path).get("run", {})
            if all(earlier.get(name) == facts.get(name) for name in ("subject", "seed")):
                return path.resolve(), earlier
    return None

"""From a file's event names to trials, idle periods and images."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from decoders.setup import BACKGROUND
from speller.errors import UserError
from speller.formats.source import Event, SourceFile
from speller.recording.recording import IDLE, Mark
from stimuli.layout import Layout

_CODE = re.compile(r"(?:stimulus/\s*s?\s*)?(\d+)", re.IGNORECASE)  # "7", or "Stimulus/S  7"
_SAME_SAMPLE = 0.05  # of a sample: FIF rounds onsets to single precision
_SCORED_SECONDS = 1.0  # how far an event with no duration reaches, when looking for bad spans
_FREE_CHOICE = "flicker/start"  # a trial of ours with no cue


def parse_events(text: str) -> dict[str, str]:
    """`1=A,2=B` as a mapping. A name with nothing after its `=` is to be ignored."""
    pairs = [entry.rpartition("=") for entry in text.split(",") if entry.strip()]
    for name, _, label in pairs:
        if not name.strip():
            raise UserError(
                f"--events cannot be understood at {label.strip()!r}. Write each of the file's "
                "event names with its meaning, such as --events 1=A,2=B."
            )
    return {name.strip(): label.strip() for name, _, label in pairs}


def find_marks(
    source: SourceFile, *, samples: int, layout: Layout | None, names: Mapping[str, str]
) -> tuple[list[Mark], list[str]]:
    """The marks within `samples` of EEG in time order, and notices. No `layout` means images."""
    events = sorted(source.events, key=lambda event: event.time)
    bad = [event for event in events if _is_bad(event.name)]
    named = [e for e in _renamed(_from_markers(events), names) if not _is_bad(e.name)]
    marks, strangers, outside = [], [], 0
    for event in named:
        label = _image_class(event.name) if layout is None else _key(event, layout)
        if label is None and (event.name != _FREE_CHOICE or layout is None):
            strangers.append(event)
        elif -source.rate < event.position <= samples - 1:
            usable = not any(_overlap(event, span) for span in bad)
            marks.append(_mark(event, label, source.rate, usable=usable))
        else:
            outside += 1
    notices = []
    if outside:
        notices.append(f"Events that lie outside the EEG are left out: {outside}.")
    if layout is not None and marks and strangers:
        notices.append(
            f"Events that are no keys of {layout.name} are ignored: {_names(strangers)}."
        )
    if layout is None and all(mark.label != BACKGROUND for mark in marks):
        notices.append(
            f"No event is named {BACKGROUND}, so all images count as targets. "
            f"Name the others with --events NAME={BACKGROUND}."
        )
    return sorted(marks, key=lambda mark: mark.sample), notices


def describe_events(events: Sequence[Event]) -> str:
    """A sentence that lists the commonest event names, for error messages."""
    if not events:
        return "It has no annotations, markers or triggers."
    return f"Its events are named {_names(events)}."


def _names(events: Sequence[Event]) -> str:
    counts = Counter(event.name for event in events).most_common()
    return ", ".join(repr(name[:30]) for name, _ in counts[:8]) + " and more" * (len(counts) > 8)


def _mark(event: Event, label: str | None, rate: float, *, usable: bool) -> Mark:
    sample = max(event.first, math.ceil(event.position - _SAME_SAMPLE))
    late = sample - event.position
    return Mark(
        sample=sample,
        time=event.time,
        label=label,
        offset=late / rate if late > _SAME_SAMPLE else 0.0,
        seconds=event.seconds,
        block=event.block,
        usable=usable,
    )


def _plain(name: str) -> str:
    code = _CODE.fullmatch(name.strip())
    return (code[1].lstrip("0") or "0") if code else " ".join(name.casefold().split())


def _renamed(events: Sequence[Event], names: Mapping[str, str]) -> list[Event]:
    """Once the user names any number, the other numbers are codes too, and not digit keys."""
    meanings = {_plain(name): label for name, label in names.items()}
    coded = any(name.isdecimal() for name in meanings)
    kept = []
    for event in events:
        name = _plain(event.name)
        if name in meanings:
            kept.append(replace(event, name=meanings[name]))
        elif not event.trigger and not (coded and name.isdecimal()):
            kept.append(event)
    return [event for event in kept if event.name]


def _from_markers(events: Sequence[Event]) -> Sequence[Event]:
    """Trials and images from the speller's own markers, as another recorder saved them."""
    if not any(event.name == _FREE_CHOICE or event.name.startswith("image/") for event in events):
        return events
    found: list[Event] = []
    cue, block = _FREE_CHOICE, 0
    for event in events:
        match event.name.split("/", 1):
            case ["block", "start"]:
                block += 1
            case ["cue", label]:
                cue = label
            case ["flicker", "start"]:
                found.append(replace(event, name=cue, block=block))
                cue = _FREE_CHOICE
            case ["flicker", "stop"] if found:
                found[-1] = replace(found[-1], seconds=event.time - found[-1].time)
            case ["image", label]:
                found.append(replace(event, name=label, block=block))
    return found


def _is_bad(name: str) -> bool:
    return re.match(r"bad(?![a-z])", name, re.IGNORECASE) is not None  # MNE's "BAD_blink"


def _overlap(event: Event, span: Event) -> bool:
    return -(span.seconds or 0) <= span.time - event.time < (event.seconds or _SCORED_SECONDS)


def _key(event: Event, layout: Layout) -> str | None:
    name = event.name.strip() or event.name  # a lone space names the space key
    if (index := layout.find(name)) is not None:
        return layout.labels[index]
    return IDLE if name.casefold() == IDLE and event.seconds else None


def _image_class(name: str) -> str | None:
    if name == _FREE_CHOICE:
        return None
    return BACKGROUND if name.strip().casefold() == BACKGROUND else name.strip()

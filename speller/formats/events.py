"""From a file's events to trials, idle periods and images."""

import math
import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate

from decoders.setup import BACKGROUND
from speller.formats.event_names import EventMap, bare, code_of, parse_events
from speller.formats.origins import Labelled, UnclearEventsError, choose_events
from speller.formats.source import Event, SourceFile
from speller.recording.recording import IDLE, Mark
from stimuli.layout import Layout

__all__ = ["counted_names", "find_marks", "parse_events"]

_SAME_SAMPLE = 0.05  # of a sample: FIF rounds onsets to single precision
_SCORED_SECONDS = 1.0  # how far an event with no duration reaches, when looking for bad spans
_PULSE = 0.1  # seconds; a duration up to this is that of a trigger pulse, not of the flicker
_FREE_CHOICE = "flicker/start"  # a trial of ours with no cue


def find_marks(
    source: SourceFile,
    *,
    samples: int,
    layout: Layout | None,
    names: Mapping[str, str],
    needed: bool = True,
) -> tuple[list[Mark], list[str]]:
    """The marks within `samples` of EEG in time order, and notices. No `layout` means images.

    Raises `UnclearEventsError` if they can be understood in several ways, or if they are
    `needed` and cannot be understood at all.
    """
    event_map = EventMap(names, layout.labels if layout else ())
    readable = {name: event_map.readable(name) for name in {e.name for e in source.events}}
    origins: dict[str, list[Event]] = defaultdict(list)
    for event in sorted(source.events, key=lambda event: event.time):
        name = readable[event.name]
        origins[event.origin].append(event if name == event.name else replace(event, name=name))
    bad = [event for events in origins.values() for event in events if _is_bad(event)]
    named = source.layout is not None
    understood = {o: _understand(e, event_map, layout, named=named) for o, e in origins.items()}
    chosen, notices = choose_events({origin: found for origin, (found, _) in understood.items()})

    used = {event.origin for event, _ in chosen}
    decisive = any(event.standard for event, _ in chosen)
    taken = {round(event.time, 1) for event, _ in chosen}  # a trigger may repeat an annotation
    unknown = [
        event
        for origin, (_, others) in understood.items()
        for event in others
        if origin in used or not (event.column or decisive or round(event.time, 1) in taken)
    ]
    inside = [pair for pair in chosen if -source.rate < pair[0].position <= samples - 1]
    if len(inside) < len(chosen):
        notices.append(_outside([e for e, _ in chosen], len(inside), source.time_of(samples)))
    if needed and all(label == IDLE for _, label in inside):
        raise UnclearEventsError(
            notices[-1] if chosen and not inside else _no_trials(source, layout)
        )
    if unknown and (chosen or layout is None):
        what = "have no meaning" if layout is None else f"are no keys of {layout.name}"
        notices.append(f"Events that {what} are ignored: {counted_names(unknown)}.")
    if layout is None and all(label != BACKGROUND for _, label in inside):
        notices.append(
            f"No event is named {BACKGROUND}, so all images count as targets. "
            f"Name the others with --events NAME={BACKGROUND}."
        )
    spoiled = _BadSpans(bad)
    marks = [_mark(e, label, source.rate, usable=not spoiled.touch(e)) for e, label in inside]
    return sorted(marks, key=lambda mark: mark.sample), notices


def counted_names(events: Sequence[Event], limit: int = 8) -> str:
    """The commonest names with their counts."""
    counts = Counter(event.name for event in events).most_common()
    listed = ", ".join(f"{name[:40]!r} ({count})" for name, count in counts[:limit])
    return listed + f" and {len(counts) - limit} other names" * (len(counts) > limit)


def _understand(
    events: Sequence[Event], event_map: EventMap, layout: Layout | None, *, named: bool
) -> tuple[list[Labelled], list[Event]]:
    """The events of one origin that have a label, and those that have none.

    `named`: the reader of a known data set has named the events after its keys, digits included.
    """
    own = _from_markers(events)
    labelled: list[Labelled] = []
    numerals: list[Labelled] = []  # labelled only by a number that the user did not explain
    unknown = []
    for event in events if own is None else own:
        meaning = event_map.meaning(event)
        if meaning == "" or not event.name or (meaning is None and _is_bad(event)):
            continue
        name = bare(event.name) if meaning is None else meaning
        label = _image_class(name) if layout is None else _key(name, event, layout)
        unexplained = meaning is None and own is None and (event.trigger or not named)
        is_code = unexplained and (name.isdecimal() if layout else _is_number(name))
        if is_code and (event.trigger or event_map.names_codes or name != event.name.strip()):
            label = None
        if label is not None or (name == _FREE_CHOICE and layout is not None):
            (numerals if is_code else labelled).append((event, label))
        else:
            unknown.append(event)
    if not _are_digit_keys(labelled, unknown, layout):
        return labelled, unknown + [event for event, _ in numerals]
    return sorted(labelled + numerals, key=lambda pair: pair[0].time), unknown


def _is_number(name: str) -> bool:
    return code_of(name) is not None or re.fullmatch(r"[-+]?[\d.]+(e[-+]\d+)?", name) is not None


def _are_digit_keys(labelled: list[Labelled], unknown: list[Event], layout: Layout | None) -> bool:
    """Whether bare numbers name keys: if most keys are numbers, or among the names of others."""
    if layout is None:
        return False
    codes = {event.name for event in unknown if event.name.strip().isdecimal()}
    others = {label for _, label in labelled if label != IDLE}
    return 2 * sum(map(str.isdecimal, layout.labels)) > len(layout.labels) or len(others) > len(
        codes
    )


def _no_trials(source: SourceFile, layout: Layout | None) -> str:
    if not source.events:
        return "It has no annotations, markers or triggers. --events can name a file of them."
    found = f"Its events are named {counted_names(source.events)}."
    if layout is None:
        return f"{found} Say what they mean, such as --events 1=background,2=car."
    example = f"--events 1={layout.labels[0]},2={layout.labels[1]}"
    if any(code_of(event.name) for event in source.events):
        digits = ' If they are the digit keys themselves, say so with --events "*=*".'
        return (
            f"{found} A bare number can be a code for any key, so say what each means ({example})."
            + digits * any(map(str.isdecimal, layout.labels))
        )
    return (
        f"{found} None is a key of layout {layout.name}. Give the right --layout, or say what the "
        f"events mean ({example}), or try --task async or rsvp."
    )


def _outside(events: Sequence[Event], inside: int, seconds: float) -> str:
    """Says how many events have no EEG, and blames the clocks if they lie far from it."""
    first, last = events[0].time, events[-1].time
    if not inside and (first > seconds or last < 0):
        apart = float(f"{(first + last - seconds) / 2:.3g}")
        distance = f"{abs(apart):,.0f} s {'later' if apart > 0 else 'earlier'}"
        return (
            f"All {len(events)} of its events lie outside the EEG, about {distance}, "
            "so the two were stamped by different clocks or in different units. "
            "Make both programs use LSL's clock; in a table, give onsets in seconds."
        )
    overhang = max(last - seconds, -first)
    shifted = overhang > 0 and (first > overhang if last > seconds else seconds - last > overhang)
    return (
        f"Events that lie outside the EEG are left out: {len(events) - inside} of {len(events)}."
    ) + (
        " As much EEG at the other end has no events, so the two may have been stamped by "
        "different clocks, which would make every score wrong."
    ) * shifted


def _mark(event: Event, label: str | None, rate: float, *, usable: bool) -> Mark:
    sample = max(event.first, math.ceil(event.position - _SAME_SAMPLE))
    late = sample - event.position
    return Mark(
        sample=sample,
        time=event.time,
        label=label,
        offset=late / rate if late > _SAME_SAMPLE else 0.0,
        seconds=event.seconds if (event.seconds or 0) > _PULSE else None,
        block=event.block,
        usable=usable,
    )


def _from_markers(events: Sequence[Event]) -> list[Event] | None:
    """Trials and images from the speller's own markers; None if these are not such markers."""
    if not any(bare(e.name) == _FREE_CHOICE or bare(e.name).startswith("image/") for e in events):
        return None
    found: list[Event] = []
    cue, block = _FREE_CHOICE, 0
    for event in events:
        match bare(event.name).split("/", 1):
            case ["block", "start"]:
                block += 1
            case ["cue", label]:
                cue = label
            case ["flicker", "start"]:
                found.append(replace(event, name=cue, block=event.block or block, standard=True))
                cue = _FREE_CHOICE
            case ["flicker", "stop"] if found and found[-1].seconds is None:
                found[-1] = replace(found[-1], seconds=event.time - found[-1].time)
            case ["image", label]:
                found.append(replace(event, name=label, block=event.block or block, standard=True))
    return found


def _is_bad(event: Event) -> bool:
    """Whether it is a span that MNE would reject, such as "BAD_blink"."""
    bad = re.match(r"bad(?![a-z])", event.name, re.IGNORECASE) is not None
    return bad and (event.standard or not event.column)


class _BadSpans:
    def __init__(self, spans: Sequence[Event]) -> None:
        ordered = sorted(spans, key=lambda span: span.time)
        self._starts = [span.time for span in ordered]
        self._latest_ends = list(accumulate((s.time + (s.seconds or 0) for s in ordered), max))

    def touch(self, event: Event) -> bool:
        begun = bisect_left(self._starts, event.time + (event.seconds or _SCORED_SECONDS))
        return begun > 0 and self._latest_ends[begun - 1] >= event.time


def _key(name: str, event: Event, layout: Layout) -> str | None:
    if (index := layout.find(name)) is not None:
        return layout.labels[index]
    return IDLE if name.casefold() == IDLE and event.seconds else None


def _image_class(name: str) -> str | None:
    if name == _FREE_CHOICE or not name.strip():
        return None
    return BACKGROUND if name.casefold() == BACKGROUND else name

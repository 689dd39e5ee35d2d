"""Chooses among the places where a file keeps events: streams, channels and columns.

Several of them may name keys, such as the cues in one column and the answers in the next. Taking
both would double the trials, and taking the wrong one would give a wrong score.
"""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import pairwise

from decoders.setup import BACKGROUND
from speller.formats.source import Event

Labelled = tuple[Event, str | None]  # in lists, these are in time order

SAME_EVENT = 0.08  # seconds within which a marker and a trigger of one label are one event
SAME_TIME = 1e-4  # seconds within which one origin repeats itself


class UnclearEventsError(Exception):
    """The events cannot be understood without the user's help. The message says which."""


def choose_events(origins: Mapping[str, list[Labelled]]) -> tuple[list[Labelled], list[str]]:
    """The events of the origin that fits best, with those of others that add to it; and notices."""
    ranked = sorted((found for found in origins.values() if found), key=_fit, reverse=True)
    if not ranked:
        return [], []
    best, notices = _once_each(ranked[0]), []
    name, standard = best[0][0].origin, best[0][0].standard
    if repeats := len(ranked[0]) - len(best):
        notices.append(f"Events that repeat the one before at the same time count once: {repeats}.")
    _check_kinds(best)
    chosen = list(best)
    for other in ranked[1:]:
        extra, other_name = _not_in(other, best), other[0][0].origin
        if not extra:
            continue
        apart = other[0][0].time > best[-1][0].time or other[-1][0].time < best[0][0].time
        if (apart or _labels(extra).isdisjoint(_labels(best))) and not other[0][0].column:
            chosen += [] if standard else extra
        elif _rivals(other, best) and not standard:
            raise UnclearEventsError(
                f"Both {name!r} and {other_name!r} hold events that fit, and they differ. "
                f'Leave out the wrong ones, as with --events "{other_name}:*=".'
            )
        elif _rivals(other, best) or not other[0][0].column:
            notices.append(
                f"The events in {name!r} are used, and not the {len(other)} that fit in "
                f'{other_name!r}. For those, give --events "{name}:*=".'
            )
    return sorted(chosen, key=lambda pair: pair[0].time), notices


def _labels(events: Sequence[Labelled]) -> set[str | None]:
    return {label for _, label in events}


def _fit(events: Sequence[Labelled]) -> tuple[bool | int, ...]:
    """Images need a background. A trigger is preferred to its marker, being better timed."""
    first, labels = events[0][0], _labels(events)
    varied = len(labels) > 1
    standard = first.standard and (varied or not first.column)
    return BACKGROUND in labels, standard, len(labels), len(events), first.standard, first.trigger


def _rivals(other: Sequence[Labelled], best: Sequence[Labelled]) -> bool:
    """Whether `other` fits nearly as well. A column that counts trials or blocks does not."""
    labels = _labels(other)
    changes = sum(a[1] != b[1] for a, b in pairwise(other))
    counts = other[0][0].column and changes < len(labels) < len(best)
    fits = (
        BACKGROUND in labels
        if BACKGROUND in _labels(best)
        else 2 * len(labels) > len(_labels(best))
    )
    return fits and 2 * len(other) > len(best) and not counts


def _once_each(events: list[Labelled]) -> list[Labelled]:
    return events[:1] + [
        (event, label)
        for (before, same), (event, label) in pairwise(events)
        if label != same or event.time - before.time > SAME_TIME or event.first != before.first
    ]


def _not_in(events: Sequence[Labelled], best: Sequence[Labelled]) -> list[Labelled]:
    """The events that `best` does not have as well."""
    times = [event.time for event, _ in best]

    def known(time: float, label: str | None) -> bool:
        first = bisect_left(times, time - SAME_EVENT)
        return any(
            e.time <= time + SAME_EVENT and own == label for e, own in best[first : first + 8]
        )

    return [(event, label) for event, label in events if not known(event.time, label)]


def _check_kinds(events: Sequence[Labelled]) -> None:
    """Refuse rows such as `cue, A`, `start, A`, `stop, A`, of which only one kind is the onset."""
    kinds = list(dict.fromkeys(event.kind for event, _ in events))
    repeats = sum(a[1] == b[1] and a[0].kind != b[0].kind for a, b in pairwise(events))
    paired = repeats > 0.47 * len(events)  # two rows a trial make half of them repeats
    if paired and 2 * len(kinds) <= len(events) and BACKGROUND not in _labels(events):
        raise UnclearEventsError(
            f"Each key comes in several kinds of row ({', '.join(map(repr, kinds[:6]))}). Leave "
            f'out all but the flicker\'s onset, as with --events "{kinds[-1]},*=".'
        )

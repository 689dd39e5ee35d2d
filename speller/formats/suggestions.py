"""Guesses the options with which a foreign file can be evaluated. The user confirms them."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from decoders.setup import BACKGROUND
from speller.formats.event_names import bare, code_of
from speller.formats.source import Event
from stimuli.layout import Layout

FASTEST_TRIALS = 0.5  # seconds between onsets; events that come faster are images
MANY_IMAGES = 50

_HERTZ = re.compile(r"([0-9]{1,3}(?:\.[0-9]+)?) ?(?:hz)?", re.IGNORECASE)
_LAST_WORD = re.compile(r"(.*[\W_])([^\W_]+)(\W*)", re.DOTALL)


def looks_like_images(events: Sequence[Event]) -> bool:
    """Whether the events are named as images are, or come too fast to be trials."""
    if any(bare(e.name).casefold() in (BACKGROUND, f"image/{BACKGROUND}") for e in events):
        return True
    for own in _by_origin(events):
        steps = sorted(b.time - a.time for a, b in pairwise(own))
        if len(steps) >= MANY_IMAGES and 0 < steps[len(steps) * 3 // 4] < FASTEST_TRIALS:
            return True
    return False


def suggest_events(events: Sequence[Event], layout: Layout | None) -> str | None:
    """A value for --events: keys within longer names, frequencies, or codes in the keys' order."""
    origins = _by_origin(events)
    if layout is None:
        names = Counter(code_of(e.name) or e.name for e in max(origins, key=len, default=[]))
        ranked = [name for name, _ in names.most_common(8)]
        meanings = [BACKGROUND, *(f"target{n}" for n in range(1, len(ranked)))]
        return ",".join(map("=".join, zip(ranked, meanings, strict=False))) or None
    around = Counter(
        f"{parts[1]}*{parts[3]}".replace("=", r"\=")
        for name in {event.name for event in events if code_of(event.name) is None}
        if (parts := _LAST_WORD.fullmatch(name[:200])) and layout.find(parts[2]) is not None
    )
    if around and (best := around.most_common(1)[0])[1] > 1:
        return f"{best[0]}=*"
    for own in origins:
        if len(by_frequency := _by_frequency({event.name for event in own}, layout)) > 1:
            return ",".join(by_frequency)
        codes = sorted({int(code) for event in own if (code := code_of(event.name))})
        first = 0 if codes == list(range(len(layout.keys))) else 1
        if len(codes) == len(layout.keys):
            return ",".join(f"{c}={label}" for c, label in zip(codes, layout.labels, strict=True))
        if len(fitting := [code for code in codes if first <= code <= len(layout.keys)]) > 1:
            return ",".join(f"{code}={layout.labels[code - first]}" for code in fitting)
    commonest = Counter(event.name for event in max(origins, key=len, default=[]))
    some = sorted(code_of(name) or name for name, _ in commonest.most_common(len(layout.keys)))
    pairs = zip((name.replace("=", r"\=") for name in some), layout.labels, strict=False)
    return ",".join(map("=".join, pairs)) or None


def _by_frequency(names: set[str], layout: Layout) -> list[str]:
    """`12Hz=B` for each name, if all that are numbers are the frequency of one key each."""
    numbers = {name: float(hz[1]) for name in names if (hz := _HERTZ.fullmatch(bare(name)))}
    keys = {
        name: [key.label for key in layout.keys if abs(key.frequency_hz - hz) < 0.02]
        for name, hz in sorted(numbers.items(), key=lambda pair: pair[1])
    }
    unique = all(len(labels) == 1 for labels in keys.values())
    return [f"{name}={labels[0]}" for name, labels in keys.items()] if unique else []


def _by_origin(events: Sequence[Event]) -> list[list[Event]]:
    """The events of each origin in time order, those of a convention first."""
    origins = defaultdict(list)
    for event in sorted(events, key=lambda event: event.time):
        origins[event.origin].append(event)
    return sorted(origins.values(), key=lambda own: not own[0].standard)

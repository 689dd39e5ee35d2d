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
    """A value for --events: for keys within longer names, codes in the keys' order, or images."""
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
        codes = sorted({int(code) for event in own if (code := code_of(event.name))})
        first = 0 if codes == list(range(len(layout.keys))) else 1
        if len(codes) == len(layout.keys):
            return ",".join(f"{c}={label}" for c, label in zip(codes, layout.labels, strict=True))
        if len(fitting := [code for code in codes if first <= code <= len(layout.keys)]) > 1:
            return ",".join(f"{code}={layout.labels[code - first]}" for code in fitting)
    return None


def _by_origin(events: Sequence[Event]) -> list[list[Event]]:
    """The events of each origin in time order, those of a convention first."""
    origins = defaultdict(list)
    for event in sorted(events, key=lambda event: event.time):
        origins[event.origin].append(event)
    return sorted(origins.values(), key=lambda own: not own[0].standard)

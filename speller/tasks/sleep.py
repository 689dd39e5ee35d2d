"""A sleeping keyboard, and the two selections that wake it.

The decoder goes on choosing among all keys, with no prior, though only one of them shows. So a
false selection seldom falls on that key. The second key has another frequency, which a rhythm
that mimics the first cannot mimic too.
"""

from stimuli.layout import Layout

WAKE_SECONDS = 10.0  # in which the second selection must follow the first
WAKE_CONFIDENCE = 0.8  # that each needs, where the decoder gives one
_WAKE_HZ = (13.6, 14.6)  # above alpha, and below most of its second harmonics
_APART_HZ = 0.5


class Sleep:
    """`key` is the only key that shows, or None once the keyboard is awake."""

    def __init__(self, layout: Layout) -> None:
        self._first, self._second = wake_keys(layout)
        self.key: int | None = self._first
        self._deadline = 0.0

    @property
    def stirring(self) -> bool:
        """The first selection has been made."""
        return self.key == self._second

    def select(self, key: int, confidence: float | None, time: float) -> None:
        """Take a clear selection. That of any other key starts the waking afresh."""
        if key != self.key or (confidence is not None and confidence < WAKE_CONFIDENCE):
            self.key = self._first
        elif self.stirring:
            self.key = None
        else:
            self.key, self._deadline = self._second, time + WAKE_SECONDS

    def expire(self, time: float) -> None:
        if self.stirring and time > self._deadline:
            self.key = self._first


def wake_keys(layout: Layout) -> tuple[int, int]:
    """The eyes may linger on a key, so those that sleep, call or speak are the last choice."""
    hz = layout.frequencies
    unfit = [key.action in ("sleep", "call", "speak") for key in layout.keys]
    keys = range(len(hz))
    first = min(keys, key=lambda key: (unfit[key], abs(hz[key] - _WAKE_HZ[0])))
    second = min(
        (key for key in keys if key != first),
        key=lambda key: (
            abs(hz[key] - hz[first]) < _APART_HZ,
            unfit[key],
            abs(hz[key] - _WAKE_HZ[1]),
        ),
    )
    return first, second

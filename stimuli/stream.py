"""The order and timing of an image stream."""

import math
from collections.abc import Sequence

import numpy as np

from stimuli.errors import StimulusError

BACKGROUND = "background"
# At 10 Hz this keeps targets 0.6 s apart: a second target within about 0.5 s of the first is
# often missed (the attentional blink), and their responses overlap.
MIN_GAP = 5
# A rate this close to a whole number of frames (10 Hz at 59.94 Hz) is not worth a notice.
_WHOLE_FRAMES_TOLERANCE = 0.002


def sequence(
    labels: Sequence[str],
    *,
    count: int,
    rng: np.random.Generator,
    backgrounds_per_target: float = 15,
    gap: int = MIN_GAP,
) -> list[int]:
    """The images of one trial, as `count` indices into `labels`.

    At least `gap` backgrounds come before each target, and the stream ends on one. Target
    classes share the targets evenly. No image returns before the rest of its class was shown.
    """
    classes = sorted(set(labels) - {BACKGROUND})
    if BACKGROUND not in labels or not classes:
        raise StimulusError(f"An image stream needs {BACKGROUND} images and a target class.")
    targets = max(1, round(count / (backgrounds_per_target + 1)))
    slack = count - 1 - targets * (gap + 1)
    if slack < 0:
        raise StimulusError(
            f"A trial of {count} images has no room for {targets} target(s), each after {gap} "
            "backgrounds. Use more images, more backgrounds to a target, or a smaller gap."
        )
    # Where there is room, a whole gap follows the last target too.
    slack -= min(slack, max(gap - 1, 0))
    places = np.sort(rng.choice(slack + targets, targets, replace=False))
    places += gap * np.arange(1, targets + 1)
    shown = np.full(count, BACKGROUND, dtype=object)
    shown[places] = [classes[i] for i in _deal(range(len(classes)), targets, rng)]
    images = np.empty(count, dtype=int)
    for name in (BACKGROUND, *classes):
        pool = [index for index, label in enumerate(labels) if label == name]
        images[shown == name] = _deal(pool, int(np.sum(shown == name)), rng)
    return [int(image) for image in images]


def _deal(pool: Sequence[int], count: int, rng: np.random.Generator) -> list[int]:
    """Draw from shuffled copies of `pool`, never the same twice running if it holds two."""
    dealt: list[int] = []
    while len(dealt) < count:
        deck = rng.permutation(pool).tolist()
        dealt += deck[::-1] if dealt[-1:] == deck[:1] else deck
    return dealt[:count]


def onset_frames(count: int, *, rate_hz: float, refresh_hz: float) -> list[int]:
    """The refresh on which each image starts, counted from the first; last, the stream's end.

    Each onset is the refresh nearest to its ideal time, so the mean rate is exact.
    """
    if rate_hz > refresh_hz:
        raise StimulusError(
            f"A screen that refreshes at {refresh_hz:.2f} Hz cannot show {rate_hz:g} images a "
            "second. Lower the image rate."
        )
    return [math.floor(image * refresh_hz / rate_hz + 0.5) for image in range(count + 1)]


def rate_notice(rate_hz: float, refresh_hz: float) -> str | None:
    """What the operator should know if images cannot all last equally long."""
    frames = refresh_hz / rate_hz
    if math.isclose(frames, round(frames), rel_tol=_WHOLE_FRAMES_TOLERANCE):
        return None
    return (
        f"At {refresh_hz:.2f} Hz an image cannot last exactly {1000 / rate_hz:.0f} ms. Images last "
        f"{math.floor(frames)} or {math.ceil(frames)} frames, so that the mean rate is exactly "
        f"{rate_hz:g} a second and each onset is within {500 / refresh_hz:.1f} ms of its time."
    )

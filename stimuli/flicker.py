"""The flicker as a function of time, and the limits of what a screen can do with it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stimuli.errors import StimulusError
from stimuli.layout import Layout
from stimuli.scenes import Flip

# A sinusoid this close to half the refresh rate beats with its alias once a second or slower,
# so that it fades for much of a trial.
_NYQUIST_MARGIN_HZ = 0.5
# A drop spoils two refreshes, the stale one and the late one. One in ten costs the fastest
# standard key about a sixth of its amplitude.
_MAX_DROPPED_SHARE = 0.1
# With this share of a trial's refreshes at any wrong phase, its phase is off by asin(1/4) at most,
# which is 14.5 degrees.
MAX_SPOILED_SHARE = 0.2
# A freeze this long swallows a whole cycle of most keys, or a whole image.
_MAX_FREEZE_SECONDS = 0.1


def luminance(layout: Layout, t: float | NDArray[np.float64]) -> NDArray[np.float64]:
    """Each key's luminance from 0 to 1, `t` seconds into the flicker: shape (*t.shape, keys).

    The sampled sinusoid 0.5 (1 + sin(2 pi f t + phase)) of Wang et al. 2017.
    """
    cycles = np.multiply.outer(t, layout.frequencies)
    return 0.5 + 0.5 * np.sin(2 * np.pi * cycles + layout.phases)


def require_showable(layout: Layout, refresh_hz: float) -> None:
    """Refuse a layout whose keys would alias on a screen of this rate."""
    limit = refresh_hz / 2 - _NYQUIST_MARGIN_HZ
    fastest = max(layout.keys, key=lambda key: key.frequency_hz)
    if fastest.frequency_hz > limit:
        raise StimulusError(
            f"Key {fastest.label} of layout {layout.name} flickers at {fastest.frequency_hz:g} Hz, "
            f"but a screen that refreshes at {refresh_hz:.2f} Hz can show at most {limit:.1f} Hz. "
            "Lower the layout's frequencies, or set the screen to a higher refresh rate."
        )


def dropped_frames(flips: Sequence[Flip]) -> int:
    """The refreshes missed within a trial. A wait before its first frame does no harm."""
    return sum(flip.dropped for flip in flips[1:])


def unfit_to_learn(flips: Sequence[Flip], refresh_hz: float) -> bool:
    """Whether a trial's frames were so disturbed, or their times so uncertain, that a decoder
    must not learn from it.
    """
    dropped = dropped_frames(flips)
    refreshes = len(flips) + dropped
    spoiled = dropped + sum(flip.uncertain for flip in flips)
    return (
        dropped > _MAX_DROPPED_SHARE * refreshes
        or spoiled > MAX_SPOILED_SHARE * refreshes
        or any(flip.dropped > _MAX_FREEZE_SECONDS * refresh_hz for flip in flips[1:])
    )

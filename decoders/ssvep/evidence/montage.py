"""Which mixtures of the channels are decoded."""

from collections.abc import Sequence

import numpy as np

from decoders.setup import Array

MOST = 14  # mixtures; time grows with the cube of this, and the scalp blurs finer patterns anyway
_SPAN = 0.025  # seconds; a difference over this span passes 10-30 Hz best


def choose_montage(segments: Sequence[Array], rate: float) -> Array:
    """Orthonormal (mixtures, channels): all channels if few, else their principal components."""
    channels, lag = len(segments[0]), round(_SPAN * rate)
    if channels <= MOST:
        return np.eye(channels)
    changes = np.hstack([segment[:, lag:] - segment[:, :-lag] for segment in segments])
    return np.linalg.eigh(changes @ changes.T)[1][:, -MOST:].T

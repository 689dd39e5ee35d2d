"""The projection of the channels on the spatial components that are decoded."""

from collections.abc import Sequence

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.parameters import Parameters

_SPAN = 0.025  # seconds; a difference over this span passes 10-30 Hz best


def choose_projection(segments: Sequence[Array], rate: float, parameters: Parameters) -> Array:
    """Orthonormal (components, channels): all channels if few, else their principal components."""
    channels, lag = len(segments[0]), round(_SPAN * rate)
    if channels <= parameters.components:
        return np.eye(channels)
    changes = np.hstack([segment[:, lag:] - segment[:, :-lag] for segment in segments])
    return np.linalg.eigh(changes @ changes.T)[1][:, -parameters.components :].T

"""The light that reaches the visual cortex of someone who looks at one key among others."""

import numpy as np

from decoders.setup import Array
from stimuli.layout import Layout

_NEIGHBOUR = 0.06  # the response to the next key in a row or column, as a share of the key's own


def light_seen(layout: Layout, luminance: Array, key: int) -> Array:
    """The key's luminance, with some of its neighbours' flicker added: (..., keys) -> (...).

    A neighbour's share falls as exp(-d^2), where d is its distance in rows and columns.
    """
    places = np.array([(each.row, each.column) for each in layout.keys])
    shares = _NEIGHBOUR * np.exp(1.0 - ((places - places[key]) ** 2).sum(axis=1))
    shares[key] = 1.0
    return 0.5 + (luminance - 0.5) @ shares

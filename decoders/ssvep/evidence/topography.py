"""Where on the scalp everyone's response is: in a patch over the visual cortex."""

import re
from collections.abc import Sequence

import numpy as np

from decoders.channels import normalise
from decoders.setup import Array
from decoders.ssvep.evidence.parameters import Parameters

# The sites of each row from the midline outwards (z, 1 or 2, 3 or 4, ...), on the back of an adult
# head laid flat: centimetres to the side of Oz, and above it.
_ROWS = {
    "I": ((0, -3.5), (3, -3.5)),
    "CB": ((0, -3.5), (3, -3.5)),
    "O": ((0, 0), (3, 0)),
    "PO": ((0, 3.6), (1.9, 3.4), (3.7, 2.9), (4.9, 1.7), (5.8, 0.3), (5.8, -3.5)),
    "P": ((0, 7.2), (2.9, 7), (5.5, 6.2), (7.4, 4), (8.6, 1), (8.6, -3.5)),
}
_CENTRES = np.array([(0, 0), (0, 1.5), (-0.5, 0.7), (0.5, 0.7)])  # where the patch may be, in cm


def topography(channels: Sequence[str], parameters: Parameters) -> Array:
    """(channels, channels): the covariance of such patches. Zero where a label is no such site."""
    sites = np.array([_site(label) for label in channels]).reshape(-1, 2)
    distances = np.linalg.norm(sites[:, None] - _CENTRES, axis=-1)
    patches = np.exp(-0.5 * (distances / parameters.patch_width) ** 2)
    return patches @ patches.T


def _site(label: str) -> tuple[float, float]:
    if parts := re.fullmatch(r"([A-Z]+?)(Z|\d\d?)", normalise(label)):
        number = 0 if parts[2] == "Z" else int(parts[2])
        row, place = _ROWS.get(parts[1], ()), (number + 1) // 2
        if place < len(row):
            return row[place][0] * (-1) ** number, row[place][1]
    return np.inf, np.inf

"""Where the simulated electrodes lie, and patterns of voltage over them."""

from collections.abc import Sequence

import numpy as np

from decoders.setup import Array

# The head from above, with Cz at the centre and Oz at (0, -1): x to the right, y to the front.
_LEFT_AND_MIDDLE = {
    "Fz": (0.0, 0.5),
    "FCz": (0.0, 0.25),
    "C3": (-0.5, 0.0),
    "Cz": (0.0, 0.0),
    "CPz": (0.0, -0.25),
    "P7": (-0.81, -0.59),
    "P3": (-0.41, -0.52),
    "Pz": (0.0, -0.5),
    "PO7": (-0.59, -0.81),
    "PO5": (-0.45, -0.78),
    "PO3": (-0.28, -0.76),
    "POz": (0.0, -0.75),
    "O1": (-0.31, -0.95),
    "Oz": (0.0, -1.0),
}
_POSITIONS = _LEFT_AND_MIDDLE | {
    f"{label[:-1]}{int(label[-1]) + 1}": (-x, y)
    for label, (x, y) in _LEFT_AND_MIDDLE.items()
    if x < 0
}

OCCIPITAL = ("Pz", "PO5", "PO3", "POz", "PO4", "PO6", "O1", "Oz", "O2")  # Wang et al. 2017
WHOLE_HEAD = (
    *("Fz", "FCz", "C3", "Cz", "C4", "CPz", "P7", "P3", "Pz", "P4", "P8"),
    *("PO7", "POz", "PO8", "O1", "Oz", "O2"),
)

# With this reach, the eigenvalues over OCCIPITAL fall as those of the Benchmark's EEG do.
_REACH = 1.1


def positions(channels: Sequence[str]) -> Array:
    """(channels, 2), in head radii."""
    return np.array([_POSITIONS[label] for label in channels])


def blob(channels: Sequence[str], centre: tuple[float, float], width: float) -> Array:
    """(channels,): 1 at `centre`, falling as a Gaussian of that width."""
    return np.exp(-((positions(channels) - centre) ** 2).sum(axis=1) / (2 * width**2))


def correlation(channels: Sequence[str], *, reach: float = _REACH) -> Array:
    """(channels, channels) correlation of a smooth random field: a Matern 3/2 kernel."""
    places = positions(channels)
    distance = np.sqrt(3) * np.linalg.norm(places[:, None] - places, axis=2) / reach
    return (1 + distance) * np.exp(-distance)


def field(
    channels: Sequence[str],
    rng: np.random.Generator,
    shape: tuple[int, ...] = (),
    *,
    reach: float = _REACH,
) -> Array:
    """(*shape, channels) random patterns of unit variance; by default as smooth as the EEG."""
    root = np.linalg.cholesky(correlation(channels, reach=reach))
    return rng.standard_normal((*shape, len(channels))) @ root.T

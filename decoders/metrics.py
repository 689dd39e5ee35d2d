"""Scores of a selection system."""

import math

GAZE_SHIFT = 0.5  # seconds charged to every selection for moving the eyes


def itr(keys: int, accuracy: float, seconds: float) -> float:
    """Wolpaw's information transfer rate in bits a minute; 0 at or below chance.

    bits = log2 K + P log2 P + (1 - P) log2((1 - P) / (K - 1)), for one selection in `seconds`.
    """
    if accuracy <= 1 / keys:
        return 0.0
    bits = math.log2(keys) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (keys - 1))
    return 60 * bits / seconds

"""How large the keys look, in degrees of visual angle."""

from dataclasses import dataclass

import numpy as np

from speller.errors import UserError
from stimuli.quads import Box

_CENTIMETRES = (10.0, 1000.0)  # from a small tablet to a lecture hall; metres fall outside


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """The width of the screen's whole picture, and its distance from the eyes."""

    width_cm: float
    distance_cm: float

    def __post_init__(self) -> None:
        check_lengths(self.width_cm, self.distance_cm)

    def degrees(self, box: Box, window: Box, screen_pixels: float) -> tuple[float, float]:
        """The angles that a box's width and height subtend, for eyes facing the window's middle.

        `screen_pixels` is the screen's width. Pixels are taken to be square.
        """
        scale = self.width_cm / screen_pixels / self.distance_cm
        left, top, right, bottom = (np.array(box) - np.tile(window.centre, 2)) * scale
        x, y = (left + right) / 2, (top + bottom) / 2
        return _between(left, right, aside=y), _between(top, bottom, aside=x)


def check_lengths(width_cm: float | None, distance_cm: float | None) -> None:
    low, high = _CENTIMETRES
    for flag, length in (("--width-cm", width_cm), ("--distance-cm", distance_cm)):
        if length is not None and not low <= length <= high:
            raise UserError(
                f"{flag} {length:g} is implausible. Give centimetres, from {low:g} to {high:g}."
            )


def choose_geometry(
    width_cm: float | None, distance_cm: float | None, saved: Geometry | None
) -> Geometry | None:
    """The lengths given, and the saved ones for any that is not."""
    if saved is not None:
        width_cm, distance_cm = width_cm or saved.width_cm, distance_cm or saved.distance_cm
    if width_cm and distance_cm:
        return Geometry(width_cm=width_cm, distance_cm=distance_cm)
    if width_cm or distance_cm:
        missing = "--distance-cm" if width_cm else "--width-cm"
        raise UserError(f"The keys' size in degrees needs {missing} too.")
    return None


def _between(start: float, end: float, *, aside: float) -> float:
    """Degrees between the ends of a line that lies `aside` of the middle, in viewing distances."""
    reach = np.hypot(1, aside)
    return float(np.degrees(np.arctan2(end, reach) - np.arctan2(start, reach)))

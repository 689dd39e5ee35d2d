"""Rectangles as vertex arrays: all that is ever drawn. Pixels count from the top left."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stimuli.theme import WHITE

# Shape (quads, 4 corners, 8), in the order of OpenGL's T2F_C3F_V3F: u v, r g b, x y z.
Quads = NDArray[np.float32]
UV, RGB, XY = slice(0, 2), slice(2, 5), slice(5, 7)
NOTHING: Quads = np.zeros((0, 4, 8), dtype=np.float32)
_CORNERS = np.array([[0, 1], [2, 1], [2, 3], [0, 3]])


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, x: float, y: float, width: float, height: float) -> "Box":
        """The box of whole pixels with this centre and size."""
        left, top = round(x - width / 2), round(y - height / 2)
        return cls(left, top, left + round(width), top + round(height))

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def centre(self) -> tuple[float, float]:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    def grown(self, by: float) -> "Box":
        return Box(self.left - by, self.top - by, self.right + by, self.bottom + by)


def quads(boxes: ArrayLike, colour: ArrayLike = WHITE, source: ArrayLike = (0, 0, 1, 1)) -> Quads:
    """One quad for each box, tinted with `colour`, showing the box `source` of a texture."""
    corners = np.reshape(boxes, (-1, 4))[:, _CORNERS]
    made = np.zeros((len(corners), 4, 8), dtype=np.float32)
    made[..., UV] = np.reshape(source, (-1, 4))[:, _CORNERS]
    made[..., RGB] = np.divide(colour, 255)
    made[..., XY] = corners
    return made


@dataclass(frozen=True, eq=False)
class Drawing:
    """A frame or part of one. Fills are drawn first, then pictures, then shapes."""

    fills: Sequence[Quads] = ()  # plain colour: by far the cheapest for a software renderer
    pictures: Sequence[tuple[int, Quads]] = ()  # each with its texture
    shapes: Sequence[Quads] = ()  # tinted cut-outs of the atlas: glyphs, rings and corners

    def __add__(self, other: "Drawing") -> "Drawing":
        return Drawing(
            (*self.fills, *other.fills),
            (*self.pictures, *other.pictures),
            (*self.shapes, *other.shapes),
        )

"""One sheet of grey masks, from which all glyphs and rounded shapes are cut."""

from collections.abc import Callable
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageOps

from stimuli.quads import Box, Quads, quads
from stimuli.theme import BACKDROP, Colour

_PADDING = 2  # pixels between masks, so that none bleeds into its neighbour when scaled
_OVERSAMPLING = 4  # Pillow draws curves without smoothing


class Atlas:
    """Packs masks in rows. `store(mask, left, top)` copies one to the texture."""

    def __init__(self, side: int, store: Callable[[Image.Image, int, int], None]) -> None:
        self.full = False  # a mask has found no room
        # By face, size and halo, then by character; so keyboards share the glyphs that they can.
        self.glyphs: dict[tuple[str, int, int], dict[str, tuple[Quads, float]]] = {}
        self._side = side
        self._store = store
        self._x = self._y = self._row_height = _PADDING
        self._disc = cache(self._bake_disc)

    def add(self, mask: Image.Image) -> Box | None:
        """Where the mask now lies, in texture coordinates; None if the sheet is full."""
        if self._x + mask.width + _PADDING > self._side:
            self._x, self._y, self._row_height = _PADDING, self._y + self._row_height, _PADDING
        if self._y + mask.height + _PADDING > self._side:
            self.full = True
            return None
        left, top = self._x, self._y
        self._store(mask, left, top)
        self._x += mask.width + _PADDING
        self._row_height = max(self._row_height, mask.height + _PADDING)
        return Box(*np.divide((left, top, left + mask.width, top + mask.height), self._side))

    def corners(self, box: Box, radius: int) -> Quads:
        """Rounds off a filled box, by painting the backdrop over its corners."""
        return _quarters(box, radius, BACKDROP, self._disc(radius, None))

    def ring(self, box: Box, radius: int, thickness: int, colour: Colour) -> tuple[Quads, Quads]:
        """A rounded outline just inside `box`: fills for its sides, and shapes for its corners."""
        left, top, right, bottom = box
        sides = [
            (left + radius, top, right - radius, top + thickness),
            (left + radius, bottom - thickness, right - radius, bottom),
            (left, top + radius, left + thickness, bottom - radius),
            (right - thickness, top + radius, right, bottom - radius),
        ]
        return quads(sides, colour), _quarters(box, radius, colour, self._disc(radius, thickness))

    def _bake_disc(self, radius: int, thickness: int | None) -> Box:
        """A circle's outline or, without a thickness, all that lies outside the circle."""
        side = 2 * radius * _OVERSAMPLING
        mask = Image.new("L", (side, side))
        width = (thickness or radius) * _OVERSAMPLING
        ImageDraw.Draw(mask).ellipse((0, 0, side - 1, side - 1), outline=255, width=width)
        mask = mask.reduce(_OVERSAMPLING)
        return self.add(mask if thickness else ImageOps.invert(mask)) or Box(0, 0, 0, 0)


def _quarters(box: Box, radius: int, colour: Colour, disc: Box) -> Quads:
    """The four quarters of a disc, each in its corner of `box`."""

    def corners(of: Box, size: float) -> list[Box]:
        return [
            Box(x, y, x + size, y + size)
            for x in (of.left, of.right - size)
            for y in (of.top, of.bottom - size)
        ]

    return quads(corners(box, radius), colour, corners(disc, disc.width / 2))

"""The keyboard. All that can change is baked at the start, and no mark covers a flickering key."""

import math
from collections.abc import Collection
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from stimuli import theme
from stimuli.fonts import LATIN, Font
from stimuli.layout import Layout
from stimuli.quads import RGB, XY, Box, Drawing, Quads, quads
from stimuli.scenes import Keyboard
from stimuli.views.grid import Grid
from stimuli.views.regions import Regions
from stimuli.views.textline import TextLine

_SYMBOLS = {"space": "␣", "comma": ",", "dot": ".", "backspace": "⌫"}
_LABEL_WIDTH = 0.88  # of a key
_SPACE_LIFT = 0.35  # font sizes; its sign hangs below the line, far from the key's middle
_LEADING = 1.3  # font sizes
_MIN_BELIEF = 0.03  # under it no bar is drawn, or every key would have a restless dot
_BAR_SIDES = np.array([-0.5, 0.5, 0.5, -0.5], dtype=np.float32)


class KeyboardView:
    def __init__(self, regions: Regions, layout: Layout) -> None:
        self._regions = regions
        area, unit = regions.area, regions.unit
        text_bottom = area.top + round(11 * unit)
        self.grid = grid = Grid.fit(layout, area._replace(top=text_bottom + unit))
        key = grid.keys[0]
        characters = set("".join(layout.labels))
        characters |= set("".join(characters).swapcase())
        width = max(grid.width, min(area.width, 110 * unit))
        line = Box.around(area.centre[0], (area.top + text_bottom) / 2, width, 11 * unit)
        self._text = TextLine(regions, line, characters)

        self._radius = max(1, round(min(0.11 * key.height, 2 * unit)))
        self._thickness = max(1, round(min(0.2 * grid.gap, unit)))
        self._clearance = max(1, round(0.6 * self._thickness))
        self._corners = np.concatenate([regions.atlas.corners(k, self._radius) for k in grid.keys])
        self._keys = quads(grid.keys, theme.KEY)
        under = [Box(k.left, k.bottom, k.right, k.bottom + self._thickness) for k in grid.keys]
        self._bars = quads(np.add(under, (0, self._clearance) * 2), theme.ACCENT)
        self._marks = lru_cache(maxsize=1)(self._rings)
        self._marks(((0, theme.CUE),))  # bakes the ring's corners

        self._words = _Lettering(regions, min(0.25 * key.height, 4 * unit), {*LATIN, *characters})
        self._names = self._write_names([_SYMBOLS.get(label, label) for label in layout.labels])
        self._labels = lru_cache(maxsize=1)(self._all_labels)

    def draw(self, scene: Keyboard, levels: NDArray[np.float64] | None) -> Drawing:
        """`levels` holds each key's grey level from 0 to 255 while the keys flicker."""
        outcome = theme.WRONG if scene.wrong else theme.RIGHT
        pairs = ((scene.cue, theme.CUE), (scene.selected, outcome))
        marked = tuple((key, colour) for key, colour in pairs if key is not None)
        keys = self._keys.copy()
        halos, letters = self._labels(tuple(scene.captions.items()))
        if levels is None:
            for key, colour in marked:
                keys[key, :, RGB] = np.divide(colour, 255)
        else:
            keys[..., RGB] = (levels / 255)[:, None, None]
        shapes = [self._corners, letters] if levels is None else [self._corners, halos, letters]
        drawing = Drawing(fills=[keys], shapes=shapes) + self._marks(marked)
        if scene.belief is not None:
            drawing += Drawing(fills=[self._belief(scene.belief)])
        return (
            drawing + self._text.draw(scene.text, scene.goal) + self._regions.status(scene.status)
        )

    def _belief(self, belief: NDArray[np.float64]) -> Quads:
        """Bars that grow from the middle, under the keys."""
        shown = belief >= _MIN_BELIEF
        bars = self._bars[shown]
        shortfall = (1 - np.minimum(belief[shown], 1)) * self.grid.keys[0].width
        bars[..., XY.start] -= shortfall[:, None] * _BAR_SIDES
        return bars

    def _rings(self, marked: tuple[tuple[int, theme.Colour], ...]) -> Drawing:
        out = self._clearance + self._thickness
        rings = [
            self._regions.atlas.ring(
                self.grid.keys[key].grown(out), self._radius + out, self._thickness, colour
            )
            for key, colour in marked
        ]
        return Drawing(fills=[sides for sides, _ in rings], shapes=[bends for _, bends in rings])

    def _write_names(self, names: list[str]) -> list[Quads]:
        """Single signs are large. So are longer labels, if all of them fit."""
        key = self.grid.keys[0]
        large = _Lettering(self._regions, min(0.42 * key.height, 9 * self._regions.unit), ())
        roomy = max(map(large.width, names)) <= _LABEL_WIDTH * key.width
        return [
            (large if roomy or len(name) == 1 else self._words).write(name, box, theme.INK)
            for name, box in zip(names, self.grid.keys, strict=True)
        ]

    def _all_labels(self, captions: tuple[tuple[int, str], ...]) -> Quads:
        labels = list(self._names)
        for index, word in captions:
            labels[index] = self._words.write(word, self.grid.keys[index], theme.WORD_INK)
        return np.concatenate(labels, axis=1)


class _Lettering:
    """Dark letters on a steady pale halo, which keeps them legible when their key is black."""

    def __init__(self, regions: Regions, size: float, characters: Collection[str]) -> None:
        self._halo, self._letters = (
            Font(regions.atlas, "DejaVuSans-Bold", size, halo=halo).bake(characters)
            for halo in (math.ceil(size / 15), 0)
        )
        self.width = self._letters.width

    def write(self, text: str, key: Box, ink: theme.Colour) -> Quads:
        """The halos and the letters: shape (2, letters, 4, 8)."""
        fit, size, (x, y) = _LABEL_WIDTH * key.width, self._letters.size, key.centre
        lines = self._break(text, fit, int(key.height / (_LEADING * size)))
        y -= _LEADING * size * (len(lines) - 1) / 2 + _SPACE_LIFT * size * (text == "␣")
        places = [(line, (x, y + _LEADING * size * row)) for row, line in enumerate(lines)]
        return np.stack(
            [
                np.concatenate([font.line(*place, colour, fit=fit) for place in places])
                for font, colour in ((self._halo, theme.KEY), (self._letters, ink))
            ]
        )

    def _break(self, text: str, width: float, rows: int) -> list[str]:
        """A phrase takes several lines if the key has room. A single word is never broken."""
        if " " not in text:
            return [text]
        lines = self._letters.wrap(text, max(width, *map(self.width, text.split(" "))))
        return lines if len(lines) <= rows else [text]

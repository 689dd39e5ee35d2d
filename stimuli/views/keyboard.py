"""The keyboard. All that can change is baked at the start, and no mark covers a flickering key."""

import math
from collections.abc import Collection
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from stimuli import theme
from stimuli.fonts import LATIN, Font
from stimuli.layout import SIGNS, Layout
from stimuli.quads import NOTHING, RGB, XY, Box, Drawing, Quads, quads
from stimuli.scenes import Keyboard
from stimuli.views.grid import Grid
from stimuli.views.regions import Regions
from stimuli.views.textline import TextLine

_SYMBOLS = {"space": "␣", "comma": ",", "dot": ".", "backspace": "⌫"}
_OFFER_INK: theme.Colour = (255, 236, 150)  # pale yellow, to tell offered words from fixed labels
_LABEL_WIDTH = 0.88  # of a key
_SPACE_LIFT = 0.35  # font sizes; its sign hangs below the line, far from the key's middle
_LEADING = 1.3  # font sizes
_PHRASE_SCALES = (1.0, 0.8, 0.62)  # of the words' size, tried in turn until a phrase fits its key
_MIN_BELIEF = 0.03  # under it no bar is drawn, or every key would have a restless dot
_BAR_SIDES = np.array([-0.5, 0.5, 0.5, -0.5], dtype=np.float32)


class KeyboardView:
    def __init__(self, regions: Regions, layout: Layout) -> None:
        self._regions = regions
        area, unit = regions.area, regions.unit
        text_bottom = area.top + round(11 * unit)
        self.grid = grid = Grid.fit(layout, area._replace(top=text_bottom + unit))
        key = grid.keys[0]
        characters = set("".join(key.label + key.text for key in layout.keys) + SIGNS)
        characters |= set("".join(characters).swapcase())
        width = max(grid.width, min(area.width, 110 * unit))
        line = Box.around(area.centre[0], (area.top + text_bottom) / 2, width, 11 * unit)
        self._text = TextLine(regions, line, characters)

        self._radius = max(1, round(min(0.11 * key.height, 2 * unit)))
        self._thickness = max(1, round(min(0.2 * grid.gap, unit)))
        self._clearance = max(1, round(0.6 * self._thickness))
        self._corners = np.stack([regions.atlas.corners(k, self._radius) for k in grid.keys])
        self._keys = quads(grid.keys, theme.KEY)
        under = [Box(k.left, k.bottom, k.right, k.bottom + self._thickness) for k in grid.keys]
        self._bars = quads(np.add(under, (0, self._clearance) * 2), theme.ACCENT)
        self._marks = lru_cache(maxsize=1)(self._rings)
        self._marks(((0, theme.CUE),))  # bakes the ring's corners

        size = min(0.25 * key.height, 4 * unit)
        phrases = bool(layout.words or layout.with_action("phrases"))
        self._words = [
            _Lettering(regions, size * scale, {*LATIN, *characters}, light=True)
            for scale in (_PHRASE_SCALES if phrases else _PHRASE_SCALES[:1])
        ]
        signs = SIGNS if layout.with_action("signs") else ""
        self._large = _Lettering(regions, min(0.42 * key.height, 9 * unit), signs, light=False)
        self._signs, self._offer_keys = signs, layout.with_action("offer")
        self._names = self._write_names(layout)
        self._caption = lru_cache(maxsize=4 * len(layout.keys))(self._write_caption)
        self._labels = lru_cache(maxsize=1)(self._all_labels)

    def draw(self, scene: Keyboard, levels: NDArray[np.float64] | None) -> Drawing:
        """`levels` holds each key's grey level from 0 to 255 while the keys flicker."""
        outcome = theme.WRONG if scene.wrong else theme.RIGHT
        pairs = ((scene.cue, theme.CUE), (scene.selected, outcome))
        marked = tuple((key, colour) for key, colour in pairs if key is not None)
        keys = self._keys.copy()
        halos, letters = self._labels(tuple(scene.captions.items()), scene.page, scene.wake)
        if levels is None:
            halos = halos[halos[:, 0, RGB.start] == 0]  # pale ones would show on a marked key
            for key, colour in marked:
                if key not in self._offer_keys or scene.cue is not None:  # it shows a new word now
                    keys[key, :, RGB] = np.divide(colour, 255)
        else:
            keys[..., RGB] = (levels / 255)[:, None, None]
        shown = slice(None) if scene.wake is None else slice(scene.wake, scene.wake + 1)
        corners = self._corners[shown].reshape(-1, *NOTHING.shape[1:])
        drawing = Drawing(fills=[keys[shown]], shapes=[corners, halos, letters])
        drawing += self._marks(marked)
        if scene.belief is not None:
            drawing += Drawing(fills=[self._belief(scene.belief, shown)])
        drawing += self._text.draw(scene.text, scene.goal, scene.calling)
        return drawing + self._regions.status(scene.status)

    def _belief(self, belief: NDArray[np.float64], keys: slice) -> Quads:
        """Bars that grow from the middle, under these keys."""
        belief = belief[keys]
        shown = belief >= _MIN_BELIEF
        bars = self._bars[keys][shown]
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

    def _write_names(self, layout: Layout) -> list[Quads]:
        """Single signs are large. So are longer labels, if all of them fit."""
        names = [
            "" if key.action == "offer" else _SYMBOLS.get(key.label, key.label)
            for key in layout.keys
        ]
        roomy = max(map(self._large.width, names)) <= _LABEL_WIDTH * self.grid.keys[0].width
        return [
            self._large.write(name, box, theme.INK)
            if roomy or len(name) == 1
            else self._write_words(name, box, theme.WHITE)
            for name, box in zip(names, self.grid.keys, strict=True)
        ]

    def _write_words(self, text: str, box: Box, ink: theme.Colour) -> Quads:
        lettering = next((size for size in self._words if size.fits(text, box)), self._words[-1])
        return lettering.write(text, box, ink)

    def _write_caption(self, key: int, text: str, page: str) -> Quads:
        box = self.grid.keys[key]
        if page == "signs" and len(text) == 1 and text in self._signs:
            return self._large.write(text, box, theme.INK)
        return self._write_words(text, box, theme.WHITE if page else _OFFER_INK)

    def _all_labels(
        self, captions: tuple[tuple[int, str], ...], page: str, wake: int | None
    ) -> Quads:
        labels = list(self._names)
        for key, text in captions:
            labels[key] = self._caption(key, text, page)
        return np.concatenate(labels, axis=1) if wake is None else labels[wake]


class _Lettering:
    """Letters on a steady halo, which keeps them legible however dark or bright their key is.

    Large ones are dark on a pale halo. Small ones would vanish so on the darkest frame, and are
    `light` on a black halo.
    """

    def __init__(
        self, regions: Regions, size: float, characters: Collection[str], *, light: bool
    ) -> None:
        self._halo, self._letters = (
            Font(regions.atlas, "DejaVuSans-Bold", size, halo=halo).bake(characters)
            for halo in (math.ceil(size / (9 if light else 15)), 0)
        )
        self._halo_ink = theme.BLACK if light else theme.KEY
        self.width = self._letters.width

    def fits(self, text: str, key: Box) -> bool:
        """Whether a phrase has room at this size. A single word shrinks by itself."""
        return " " not in text or len(self._break(text, key)) <= self._rows(key)

    def write(self, text: str, key: Box, ink: theme.Colour) -> Quads:
        """The halos and the letters: shape (2, letters, 4, 8)."""
        fit, size, (x, y) = _LABEL_WIDTH * key.width, self._letters.size, key.centre
        lines, rows = self._break(text, key), self._rows(key)
        if len(lines) > rows:
            lines = [*lines[: rows - 1], lines[rows - 1] + "…"]
        y -= _LEADING * size * (len(lines) - 1) / 2 + _SPACE_LIFT * size * (text == "␣")
        places = [(line, (x, y + _LEADING * size * row)) for row, line in enumerate(lines)]
        return np.stack(
            [
                np.concatenate([font.line(*place, colour, fit=fit) for place in places])
                for font, colour in ((self._halo, self._halo_ink), (self._letters, ink))
            ]
        )

    def _rows(self, key: Box) -> int:
        return max(1, int(key.height / (_LEADING * self._letters.size)))

    def _break(self, text: str, key: Box) -> list[str]:
        """A phrase takes several lines. A single word is never broken."""
        if " " not in text:
            return [text]
        widest = max(_LABEL_WIDTH * key.width, *map(self.width, text.split(" ")))
        return self._letters.wrap(text, widest)

"""The typed text, under the text to copy."""

from collections.abc import Iterable
from functools import lru_cache

from stimuli import theme
from stimuli.fonts import LATIN, Font
from stimuli.quads import Box, Drawing, quads
from stimuli.views.regions import Regions

_ALARM: theme.Colour = (140, 24, 24)  # the panel, while the user calls for help
_LOOK_AHEAD = 0.25  # of the line: how much of the goal stays in sight beyond the caret


class TextLine:
    """Letters of equal width, so that each typed one stands under the one it should be."""

    def __init__(self, regions: Regions, box: Box, characters: Iterable[str]) -> None:
        self._box = box
        self._panel = regions.panel(box)
        self._alarm = Drawing(fills=[quads(box, _ALARM)], shapes=self._panel.shapes)
        self._font = Font(regions.atlas, "DejaVuSansMono", 0.36 * box.height)
        self._font.bake(LATIN).bake(characters)
        self._left = box.left + 2.5 * regions.unit
        self._columns = int((box.width - 5 * regions.unit) / self._font.width("M"))
        self.draw = lru_cache(maxsize=1)(self._draw)

    def _draw(self, text: str, goal: str, alarm: bool = False) -> Drawing:
        ahead = min(max(len(goal) - len(text), 0), int(_LOOK_AHEAD * self._columns))
        first = max(0, len(text) + ahead - self._columns)
        typed = text[first:]
        if first:
            typed = "…" + typed[1:]
        caret = self._left + self._font.width(typed)
        middle, size = self._box.centre[1], self._font.size
        y = middle + 0.6 * size * bool(goal)
        lines = [
            (typed, (self._left, y), theme.TEXT),
            (goal[first : len(text)], (self._left, middle - 0.6 * size), theme.MUTED),
            (goal[len(text) : first + self._columns], (caret, middle - 0.6 * size), theme.CUE),
        ]
        bar = Box.around(caret + size / 10, y, max(1, size / 12), size)
        return (self._alarm if alarm else self._panel) + Drawing(
            fills=[quads(bar, theme.ACCENT)],
            shapes=[self._font.line(*line, align=0) for line in lines],
        )

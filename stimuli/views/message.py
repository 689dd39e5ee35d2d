"""A page of text on a card."""

from functools import cache, lru_cache

from stimuli import theme
from stimuli.fonts import Font
from stimuli.quads import Box, Drawing, quads
from stimuli.scenes import Message
from stimuli.views.regions import Regions

_LEADING = 1.5  # line height, in font sizes
_BODY_SIZES = (3.1, 2.5, 2.0)  # units; a long text gets the first that fits


class MessageView:
    def __init__(self, regions: Regions) -> None:
        self._regions = regions
        self._title = Font(regions.atlas, "DejaVuSans-Bold", 4.8 * regions.unit)
        self._body = cache(lambda size: Font(regions.atlas, "DejaVuSans", size * regions.unit))
        self.draw = lru_cache(maxsize=1)(self._draw)

    def _draw(self, scene: Message) -> Drawing:
        regions, unit = self._regions, self._regions.unit
        padding = 6 * unit
        width = min(regions.area.width, 124 * unit) - 2 * padding
        head = 5 * unit + 4 * unit * bool(scene.body)
        foot = 8 * unit * bool(scene.footer)
        font, lines = self._fit(scene.body, width, regions.area.height - 2 * padding - head - foot)
        step = _LEADING * font.size
        height = head + len(lines) * step + foot
        text = Box.around(*regions.area.centre, width, height)
        card = text.grown(round(padding))
        colour = theme.CUE if scene.alarm else theme.ACCENT

        def line(font: Font, words: str, y: float, colour: theme.Colour) -> Drawing:
            return Drawing(shapes=[font.line(words, (text.left, y), colour, align=0, fit=width)])

        drawing = regions.panel(card)
        drawing += Drawing(fills=[quads(card._replace(right=card.left + round(unit)), colour)])
        title = colour if scene.alarm else theme.TEXT
        drawing += line(self._title, scene.title, text.top + 2.5 * unit, title)
        for number, words in enumerate(lines):
            drawing += line(font, words, text.top + head + (number + 0.5) * step, theme.TEXT)
        return drawing + line(regions.small, scene.footer, text.bottom - 1.5 * unit, colour)

    def _fit(self, body: str, width: float, height: float) -> tuple[Font, list[str]]:
        """The largest font in which the body fits, and its lines, cut short if it fits in none."""
        for size in _BODY_SIZES:
            font = self._body(size)
            lines = font.wrap(body, width) if body else []
            room = int(height / (_LEADING * font.size))
            if len(lines) <= room:
                return font, lines
        return font, [*lines[: room - 1], "…"]

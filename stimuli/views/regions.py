"""What all scenes share: the margins, the banner, the status line and the photodiode patch."""

from functools import lru_cache

from stimuli import theme
from stimuli.atlas import Atlas
from stimuli.fonts import LATIN, Font
from stimuli.quads import Box, Drawing, quads


class Regions:
    """Divides a window. Sizes are in `unit`s, so a scene looks alike in any window."""

    def __init__(self, atlas: Atlas, size: tuple[int, int], *, banner: str, patch: bool) -> None:
        width, height = size
        self.atlas = atlas
        self.window = Box(0, 0, width, height)
        self.unit = unit = min(height, width * 0.75) / 100
        self.small = Font(atlas, "DejaVuSans", 2.5 * unit).bake(LATIN)
        self._patch = Box(0, 0, *[round(8 * unit * patch)] * 2)
        strip = Box(0, 0, width, round(4 * unit) if banner else 0)
        margin = round(self._patch.right + 3 * unit)
        self.area = Box(
            margin, round(strip.bottom + 2 * unit), width - margin, round(height - 6 * unit)
        )
        label = Font(atlas, "DejaVuSans", 2.1 * unit)
        words = label.line(banner, strip.centre, theme.CUE, fit=self.area.width)
        self._surround = {
            lit: Drawing(
                fills=[quads(strip, theme.BANNER), quads(self._patch, colour)], shapes=[words]
            )
            for lit, colour in ((False, theme.BLACK), (True, theme.WHITE))
        }
        self.status = lru_cache(maxsize=1)(self._status)

    def surround(self, *, lit: bool) -> Drawing:
        """The banner and the patch."""
        return self._surround[lit]

    def panel(self, box: Box) -> Drawing:
        corners = self.atlas.corners(box, max(1, round(1.4 * self.unit)))
        return Drawing(fills=[quads(box, theme.PANEL)], shapes=[corners])

    def _status(self, text: str) -> Drawing:
        """A line of guidance under the scene."""
        at = (self.window.centre[0], self.window.bottom - 3.4 * self.unit)
        return Drawing(shapes=[self.small.line(text, at, theme.SOFT, fit=self.area.width)])

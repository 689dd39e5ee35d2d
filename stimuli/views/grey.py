"""A field of one grey for a photometer, with a question under it."""

from dataclasses import dataclass

from stimuli import theme
from stimuli.fonts import Font
from stimuli.quads import Box, Drawing, quads
from stimuli.scenes import Message
from stimuli.views.regions import Regions


@dataclass(frozen=True, kw_only=True)
class GreyPatch(Message):
    """The level, from 0 to 255, reaches the screen without any gamma correction."""

    level: int


class GreyView:
    def __init__(self, regions: Regions) -> None:
        self._regions = regions
        self._font = Font(regions.atlas, "DejaVuSans", 3.4 * regions.unit)

    def draw(self, scene: GreyPatch) -> Drawing:
        regions, unit = self._regions, self._regions.unit
        x, y = regions.window.centre
        patch = Box.around(x, y - 6 * unit, 56 * unit, 56 * unit)
        # The outline, which shows where black is, keeps clear so that it adds little light.
        sides, corners = regions.atlas.ring(patch.grown(round(2 * unit)), 2, 1, theme.MUTED)
        lines = [
            self._font.line(text, (x, patch.bottom + drop * unit), colour, fit=regions.area.width)
            for text, drop, colour in ((scene.title, 8, theme.SOFT), (scene.body, 15, theme.TEXT))
        ]
        drawing = Drawing(fills=[quads(patch, [scene.level] * 3), sides], shapes=[corners, *lines])
        return drawing + regions.status(scene.footer)

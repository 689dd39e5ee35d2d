"""The image stream: the cross before it, its images, and the gallery after it."""

import math
from functools import lru_cache

from stimuli import theme
from stimuli.fonts import Font
from stimuli.images import MATTE
from stimuli.quads import Box, Drawing, quads
from stimuli.scenes import Fixation, Gallery, Picture
from stimuli.textures import Textures
from stimuli.views.regions import Regions

_PICTURE_SIDE = 64  # units: 15 degrees on a 24-inch screen at 70 cm
_MAX_TILE = 36  # units
_MAX_TILES = 18
_CAPTION_HEIGHT = 7  # units


class PictureView:
    def __init__(self, regions: Regions, textures: Textures) -> None:
        self._regions = regions
        self._textures = textures
        unit, centre = regions.unit, regions.window.centre
        frame = Box.around(*centre, _PICTURE_SIDE * unit, _PICTURE_SIDE * unit)
        self._frame = quads(frame)
        long, thin = 2 * round(2.5 * unit), 2 * math.ceil(0.2 * unit)
        cross = [Box.around(*centre, long, thin), Box.around(*centre, thin, long)]
        # The cross stands on the images' mean grey, so the first image is no flash.
        self._cross = Drawing(fills=[quads(frame, MATTE), quads(cross, theme.WHITE)])
        self._title = Font(regions.atlas, "DejaVuSans-Bold", 4.2 * unit)
        self._tiles = lru_cache(maxsize=1)(self._arrange)

    def fixation(self, scene: Fixation) -> Drawing:
        self._textures.prepare(scene.upcoming)
        return self._cross + self._regions.status(scene.status)

    def picture(self, scene: Picture) -> Drawing:
        return Drawing(pictures=[(self._textures[scene.image], self._frame)])

    def gallery(self, scene: Gallery) -> Drawing:
        tiles, drawing = self._tiles(scene)
        pictures = [(self._textures[image], quads(box)) for image, box in tiles]
        return drawing + Drawing(pictures=pictures) + self._regions.status(scene.footer)

    def _arrange(self, scene: Gallery) -> tuple[list[tuple[int, Box]], Drawing]:
        """Each shown image with its place, and the text around them."""
        regions, unit = self._regions, self._regions.unit
        x, fit = regions.area.centre[0], regions.area.width
        area = regions.area._replace(
            top=regions.area.top + 11 * unit, bottom=regions.area.bottom - unit
        )
        shown = _choose(scene)
        boxes = _tile(len(shown), area, unit)
        heading = (x, area.top - 7 * unit) if shown else regions.area.centre
        shapes = [self._title.line(scene.title, heading, theme.TEXT, fit=fit)]
        fills = []
        for (_, caption, colour), box in zip(shown, boxes, strict=True):
            under = (box.centre[0], box.bottom + 3.2 * unit)
            radius, line = max(1, round(1.4 * unit)), max(2, round(0.45 * unit))
            sides, bends = regions.atlas.ring(box.grown(line), radius + line, line, colour)
            fills.append(sides)
            shapes += [regions.atlas.corners(box, radius), bends]
            shapes.append(regions.small.line(caption, under, colour, fit=box.width))
        if hidden := len(scene.flagged) + len(scene.missed) - len(shown):
            shapes.append(regions.small.line(f"+ {hidden}", (x, area.bottom), theme.MUTED))
        tiles = [(image, box) for (image, _, _), box in zip(shown, boxes, strict=True)]
        return tiles, Drawing(fills=fills, shapes=shapes)


def _choose(scene: Gallery) -> list[tuple[int, str, theme.Colour]]:
    """As many images as fit, with caption and colour: hits, then misses, then false alarms."""
    hits = [(*tile, theme.RIGHT) for tile in scene.flagged if tile[0] not in scene.false_alarms]
    wrong = [(*tile, theme.WRONG) for tile in scene.flagged if tile[0] in scene.false_alarms]
    return [*hits, *((*tile, theme.CUE) for tile in scene.missed), *wrong][:_MAX_TILES]


def _tile(count: int, area: Box, unit: float) -> list[Box]:
    """The largest equal squares that fit in centred rows, each with room for a caption."""
    gap, caption = 3 * unit, _CAPTION_HEIGHT * unit

    def side_with(rows: int) -> float:
        across = area.width / math.ceil(count / rows) - gap
        return min(across, area.height / rows - caption, _MAX_TILE * unit)

    if not count:
        return []
    rows = max(range(1, count + 1), key=side_with)
    side, columns = side_with(rows), math.ceil(count / rows)
    boxes = []
    for index in range(count):
        row, column = divmod(index, columns)
        in_row = min(columns, count - row * columns)
        x = area.centre[0] + (column - (in_row - 1) / 2) * (side + gap)
        y = area.centre[1] + (row - (rows - 1) / 2) * (side + caption) - caption / 2
        boxes.append(Box.around(x, y, side, side))
    return boxes

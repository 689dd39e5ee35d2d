"""Where the keys lie."""

from dataclasses import dataclass

from stimuli.errors import StimulusError
from stimuli.layout import Layout
from stimuli.quads import Box

_GAP = 0.24  # of the row pitch; the keyboard of Wang et al. 2017 has 0.26
_MAX_ASPECT = 1.4  # cells may be this much wider than high, which leaves room for words
_MAX_PITCH = 0.5  # of the area's height, so that a few keys do not become a flashing wall
_MIN_PITCH = 16  # pixels; below it no label can be read


@dataclass(frozen=True)
class Grid:
    """Equal keys of whole pixels, centred in an area. Empty cells of the layout stay empty."""

    keys: tuple[Box, ...]
    gap: int

    @classmethod
    def fit(cls, layout: Layout, area: Box) -> "Grid":
        rows, columns = zip(*((key.row, key.column) for key in layout.keys), strict=True)
        down, across = max(rows) - min(rows) + 1, max(columns) - min(columns) + 1
        pitch_y = int(min(area.height / down, area.width / across, _MAX_PITCH * area.height))
        pitch_x = int(min(area.width / across, _MAX_ASPECT * pitch_y))
        if pitch_y < _MIN_PITCH:
            raise StimulusError(
                f"Layout {layout.name}, with {down} rows and {across} columns, does not fit this "
                "window. Use a larger window, or fewer rows and columns."
            )
        gap = round(_GAP * pitch_y)
        whole = Box.around(*area.centre, across * pitch_x - gap, down * pitch_y - gap)
        keys = []
        for row, column in zip(rows, columns, strict=True):
            left = whole.left + (column - min(columns)) * pitch_x
            top = whole.top + (row - min(rows)) * pitch_y
            keys.append(Box(left, top, left + pitch_x - gap, top + pitch_y - gap))
        return cls(tuple(keys), gap)

    @property
    def width(self) -> float:
        return max(key.right for key in self.keys) - min(key.left for key in self.keys)

    def key_at(self, x: float, y: float) -> int | None:
        for index, (left, top, right, bottom) in enumerate(self.keys):
            if left <= x < right and top <= y < bottom:
                return index
        return None

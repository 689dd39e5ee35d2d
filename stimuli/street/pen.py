"""Flat shapes in coordinates that can be moved, scaled and mirrored."""

import colorsys
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from PIL import Image, ImageDraw

from stimuli.theme import Colour

Point = tuple[float, float]
DARK: Colour = (30, 32, 38)
PALE: Colour = (232, 230, 222)


@dataclass(frozen=True)
class Pen:
    """Draws with x to the right and y downwards. A figure stands on its pen's origin."""

    draw: ImageDraw.ImageDraw
    origin: Point
    scale: Point

    @classmethod
    def on(cls, image: Image.Image) -> "Pen":
        """A pen for which the image spans 0 to 1 both ways."""
        return cls(ImageDraw.Draw(image), (0, 0), image.size)

    def at(self, x: float, y: float, size: float, *, mirrored: bool = False) -> "Pen":
        across, down = self.scale
        scale = (across * size * (-1 if mirrored else 1), down * size)
        return Pen(self.draw, self._pixel((x, y)), scale)

    def polygon(self, points: Sequence[Point], colour: Colour) -> None:
        self.draw.polygon([self._pixel(point) for point in points], colour)

    def box(self, one: Point, other: Point, colour: Colour, radius: float = 0.0) -> None:
        self.draw.rounded_rectangle(self._bounds(one, other), radius * self.scale[1], colour)

    def oval(self, centre: Point, width: float, height: float, colour: Colour) -> None:
        x, y = centre
        corners = (x - width / 2, y - height / 2), (x + width / 2, y + height / 2)
        self.draw.ellipse(self._bounds(*corners), colour)

    def disc(self, centre: Point, diameter: float, colour: Colour) -> None:
        self.oval(centre, diameter, diameter, colour)

    def stroke(self, points: Sequence[Point], width: float, colour: Colour) -> None:
        """A line with round ends and joints."""
        pixels = [self._pixel(point) for point in points]
        self.draw.line(pixels, colour, max(1, round(width * self.scale[1])))
        for point in points:
            self.disc(point, width, colour)

    def _pixel(self, point: Point) -> Point:
        return self.origin[0] + point[0] * self.scale[0], self.origin[1] + point[1] * self.scale[1]

    def _bounds(self, one: Point, other: Point) -> tuple[int, int, int, int]:
        xs, ys = zip(self._pixel(one), self._pixel(other), strict=True)
        return round(min(xs)), round(min(ys)), round(max(xs)), round(max(ys))


def hsv(hue: float, saturation: float, value: float) -> Colour:
    red, green, blue = colorsys.hsv_to_rgb(hue % 1, saturation, value)
    return round(255 * red), round(255 * green), round(255 * blue)


def blend(colour: Colour, other: Colour, share: float) -> Colour:
    red, green, blue = (round(a + share * (b - a)) for a, b in zip(colour, other, strict=True))
    return red, green, blue


def paint(rng: Random) -> Colour:
    """A strong colour. Cars, clothes and street furniture share these, so colour is no clue."""
    return hsv(rng.random(), rng.uniform(0.55, 0.85), rng.uniform(0.7, 0.95))

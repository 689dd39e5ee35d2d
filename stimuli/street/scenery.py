"""Empty streets, seen along the road or across it. The pen spans the image from 0 to 1."""

from random import Random

import numpy as np

from stimuli.street.pen import DARK, PALE, Pen, Point, blend, hsv, paint
from stimuli.street.props import KERBSIDE
from stimuli.theme import Colour

# Above and at the horizon: noon, haze, evening, overcast.
_SKIES: tuple[tuple[Colour, Colour], ...] = (
    ((104, 160, 222), (200, 222, 238)),
    ((140, 178, 208), (226, 226, 214)),
    ((120, 134, 190), (244, 198, 156)),
    ((160, 168, 180), (212, 214, 216)),
)
_SKY_BANDS = 32
_PAVEMENT: Colour = (168, 164, 156)


def frontage(pen: Pen, rng: Random) -> None:
    """A row of houses and shops on the far side of the road."""
    ground = rng.uniform(0.52, 0.62)
    kerb = ground + 0.06
    _distance(pen, rng, ground)
    left = rng.uniform(-0.15, 0)
    while left < 1:
        width = rng.uniform(0.18, 0.36)
        if rng.random() < 0.85:
            _house(pen.at(left, ground, 1), rng, width)
        left += width
    pen.box((0, ground), (1, kerb), _PAVEMENT)
    pen.box((0, kerb), (1, 1), _asphalt(rng))
    pen.box((0, kerb - 0.008), (1, kerb), blend(_PAVEMENT, PALE, 0.6))
    line = rng.uniform(0.84, 0.92)
    for x in np.arange(rng.uniform(-0.2, 0), 1, 0.24):
        pen.box((x, line), (x + 0.13, line + 0.012), PALE)
    for x in rng.sample((0.06, 0.22, 0.78, 0.94), rng.randint(1, 3)):
        figure = rng.choice(KERBSIDE)
        figure(pen.at(x, kerb - 0.02, rng.uniform(0.24, 0.36), mirrored=x > 0.5), rng)


def avenue(pen: Pen, rng: Random) -> None:
    """A road that runs away between two rows of buildings."""
    vanishing = (rng.uniform(0.35, 0.65), rng.uniform(0.46, 0.54))

    def project(across: float, height: float, depth: float) -> Point:
        """The eye is one unit above the ground."""
        return vanishing[0] + across / (2 * depth), vanishing[1] + (1 - height) / (2 * depth)

    def strip(left: float, right: float, near: float, far: float, colour: Colour) -> None:
        corners = ((left, near), (right, near), (right, far), (left, far))
        pen.polygon([project(across, 0, depth) for across, depth in corners], colour)

    def wall(across: float, heights: Point, depths: Point, colour: Colour) -> None:
        corners = ((0, 0), (1, 0), (1, 1), (0, 1))
        pen.polygon([project(across, heights[h], depths[d]) for h, d in corners], colour)

    haze = _distance(pen, rng, vanishing[1])
    half = rng.uniform(1.3, 1.8)
    pen.box((0, vanishing[1]), (1, 1), _PAVEMENT)
    strip(-half, half, 0.8, 60, _asphalt(rng))
    for depth in np.arange(rng.uniform(0.7, 1.3), 14, 1.1):
        strip(-0.03, 0.03, depth, depth + 0.5, PALE)
    for side in (-1, 1):
        across, far = side * (half + 0.7), 14.0
        while far > 1.3:
            near, floors = far * rng.uniform(0.62, 0.76), rng.randint(3, 6)
            colour = blend(_plaster(rng), haze, min(0.6, far / 24))
            roof = 0.75 * floors + 0.3
            pen.box(project(across, 0, near), project(3 * across, roof, near), colour)
            wall(across, (0, roof), (near, far), blend(colour, DARK, 0.14 + 0.08 * side))
            step = (far - near) / 3
            for floor, bay in np.ndindex(floors, 3):
                depths = (near + (bay + 0.25) * step, near + (bay + 0.7) * step)
                wall(across, (0.75 * floor + 0.35, 0.75 * floor + 0.8), depths, _pane(rng, colour))
            far = near
        for depth in sorted((rng.uniform(2, 8) for _ in range(rng.randint(1, 4))), reverse=True):
            foot = project(side * (half + 0.2), 0, depth)
            rng.choice(KERBSIDE)(pen.at(*foot, 1 / depth, mirrored=side > 0), rng)


def _distance(pen: Pen, rng: Random, horizon: float) -> Colour:
    """Draw sky, clouds and a far skyline, and give the colour of the haze."""
    high, low = rng.choice(_SKIES)
    for band in range(_SKY_BANDS):
        top, bottom = horizon * band / _SKY_BANDS, horizon * (band + 1) / _SKY_BANDS
        pen.box((0, top), (1, bottom), blend(high, low, band / _SKY_BANDS))
    for _ in range(rng.randint(0, 4)):
        x, y = rng.random(), rng.uniform(0.03, 0.25)
        for _ in range(3):
            centre = (x + rng.uniform(-0.06, 0.06), y + rng.uniform(-0.012, 0.012))
            pen.oval(centre, 0.14, 0.04, blend(low, PALE, 0.7))
    for x in np.arange(0, 1, 0.06):
        top = horizon - rng.uniform(0.03, 0.2)
        pen.box((x, top), (x + 0.06, horizon), blend(low, DARK, rng.uniform(0.15, 0.3)))
    return low


def _house(pen: Pen, rng: Random, width: float) -> None:
    """The front of a house, with its bottom left corner on the pen's origin."""
    colour, floors, bays = _plaster(rng), rng.randint(1, 4), round(width / 0.075)
    roof, bay = -0.15 - 0.085 * floors, width / bays
    shade = blend(colour, DARK, 0.45)
    pen.box((0, roof), (width, 0), colour)
    if floors < 3 and rng.random() < 0.7:
        pen.polygon([(-0.01, roof), (width / 2, roof - 0.09), (width + 0.01, roof)], shade)
    pen.box((-0.004, roof - 0.01), (width + 0.004, roof + 0.004), shade)
    for floor, column in np.ndindex(floors, bays):
        x, y = (column + 0.25) * bay, -0.15 - 0.085 * floor
        pen.box((x, y - 0.055), (x + bay / 2, y), _pane(rng, colour))
        pen.box((x - 0.004, y), (x + bay / 2 + 0.004, y + 0.005), blend(colour, PALE, 0.6))
    pen.box((0.1 * width, -0.095), (0.1 * width + 0.045, 0), shade)
    pen.box((0.45 * width, -0.095), (0.9 * width, -0.025), _pane(rng, colour))
    if rng.random() < 0.5:
        pen.box((0.4 * width, -0.122), (0.95 * width, -0.09), paint(rng), 0.006)


def _plaster(rng: Random) -> Colour:
    hue = rng.choice((0.02, 0.05, 0.09, 0.12, 0.45, 0.58))
    return hsv(hue, rng.uniform(0.08, 0.4), rng.uniform(0.55, 0.86))


def _pane(rng: Random, wall: Colour) -> Colour:
    return (236, 214, 150) if rng.random() < 0.08 else blend(wall, (36, 52, 76), 0.7)


def _asphalt(rng: Random) -> Colour:
    return hsv(0.62, rng.uniform(0.02, 0.12), rng.uniform(0.36, 0.48))

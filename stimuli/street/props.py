"""Things in a street that are no target, about one unit high, standing on the pen's origin."""

from random import Random

from stimuli.street.pen import DARK, PALE, Pen, blend, hsv, paint
from stimuli.theme import Colour

_METAL: Colour = (58, 62, 70)


def tree(pen: Pen, rng: Random) -> None:
    hue = rng.choice((0.3, 0.27, 0.34, 0.09))  # one in four has autumn leaves
    pen.box((-0.03, -0.55), (0.03, 0), (84, 60, 42))
    for value in (0.36, 0.4, 0.45, 0.5, 0.55, 0.6):
        centre = (rng.uniform(-0.17, 0.17), rng.uniform(-0.82, -0.56))
        pen.disc(centre, rng.uniform(0.28, 0.42), hsv(hue, 0.6, value))


def lamp(pen: Pen, rng: Random) -> None:
    reach = rng.uniform(0.1, 0.2)
    pen.stroke([(0, 0), (0, -0.94), (reach / 2, -1), (reach, -1)], 0.022, _METAL)
    pen.oval((reach, -0.98), 0.1, 0.04, PALE)


def sign(pen: Pen, rng: Random) -> None:
    colour = paint(rng)
    pen.stroke([(0, 0), (0, -0.8)], 0.03, _METAL)
    if rng.random() < 0.5:
        pen.polygon([(-0.22, -0.6), (0.22, -0.6), (0, -1)], colour)
        pen.polygon([(-0.12, -0.66), (0.12, -0.66), (0, -0.88)], PALE)
    else:
        pen.box((-0.26, -0.92), (0.26, -0.62), colour, 0.03)
        pen.polygon([(0.05, -0.87), (0.2, -0.77), (0.05, -0.67)], PALE)
        pen.box((-0.18, -0.8), (0.06, -0.74), PALE)


def traffic_light(pen: Pen, rng: Random) -> None:
    pen.stroke([(0, 0), (0, -0.7)], 0.035, _METAL)
    pen.box((-0.08, -1), (0.08, -0.6), DARK, 0.03)
    lit = rng.randrange(3)
    for place, hue in enumerate((0.0, 0.12, 0.36)):
        pen.disc((0, 0.125 * place - 0.925), 0.1, hsv(hue, 0.85, 0.95 if place == lit else 0.35))


def bench(pen: Pen, rng: Random) -> None:
    colour = paint(rng)
    for x in (-0.34, 0.34):
        pen.stroke([(x, 0), (x, -0.42)], 0.035, DARK)
    for top, half in ((-0.44, 0.42), (-0.35, 0.42), (-0.22, 0.46)):
        pen.box((-half, top), (half, top + 0.065), colour, 0.015)


def barrier(pen: Pen, rng: Random) -> None:
    colour = paint(rng)
    for x in (-0.38, 0.38):
        pen.stroke([(x - 0.07, 0), (x, -0.48), (x + 0.07, 0)], 0.03, DARK)
    pen.box((-0.5, -0.46), (0.5, -0.28), PALE)
    for x in (-0.48, -0.23, 0.02, 0.27):
        pen.polygon([(x, -0.28), (x + 0.08, -0.46), (x + 0.21, -0.46), (x + 0.13, -0.28)], colour)


def cones(pen: Pen, rng: Random) -> None:
    colour = paint(rng)
    for x in (-0.33, 0, 0.33):
        cone = pen.at(x, rng.uniform(-0.05, 0.05), 0.4)
        cone.polygon([(-0.25, 0), (-0.04, -1), (0.04, -1), (0.25, 0)], colour)
        cone.polygon([(-0.17, -0.4), (-0.125, -0.6), (0.125, -0.6), (0.17, -0.4)], PALE)
        cone.box((-0.34, -0.06), (0.34, 0.02), DARK)


def kiosk(pen: Pen, rng: Random) -> None:
    colour, half = paint(rng), rng.uniform(0.17, 0.3)
    pen.box((-half, -0.85), (half, 0), colour, 0.02)
    pen.box((-half - 0.04, -0.9), (half + 0.04, -0.82), blend(colour, DARK, 0.45), 0.03)
    for top in (-0.75, -0.58, -0.41):
        for side in (-1, 1):
            pen.box((side * 0.015, top), (side * (half - 0.05), top + 0.14), (176, 214, 232))


def planter(pen: Pen, rng: Random) -> None:
    tree(pen.at(0, -0.15, 0.75), rng)
    pen.polygon([(-0.22, -0.24), (0.22, -0.24), (0.16, 0), (-0.16, 0)], paint(rng))


PROPS = (sign, traffic_light, bench, barrier, cones, kiosk, planter)
KERBSIDE = (tree, tree, tree, lamp, lamp, sign, traffic_light)

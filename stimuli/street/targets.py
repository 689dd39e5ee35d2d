"""Cars and people, about one unit across or high, standing on the pen's origin."""

from random import Random

from stimuli.street.pen import DARK, PALE, Pen, blend, hsv, paint
from stimuli.theme import Colour

_GLASS: Colour = (176, 214, 232)
_SKINS: tuple[Colour, ...] = ((244, 205, 172), (222, 168, 124), (176, 120, 80), (120, 80, 56))
_HAIRS: tuple[Colour, ...] = ((28, 24, 24), (86, 54, 30), (200, 160, 80), (190, 190, 190))
# Saloon, hatchback, estate and van: where the cabin meets the body at the back, where its roof
# starts and ends, where it meets the bonnet, and the roof's height.
_CABINS = (
    (-0.36, -0.22, 0.12, 0.29, 0.45),
    (-0.52, -0.38, 0.08, 0.27, 0.47),
    (-0.54, -0.48, 0.12, 0.28, 0.48),
    (-0.55, -0.53, 0.24, 0.40, 0.56),
)


def car(pen: Pen, rng: Random) -> None:
    (_car_from_side if rng.random() < 0.7 else _car_from_front)(pen, rng)


def _car_from_side(pen: Pen, rng: Random) -> None:
    body = paint(rng)
    trim = blend(body, DARK, 0.45)
    back, rear, front, bonnet, roof = rng.choice(_CABINS)
    pen.oval((0, 0), 1.2, 0.07, DARK)
    cabin = [(back, -0.27), (rear, -roof), (front, -roof), (bonnet, -0.27)]
    pen.stroke(cabin, 0.04, body)
    pen.polygon(cabin, body)
    pen.box((-0.57, -0.29), (0.57, -0.07), body, 0.07)
    top = 0.025 - roof
    glass = [(back + 0.04, -0.29), (rear + 0.02, top), (front - 0.01, top), (bonnet - 0.04, -0.29)]
    pen.polygon(glass, _GLASS)
    pillar = (rear + front) / 2
    pen.box((pillar - 0.015, top), (pillar + 0.015, -0.28), body)
    pen.stroke([(pillar, -0.28), (pillar, -0.1)], 0.008, trim)
    pen.stroke([(pillar + 0.04, -0.245), (pillar + 0.09, -0.245)], 0.016, trim)
    pen.box((-0.58, -0.12), (0.58, -0.07), trim, 0.02)
    pen.oval((0.53, -0.22), 0.07, 0.055, PALE)
    pen.oval((-0.545, -0.22), 0.045, 0.06, (210, 40, 36))
    for x in (-0.33, 0.34):
        for diameter, colour in ((0.225, DARK), (0.125, PALE), (0.045, DARK)):
            pen.disc((x, -0.1), diameter, colour)


def _car_from_front(pen: Pen, rng: Random) -> None:
    body, roof = paint(rng), rng.uniform(0.6, 0.68)
    pen.oval((0, 0), 0.95, 0.07, DARK)
    cabin = [(-0.33, -0.38), (-0.25, -roof), (0.25, -roof), (0.33, -0.38)]
    pen.stroke(cabin, 0.05, body)
    pen.polygon(cabin, body)
    for side in (-1, 1):
        pen.box((side * 0.37, -0.16), (side * 0.24, 0.01), DARK, 0.03)
        pen.oval((side * 0.41, -0.43), 0.1, 0.06, body)
    pen.box((-0.4, -0.41), (0.4, -0.1), body, 0.08)
    pen.polygon(
        [(-0.29, -0.42), (-0.23, 0.025 - roof), (0.23, 0.025 - roof), (0.29, -0.42)], _GLASS
    )
    pen.box((-0.41, -0.18), (0.41, -0.1), blend(body, DARK, 0.45), 0.03)
    pen.box((-0.15, -0.31), (0.15, -0.22), DARK, 0.03)
    pen.box((-0.09, -0.17), (0.09, -0.12), PALE)
    for side in (-1, 1):
        pen.oval((side * 0.28, -0.28), 0.14, 0.1, PALE)


def human(pen: Pen, rng: Random) -> None:
    """Someone who stands, walks or runs, and may wave."""
    skin, hair, shirt = rng.choice(_SKINS), rng.choice(_HAIRS), paint(rng)
    trousers = hsv(rng.uniform(0.55, 0.7), 0.6, rng.uniform(0.15, 0.35))
    stride = rng.uniform(0.06, 0.22)
    waving = stride < 0.12 and rng.random() < 0.6
    pen.oval((0, 0), 0.3 + stride, 0.04, DARK)
    for side in (-1, 1):
        ankle = (side * stride, -0.04)
        pen.stroke(
            [(side * 0.04, -0.5), (side * stride * 0.6 + 0.02, -0.27), ankle], 0.09, trousers
        )
        pen.stroke([(ankle[0] - 0.01, -0.02), (ankle[0] + 0.06, -0.02)], 0.05, PALE)
        elbow, hand = (side * (0.13 + stride / 4), -0.64), (side * (0.13 + stride / 2), -0.5)
        if waving and side == 1:
            elbow, hand = (0.22, -0.84), (0.25, -1.0)
        pen.stroke([elbow, hand], 0.055, skin)
        pen.stroke([(side * 0.085, -0.79), elbow], 0.07, shirt)
    if rng.random() < 0.35:
        pen.polygon([(-0.09, -0.58), (0.09, -0.58), (0.17, -0.32), (-0.17, -0.32)], shirt)
    pen.stroke([(0, -0.9), (0, -0.8)], 0.055, skin)
    pen.box((-0.1, -0.825), (0.1, -0.49), shirt, 0.045)
    if rng.random() < 0.4:
        pen.oval((-0.03, -0.9), 0.15, 0.21, hair)
    pen.oval((0, -0.955), 0.16, 0.15, hair)
    pen.oval((0.012, -0.925), 0.13, 0.15, skin)
    for x in (-0.005, 0.045):
        pen.disc((x, -0.935), 0.017, DARK)

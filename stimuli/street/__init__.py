"""The shipped images: street scenes, each drawn from its own number whenever it is needed."""

from random import Random

from PIL import Image, ImageStat

from stimuli.images import MATTE, SIDE, ImageSet
from stimuli.stream import BACKGROUND
from stimuli.street.pen import Pen
from stimuli.street.props import PROPS
from stimuli.street.scenery import avenue, frontage
from stimuli.street.targets import car, human

_COUNTS = {BACKGROUND: 900, "car": 60, "human": 60}
_TARGETS = {"car": car, "human": human}
_OVERSAMPLING = 2  # Pillow draws polygons without smoothing
_CONTRAST = 46.0  # the standard deviation of every image's grey levels


def street_scenes() -> ImageSet:
    """Streets that are empty, or hold one car or one person near the middle."""
    labels = tuple(label for label, count in _COUNTS.items() for _ in range(count))
    names = tuple(f"{label}-{n:03}" for label, count in _COUNTS.items() for n in range(count))
    return ImageSet(labels=labels, names=names, load=lambda i: _draw(labels[i], Random(i)))


def _draw(label: str, rng: Random) -> Image.Image:
    image = Image.new("RGB", (SIDE * _OVERSAMPLING,) * 2)
    pen = Pen.on(image)
    rng.choice((avenue, frontage))(pen, rng)
    # Most backgrounds have an object where a target would be, so a mere blob gives nothing away.
    if label != BACKGROUND or rng.random() < 0.7:
        figure = _TARGETS.get(label) or rng.choice(PROPS)
        foot = (rng.uniform(0.4, 0.6), rng.uniform(0.72, 0.79))
        figure(pen.at(*foot, rng.uniform(0.44, 0.56), mirrored=rng.random() < 0.5), rng)
    return _match_brightness(image.reduce(_OVERSAMPLING))


def _match_brightness(image: Image.Image) -> Image.Image:
    """Give the image the mean grey and the contrast of all the others."""
    grey = ImageStat.Stat(image.convert("L"))
    gain = _CONTRAST / grey.stddev[0]
    table = [round(MATTE[0] + gain * (level - grey.mean[0])) for level in range(256)]
    return image.point([min(max(level, 0), 255) for level in table] * 3)

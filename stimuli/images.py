"""The images of a stream. They are made or read when needed, so a set of any size is light."""

from collections.abc import Callable
from dataclasses import dataclass

from PIL import Image

SIDE = 512  # pixels; every image is brought to a square of this size
MATTE = (118, 118, 118)  # fills what an image leaves empty: the grey of an average photograph


@dataclass(frozen=True, kw_only=True)
class ImageSet:
    """Everywhere else an image is its index in this set."""

    labels: tuple[str, ...]  # each image's class: "background", or that of a target
    names: tuple[str, ...]
    load: Callable[[int], Image.Image]  # RGB, SIDE pixels square; may be called from any thread

    def __len__(self) -> int:
        return len(self.labels)

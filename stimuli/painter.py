"""Draws any scene on a window."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from stimuli.images import ImageSet
from stimuli.layout import Layout
from stimuli.quads import Drawing
from stimuli.scenes import Fixation, Gallery, Keyboard, Message, Picture, Scene
from stimuli.textures import Textures
from stimuli.views.keyboard import KeyboardView
from stimuli.views.message import MessageView
from stimuli.views.pictures import PictureView
from stimuli.views.regions import Regions
from stimuli.window import Window

_View = TypeVar("_View")


class Painter:
    """Bakes the views for a layout and an image set, and hands each scene to its own."""

    def __init__(
        self,
        window: Window,
        *,
        layout: Layout | None = None,
        images: ImageSet | None = None,
        banner: str = "",
        patch: bool = False,
    ) -> None:
        from stimuli.canvas import Canvas  # loads OpenGL, which the window has shown to work

        self.layout = layout
        self.patch = patch
        self.canvas = Canvas(window.size)
        self._regions = Regions(self.canvas.atlas, window.size, banner=banner, patch=patch)
        self._message = MessageView(self._regions)
        self.keyboard = None if layout is None else KeyboardView(self._regions, layout)
        self.textures = None if images is None else Textures(self.canvas, images)
        self._pictures = (
            None if self.textures is None else PictureView(self._regions, self.textures)
        )

    def compose(self, scene: Scene, levels: NDArray[np.float64] | None, *, lit: bool) -> Drawing:
        """`levels` are the grey levels of flickering keys, and `lit` is the patch's state."""
        match scene:
            case Message():
                drawing = self._message.draw(scene)
            case Keyboard():
                drawing = _present(self.keyboard, "a layout").draw(scene, levels)
            case Fixation():
                drawing = _present(self._pictures, "images").fixation(scene)
            case Picture():
                drawing = _present(self._pictures, "images").picture(scene)
            case Gallery():
                drawing = _present(self._pictures, "images").gallery(scene)
        return drawing + self._regions.surround(lit=lit)

    def close(self) -> None:
        if self.textures is not None:
            self.textures.close()


def _present(view: _View | None, needs: str) -> _View:
    if view is None:
        raise ValueError(f"This scene needs a display that was opened with {needs}.")
    return view

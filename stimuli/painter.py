"""Draws any scene on a window."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from stimuli.errors import StimulusError
from stimuli.images import ImageSet
from stimuli.layout import Layout
from stimuli.quads import Drawing
from stimuli.scenes import Fixation, Gallery, Keyboard, Message, Picture, Scene
from stimuli.textures import Textures
from stimuli.views.grey import GreyPatch, GreyView
from stimuli.views.keyboard import KeyboardView
from stimuli.views.message import MessageView
from stimuli.views.pictures import PictureView
from stimuli.views.regions import Regions
from stimuli.window import Window

_View = TypeVar("_View")


class Painter:
    """Bakes the views for layouts and an image set, and hands each scene to its own.

    Keyboard scenes show `layout`, until `use_layout` chooses one of `other_layouts`.
    """

    def __init__(
        self,
        window: Window,
        *,
        layout: Layout | None = None,
        other_layouts: Sequence[Layout] = (),
        images: ImageSet | None = None,
        banner: str = "",
        patch: bool = False,
    ) -> None:
        from stimuli.canvas import Canvas  # loads OpenGL, which the window has shown to work

        self.patch = patch
        layouts = dict.fromkeys(filter(None, (layout, *other_layouts)))
        self.canvas = Canvas(window.size, roomy=len(layouts) > 1)
        self._regions = Regions(self.canvas.atlas, window.size, banner=banner, patch=patch)
        self._message = MessageView(self._regions)
        self._grey = GreyView(self._regions)
        self.keyboards = {each: KeyboardView(self._regions, each) for each in layouts}
        if self.canvas.atlas.full:
            raise StimulusError(
                "The lettering of these keyboards does not fit in the graphics card's texture. "
                "Use fewer layouts in one run, or a smaller window."
            )
        self.use_layout(layout)
        self.textures = None if images is None else Textures(self.canvas, images)
        self._pictures = (
            None if self.textures is None else PictureView(self._regions, self.textures)
        )

    def use_layout(self, layout: Layout | None) -> None:
        self.layout = layout
        self.keyboard = None if layout is None else self.keyboards[layout]

    def compose(self, scene: Scene, levels: NDArray[np.float64] | None, *, lit: bool) -> Drawing:
        """`levels` are the grey levels of flickering keys, and `lit` is the patch's state."""
        match scene:
            case GreyPatch():
                drawing = self._grey.draw(scene)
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

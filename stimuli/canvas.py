"""Puts drawings on the open window, in as few OpenGL calls as can be.

Each call gives up the interpreter to any other thread, so a keyboard frame is two batches
however many keys and letters it has. Import this module only once a window is open.
"""

import ctypes

import numpy as np
from PIL import Image
from pyglet import gl

from stimuli.atlas import Atlas
from stimuli.quads import NOTHING, Drawing, Quads, quads

_ATLAS_SIDES = (2048, 4096, 8192)  # pixels
_WINDOW_HEIGHTS = (800, 1600)  # above each, glyphs are so large that they need the next side


class Canvas:
    """Owns the textures of the current OpenGL context."""

    def __init__(self, size: tuple[int, int], *, roomy: bool = False) -> None:
        """`roomy` makes room for the lettering of several keyboards."""
        self._size = size
        gl.glUseProgram(0)
        gl.glDisable(gl.GL_DEPTH_TEST)
        gl.glDisable(gl.GL_DITHER)  # a grey level must reach the screen as it is
        gl.glBlendFunc(gl.GL_SRC_ALPHA, gl.GL_ONE_MINUS_SRC_ALPHA)
        gl.glPixelStorei(gl.GL_UNPACK_ALIGNMENT, 1)
        step = sum(size[1] > height for height in _WINDOW_HEIGHTS) + roomy
        side = _ATLAS_SIDES[min(step, len(_ATLAS_SIDES) - 1)]
        self._sheet = self._texture(Image.new("L", (side, side)), gl.GL_ALPHA)
        self.atlas = Atlas(side, self._store_mask)

    def draw(self, drawing: Drawing) -> None:
        fills = np.concatenate([NOTHING, *drawing.fills])
        shapes = np.concatenate([NOTHING, *drawing.shapes])
        gl.glLoadIdentity()
        gl.glOrtho(0, *self._size, 0, -1, 1)
        gl.glDisable(gl.GL_BLEND)
        gl.glDisable(gl.GL_TEXTURE_2D)
        _batch(fills)
        gl.glEnable(gl.GL_TEXTURE_2D)
        for texture, picture in drawing.pictures:
            gl.glBindTexture(gl.GL_TEXTURE_2D, texture)
            _batch(picture)
        gl.glBindTexture(gl.GL_TEXTURE_2D, self._sheet)
        gl.glEnable(gl.GL_BLEND)
        _batch(shapes)

    def finish(self) -> None:
        """Wait until the drawing is rendered, so that the flip has only to show it."""
        gl.glFinish()

    def upload(self, image: Image.Image) -> int:
        """Make a texture of an RGB image. Drivers put work off until its first use, so use it."""
        texture = self._texture(image, gl.GL_RGB)
        self.draw(Drawing(pictures=[(texture, quads((0, 0, 0, 0)))]))
        return texture

    def discard(self, texture: int) -> None:
        gl.glDeleteTextures(1, ctypes.byref(gl.GLuint(texture)))

    def _texture(self, image: Image.Image, kind: int) -> int:
        name = gl.GLuint()
        gl.glGenTextures(1, ctypes.byref(name))
        gl.glBindTexture(gl.GL_TEXTURE_2D, name)
        for parameter, value in (
            (gl.GL_TEXTURE_MIN_FILTER, gl.GL_LINEAR),
            (gl.GL_TEXTURE_MAG_FILTER, gl.GL_LINEAR),
            (gl.GL_TEXTURE_WRAP_S, gl.GL_CLAMP_TO_EDGE),
            (gl.GL_TEXTURE_WRAP_T, gl.GL_CLAMP_TO_EDGE),
        ):
            gl.glTexParameteri(gl.GL_TEXTURE_2D, parameter, value)
        pixels = (kind, gl.GL_UNSIGNED_BYTE, image.tobytes())
        gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, kind, *image.size, 0, *pixels)
        return int(name.value)

    def _store_mask(self, mask: Image.Image, left: int, top: int) -> None:
        gl.glBindTexture(gl.GL_TEXTURE_2D, self._sheet)
        pixels = (gl.GL_ALPHA, gl.GL_UNSIGNED_BYTE, mask.tobytes())
        gl.glTexSubImage2D(gl.GL_TEXTURE_2D, 0, left, top, *mask.size, *pixels)


def _batch(batch: Quads) -> None:
    if len(batch):
        gl.glInterleavedArrays(gl.GL_T2F_C3F_V3F, 0, batch.ctypes.data)
        gl.glDrawArrays(gl.GL_QUADS, 0, 4 * len(batch))

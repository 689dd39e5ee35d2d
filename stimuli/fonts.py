"""Text as quads. Each glyph is rendered once; after that, a string is a table look-up."""

import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from typing import Literal

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from stimuli.atlas import Atlas
from stimuli.quads import NOTHING, RGB, XY, Box, Quads, quads
from stimuli.theme import Colour
from stimuli.writing import has_glyph, needs_shaping, system_fonts, visual_order

Face = Literal["DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"]

# ASCII, the accented letters of European languages, and common punctuation.
LATIN = "".join(map(chr, [*range(0x20, 0x7F), *range(0xA1, 0x180), *range(0x2013, 0x2027)]))
_CAPITAL_HEIGHT = 0.73  # of DejaVu's size


class Font:
    """One face at one size in pixels. With `halo`, each glyph is that many pixels fatter."""

    def __init__(self, atlas: Atlas, face: Face, size: float, *, halo: int = 0) -> None:
        self.size = max(6, round(size))
        self._atlas = atlas
        self._halo = halo
        self._face = face
        self._glyphs = atlas.glyphs.setdefault((face, self.size, halo), {})  # each with its advance

    def bake(self, characters: Iterable[str]) -> "Font":
        """Render glyphs now, so that their first use costs no time."""
        for character in characters:
            self._glyph(character)
        return self

    def width(self, text: str) -> float:
        return sum(self._glyph(character)[1] for character in visual_order(text))

    def line(
        self,
        text: str,
        at: tuple[float, float],
        colour: Colour,
        *,
        align: float = 0.5,
        fit: float = np.inf,
    ) -> Quads:
        """One line, with the middle of its capitals at the height of `at`.

        `align` is 0 if `at` is its left end and 0.5 if its centre. It shrinks to the width `fit`.
        """
        if not text:
            return NOTHING
        glyphs, advances = zip(*map(self._glyph, visual_order(text)), strict=True)
        ends = np.cumsum(advances)
        scale = min(1.0, fit / max(ends[-1], 1))
        made = np.concatenate(glyphs)
        made[..., RGB] = np.divide(colour, 255)
        corners = made[..., XY]
        corners[..., 0] += np.rint(ends - advances)[:, None]
        corners *= scale
        corners += (
            round(at[0] - align * scale * ends[-1]),
            round(at[1] + scale * self.size * _CAPITAL_HEIGHT / 2),
        )
        return made

    def wrap(self, text: str, width: float) -> list[str]:
        """Lines no wider than `width`, broken at spaces, or anywhere in an overlong word."""
        lines = []
        for paragraph in text.split("\n"):
            start, used = 0, 0.0
            for at, character in enumerate(paragraph):
                used += self._glyph(character)[1]
                if used > width and character != " " and at > start:
                    end = paragraph.rfind(" ", start, at) + 1 or at
                    lines.append(paragraph[start:end].rstrip())
                    start, used = end, self.width(paragraph[end : at + 1])
            lines.append(paragraph[start:])
        return lines

    def _glyph(self, character: str) -> tuple[Quads, float]:
        if character not in self._glyphs:
            self._glyphs[character] = self._render(_printable(character))
        return self._glyphs[character]

    def _render(self, character: str) -> tuple[Quads, float]:
        font = _load(_file_with(character, self._face) or _font_file(self._face), self.size)
        box = Box(*font.getbbox(character, anchor="ls", stroke_width=self._halo)).grown(1)
        mask = Image.new("L", (round(box.width), round(box.height)))
        ImageDraw.Draw(mask).text(
            (-box.left, -box.top), character, 255, font, "ls", stroke_width=self._halo
        )
        source = self._atlas.add(mask) or Box(0, 0, 0, 0)
        return quads(box, source=source), font.getlength(character)


def can_draw(text: str) -> bool:
    """Whether some font on this computer draws the text as it should be read."""
    glyphs = "".join(map(_printable, visual_order(text)))
    return all(_file_with(glyph, "DejaVuSans") and not needs_shaping(glyph) for glyph in glyphs)


def _printable(character: str) -> str:
    """Marks that only join or order letters take no room; other control characters are spaces."""
    if unicodedata.category(character) == "Cf":
        return ""
    return character if character.isprintable() else " "


@cache
def _file_with(character: str, face: Face) -> Path | None:
    """The first font that has this character: the face, its plain sister, or a system's."""
    if character in LATIN:
        return _font_file(face)

    def first(*files: Path) -> Path | None:
        return next((file for file in files if has_glyph(_load(file, 24), character)), None)

    return first(_font_file(face), _font_file("DejaVuSans")) or first(*system_fonts())


@lru_cache(maxsize=64)
def _load(file: Path, size: int) -> ImageFont.FreeTypeFont:
    # On Windows FreeType cannot open a path beyond ASCII, as a user's own folder may have.
    source = file if str(file).isascii() else BytesIO(file.read_bytes())
    return ImageFont.truetype(source, size, layout_engine=ImageFont.Layout.BASIC)


@cache
def _font_file(face: Face) -> Path:
    """Matplotlib ships DejaVu on every system. It is only found here, as importing it is slow."""
    package = find_spec("matplotlib")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("matplotlib, whose fonts the screen uses, is not installed")
    return Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / f"{face}.ttf"

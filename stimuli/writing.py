"""What the writing systems beyond Latin need: other fonts, joined letters and another order."""

import unicodedata
from functools import cache, lru_cache
from pathlib import Path

from PIL import ImageFont

# Fonts for what DejaVu lacks, above all Chinese, Japanese, Korean and Thai. Pillow finds them by
# name in the system's font folders.
_SYSTEM_FONTS = (
    *("msyh.ttc", "YuGothM.ttc", "malgun.ttf", "LeelawUI.ttf", "ebrima.ttf", "seguisym.ttf"),
    *("Hiragino Sans GB.ttc", "AppleSDGothicNeo.ttc", "Arial Unicode.ttf"),
    *("NotoSansCJK-Regular.ttc", "wqy-microhei.ttc", "wqy-zenhei.ttc"),
    *("DroidSansFallbackFull.ttf", "NotoSansThai-Regular.ttf", "NotoSansEthiopic-Regular.ttf"),
)
# From Devanagari to Sinhala, Tibetan and Myanmar, Khmer and Mongolian. Their signs merge and
# change places, which takes a shaping engine.
_SHAPED_BLOCKS = (range(0x0900, 0x0E00), range(0x0F00, 0x10A0), range(0x1780, 0x18B0))
_NO_CHARACTER = "\U0010ffff"


@lru_cache(maxsize=256)
def visual_order(text: str) -> str:
    """A line's glyphs from left to right: Arabic letters joined, right-to-left runs reversed."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFC", text)
    if not any(unicodedata.bidirectional(character) in ("R", "AL") for character in text):
        return text
    from arabic_reshaper import reshape
    from bidi import get_display

    return str(get_display(reshape(text)))


def needs_shaping(character: str) -> bool:
    return any(ord(character) in block for block in _SHAPED_BLOCKS)


def has_glyph(font: ImageFont.FreeTypeFont, character: str) -> bool:
    """A font draws the same box for all that it lacks."""
    drawn, box = font.getmask(character), font.getmask(_NO_CHARACTER)
    return drawn.size != box.size or bytes(drawn) != bytes(box)


@cache
def system_fonts() -> tuple[Path, ...]:
    found = []
    for name in _SYSTEM_FONTS:
        try:
            found.append(Path(str(ImageFont.truetype(name).path)))
        except OSError:
            continue
    return tuple(found)

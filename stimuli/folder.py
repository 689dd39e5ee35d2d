"""A user's own images: a folder for each class, with whatever is in them."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from stimuli.errors import StimulusError
from stimuli.images import MATTE, SIDE, ImageSet
from stimuli.stream import BACKGROUND

_SUFFIXES = {".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".bmp", ".gif", ".tif", ".tiff", ".webp"}
_SUFFIXES |= {".ppm", ".pgm", ".avif", ".heic", ".heif"}  # HEIC is named as unreadable, not skipped
_FORMATS = ("JPEG", "PNG", "BMP", "GIF", "TIFF", "WEBP", "PPM", "AVIF")
_LITTER = (".", "__MACOSX", "@eaDir")  # how the names of systems' own files and folders begin
_MAX_NAMED = 10
_LAYOUT = f"It needs a folder named {BACKGROUND} and one for each kind of target, such as car."


def load_folder(
    path: Path, *, progress: Callable[[Sequence[Path]], Iterable[Path]] = iter
) -> ImageSet:
    """List the images, and decode each once so that none can fail during the run.

    `progress` wraps that loop, to show a bar.
    """
    try:
        found = _find(path)
    except OSError as error:
        raise StimulusError(
            f"The image folder {error.filename or path} cannot be read: {error.strerror}. {_LAYOUT}"
        ) from error
    files, labels = list(found), tuple(found.values())
    if BACKGROUND not in labels:
        raise StimulusError(f"{path} has no {BACKGROUND} images. {_LAYOUT}")
    if set(labels) == {BACKGROUND}:
        raise StimulusError(f"{path} has no target images. {_LAYOUT}")
    names = tuple(_printable(file.relative_to(path).as_posix()) for file in files)
    broken = [name for file, name in zip(progress(files), names, strict=True) if _is_broken(file)]
    if broken:
        more = f" and {len(broken) - _MAX_NAMED} more" if len(broken) > _MAX_NAMED else ""
        raise StimulusError(
            f"In {path}, these images are damaged or in a format that cannot be read: "
            f"{', '.join(broken[:_MAX_NAMED])}{more}. Remove them, or save them as JPEG or PNG."
        )
    return ImageSet(labels=labels, names=names, load=lambda index: _read(files[index]))


def _find(root: Path) -> dict[Path, str]:
    """Each image, at any depth of its class's folder, with the class in lower case."""
    found = {}
    for folder in sorted(root.iterdir()):
        if folder.name.startswith(_LITTER) or not folder.is_dir():
            continue
        label = _printable(folder.name).strip().lower()
        for file in sorted(folder.rglob("*")):
            litter = any(part.startswith(_LITTER) for part in file.relative_to(folder).parts)
            if file.suffix.lower() in _SUFFIXES and not litter and not file.is_dir():
                found[file] = BACKGROUND if label == f"{BACKGROUND}s" else label
    return found


def _printable(name: str) -> str:
    """A file's name may hold bytes that are no text, and so could not be saved in a table."""
    return os.fsencode(name).decode("utf-8", errors="replace")


def _is_broken(file: Path) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            _decode(file, least=1)
    except StimulusError:
        return True
    return False


def _decode(file: Path, *, least: int) -> Image.Image:
    """The upright image. A large JPEG is decoded at a fraction of its size, `least` or more."""
    try:
        Image.init()
        with Image.open(file, formats=[name for name in _FORMATS if name in Image.OPEN]) as image:
            image.draft(None, (least, least))
            upright = ImageOps.exif_transpose(image)
        if upright.mode in ("I", "F") or upright.mode.startswith("I;16"):
            upright = _to_eight_bits(upright)
        return upright.convert("RGBA" if upright.has_transparency_data else "RGB")
    except Exception as error:  # Pillow's decoders raise many kinds of error for a damaged file
        raise StimulusError(
            f"The image {file} cannot be read ({error}). Leave the folder as it is during a run."
        ) from error


def _to_eight_bits(image: Image.Image) -> Image.Image:
    """Pillow would clip deep greys to white. Their depth is not stored, so take the least."""
    values = np.nan_to_num(np.asarray(image, dtype=np.float32)).clip(min=0)
    white = next((top for top in (1, 255, 4095, 65535) if values.max() <= top), values.max())
    return Image.fromarray(np.rint(values * (255 / white)).astype(np.uint8))


def _read(file: Path) -> Image.Image:
    """The whole image, undistorted, in the middle of a grey square."""
    image = _decode(file, least=SIDE)
    width, height = (max(1, round(SIDE * side / max(image.size))) for side in image.size)
    fitted = image.resize((width, height), Image.Resampling.BICUBIC, reducing_gap=2)
    square = Image.new("RGB", (SIDE, SIDE), MATTE)
    corner = ((SIDE - width) // 2, (SIDE - height) // 2)
    square.paste(fitted, corner, fitted if fitted.mode == "RGBA" else None)
    return square

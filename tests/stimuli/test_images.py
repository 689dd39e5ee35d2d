import numpy as np
import pytest
from PIL import ExifTags, Image

from stimuli.errors import StimulusError
from stimuli.folder import load_folder
from stimuli.images import MATTE, SIDE
from stimuli.street import street_scenes

RED, BLUE = (255, 0, 0), (0, 0, 255)


def test_street_scenes_are_varied_repeatable_and_equally_bright():
    scenes = street_scenes()
    assert len(set(scenes.names)) == len(scenes)
    for label in ("background", "car", "human"):
        first = scenes.labels.index(label)
        greys = np.array([scenes.load(i).convert("L") for i in range(first, first + 20)])
        assert greys.mean(axis=(1, 2)) == pytest.approx(MATTE[0], abs=1)
        assert greys.std(axis=(1, 2)) == pytest.approx(46, abs=1.5)
        likeness = np.corrcoef(greys[:, ::8, ::8].reshape(20, -1))
        assert likeness[np.triu_indices(20, 1)].max() < 0.9
        assert scenes.load(first) == street_scenes().load(first)


@pytest.fixture
def root(tmp_path):
    for folder in ("Background/day 1", "vélo", "empty", ".thumbnails"):
        (tmp_path / folder).mkdir(parents=True)
    Image.new("RGB", (40, 30), BLUE).save(tmp_path / "Background/day 1/a.JPG", "JPEG")
    for stray in ("notes.txt", "vélo/Thumbs.db", "vélo/._b.png", ".thumbnails/c.png"):
        (tmp_path / stray).write_bytes(b"stray")
    return tmp_path


def read(root, image, name, **options):
    image.save(root / "vélo" / name, **options)
    images = load_folder(root)
    assert images.labels == ("background", "vélo")
    assert images.names == ("Background/day 1/a.JPG", f"vélo/{name}")
    loaded = images.load(1)
    assert (loaded.mode, loaded.size) == ("RGB", (SIDE, SIDE))
    return loaded


@pytest.mark.parametrize(
    ("name", "mode", "fill", "expected"),
    [
        ("grey.BMP", "L", 200, (200, 200, 200)),
        ("deep.tif", "I;16", 32896, (128, 128, 128)),
        ("float.tiff", "F", 0.25, (64, 64, 64)),
        ("print.jpeg", "CMYK", (0, 255, 255, 0), RED),
        ("palette.gif", "RGB", RED, RED),
        ("clear.png", "RGBA", (255, 0, 0, 0), MATTE),
        ("veil.png", "LA", (0, 128), (59, 59, 59)),
    ],
)
def test_reads_images_as_people_have_them(root, name, mode, fill, expected):
    loaded = read(root, Image.new(mode, (900, 300), fill), name)
    assert loaded.getpixel((256, 256)) == pytest.approx(expected, abs=2)
    assert loaded.getpixel((256, 100)) == MATTE


def test_turns_a_photograph_upright(root):
    photo, exif = Image.new("RGB", (2400, 1200), BLUE), Image.Exif()
    photo.paste(RED, (0, 0, 1200, 1200))
    exif[ExifTags.Base.Orientation] = 6  # its left edge is the top
    loaded = read(root, photo, "turned.jpg", exif=exif)
    assert loaded.getpixel((256, 50)) == pytest.approx(RED, abs=3)
    assert loaded.getpixel((256, 460)) == pytest.approx(BLUE, abs=3)
    assert loaded.getpixel((50, 256)) == MATTE


def test_names_every_broken_image_beforehand(root):
    Image.effect_noise((300, 300), 50).save(cut := root / "vélo/cut.jpg")
    cut.write_bytes(cut.read_bytes()[:20_000])
    (root / "vélo/void.png").touch()
    with pytest.raises(StimulusError, match=r"vélo/cut\.jpg, vélo/void\.png\."):
        load_folder(root)


@pytest.mark.parametrize(
    ("folder", "problem"),
    [(".", "no target images"), ("vélo", "no background images"), ("absent", "cannot be read")],
)
def test_a_folder_without_the_classes_is_explained(root, folder, problem):
    with pytest.raises(StimulusError, match=problem):
        load_folder(root / folder)

"""The geometry of the views, which needs no window."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stimuli.atlas import Atlas
from stimuli.errors import StimulusError
from stimuli.fonts import Font
from stimuli.layout import Key, Layout
from stimuli.quads import XY, Box
from stimuli.scenes import Keyboard, Message
from stimuli.views.grid import Grid
from stimuli.views.keyboard import KeyboardView
from stimuli.views.message import MessageView
from stimuli.views.regions import Regions

BUSY = Keyboard(
    flicker=True,
    cue=0,
    selected=39,
    text="Größe, ÉTÉ, Łódź. " * 30,
    goal="Größe, ÉTÉ, Łódź. " * 40,
    status="Look at a key… " * 20,
    captions={30: "INTERNATIONALIZATION", 31: "ÇA VA"},
    belief=np.linspace(0, 1, 40),
)


def bounds(batches):
    corners = np.concatenate(batches)[..., XY].reshape(-1, 2)
    return Box(*corners.min(axis=0), *corners.max(axis=0))


def within(inner, outer):
    return min(np.subtract(inner, outer) * (1, 1, -1, -1)) >= 0


def on_grid(cells):
    return Layout("own", tuple(Key(f"k{i}", 8 + i / 20, 0, *cell) for i, cell in enumerate(cells)))


@given(st.sets(st.tuples(st.integers(0, 14), st.integers(0, 19)), min_size=2, max_size=30))
def test_any_layout_fits_with_its_keys_apart(cells):
    area = Box(20, 130, 1260, 680)
    grid = Grid.fit(on_grid(cells), area)
    assert all(within(key, area) for key in grid.keys)
    assert [grid.key_at(*key.centre) for key in grid.keys] == list(range(len(cells)))
    for a, b in combinations(grid.keys, 2):
        assert (
            max(a.left - b.right, b.left - a.right, a.top - b.bottom, b.top - a.bottom) >= grid.gap
        )


def test_refuses_a_layout_too_wide_to_read():
    with pytest.raises(StimulusError, match="200 columns"):
        Grid.fit(on_grid([(0, 0), (0, 199)]), Box(0, 0, 1280, 720))


@pytest.mark.parametrize("size", [(640, 480), (1280, 720), (1080, 1920), (5120, 2880)])
def test_all_stays_in_the_window_and_nothing_is_baked_during_flicker(layout, size):
    baked = []
    atlas = Atlas(4096, lambda *mask: baked.append(mask))
    regions = Regions(atlas, size, banner="Simulated EEG", patch=True)
    view, before = KeyboardView(regions, layout), len(baked)
    keyboard = view.draw(BUSY, np.zeros(40))
    assert len(baked) == before
    page = MessageView(regions).draw(Message(title="Title " * 30, body="a/b" * 3000, footer="Esc"))
    for drawing in (keyboard, page):
        assert within(bounds([*drawing.fills, *drawing.shapes]), regions.window)
    assert atlas.add(baked[0][0]) is not None, "the atlas is full"
    letters = keyboard.shapes[2]
    word = letters[30 : 30 + len(BUSY.captions[30])]
    assert within(bounds([word]), view.grid.keys[30])


FONT = Font(Atlas(4096, lambda *_: None), "DejaVuSans", 20)


def test_right_to_left_words_are_reversed_and_joined():
    def drawn(text):
        return FONT.line(text, (0, 0), (255, 255, 255))[..., :2].tolist()  # places in the atlas

    assert drawn("\u05dc\u05d0") == drawn("\u05d0") + drawn("\u05dc")  # Hebrew: no
    joined = drawn("\ufeea") + drawn("\ufee0") + drawn("\ufe91")  # final, medial and initial
    assert drawn("\u0628\u0644\u0647") == joined  # Persian: yes


@given(st.text(max_size=300))
def test_wrapping_loses_no_text_and_keeps_to_the_width(text):
    lines = FONT.wrap(text, 200)
    assert "".join("".join(lines).split()) == "".join(text.split())
    assert all(FONT.width(line.rstrip()) <= 200 for line in lines)

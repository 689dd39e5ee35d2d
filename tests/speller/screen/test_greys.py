"""Typing photometer readings, with slips."""

from types import SimpleNamespace

import pytest

from speller.errors import UserError
from speller.live.loop import ScriptLoop
from speller.screen.greys import LEVELS, measure_gamma
from stimuli.scenes import Flip

_NAMES = {" ": "space", "\n": "return", "<": "backspace"}
GOOD = [f"{100 * (level / 255) ** 2:.1f}" for level in LEVELS]


def typed(text, record):
    """One key every five seconds. Gives the gamma, and the titles of the pages."""
    keys, titles = iter(text), []

    def show(scene):
        titles.append(scene.title)
        return Flip(time=float(len(titles)), refresh=len(titles))

    def pressed():
        key = next(keys, "") if len(titles) % 5 == 0 else ""
        return [_NAMES.get(key, key)] if key else []

    loop = ScriptLoop(SimpleNamespace(show=show, keys=pressed))
    return loop.play(measure_gamma(loop, record)), titles


def test_slips_are_corrected_and_empty_readings_not_taken(tmp_path):
    slips = " <\n.\n<9\n" + "<" + "<0..0p\n"  # Enter on nothing, then back to correct the first
    gamma, _ = typed(slips + "\n".join(GOOD[1:]) + "\n", tmp_path / "light.csv")
    assert gamma.exponent == pytest.approx(2, abs=0.01)
    assert (tmp_path / "light.csv").read_text().splitlines()[:2] == ["level,luminance", "0,0.0"]


def test_impossible_readings_are_offered_again(tmp_path):
    wrong = [*GOOD[:4], "2", *GOOD[5:]]  # for 25.2
    again = " \n\n\n\n5.2\n\n\n\n\n"
    gamma, titles = typed(" " + "\n".join(wrong) + "\n" + again, tmp_path / "light.csv")
    assert "These readings cannot be right" in titles
    assert gamma.exponent == pytest.approx(2, abs=0.01)


def test_it_does_not_wait_for_ever(tmp_path):
    with pytest.raises(UserError, match="No reading was typed for 5 minutes"):
        typed(" 1\n", tmp_path / "light.csv")

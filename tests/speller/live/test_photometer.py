import numpy as np
import pytest

from speller.errors import UserError
from speller.live.photometer import read_gamma
from stimuli.errors import StimulusError


def srgb(level):
    """A real screen's curve, which is no plain power law."""
    x = np.asarray(level) / 255
    return np.where(x <= 0.04045, x / 12.92, ((x + 0.055) / 1.055) ** 2.4)


@pytest.fixture
def read(tmp_path):
    def read(rows, header="level,luminance", encoding="utf-8"):
        (tmp_path / "light.csv").write_text("\n".join([header, *rows]), encoding=encoding)
        return read_gamma(str(tmp_path / "light.csv"))

    return read


def test_nine_readings_make_the_light_linear(read):
    levels = [255, 0, 32, 64, 96, 128, 128, 160, 192, 224]
    gamma = read([f"{level},{0.4 + 180 * srgb(level):.2f}" for level in levels])
    wanted = np.linspace(0, 1, 500)
    assert srgb(gamma.levels(wanted)) == pytest.approx(wanted, abs=0.006)
    assert gamma.exponent == pytest.approx(2.2, abs=0.06)


def test_reads_a_european_spreadsheet_with_levels_up_to_one(read):
    gamma = read(["0;0", "0,5;25,0", "1;100"], header="Level;Luminance", encoding="utf-16")
    assert gamma.light == pytest.approx(read_gamma("2").light)


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        (["0,0", "50,20", "100,90"], "from 0 to 100"),
        (["0,0", "255,90"], "greys between"),
        (["0,0", "128,20", "300,90"], "line 4: level is 300"),
        (["0,90", "128,20", "255,0"], "no brighter"),
        (["0,0", "128,22", "192,5", "255,90"], "Level 192 reads darker"),
        (["0,0", "128,89", "255,90"], "implausible"),
    ],
)
def test_bad_readings_are_explained(read, rows, problem):
    with pytest.raises(UserError, match=problem):
        read(rows)


@pytest.mark.parametrize("setting", ["0", "-2.2", "22", "nan", "inf"])
def test_an_implausible_number_is_refused(setting):
    with pytest.raises(StimulusError, match="implausible"):
        read_gamma(setting)

"""The screen's gamma as the user gives it: a number, or photometer readings in a CSV."""

from speller.errors import UserError
from speller.settings.textfiles import read_table
from stimuli.errors import StimulusError
from stimuli.gamma import WHITE, Gamma


def read_gamma(setting: str) -> Gamma:
    """A file has the columns `level` (0 to 255, or 0 to 1) and `luminance` (any unit)."""
    try:
        exponent = float(setting.replace(",", "."))
    except ValueError:
        return _read_readings(setting)
    return Gamma.power(exponent)


def _read_readings(path: str) -> Gamma:
    rows = read_table(path, what="photometer", columns=("level", "luminance"))
    levels = [row.number("level") for row in rows]
    readings = [row.number("luminance") for row in rows]
    for row, level in zip(rows, levels, strict=True):
        if not 0 <= level <= WHITE:
            raise row.error(f"level is {level:g}. Grey levels run from 0 to {WHITE}.")
    scale = WHITE if max(levels) == 1 else 1
    try:
        return Gamma.measured([level * scale for level in levels], readings)
    except StimulusError as error:
        raise UserError(f"{path}: {error}") from error

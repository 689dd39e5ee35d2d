"""Where shipped and per-user files live."""

import os
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).parent

# A wheel carries the assets inside the package; a checkout keeps them beside it.
ASSETS = _PACKAGE / "assets" if (_PACKAGE / "assets").is_dir() else _PACKAGE.parent / "assets"


def user_folder(name: str) -> Path:
    """A folder for what outlives a run (screen profiles, models), made on demand.

    It lies in the system's place for user data, or under ``SPELLER_HOME`` if that is set.
    """
    home = os.environ.get("SPELLER_HOME") or platformdirs.user_data_dir("speller", appauthor=False)
    folder = Path(home) / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder

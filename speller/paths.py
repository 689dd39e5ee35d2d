"""Where shipped and per-user files live."""

import os
from contextlib import suppress
from pathlib import Path

import platformdirs

from speller.errors import UserError

_PACKAGE = Path(__file__).parent

# A wheel carries the assets inside the package; a checkout keeps them beside it.
ASSETS = _PACKAGE / "assets" if (_PACKAGE / "assets").is_dir() else _PACKAGE.parent / "assets"


def user_folder(name: str) -> Path:
    """A folder for what outlives a run (screen profiles, models), made on demand.

    It lies in the system's place for user data, or under ``SPELLER_HOME`` if that is set.
    """
    home = os.environ.get("SPELLER_HOME") or platformdirs.user_data_dir("speller", appauthor=False)
    folder = Path(home) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(
            f"The folder {folder} cannot be made: {error.strerror}. Set the environment variable "
            "SPELLER_HOME to a folder that you may write to."
        ) from error
    return folder


def record_run(folder: Path) -> None:
    """Add a run's folder to the list that the launcher shows. A failure does the run no harm."""
    with suppress(OSError, UserError), _run_list().open("ab") as file:
        file.write(os.fsencode(folder.resolve()) + b"\n")


def recorded_runs() -> list[Path]:
    """The folders of this user's runs, wherever they were made. Some may have gone since."""
    try:
        lines = _run_list().read_bytes().splitlines()
        return [Path(os.fsdecode(line)) for line in lines if line]
    except (OSError, UserError, ValueError):
        return []


def _run_list() -> Path:
    return user_folder("launcher") / "runs.txt"

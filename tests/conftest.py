"""Fixtures for all tests: LSL kept on this computer, a virtual screen, and the real EEG."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import DATA, virtual_screen

LOOPBACK = Path(__file__).with_name("lsl-loopback.cfg").read_text()

# Set before any test imports NumPy or pylsl. A session id and ports of its own hide each worker's
# streams from the other workers and programs on the computer, and theirs from it.
_HOME = Path(tempfile.mkdtemp(prefix="speller-tests-"))
_PORT = 17000 + 100 * int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
(_HOME / "lsl.cfg").write_text(
    LOOPBACK.replace("[lab]", f"[lab]\nSessionID = {_HOME.name}").replace(
        "[ports]", f"[ports]\nMulticastPort = {_PORT}\nBasePort = {_PORT + 1}"
    )
)
os.environ.update(
    LSLAPICFG=str(_HOME / "lsl.cfg"),
    SPELLER_HOME=str(_HOME),
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command would compile speller anew

# These files are begun first, so that no worker is left with one when the others have finished.
# Those that wait for a window alternate with those that compute.
_LONGEST = (
    "test_real_runs.py",
    "test_rsvp_contract.py",
    "test_demo.py",
    "test_rsvp_decoder.py",
    "test_launcher.py",
    "test_real_eeg.py",
    "test_calibrate_command.py",
    "test_docs.py",
    "test_contract.py",
    "test_format_v1.py",
    "test_desktop.py",
    "test_display.py",
)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    places = {name: place for place, name in enumerate(_LONGEST)}
    items.sort(key=lambda item: places.get(item.path.name, len(places)))


def pytest_unconfigure():
    shutil.rmtree(_HOME, ignore_errors=True)


@pytest.fixture(scope="session")
def data():
    """The folder of real EEG."""
    if not DATA.is_dir():
        pytest.skip(f"the real EEG is not at {DATA}; see docs/development.md")
    return DATA


@pytest.fixture(scope="session")
def screen():
    """A 1280x720 Xvfb screen in DISPLAY, for this process and those it starts."""
    if sys.platform != "linux":
        pytest.skip("window tests need Xvfb, so they run on Linux only")
    with virtual_screen() as display, pytest.MonkeyPatch.context() as patch:
        patch.setenv("DISPLAY", display)
        yield display

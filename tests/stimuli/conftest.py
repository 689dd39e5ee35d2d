import pytest

from speller.settings.layouts import load_layout


@pytest.fixture(scope="session")
def layout():
    return load_layout("alphabetical")


def pytest_generate_tests(metafunc):
    """A test that takes `hz` runs at each of the usual refresh rates."""
    if "hz" in metafunc.fixturenames:
        metafunc.parametrize("hz", [59.94, 60, 75, 120, 144, 165, 240])

"""A screen on a virtual clock, so that timing tests do not depend on the machine's load."""

import math
from random import Random

import pytest

from speller.settings.layouts import load_layout


class VirtualScreen:
    """With `hz`, a flip waits for the next refresh. Its stamp is up to `jitter` seconds late."""

    def __init__(self, hz=None, *, jitter=0.0, flip_seconds=0.0004):
        self.hz, self.jitter, self.flip_seconds = hz, jitter, flip_seconds
        self.now = 1000.0
        self.refresh = 0  # on which the last frame truly appeared
        self._rng = Random(0)

    def clock(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds

    def flip(self):
        self.now += self.flip_seconds
        if self.hz:
            self.refresh = math.floor(self.now * self.hz) + 1
            self.now = self.refresh / self.hz
        self.now += self.jitter * self._rng.random()


@pytest.fixture(scope="session")
def virtual():
    return VirtualScreen


@pytest.fixture(scope="session")
def layout():
    return load_layout("alphabetical")


def pytest_generate_tests(metafunc):
    """A test that takes `hz` runs at each of the usual refresh rates."""
    if "hz" in metafunc.fixturenames:
        metafunc.parametrize("hz", [59.94, 60, 75, 120, 144, 165, 240])

from pathlib import Path

import pylsl
import pytest

from speller.acquisition import scope
from speller.errors import UserError
from tests.support import ROOT


@pytest.fixture
def given_to_lsl(monkeypatch, tmp_path):
    """What `configure` tells liblsl, on a computer with no configuration of the user's."""
    if Path("/etc/lsl_api/lsl_api.cfg").exists():
        pytest.skip("this computer has a system-wide LSL configuration")
    given = []
    monkeypatch.setattr(pylsl, "set_config_content", given.append)
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.delenv("LSLAPICFG")
    monkeypatch.chdir(tmp_path)
    return given


def test_lsl_stays_on_this_computer_unless_asked(given_to_lsl):
    scope.configure()
    scope.configure(network=True)
    config = (ROOT / "tests" / "lsl-loopback.cfg").read_text()
    loopback = config[config.index("[ports]") : config.index("[log]")]
    assert [text.partition("[log]")[0] for text in given_to_lsl] == [loopback, ""]


@pytest.mark.parametrize("place", ["lsl_api.cfg", "lsl_api/lsl_api.cfg", "named.cfg"])
def test_the_users_configuration_wins(given_to_lsl, monkeypatch, place):
    Path(place).parent.mkdir(exist_ok=True)
    Path(place).touch()
    if place == "named.cfg":
        monkeypatch.setenv("LSLAPICFG", place)
    scope.configure()
    scope.configure(network=True)
    assert given_to_lsl == []


def test_a_missing_configuration_is_not_passed_over(given_to_lsl, monkeypatch):
    monkeypatch.setenv("LSLAPICFG", "gone.cfg")
    with pytest.raises(UserError, match=r"gone\.cfg"):
        scope.configure()

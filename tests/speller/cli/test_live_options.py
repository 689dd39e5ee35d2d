import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from decoders.errors import DecoderError
from speller.cli.app import app
from speller.errors import UserError
from speller.live import launch
from stimuli.errors import StimulusError
from tests.support import SPELLER, speller


@pytest.fixture
def plan(monkeypatch):
    """The plan that a command line would launch."""
    plans = []
    monkeypatch.setattr(launch, "launch", plans.append)

    def plan(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return plans.pop()

    return plan


def test_defaults(plan):
    free, cued = plan("spell"), plan("spell", "--text", "hi")
    timing = free.settings.protocol.timing
    assert (timing.cue, timing.flicker, timing.feedback) == (1, 4, 1)
    assert (free.recipe.name, free.settings.protocol.mode) == ("evidence", "free")
    assert (free.priors, free.completion) == (True, True)
    assert (cued.settings.protocol.mode, cued.priors, cued.completion) == ("cued", False, False)
    assert plan("spell", "--text", "hi", "--priors").priors
    assert not plan("spell", "--decoder", "fbcca").priors
    images = plan("rsvp")
    (block,) = images.settings.protocol.blocks
    assert (images.recipe.name, block.repeat, block.trials) == ("erp", 3, 10)


def test_options_override_a_protocol(plan):
    protocol = plan("spell", "--protocol", "benchmark", "--flicker", 2).settings.protocol
    assert (protocol.timing.cue, protocol.timing.flicker, protocol.block_count) == (0.5, 2, 6)


def test_a_text_file_is_read_as_saved(plan, tmp_path):
    (tmp_path / "text.txt").write_bytes("Hi\r\n\r\nyou.\r\n".encode("utf-16"))
    protocol = plan("spell", "--text-file", tmp_path / "text.txt").settings.protocol
    assert protocol.blocks[0].text == "Hi you."


def test_any_white_space_in_a_text_is_a_space(plan):
    protocol = plan("spell", "--text", "A\u00a0B\r\nC  D\n").settings.protocol
    assert protocol.blocks[0].text == "A B C  D"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("spell --text HI!", "no key for '!'"),
        ("spell --decoder fbca", "Did you mean fbcca"),
        ("spell --decoder etrca", "needs a trained model"),
        ("spell --mode async --decoder cca", "for the ssvep task"),
        ("spell --layout dvorak", "alphabetical, qwerty"),
        ("spell --size big", "like 1280x720"),
        ("spell --flicker 0", "flicker is '0.0'"),
        ("spell --remember", "--subject"),
        ("spell --protocol benchmark --text A", "sets its own"),
        ("spell --protocol wrc2021-rsvp", "speller rsvp"),
        ("rsvp --protocol benchmark", "speller spell"),
        ("rsvp --model nothing.npz", "no model file"),
        ("spell --resume nowhere", "not a run folder"),
        ("spell --resume nowhere --subject S2", "takes --subject from"),
        ("demo --task rsvp --text A", "no keyboard"),
    ],
)
def test_bad_input_is_refused_before_anything_opens(plan, arguments, cause):
    with pytest.raises((UserError, DecoderError, StimulusError), match=cause):
        plan(*arguments.split())


def test_a_run_never_overwrites_and_only_debug_shows_a_traceback(tmp_path):
    (tmp_path / "precious.txt").write_text("data")
    assert "never overwrites" in speller("spell", "--out", tmp_path, status=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["precious.txt"]
    command = [sys.executable, "-m", "speller", "report", tmp_path, "--debug"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "Traceback" in done.stderr) == (2, True)


def test_a_run_that_is_stopped_before_it_begins_leaves_nothing(tmp_path):
    command = [*SPELLER, "spell", "--stream", "Absent", "--no-priors", "--no-completion"]
    with subprocess.Popen([*command, "--out", tmp_path / "run"], stderr=subprocess.PIPE) as run:
        assert any(b"Looking for the amplifier" in line for line in run.stderr)
        assert any(tmp_path.glob("run/*"))
        run.send_signal(signal.SIGINT)
        assert (run.communicate(timeout=60)[1].splitlines()[-1], run.returncode) == (b"Stopped.", 1)
    assert not (tmp_path / "run").exists()


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "speller", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "psychopy", "pylsl", "mne", "PyQt6", "pydantic"}

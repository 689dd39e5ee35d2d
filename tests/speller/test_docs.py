"""The manual's commands and examples run, and its links and citations lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from contextlib import nullcontext, suppress
from importlib.util import find_spec
from pathlib import Path
from textwrap import indent

import numpy as np
import pytest
from typer.main import get_command

from benchmarks.__main__ import SCORES, TIMES
from speller.cli.app import app
from speller.errors import UserError
from speller.evaluation.replay import evaluate_recording
from speller.live.plan import make_plan
from speller.pipeline.choice import load_recipe
from speller.settings.layouts import load_layout
from speller.settings.protocols import load_protocol
from speller.simulation.offline import ssvep_recording
from speller.simulation.subject import Subject
from tests.support import DATA, ROOT, SPELLER, speller
from tests.support.amplifiers import CLASSIC, NUMBER, Channel, Habits, MockAmplifier, eeg
from tests.support.folders import play

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LIVE = ("demo", "spell", "rsvp")
AMPLIFIER = Habits(channels=(*eeg(CLASSIC), Channel("AUX1", "AUX", "eeg"), NUMBER))
NEED_RUNS = ("evaluation.md", "protocols.md", "recordings.md")
EXAMPLE_RUN = "runs/S01_2026-03-02_10-15-00"
STUDY = "Two decoders"


def examples(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return [
        code for kind, code in re.findall(r"```(\w*)\n(.*?)```", text, re.S) if kind == language
    ]


def commands(page):
    """The words of each command that a page sets apart as code."""
    text = page.read_text(encoding="utf-8").replace("\\\n", " ")
    text = re.sub(r"```sh\n(.*?)```", lambda block: indent(block[1], "    "), text, flags=re.S)
    text = text.replace("python3 run.py", "speller")
    lines = re.findall(r"^ {4,}((?:speller|python -m)(?: .*)?)$", text, re.M)
    return [shlex.split(line, comments=True) for line in lines]


class Checked(Exception):
    """The command has accepted its input, and the rest would take too long."""


def stop(*_):
    raise Checked


def run_without_a_window(plan):
    """For a few trials, or to the end if `train` is to learn every key from it."""
    whole = plan.settings.protocol.title == "Calibration"
    seconds = 600 if whole else 25 if plan.images or plan.settings.protocol.title == STUDY else 8
    play(plan, seconds=seconds)


def calibrate(*arguments):
    """In a real window, until its first page waits for a key."""
    command = [*SPELLER, "calibrate", *arguments, "--control"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:
        page = process.stdout.readline()
        errors = process.communicate("stop\n", timeout=60)[1]
    assert "Space" in page, errors
    assert "stopped with Esc" in errors


def check(*arguments):
    assert "channels are good" in speller("check", *arguments, "--wait=60").stdout


def simulate(*arguments):
    assert "carries simulated EEG" in speller("simulate", *arguments, "--duration=0.1").stdout


WITH_EQUIPMENT = {"calibrate": calibrate, "check": check, "simulate": simulate}


def amplifier_for(name, arguments):
    """The LSL stream that the reader is to have started, if any."""
    if "--stream" in arguments:
        return MockAmplifier(AMPLIFIER, name=arguments[arguments.index("--stream") + 1])
    return MockAmplifier(AMPLIFIER) if (name, arguments) == ("check", []) else nullcontext()


@pytest.fixture
def follow(tmp_path, monkeypatch, request):
    """Runs a command of the manual, in a folder with the first experiment's protocol."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SPELLER_HOME", str(tmp_path / "home"))
    monkeypatch.setattr("speller.language.context.installed", lambda: False)  # 550 MB
    monkeypatch.setattr("speller.live.launch.launch", run_without_a_window)
    monkeypatch.setattr("speller.live.demo.run_demo", lambda s: run_without_a_window(make_plan(s)))
    Path("my-study.toml").write_text(examples("first-experiment.md", "toml")[0])
    program = get_command(app)

    def follow(name, *arguments):
        if name in WITH_EQUIPMENT:
            request.getfixturevalue("screen")
            with amplifier_for(name, list(arguments)):
                WITH_EQUIPMENT[name](*arguments)
            return
        real = any("$DATA" in argument for argument in arguments)
        if real and not DATA.is_dir():
            pytest.skip(f"the real EEG is not at {DATA}; see docs/development.md")
        arguments = [argument.replace("$DATA", str(DATA)) for argument in arguments]
        arguments += ["--yes"] * (name in LIVE) + ["--jobs=1"] * (name == "evaluate")
        with monkeypatch.context() as patch, suppress(Checked):
            if real:
                patch.setattr("speller.evaluation.evaluate.share", stop)
            assert not program.main([name, *arguments], standalone_mode=False)

    return follow


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.name)
def test_a_pages_commands_run_in_order(page, follow):
    """Live runs have no window, and end early. Real EEG is found and checked, but not decoded."""
    if page.name in NEED_RUNS:
        follow("spell", "--subject=S01", "--text=AB", f"--out={EXAMPLE_RUN}")
    for program, *arguments in commands(page):
        if program == "python":
            assert find_spec(arguments[1])
        elif any(argument.startswith("contest-") for argument in arguments):  # not public
            with pytest.raises(UserError, match="contest-"):
                follow(*arguments)
        elif arguments and arguments[0] != "test":
            follow(*arguments)


def test_flags_and_benchmarks_in_the_text_exist():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    program = get_command(app)
    known = {"--help", "--python"} | {  # the second is the benchmarks'
        flag
        for command in (program, *program.commands.values())
        for parameter in command.params
        for flag in (*parameter.opts, *parameter.secondary_opts)
    }
    assert set(re.findall(r"`(--[a-z-]+)", text)) <= known
    for name in set(re.findall(r"benchmarks\.([a-z_]+)", text)):
        assert find_spec(f"benchmarks.{name}"), name


def test_one_command_measures_all_figures():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    measured = {command.split()[0] for command in (*SCORES, *TIMES)}
    assert set(re.findall(r"python -m (benchmarks\.[a-z_]+)", text)) == measured - {"speller"}


def test_the_references_are_what_the_manual_cites():
    references = ROOT / "docs" / "references.md"
    listed = set(re.findall(r"^- (.*?\d{4}[ab]?)\.", references.read_text("utf-8"), re.M))
    pages = [page.read_text("utf-8") for page in PAGES if page != references]
    text = " ".join(re.sub(r"\((?=\d{4}\))", "", " ".join(pages)).split())
    assert {work for work in listed if work not in text} == set()
    assert set(re.findall(r"[A-Z]\w+ (?:et al\.|and [A-Z]\w+) \d{4}[ab]?\b", text)) <= listed


def test_the_example_decoder_and_script_work(tmp_path, monkeypatch, capsys):
    decoder, script = examples("python.md", "python")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "power.py").write_text(decoder)
    shutil.copytree(ROOT / "tests/fixtures/v1/run", tmp_path / "runs" / "one")
    recording = ssvep_recording(load_layout(), Subject(3, strength=3), trials=10)
    assert evaluate_recording(recording, load_recipe("power.py")).scores.accuracy >= 0.7

    wave = np.sin(2 * np.pi * 9 * np.arange(1100) / 250)
    eeg = np.random.default_rng(0).standard_normal((3, 1100)) + wave
    exec(script, {"packets": np.split(eeg, 100, axis=1)})
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == [
        "power",
        "fbcca",
        "B",
    ]


def test_the_example_protocol_and_layout_load(tmp_path):
    (tmp_path / "p.toml").write_text(examples("first-experiment.md", "toml")[0])
    (tmp_path / "k.csv").write_text(examples("protocols.md", "")[0])
    assert load_protocol(tmp_path / "p.toml").block_count == 3
    assert load_layout(tmp_path / "k.csv").labels == ("YES", "NO", "backspace")


def test_the_api_needs_neither_a_screen_nor_lsl():
    check = "import sys, speller.api; print({'psychopy', 'pyglet', 'pylsl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], timeout=60).strip() == b"set()"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

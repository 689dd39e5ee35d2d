"""The examples in the docs run, and their links lead somewhere."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from speller.evaluation.replay import evaluate_recording
from speller.pipeline.choice import load_recipe
from speller.settings.layouts import load_layout
from speller.settings.protocols import load_protocol
from speller.simulation.offline import ssvep_recording
from speller.simulation.subject import Subject
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return [
        code for kind, code in re.findall(r"```(\w*)\n(.*?)```", text, re.S) if kind == language
    ]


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

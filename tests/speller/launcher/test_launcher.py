import os
import subprocess

import numpy as np
import pytest
from PyQt6.QtWidgets import QApplication
from typer.main import get_command

from speller.cli.app import app
from speller.launcher import window
from speller.launcher.form import ACTIVITIES
from speller.launcher.traces import lanes
from speller.recording.runs import Run
from tests.support import SPELLER, speller, wait_for
from tests.support.amplifiers import NUMBER, Channel, Habits, MockAmplifier, eeg


@pytest.fixture(scope="module")
def qt():
    return QApplication.instance() or QApplication(["test", "-platform", "offscreen"])


@pytest.fixture
def launcher(qt, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    launcher = window.Launcher()
    launcher.show()
    yield launcher
    launcher.quit()


def until(condition, timeout=90):
    return wait_for(lambda: QApplication.processEvents() or condition(), timeout)


def test_every_field_is_an_option_of_its_command():
    commands = get_command(app).commands
    for arguments, fields, _ in ACTIVITIES.values():
        known = {name for parameter in commands[arguments[0]].params for name in parameter.opts}
        assert {f"--{field}" for field in fields} <= known


def test_choices_become_a_command_line_and_streams_are_never_guessed(launcher):
    form = launcher.form
    form.activity.setCurrentText("Spelling")
    form.fields["subject"].setText("--S <b>1")
    form.fields["text"].setText("HI")
    form.offer_streams({"One": "one", "Two": "two"})
    assert form.arguments() == ["spell", "--subject=--S <b>1", "--mode=free", "--text=HI"]
    form.fields["protocol"].setCurrentText("benchmark")
    form.fields["stream"].setCurrentText("Two")
    form.offer_streams({"One": "one"})
    assert form.arguments()[2:] == ["--stream=two", "--protocol=benchmark"]


def test_traces_lose_offset_and_drift_and_keep_to_their_lanes():
    wave = np.sin(np.arange(500) / 2)
    traces = lanes(np.array([wave + 1e5 + np.arange(500), wave, wave * 1e4, wave * np.nan]))
    assert traces[0] == pytest.approx(traces[1] + 1)
    assert np.abs(traces + np.arange(4)[:, None]).max(axis=1) == pytest.approx(
        [0.18, 0.18, 0.7, 0], abs=0.01
    )


def test_a_run_is_watched_paused_stopped_and_listed(screen, launcher, monkeypatch):
    channels = (*eeg(("O1", "Oz", "O2")), Channel("POz", "EEG", "flat"), NUMBER)
    form, progress, opened = launcher.form, launcher.progress, []
    monkeypatch.setattr(window, "open_file", opened.append)
    with MockAmplifier(Habits(channels=channels)) as amplifier:
        form.activity.setCurrentText("Spelling")
        until(lambda: form.fields["stream"].findData(amplifier.name) >= 0)
        form.fields["stream"].setCurrentIndex(form.fields["stream"].findData(amplifier.name))
        until(lambda: "3 of 4" in launcher.traces.summary.text())
        form.fields["subject"].setText("S7")
        form.fields["allow-unsynced"].setChecked(True)
        launcher.start.click()
        until(lambda: "Warning" in progress.showing.text())
        until(
            lambda: (
                subprocess.call(["xdotool", "key", "space"]) or "Look" in progress.showing.text()
            )
        )
        until(lambda: not progress.frames.text().endswith(" of 0"))
        launcher.pause.click()
        until(lambda: "Paused" in progress.showing.text())
        launcher.pause.click()
        until(lambda: "Look" in progress.showing.text())
        launcher.stop.click()
        until(launcher.start.isEnabled)
    assert "POz" in launcher.log.toPlainText()
    cells = [launcher.history.table.item(0, column).text() for column in range(1, 5)]
    assert cells == ["S7", "free", "real", "stopped"]
    launcher.history.buttons["Open report"].click()
    assert opened[0].is_file()
    assert Run(opened[0].parent).settings["amplifier"]["name"] == amplifier.name


def test_speller_alone_opens_a_window_and_closes_cleanly(screen):
    with subprocess.Popen(SPELLER) as process:
        try:
            search = ["xdotool", "search", "--onlyvisible", "--pid", str(process.pid)]
            wait_for(lambda: subprocess.run(search, capture_output=True).stdout, 60)
        finally:
            process.terminate()
        assert process.wait(30) == 0


@pytest.mark.parametrize("display", ["", "unix:4711"])
def test_without_a_desktop_it_points_to_the_commands(display):
    environment = {k: v for k, v in os.environ.items() if k != "QT_QPA_PLATFORM"}
    assert "speller --help" in speller(status=2, env=environment | {"DISPLAY": display}).stderr

import gc
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication
from typer.main import get_command

from speller.cli.app import app
from speller.launcher import activities, window
from speller.launcher.form import BOARD, PHOTOMETER, REHEARSAL, Form
from speller.launcher.host import rehearsed
from speller.launcher.keys import PLACE_OF_P, key_name
from speller.launcher.traces import lanes
from speller.launcher.wording import reworded
from speller.paths import record_run
from speller.recording.runs import Run
from tests.support import ROOT, SPELLER, speller, wait_for
from tests.support.amplifiers import NUMBER, Channel, Habits, MockAmplifier, eeg


@pytest.fixture(scope="module")
def qt():
    return QApplication.instance() or QApplication(["test", "-platform", "offscreen"])


@pytest.fixture
def opened(monkeypatch):
    """The files that the launcher gave to the browser."""
    files = []
    monkeypatch.setattr(window, "open_file", files.append)
    return files


@pytest.fixture
def launcher(qt, tmp_path, monkeypatch, opened):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SPELLER_HOME", str(tmp_path / "home"))
    # Earlier tests' windows must go now: Qt may crash if another thread's collector frees them.
    gc.collect()
    launcher = window.Launcher()
    launcher.show()
    yield launcher
    launcher.quit()


def until(condition, timeout=90):
    return wait_for(lambda: QApplication.processEvents() or condition(), timeout)


def fill(form, activity, **values):
    form.choose(activity)
    for option, value in values.items():
        form.fields[option.replace("_", "-")].set_value(value)


def test_every_field_is_an_option_of_its_command():
    commands = get_command(app).commands
    for activity in activities.ACTIVITIES.values():
        known = {name for parameter in commands[activity.command].params for name in parameter.opts}
        assert {f"--{option}" for option in activity.options} <= known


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
    fill(form, activities.IMAGE_STREAM, subject="", stream=BOARD, board_port="COM3")
    assert form.arguments() == ["rsvp", "--board=cyton", "--board-port=COM3"]
    fill(form, activities.CALIBRATION, gamma=PHOTOMETER, width_cm="53")
    assert form.arguments() == ["calibrate", "--photometer", "--width-cm=53"]


def test_the_fields_are_remembered_unless_their_file_is_damaged(launcher, tmp_path):
    layout = str(shutil.copy(ROOT / "assets/layouts/qwerty.csv", tmp_path / "m\u00e9.csv"))
    values = {"subject": "S\u00f8", "session": "2", "layout": layout, "remember": True}
    fill(launcher.form, activities.SPELLING, stream=BOARD, board="muse-2", **values)
    launcher.form.remember()
    assert Form(network=False).arguments() == launcher.form.arguments()
    assert len(launcher.form.arguments()) == 7
    for damaged in ("", "[]", '{"format_version": 1, "activity": 3, "layout": true}'):
        (tmp_path / "home/launcher/fields.json").write_text(damaged)
        assert Form(network=False).arguments() == ["demo", "--mode=free"]


def test_messages_name_fields_and_not_flags():
    captions = {"channels": "Channels", "allow-unsynced": "Allow it"}
    text = "give --channels 1-8, or add --allow-unsynced. See --size."
    assert reworded(text, captions, {"allow-unsynced"}) == (
        "Give \u201cChannels\u201d 1-8, or tick \u201cAllow it\u201d. See --size.",
        set(captions),
    )


@pytest.mark.parametrize(
    ("key", "place", "name"),
    [
        (Qt.Key.Key_Enter, 1, "return"),
        (Qt.Key.Key_P, 1, "p"),
        (ord("\u0417"), PLACE_OF_P, "p"),  # a Russian layout
        (Qt.Key.Key_L, PLACE_OF_P, None),  # Dvorak, whose P is elsewhere
        (Qt.Key.Key_7, 1, "7"),
    ],
)
def test_keys_are_named_on_any_layout(qt, key, place, name):
    event = QKeyEvent(QEvent.Type.KeyPress, key, Qt.KeyboardModifier.NoModifier, place, place, 0)
    assert key_name(event) == name


def test_runs_made_elsewhere_are_listed_and_become_a_study(launcher, tmp_path, monkeypatch):
    folders = [shutil.copytree(ROOT / "tests/fixtures/v1/run", tmp_path / n) for n in "ab"]
    for folder in (*folders, folders[0], tmp_path / "deleted"):
        record_run(folder)
    started, history = [], launcher.history
    monkeypatch.setattr(launcher.job, "start", started.append)
    history.refresh()
    history.table.selectAll()
    assert not history.buttons["Open report"].isEnabled()
    history.buttons["Make a study"].click()
    command, *runs, out = until(lambda: started)[0]
    assert (command, sorted(runs)) == ("report", [str(folder) for folder in folders])
    assert out.startswith(f"--out={tmp_path / 'studies'}")


def test_a_call_is_shown_until_it_is_answered(launcher, monkeypatch):
    pressed = []
    monkeypatch.setattr(launcher.job, "press", pressed.append)
    launcher.job.status.emit({"showing": "", "calling": True})
    assert launcher.banner.kind == "call"
    launcher.banner.button.click()
    assert pressed == ["space"]
    launcher.job.status.emit({"showing": "", "calling": False})
    assert not launcher.banner.kind


def test_a_rehearsal_needs_no_vsync_and_no_subject():
    assert rehearsed(["spell"]) == ["spell", "--allow-unsynced", "--subject=simulated-10"]
    for given in ("--subject=S02", "--resume=run"):
        assert rehearsed(["spell", given, "--allow-unsynced"]) == [
            "spell",
            given,
            "--allow-unsynced",
        ]


def test_only_progress_is_shown_as_a_wait_and_it_never_widens_the_window(launcher):
    waits, width = [], launcher.width()
    launcher.job.waiting.connect(waits.append)
    lines = ["2026-01-01 10:00:00 ERR| re-connecting...", "Typed: SO...", "Reading " * 40 + "..."]
    script = f"import sys; print(*{lines}, sep='\\n', file=sys.stderr)"
    launcher.job._process.start(sys.executable, ["-c", script])
    until(lambda: waits and not launcher.job.running)
    assert waits == ["Reading " * 40]
    assert launcher.width() == width


def test_an_error_marks_its_field_and_goes_with_the_activity(launcher):
    fill(launcher.form, activities.SPELLING, subject="x" * 99)
    launcher.side.start.click()
    assert launcher.banner.kind == "waiting"
    until(lambda: launcher.banner.kind == "bad")
    assert "\u201cSubject\u201d must be" in launcher.banner.body.text()
    assert launcher.form.fields["subject"].objectName() == "faulty"
    launcher.form.choose(activities.DEMO)
    assert not launcher.banner.kind


def test_traces_lose_offset_and_drift_and_keep_to_their_lanes():
    wave = np.sin(np.arange(500) / 2)
    traces = lanes(np.array([wave + 1e5 + np.arange(500), wave, wave * 1e4, wave * np.nan]))
    assert traces[0] == pytest.approx(traces[1] + 1)
    assert np.abs(traces + np.arange(4)[:, None]).max(axis=1) == pytest.approx(
        [0.18, 0.18, 0.7, 0], abs=0.01
    )


def test_a_board_is_shown_before_the_run_or_its_fault_is(launcher):
    fill(launcher.form, activities.SPELLING, stream=BOARD, board="synthetc")
    launcher.form.preview.click()
    until(lambda: launcher.banner.kind == "bad")
    assert launcher.form.fields["board"].objectName() == "faulty"
    fill(launcher.form, activities.SPELLING, board="synthetic", electrodes="O1,Oz,O2")
    launcher.form.preview.click()
    until(lambda: "of 3 decoded" in launcher.now.traces.summary.text())
    assert not launcher.banner.kind


def test_a_run_is_steered_by_keys_and_its_resumption_rehearsed(screen, launcher, opened):
    form, progress, history = launcher.form, launcher.now.progress, launcher.history
    values = {"subject": "S7", "mode": "cued", "text": "ABCDEFGH", "decoder": "cca"}
    fill(form, activities.SPELLING, stream=REHEARSAL, **values)
    launcher.side.start.click()
    until(lambda: "Warning" in progress.showing.text())
    QTest.keyClick(launcher.side.stop, Qt.Key.Key_Enter)
    until(lambda: "right" in progress.accuracy.text())
    QTest.keyClick(launcher.side.stop, Qt.Key.Key_P)
    until(lambda: "Paused" in progress.showing.text())
    QTest.keyClick(launcher.side.stop, Qt.Key.Key_Space)  # which must not press the button
    until(lambda: "Look" in progress.showing.text())
    QTest.keyClick(launcher, Qt.Key.Key_Escape)
    until(launcher.side.start.isEnabled)
    assert launcher.banner.title.text().startswith("Stopped: ")
    assert not progress.typed.text()
    cells = [history.table.item(0, column).text() for column in range(1, 6)]
    assert cells == ["S7", "", "cued", "simulated", "stopped"]
    launcher.banner.button.click()
    assert opened[0].is_file()

    history.buttons["Resume"].click()
    until(lambda: "Warning" in progress.showing.text())
    launcher.side.stop.click()
    until(launcher.side.start.isEnabled)
    endings = [history.table.item(row, 5).text() for row in range(2)]
    assert endings == ["stopped", "resumed"]
    assert Run(opened[0].parent).settings["run"]["simulated"]


def test_a_chosen_stream_is_shown_with_its_faults(launcher):
    channels = (*eeg(("O1", "Oz", "O2")), Channel("POz", "EEG", "flat"), NUMBER)
    with MockAmplifier(Habits(channels=channels)) as amplifier:
        until(lambda: launcher.form.fields["stream"].findData(amplifier.name) >= 0)
        fill(launcher.form, activities.SPELLING, stream=amplifier.name)
        until(lambda: "3 of 4" in launcher.now.traces.summary.text())
    assert "POz (flat)" in launcher.now.traces.summary.text()


def test_calibration_waits_for_a_key_and_its_verdict_is_shown(screen, launcher, opened):
    showing = launcher.now.progress.showing
    launcher._run(["calibrate", "--seconds=1", "--size=480x270"])
    until(lambda: "Warning" in showing.text())
    held = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Space, Qt.KeyboardModifier(0), " ", True)
    QApplication.sendEvent(launcher, held)
    QTest.qWait(500)
    assert "Warning" in showing.text()
    QTest.keyClick(launcher, Qt.Key.Key_Space)
    until(launcher.side.start.isEnabled)
    assert launcher.banner.title.text() == "This screen is unusable"  # Xvfb has no vsync
    assert launcher.banner.kind == "bad"
    assert opened[0].is_file()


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

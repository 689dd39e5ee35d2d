"""Only BrainFlow's synthetic and playback boards are opened: no device, and no address."""

import json

import numpy as np
import pytest

from speller.acquisition import board as board_module
from speller.acquisition import board_process
from speller.acquisition.amplifier import Amplifier
from speller.acquisition.board import Board, published
from speller.acquisition.device import Device, _parameters, explain_failure
from speller.errors import UserError
from speller.recording.runs import Run
from tests.support import speller, wait_for
from tests.support.boards import write_board_file
from tests.support.live import QUICK


def test_check_connects_to_a_board_and_names_its_electrodes():
    done = speller("check", "--board", "Synthetic", "--electrodes", "O1, Oz,-,O2", "--json")
    (amplifier,) = json.loads(done.stdout)["amplifiers"]
    assert [c["label"] for c in amplifier["channels"] if c["decoded"]] == ["O1", "Oz", "O2"]
    assert amplifier["simulated"]
    assert "Connecting to the board" in done.stderr
    assert "broke off" not in done.stderr


def test_a_run_on_the_synthetic_board_reaches_its_end(screen, tmp_path):
    brisk = ("--flicker", 0.6, "--cue", 0.3, "--feedback", 0.2, "--out", tmp_path)
    done = speller("spell", "--board", "synthetic", "--text", "AB", "--private", *QUICK, *brisk)
    run = Run(tmp_path)
    assert [row["truth"] for row in run.table("trials")] == ["A", "B"]
    assert run.settings["source"]["board"] == {"name": "synthetic"}
    assert "the board's EEG still reaches" in done.stderr


def test_a_recording_comes_through_unchanged_with_its_losses_marked(tmp_path, capsys):
    eeg = np.random.default_rng(0).normal(0, 20, (8, 5000)).round(4)
    eeg[7] = np.arange(5000)
    lost = [first + n for first in range(400, 5000, 100) for n in range(first // 100 % 3 + 1)]
    board = Board(
        name="cyton", file=write_board_file(tmp_path / "Müller.csv", "cyton", eeg, lost=lost)
    )
    chunks = []
    with Amplifier.connect(None, task="ssvep", board=board) as amplifier:
        amplifier.start(chunks.append)
        wait_for(lambda: sum(len(chunk.times) for chunk in chunks) > 300)
    data = np.hstack([chunk.data[:8] for chunk in chunks])
    start = int(np.flatnonzero(np.isfinite(data[7]))[0])
    data, first = data[:, start:], int(data[7, start])
    eeg[:, lost] = np.nan
    np.testing.assert_array_equal(data, eeg[:, first : first + data.shape[1]])
    assert np.isnan(data).any()
    assert "the board lost" in capsys.readouterr().err


def test_a_board_that_falls_silent_is_connected_again(monkeypatch):
    monkeypatch.setattr(board_process, "SILENCE", 0.2)
    device = Device(Board(name="synthetic"))
    bridge = board_process.Bridge(device, "falls-silent")
    bridge.connect()
    device.release()
    assert not bridge.pass_on(lambda: True)
    try:
        bridge.keep_connected(lambda: not device._shim.is_prepared())
        assert wait_for(lambda: bridge.pass_on(lambda: True))
    finally:
        device.release()


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        ({"name": "cytn"}, "one of: cyton"),
        ({"name": "muse"}, "muse-2"),
        ({"name": "playback"}, "--board-file"),
        ({"name": "synthetic", "electrodes": "O1,o1"}, "16 different names"),
        ({"name": "synthetic", "electrodes": "-"}, "16 different names"),
        ({"name": "cyton", "file": "absent.csv"}, "cannot be read"),
        ({"name": "unicorn", "file": "cyton.csv"}, "Line 1 of .* is not 19 plain numbers"),
    ],
)
def test_a_wrong_description_gets_its_remedy(tmp_path, values, advice):
    write_board_file(tmp_path / "cyton.csv", "cyton", np.zeros((8, 3)))
    file = {"file": tmp_path / values["file"]} if "file" in values else {}
    with pytest.raises(UserError, match=advice):
        Device(Board(**values | file))


def test_a_refusal_reaches_the_user_from_the_boards_process():
    assert "one of: synthetic" in speller("check", "--board", "synthetc", status=2).stderr


def test_a_missing_device_or_library_is_explained(monkeypatch):
    assert "Plug in its dongle" in explain_failure("cyton", 2)
    assert "Switch it on" in explain_failure("muse-2", 7)
    monkeypatch.setattr(board_module, "find_spec", lambda _: None)
    with pytest.raises(UserError, match=r"-m pip install .*\[board\]"):
        published(Board(name="synthetic")).__enter__()


@pytest.mark.parametrize(
    ("option", "value", "field"),
    [
        ("port", "COM3", "serial_port"),
        ("port", "6677", "ip_port"),
        ("address", "127.0.0.1", "ip_address"),
        ("address", "00:55:DA:B0:00:01", "mac_address"),
        ("address", "UN-2021.05.36", "serial_number"),
    ],
)
def test_ports_and_addresses_are_told_apart_by_their_form(option, value, field):
    assert str(getattr(_parameters(Board(name="any", **{option: value})), field)) == value

"""A stream's declared delay is applied once, and recorded."""

import pytest

from speller.recording.recorder import Recorder
from speller.recording.runs import Run
from tests.support.runs import facts, run_folder


def declaring(delay):
    timing = f"<synchronization><offset_mean>{delay}</offset_mean></synchronization>"
    return facts(description=f"<desc>{timing}</desc>")


@pytest.mark.parametrize(
    ("declared", "measured", "applied", "notice"),
    [
        ("0.052", None, 0.052, "52 ms, which is applied"),
        (" 5,2e-2 ", None, 0.052, "52 ms, which is applied"),
        ("0.052", 0.07, 0.07, "not added to the 70.0 ms"),
        ("0.052", 0.0, 0.0, "not added"),
        ("52", None, 0.0, "too long"),
    ],
)
def test_it_is_never_added_to_a_measured_figure(declared, measured, applied, notice):
    seconds, said = declaring(declared).latency(measured)
    assert seconds == applied
    assert notice in said


def test_without_one_the_measured_figure_stands():
    assert declaring("unknown").latency(0.02) == facts().latency(0.02) == (0.02, None)


def test_the_recording_keeps_it(tmp_path):
    with Recorder(run_folder(tmp_path), declaring(0.052)):
        pass
    assert Run(tmp_path).facts.summary()["declared_delay_seconds"] == 0.052

"""A run of simulated EEG in format version 2, with two parts, stopped in its last block."""

from speller.api import evaluate
from speller.recording.design import schedule, sitting
from speller.recording.parts import parts
from speller.recording.runs import Run
from tests.support import ROOT
from tests.support.folders import make_run

RUN = ROOT / "tests" / "fixtures" / "v2" / "run"


def test_the_run_opens_whole():
    run = Run(RUN)
    assert [(b.condition, b.practice, b.part, b.gap, b.finished) for b in schedule(run)] == [
        ("", True, 1, 0.7, True),
        ("forty", False, 2, 0.9, True),
        ("two", False, 1, 0.7, False),
    ]
    marks = [[mark.label for mark in part.recording().marks] for part in parts(run)]
    assert marks == [["YES", "NO"], ["H", "I"]]
    assert [len(part.layout().keys) for part in parts(run)] == [2, 40]


def test_each_part_replays_with_its_own_decoder():
    small, large = evaluate(RUN).evaluations
    assert (small.decoder, small.trials[-1].key) == ("cca", "NO")
    assert (large.decoder, [trial.key for trial in large.trials]) == ("fbcca", ["H", "I"])


def test_the_run_can_be_resumed(tmp_path):
    later = Run(make_run(tmp_path / "run", resume=RUN, strength=4))
    assert (sitting(later), later.typed()) == (sitting(Run(RUN)), "NO YES")
    assert later.settings["protocol"]["wording"] == {"paused": "Pause"}

"""Typing speed, the errors of copy-spelling, and the time that trials took."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoders.metrics import itr
from speller.recording.runs import Run
from speller.report.blocks import block_results, logged_parts, measure
from speller.report.run import write_report
from speller.report.study.write import write_study
from speller.report.typed import TypedBlock, edit_distance, typing_scores
from tests.support.folders import FOUR_KEYS, QUICK, make_run
from tests.support.replays import text_of

PROTOCOL = {"decoder": "fbcca", "layout": FOUR_KEYS, "timing": QUICK}


def test_the_measures_pool_characters_and_time_over_blocks():
    scores = typing_scores(
        [
            TypedBlock(goal="HELLO", text="HELO", selections=6, seconds=20),
            TypedBlock(goal="WORLD", text="WORLD", selections=5, seconds=10),
            TypedBlock(goal="", text="FREELY", selections=6, seconds=30),
        ]
    )
    assert scores.characters_per_minute == 15
    assert scores.correct_per_minute == 18
    assert scores.selections_per_character == pytest.approx(11 / 9)
    assert scores.error_rate == 0.1


@given(st.text("ab", max_size=8), st.text("ab", max_size=8), st.text("xy", max_size=4))
def test_the_edit_distance_counts_insertions_and_is_symmetric(start, end, extra):
    assert edit_distance(start + extra + end, start + end) == len(extra)
    assert edit_distance(start, end) == edit_distance(end, start) <= max(len(start), len(end))


def test_a_run_with_copying_cues_and_two_decoders(tmp_path):
    blocks = [
        {"mode": "free", "text": "ABBA", "trials": 2},
        {"mode": "free", "text": "BA"},
        {"mode": "cued", "text": "AB", "decoder": "cca", "condition": "cued"},
    ]
    run = Run(make_run(tmp_path / "run", PROTOCOL | {"blocks": blocks}, strength=4))
    begun, whole, _ = run.typed().split("\n")
    assert (begun in ("A", "AB"), whole) == (True, "BA")  # an unclear trial types nothing
    first, second, _ = run.table("blocks")
    copied = max(t for t, text in run.markers() if "select" in text and t < float(second["end"]))
    seconds = float(first["end"]) - float(first["start"]) + copied - float(second["start"])

    values = measure(block_results(run, logged_parts(run))[:2])

    assert values["correct_per_minute"] == pytest.approx(
        len(begun + whole) * 60 / seconds, rel=0.02
    )
    assert values["error_rate"] == pytest.approx((4 - len(begun)) / 6)
    text = text_of(write_report(run.folder))
    assert "Results: cca on four" in text
    assert f"1 ABBA {begun} 2" in text


def test_a_pause_is_not_charged_to_the_rate_as_run(tmp_path):
    protocol = PROTOCOL | {"mode": "cued", "blocks": [{"text": "ABA"}]}
    run = Run(make_run(tmp_path / "run", protocol, strength=4))
    (block,), rows = run.table("blocks"), run.table("trials")
    unbroken = (float(block["end"]) - float(block["start"])) / 3
    rows[2] |= {"onset": str(float(rows[2]["onset"]) + 100), "note": "repeated because of a pause"}
    block["end"] = str(float(block["end"]) + 100)
    for name, table in (("trials", rows), ("blocks", [block])):
        lines = ["\t".join(table[0]), *("\t".join(row.values()) for row in table), ""]
        (run.folder / f"{name}.tsv").write_text("\n".join(lines), encoding="utf-8")

    values = measure(block_results(run, logged_parts(run)))

    assert values["itr_as_run"] == pytest.approx(itr(4, 1, unbroken), rel=0.03)


def test_a_study_compares_copying_in_trials_with_self_paced_copying(tmp_path):
    blocks = [{"mode": "free", "text": "A"}, {"mode": "async", "text": "A", "decoder": "wrc22-d"}]
    for person in (1, 2):
        protocol = PROTOCOL | {"blocks": blocks}
        make_run(tmp_path / str(person), protocol, subject=str(person), person=person, strength=4)

    text = text_of(write_study([tmp_path], tmp_path / "study"))

    assert "Correct characters (/min) self-paced \u2212 in trials 2" in text

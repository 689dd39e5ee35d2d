from dataclasses import replace

import numpy as np
import pytest

from speller.live.profile import Conditions
from speller.screen.findings import DECODER, KEYBOARD, Findings
from speller.screen.report import as_json, write_report
from speller.screen.timing import Series, key_errors
from speller.settings.layouts import load_layout
from stimuli.refresh import Refresh
from stimuli.scenes import Flip

LAYOUT = load_layout("alphabetical")


def flips(*, hz=60.0, believed=60.0, jitter=0.0, missed=(), uncertain=()):
    refreshes = np.setdiff1d(np.arange(600), missed)
    wobbles = np.random.default_rng(0).normal(0, jitter, len(refreshes))
    steps = np.diff(refreshes, prepend=-1)
    return [
        Flip(
            time=refresh / hz,
            refresh=int(refresh),
            dropped=int(step - 1),
            flicker_time=refresh / believed,
            wobble=wobble,
            uncertain=refresh in uncertain,
        )
        for wobble, refresh, step in zip(wobbles, refreshes, steps, strict=True)
    ]


def findings(frames):
    return Findings(
        layout=LAYOUT,
        refresh=Refresh(hz=60, locked=True, reported_hz=60),
        conditions=Conditions(
            screen="<b>", size="8x6", fullscreen=True, renderer="GPU", vsync=True, refresh_hz=60
        ),
        series={KEYBOARD: Series(flips()), DECODER: Series(frames)},
        keys=key_errors(LAYOUT, frames),
        latency=None,
        gamma=None,
        priority=True,
        key_degrees={},
        notices=[],
    )


def test_a_wrong_rate_shows_as_frequency_and_phase_error():
    errors = key_errors(LAYOUT, flips(hz=59.94))
    assert errors.hz == pytest.approx(-0.001 * LAYOUT.frequencies, rel=0.01)
    assert errors.degrees == pytest.approx(360 * errors.hz * 5, rel=0.01)


def test_frames_held_through_drops_lag_and_weaken_the_light():
    errors = key_errors(LAYOUT, flips(missed=range(1, 599, 2)))
    half_step = np.pi * LAYOUT.frequencies / 60
    assert errors.degrees == pytest.approx(-np.degrees(half_step), abs=0.5)
    assert errors.amplitude == pytest.approx(np.cos(half_step), abs=0.01)


def test_drops_are_counted_apart_from_jitter():
    series = Series(flips(hz=59.94, jitter=0.0002, missed=[7, 8, 90]))
    assert series.dropped == 3
    assert series.hz == pytest.approx(59.94, abs=0.002)
    assert series.jitter == pytest.approx(0.0002 * np.sqrt(2), rel=0.1)


@pytest.mark.parametrize(
    ("frames", "verdict", "remedy"),
    [
        (flips(jitter=0.0001, missed=[9]), "good", ""),
        (flips(jitter=0.001), "good", ""),
        (flips(uncertain=range(60)), "marginal", "10% of the frames is uncertain"),
        (flips(uncertain=range(0, 600, 2)), "unusable", "triple buffering"),
        (flips(missed=range(9, 500, 50)), "marginal", "Keyboard and decoder: 10 of 599"),
        (flips(missed=range(9, 500, 10)), "unusable", "fewer channels"),
    ],
)
def test_verdicts_come_with_remedies(frames, verdict, remedy):
    found = as_json(findings(frames))
    assert (found["vsync"], found["verdict"]) == (True, verdict)
    assert remedy in found["remedies"][0] if remedy else not found["remedies"]


def test_half_rate_is_unusable_and_the_report_says_why(tmp_path):
    half = replace(findings(flips()), refresh=Refresh(hz=60, locked=True, reported_hz=120))
    page = write_report(half, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Screen calibration: unusable" in page
    assert "half of the screen" in page
    assert "&lt;b&gt; · 8x6" in page

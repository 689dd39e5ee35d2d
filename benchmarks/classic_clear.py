"""How often the classic decoders call a trial clear: at rest, and on real responses.

    python -m benchmarks.classic_clear [--free] [DECODER...]

At rest, a trial is made up every five seconds, with 2, 12 and 40 keys. The threshold is the level
that RATE of those pass; each person is also tested at the level that the others alone would give.
With --free, every trial is a free one, which goes on until it is clear.
"""

import sys
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from decoders import registry
from decoders.ssvep.classic.presence import THRESHOLD
from speller.evaluation.replay import evaluate_recording
from speller.formats.read import read_recordings
from speller.recording.recording import Mark
from speller.settings.layouts import load_layout
from stimuli.layout import Key, Layout
from tests.support import DATA

FREE = "--free" in sys.argv
RATE = 0.012  # leaves room below the 2 % that is promised
RESTING = "rest", "rest-more", "labs/faces"
RESPONDING = (
    "jfpm12",
    *(f"labs/{lab}" for lab in ("neuracle4", "cyton4", "br41n4", "muse2", "avi7")),
)
YES_NO = Layout("yes-no", (Key("YES", 10, 0, 0, 0), Key("NO", 12, 0, 0, 1)))  # amid alpha


def with_trials(recording, layout):
    onsets = np.arange(1, recording.data.shape[1] / recording.rate - 5, 5)
    marks = tuple(
        Mark(sample=round(at * recording.rate), time=at, label=layout.labels[0], seconds=4.0)
        for at in onsets
    )
    return replace(recording, marks=marks, layout=layout)


def as_in_free_mode(recipe):
    """The recipe, with trials that go on until they are clear."""

    def build(setup):
        decoder = recipe.build(setup)
        start = decoder.start
        decoder.start = lambda **options: start(**options | {"free": True})
        return decoder

    return replace(recipe, build=build)


def replay(recording, name):
    """The evaluation, and each trial's evidence of a response."""
    recipe, evidence = registry.find("ssvep", name), []
    recipe = as_in_free_mode(recipe) if FREE else recipe

    def build(setup):
        decoder = recipe.build(setup)
        finish = decoder.finish

        def note_and_finish(**options):
            if decoder.trial is not None:
                evidence.append(decoder.presence)
            finish(**options)

        decoder.finish = note_and_finish
        return decoder

    return evaluate_recording(recording, replace(recipe, build=build)), np.array(evidence)


def at_rest(name):
    layouts = YES_NO, load_layout(DATA / "jfpm12" / "layout.csv"), load_layout()
    recordings = [r for each in RESTING for r in read_recordings([DATA / each], task="async")]
    people = {}
    for recording in recordings:
        people.setdefault((recording.path.parent, recording.subject), []).append(recording)
    seen = [
        [
            np.concatenate([replay(with_trials(r, layout), name)[1] for r in person])
            for layout in layouts
        ]
        for person in people.values()
    ]
    levels = [np.quantile(np.hstack(seen[:i] + seen[i + 1 :]), 1 - RATE) for i in range(len(seen))]
    print(f"{name}, {len(seen)} people at rest: level {np.quantile(np.hstack(seen), 1 - RATE):.1f}")
    for i, layout in enumerate(layouts):
        clear = [person[i] > THRESHOLD for person in seen]
        left_out = np.concatenate([p[i] > level for p, level in zip(seen, levels, strict=True)])
        print(
            f"  {len(layout.keys):2} keys: {np.concatenate(clear).mean():.1%} of {len(left_out)} "
            f"clear at {THRESHOLD:g}, worst person {max(map(np.mean, clear)):.0%}; "
            f"left out {left_out.mean():.1%}",
            flush=True,
        )


def responding(name):
    for folder in RESPONDING:
        runs = [replay(r, name) for r in read_recordings([DATA / folder], task="ssvep")]
        right = np.array([t.key == t.truth for run, _ in runs for t in run.trials])
        clear = np.concatenate([evidence for _, evidence in runs]) > THRESHOLD
        accuracy, itr = np.mean([(run.scores.accuracy, run.scores.itr) for run, _ in runs], axis=0)
        print(
            f"  {folder}: {accuracy:.0%} right, {itr:.1f} bits/min; {clear.sum()} of {len(clear)} "
            f"clear ({clear.mean():.0%}), {(right & clear).sum()} of them right",
            flush=True,
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        for decoder in sys.argv[1 + FREE :] or ["cca", "fbcca"]:
            at_rest(decoder)
            responding(decoder)

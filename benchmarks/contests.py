"""The finalists of both contests, under each contest's own rules.

    python -m benchmarks.contests [2021] [jfpm12] [2022] [PEOPLE]

WRC2021: 40 keys, eight channels, three blocks, at most 4 s, against FBCCA at a fixed 1.4 s. The ITR
is worked out for each block, with and without 0.5 s of gaze shift, as the paper does not say which.
Finalists that need a model get one of other people. `jfpm12` is the same on real EEG of 12 keys.
WRC2022: no onsets, at most 5 s, and void if over a tenth of the idle trials have a selection.
None of the simulated people was used to choose a threshold.
"""

import sys
from functools import cache

from threadpoolctl import threadpool_limits

from decoders.registry import find
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.scores import mean_scores
from speller.evaluation.training import fit
from speller.formats.read import read_recordings
from speller.settings.layouts import load_layout
from speller.simulation.offline import contest_recording, ssvep_recording
from speller.simulation.subject import Subject
from tests.support import DATA

CHANNELS = "PO5", "PO3", "POz", "PO4", "PO6", "O1", "Oz", "O2"
BASELINE = 1.4  # seconds
FIRST, OTHERS = 20, range(300, 306)  # seeds


def record(seed, blocks):
    return ssvep_recording(load_layout(), Subject(seed, channels=CHANNELS), trials=40 * blocks)


def onset_locked(title, recordings, model_for):
    """`model_for(recipe, recording)` gives a model of other people."""
    print(f"{title}\ndecoder  right  seconds  bits/min  with no shift")
    for name, window in [*((f"wrc21-{team}", None) for team in "hmclb"), ("fbcca", BASELINE)]:
        recipe = find("ssvep", name)
        runs = [
            evaluate_recording(
                each,
                recipe,
                model=model_for(recipe, each) if recipe.needs_model else None,
                window=window,
            )
            for each in recordings
        ]
        s = mean_scores([run.scores for run in runs])
        print(
            f"{name:8} {s.accuracy:5.0%} {s.seconds:8.2f} {s.block_itr:9.0f} "
            f"{s.block_itr_no_shift:14.0f}",
            flush=True,
        )


def wrc2021(seeds):
    others = [record(seed, 1) for seed in OTHERS]
    model = cache(lambda recipe: fit(others, recipe))
    recordings = [record(seed, 3) for seed in seeds]
    onset_locked(f"WRC2021, {len(seeds)} simulated people", recordings, lambda r, _: model(r))


def jfpm12(_):
    people = read_recordings([DATA / "jfpm12"], task="ssvep")
    onset_locked(
        "WRC2021 on jfpm12, real EEG",
        people,
        lambda recipe, tested: fit([each for each in people if each is not tested], recipe),
    )


def wrc2022(seeds):
    recordings = [contest_recording(load_layout(), seed) for seed in seeds]
    print(f"WRC2022, {len(seeds)} simulated people\ndecoder  right  seconds  bits/min    FPR")
    for team in "hxudn":
        recipe = find("async", f"wrc22-{team}")
        s = mean_scores([evaluate_recording(each, recipe).scores for each in recordings])
        print(
            f"{recipe.name:8} {s.accuracy:5.0%} {s.seconds:8.2f} {s.itr:9.0f} {s.fpr:6.3f}",
            flush=True,
        )


def main(arguments):
    parts = {"2021": wrc2021, "jfpm12": jfpm12, "2022": wrc2022}
    people = next((int(each) for each in arguments if each not in parts), 5)
    for name in [name for name in parts if name in arguments] or parts:
        parts[name](range(FIRST, FIRST + people))


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:])

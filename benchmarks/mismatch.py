"""How often "the layout or the event map looks wrong" is said, on real EEG.

Each file is scored as it is, with its keys' names rotated, with its events off by one, and with
a layout of other frequencies. The notice is right in the last three and wrong in the first. It is
wrong too where the events are moved to times of rest, which the last column tries.

    python -m benchmarks.mismatch [DECODER]
"""

import sys
from dataclasses import replace

import numpy as np

from decoders import registry
from speller.evaluation.replay import evaluate_recording
from speller.formats.read import read_recordings
from stimuli.layout import Layout
from tests.support import DATA

FILES = (
    *("jfpm12/s01-epo.fif", "jfpm12/s03-epo.fif", "cyton32/s01-run1_raw.fif"),
    *("labs/avi7/s01-epo.fif", "labs/br41n4/s01-run1_raw.fif", "labs/cyton4/s02_raw.fif"),
    *("labs/mcgill/s03-run1_raw.fif", "labs/muse2/s01-run1_raw.fif"),
    *("labs/neuracle4/s01-run1-epo.fif", "benchmark40/s01-epo.fif"),
)
MOST_TRIALS = 36


def cases(recording, rest):
    marks = [mark for mark in recording.marks if mark.label != "idle"][:MOST_TRIALS]
    labels, layout = [mark.label for mark in marks], recording.layout

    def named(labels):
        renamed = (replace(m, label=label) for m, label in zip(marks, labels, strict=True))
        return replace(recording, marks=tuple(renamed))

    rotated = dict(zip(layout.labels, np.roll(layout.labels, 1).tolist(), strict=True))
    keys = tuple(replace(key, frequency_hz=1.13 * key.frequency_hz) for key in layout.keys)
    yield named(labels)
    yield named([rotated[label] for label in labels])
    yield named([*labels[1:], labels[0]])
    yield replace(named(labels), layout=Layout("other", keys))
    step = round(3.5 * rest.rate)
    spread = (replace(m, sample=i * step, offset=0.0, seconds=3) for i, m in enumerate(marks))
    yield replace(rest, layout=layout, marks=tuple(spread))


def main(decoder="evidence"):
    print(f"{'':34}{'as it is':>12}{'rotated':>12}{'off by one':>12}{'other Hz':>12}{'rest':>12}")
    for name, resting in zip(FILES, sorted((DATA / "rest-more").glob("*.edf")), strict=False):
        (recording,) = read_recordings(DATA / name)
        (rest,) = read_recordings(resting, task="async")
        cells = []
        for case in cases(recording, rest):
            scored = evaluate_recording(case, registry.find("ssvep", decoder))
            said = any("looks wrong" in notice for notice in scored.notices)
            cells.append(f"{scored.scores.accuracy:.0%} {'said' if said else '   -'}")
        print(f"{name:34}" + "".join(f"{cell:>12}" for cell in cells), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""An image decoder on real EEG that has no targets, or a faulty channel.

    python -m benchmarks.rsvp_robustness [DECODER]

Each p300 subject is decoded by a model of the other two. People at rest get 1,000 made-up images
at 10 Hz, and a model of all three; the p300 channels are unnamed, and taken to be g.tec's usual.
"""

import sys
from dataclasses import replace

import mne
import numpy as np
from rich.console import Console
from rich.table import Table
from threadpoolctl import threadpool_limits

from decoders import registry
from decoders.setup import BACKGROUND
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.scores import mean_scores
from speller.evaluation.training import fit
from speller.formats.read import read_recordings
from speller.recording.recording import Mark, Recording
from tests.support import DATA

RESTING_CHANNELS = [f"EEG {site}" for site in ("Fz", "C3", "Cz", "C4", "Pz", "T5", "O1", "T6")]
FAULTY = 4  # the channel's index: Pz
RAIL = 187_500.0  # microvolts, on OpenBCI
BINS = (0, 0.05, 0.2, 0.4, 0.7, 1)


def backwards(recording):
    return replace(recording, data=recording.data[:, ::-1])


def mirrored(recording):
    last = recording.data.shape[1] - 1
    marks = [replace(mark, sample=last - mark.sample) for mark in reversed(recording.marks)]
    return replace(backwards(recording), marks=tuple(marks))


def dead(recording):
    data = recording.data.copy()
    data[FAULTY] = 0
    return replace(recording, data=data)


def railed(recording):
    data = recording.data.copy()
    data[FAULTY, data.shape[1] // 3 : 2 * data.shape[1] // 3] = RAIL
    return replace(recording, data=data)


CHANGES = {
    "As recorded": lambda recording: recording,
    "A channel dead throughout": dead,
    "A channel railed in the middle third": railed,
    "Backwards, onsets in place": backwards,
    "Backwards, onsets mirrored": mirrored,
}


def resting(path, channels):
    raw = mne.io.read_raw_edf(path, verbose="error")
    rate, times = raw.info["sfreq"], [2 + image / 10 + image // 100 for image in range(1000)]
    marks = tuple(Mark(sample=round(t * rate), time=t, label=BACKGROUND) for t in times)
    data = raw.get_data(RESTING_CHANNELS)
    return Recording(path=path, rate=rate, channels=channels, data=data, marks=marks)


def flagged(results):
    shares = [np.mean([image.label != BACKGROUND for image in each.images]) for each in results]
    return f"{np.mean(shares):.1%}", f"{max(shares):.1%}"


def reliability(results):
    images = [image for each in results for image in each.images]
    scores = np.array([image.score for image in images])
    is_target = np.array([image.truth != BACKGROUND for image in images])
    table = Table("Mean score", "Share of targets", "Images")
    bins = np.digitize(scores, BINS[1:-1])
    for inside in (bins == number for number in np.unique(bins)):
        means = (f"{values[inside].mean():.2f}" for values in (scores, is_target))
        table.add_row(*means, str(inside.sum()))
    return table


def main():
    if not DATA.is_dir():
        sys.exit(f"The real EEG is not at {DATA}. Set SPELLER_DATA to its folder.")
    recipe = registry.find("rsvp", *sys.argv[1:2])
    subjects = read_recordings([DATA / "p300"], task="rsvp")
    models = [fit([other for other in subjects if other is not s], recipe) for s in subjects]
    table, results = Table("EEG", "AUC", "TPR", "Flagged", "In the worst file"), {}
    for name, change in CHANGES.items():
        results[name] = [
            evaluate_recording(change(subject), recipe, model=model)
            for subject, model in zip(subjects, models, strict=True)
        ]
        mean = mean_scores([each.scores for each in results[name]])
        table.add_row(name, f"{mean.auc:.3f}", f"{mean.tpr:.3f}", *flagged(results[name]))
    model = fit(subjects, recipe)
    at_rest = [
        evaluate_recording(resting(path, model.channels), recipe, model=model)
        for path in sorted(DATA.glob("rest*/*.edf"))
    ]
    table.add_row(f"{len(at_rest)} people at rest", "", "", *flagged(at_rest))
    Console().print(table, reliability(results["As recorded"]))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

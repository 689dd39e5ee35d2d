"""The share of one core that each image decoder needs for 64 channels at 10 images a second.

    python -m benchmarks.rsvp_load [DECODER...]

The target is 20 %. All of `feed` and `finish` is charged, against the time that the stream runs,
with no credit for pauses. The peer is pyRiemann's xDAWN, tangent space and logistic regression at
one length, on epochs that are already filtered and cut. Times are CPU time on one thread.
"""

import sys
import time
from dataclasses import replace

import numpy as np
from pyriemann.estimation import XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from rich.console import Console
from rich.table import Table
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from decoders import registry
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.training import fit
from speller.recording.recording import Call, Live
from speller.simulation.erp import rsvp_recording

CHANNELS, IMAGE_RATE = 64, 10
TRIAL, TRIALS = 50, 50  # images in a trial, as in a live run; enough of them to fill erp's memory


def dense(seed, trials):
    """A simulated recording, mixed onto 64 noisy channels."""
    recording = rsvp_recording(seed, trials=trials, images=TRIAL)
    mixing = np.random.default_rng(0).standard_normal((CHANNELS, len(recording.channels)))
    data = mixing @ recording.data
    data += np.random.default_rng(seed).standard_normal(data.shape)
    return replace(recording, data=data, channels=tuple(f"E{i}" for i in range(CHANNELS)))


def as_live(recording, name):
    """With the calls of a live run, which ends each trial a second after its last image."""
    calls = []
    for count, mark in enumerate(recording.marks, 1):
        calls.append(Call(kind="image", sample=mark.sample))
        if count % TRIAL == 0:
            calls.append(Call(kind="finish", sample=mark.sample + round(recording.rate)))
    live = Live(
        task="rsvp", decoder=name, model=None, window=None, false_per_minute=0, calls=tuple(calls)
    )
    return replace(recording, live=live)


def peer_seconds(recording):
    """For one image."""
    length = round(0.74 * recording.rate)
    epochs = np.array([recording.data[:, m.sample :][:, :length] for m in recording.marks])
    peer = make_pipeline(XdawnCovariances(estimator="lwf"), TangentSpace(), LogisticRegression())
    peer.fit(epochs, np.array([mark.label for mark in recording.marks]))
    began = time.process_time()
    for epoch in epochs:
        peer.predict_proba(epoch[None])
    return (time.process_time() - began) / len(epochs)


def main():
    names = sys.argv[1:] or [recipe.name for recipe in registry.recipes("rsvp")]
    training, stream = dense(1, 8), dense(2, TRIALS)
    table = Table("Decoder", "ms an image", "% of one core", "Times the peer")
    peer = peer_seconds(training)
    rows = {"pyRiemann, one model": peer}
    for name in names:
        recipe = registry.find("rsvp", name)
        model = fit([training], recipe)
        began = time.process_time()
        images = evaluate_recording(as_live(stream, name), recipe, model=model).images
        rows[name] = (time.process_time() - began) / len(images)
        assert all(image.score is not None for image in images)
    for name, seconds in rows.items():
        share = 100 * seconds * IMAGE_RATE
        table.add_row(name, f"{1000 * seconds:.2f}", f"{share:.1f}", f"{seconds / peer:.1f}")
    Console().print(table)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

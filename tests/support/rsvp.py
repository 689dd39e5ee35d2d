"""Small simulated image streams with strong responses, and a way to play them to a decoder."""

from dataclasses import replace
from functools import cache

import numpy as np
from sklearn.metrics import roc_auc_score

from decoders import registry
from decoders.model import Model
from decoders.setup import Setup
from speller.evaluation.training import session
from speller.simulation.erp import rsvp_recording

CHANNELS = ("Fz", "Cz", "P3", "Pz", "P4", "Oz")
SETUP = Setup(rate=250.0, channels=CHANNELS)


@cache
def person(seed, *, trials=1, strength=5.0, channels=CHANNELS, **options):
    return session(
        rsvp_recording(seed, trials=trials, strength=strength, channels=channels, **options)
    )


@cache
def model(name):
    return registry.find("rsvp", name).train(SETUP, [person(seed, trials=3) for seed in (1, 2, 3)])


def decoder(trained, stream, **options):
    setup = Setup(rate=stream.rate, channels=stream.channels, model=trained, **options)
    return registry.find("rsvp", trained.decoder).create(setup)


def play(trained, stream, *, packet=1000, trial=60, learn=True, **options):
    """The scores that a model or a decoder gives, with `finish` after every `trial` images."""
    running = decoder(trained, stream, **options) if isinstance(trained, Model) else trained
    scores, at = [], 0
    counts = {example.sample: count for count, example in enumerate(stream.examples, 1)}
    end = stream.data.shape[1]
    for stop in sorted({*counts, *stream.breaks, *range(packet, end, packet), end}):
        scores += running.feed(stream.data[:, at:stop])
        at = stop
        if stop in stream.breaks:
            running.restart()
        if stop in counts:
            running.mark()
            if counts[stop] % trial == 0:
                running.finish(learn=learn)
    return scores


def values(scores):
    return np.array([score.score for score in scores])


def is_target(stream):
    return np.array([example.label != "background" for example in stream.examples])


def auc(stream, scores):
    return roc_auc_score(is_target(stream), values(scores))


def relabel(stream, labels):
    examples = [replace(e, label=label) for e, label in zip(stream.examples, labels, strict=True)]
    return replace(stream, examples=tuple(examples))

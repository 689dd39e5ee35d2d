"""Fits an image decoder on labelled sessions, of other people or of the subject's first block."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from decoders.channels import match
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.rsvp import alignment, repair
from decoders.rsvp.calibration import log_odds
from decoders.rsvp.classifier import TrainingSet
from decoders.rsvp.epochs import EpochBuffer, Epoching, carries_eeg, hold_last
from decoders.rsvp.method import Method
from decoders.setup import BACKGROUND, Array, Example, Session, Setup

FEWEST_BACKGROUNDS = 30
FEWEST_TARGETS = 6  # of all classes together
FEWEST_IN_CLASS = 3  # a rarer class is left out
MOST_IN_CLASS = 6000  # epochs; more add little, and memory is bounded however many files there are
_PREVALENCE = (0.02, 0.2)  # a stream is within these, even if the training files were balanced
_MOMENTS_FROM = 500  # epochs that give the mean and variance of the log odds


def train(method: Method, setup: Setup, sessions: Sequence[Session]) -> Model:
    """A model for the channels of `setup`. The sessions may differ in rate and channel order."""
    classifier = method.load_classifier()
    align = method.aligns and setup.align
    shown = Counter(example.label for session in sessions for example in session.examples)
    epochs, names, people, references = [], [], [], []
    for number, session in enumerate(sessions):
        examples = _thin(session.examples, shown)
        cut, flat, labels = _cut(session, examples, method.epoching, setup.channels)
        if labels:
            cut = repair.repair_session(cut, flat, align=align)
            reference = alignment.mean_reference(alignment.covariances(cut))
            epochs.append(alignment.apply(alignment.transform(reference, align=align), cut))
            references.append(reference / alignment.scale(reference))
            names += labels
            people += [session.subject or f"#{number}"] * len(labels)

    classes = _classes(Counter(names))
    kept = np.isin(names, classes)
    training = TrainingSet(
        epochs=np.concatenate(epochs)[kept],
        classes=np.array([classes.index(name) for name in names if name in classes]),
        people=np.unique(np.array(people)[kept], return_inverse=True)[1],
        times=method.epoching.times,
    )
    fitted = classifier.fit(training)
    sample = training.epochs[:: 1 + len(training.epochs) // _MOMENTS_FROM]
    odds = log_odds(classifier(fitted).evidence(sample))
    return Model(
        decoder=method.name,
        task="rsvp",
        rate=setup.rate,
        channels=setup.channels,
        labels=classes,
        arrays={
            "revision": np.array(method.revision),
            "aligned": np.array(align),
            "reference": np.mean(references, axis=0),
            "prevalence": np.array(np.clip(1 - shown[BACKGROUND] / shown.total(), *_PREVALENCE)),
            "odds_moments": np.array([odds.mean(), odds.var()]),
            "left_out": np.array(sorted(set(shown) - set(classes)), dtype=str),
            **fitted,
        },
    )


def _thin(examples: Sequence[Example], shown: Counter[str]) -> list[Example]:
    """An even share of each class that has more than MOST_IN_CLASS examples over all sessions."""
    seen: Counter[str] = Counter()
    kept = []
    for example in examples:
        total = shown[example.label]
        if seen[example.label] * MOST_IN_CLASS % total < MOST_IN_CLASS:
            kept.append(example)
        seen[example.label] += 1
    return kept


def _cut(
    session: Session, examples: list[Example], epoching: Epoching, channels: Sequence[str]
) -> tuple[Array, repair.Mask, list[str]]:
    """The (epochs, channels, times) that hold EEG, their flat or missing channels, and labels."""
    pairs = match(channels, session.channels)
    buffer = EpochBuffer(epoching, rate=session.rate, channels=len(pairs.signal))
    pieces, labels = [np.empty((0, len(pairs.signal), len(epoching.times)))], []
    still: list[repair.Mask] = []
    for start, end in pairwise(sorted({0, *session.breaks, session.data.shape[1]})):
        raw = hold_last(session.data[pairs.signal, start:end])
        inside = [
            example
            for example in examples
            if start <= example.sample < end
            and carries_eeg(raw[:, example.sample - start :], buffer.reach)
        ]
        if inside:
            buffer.restart()
            buffer.append(raw)
            onsets = np.array([example.sample - start for example in inside])
            pieces.append(buffer.cut(onsets))
            still += [repair.flat_channels(raw[:, at : at + buffer.reach]) for at in onsets]
            labels += [example.label for example in inside]
    epochs = np.zeros((len(labels), len(channels), len(epoching.times)))
    epochs[:, pairs.model] = np.concatenate(pieces)
    flat = np.ones(epochs.shape[:2], dtype=bool)
    flat[:, pairs.model] = np.reshape(still, (len(labels), len(pairs.model)))
    return epochs, flat, labels


def _classes(counts: Counter[str]) -> tuple[str, ...]:
    """The background, then the target classes that have enough examples."""
    targets = sorted(n for n in counts if n != BACKGROUND and counts[n] >= FEWEST_IN_CLASS)
    if counts[BACKGROUND] >= FEWEST_BACKGROUNDS and (
        sum(counts[name] for name in targets) >= FEWEST_TARGETS
    ):
        return (BACKGROUND, *targets)
    found = ", ".join(f"{count} {name}" for name, count in sorted(counts.items())) or "none"
    remedy = "Record more trials, and check that the amplifier sends a signal."
    if counts and BACKGROUND not in counts:
        remedy = f"Say which images are no targets, by naming them {BACKGROUND}."
    raise DecoderError(
        f"There are too few images with usable EEG to learn from ({found}). It takes at least "
        f"{FEWEST_BACKGROUNDS} {BACKGROUND} images and {FEWEST_TARGETS} targets, counting only "
        f"classes that were shown {FEWEST_IN_CLASS} times or more. {remedy}",
        about=("events",) if counts and BACKGROUND not in counts else (),
    )

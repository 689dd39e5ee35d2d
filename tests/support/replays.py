"""Files, run folders and transparent decoders for testing readers, replay and reports."""

import re
from dataclasses import asdict
from html import unescape
from pathlib import Path

import mne
import numpy as np

from decoders.base import AsyncDecoder, ImageDecoder, ImageScore, TrialDecoder
from decoders.model import Model
from decoders.recipe import Recipe
from decoders.setup import BACKGROUND, LATENCY, Setup
from speller.acquisition.stream import Chunk
from speller.pipeline import messages as m
from speller.pipeline.pipeline import Pipeline
from speller.recording.folder import RunFolder
from speller.recording.recorder import Recorder
from speller.recording.recording import IDLE, Mark, Recording
from speller.settings.layouts import load_layout
from stimuli.scenes import Flip
from tests.support.runs import facts

RATE = 250.0
LAYOUT = load_layout("alphabetical")
CLOCK = 5000.0  # LSL's time at a run's first sample


def recording_of(data, marks, *, layout=LAYOUT, **more):
    """A recording of (channels, samples), with marks given as (sample, label[, seconds])."""
    data = np.atleast_2d(np.asarray(data, dtype=float))
    marks = [
        Mark(sample=x[0], time=x[0] / RATE, label=x[1], seconds=(*x, None)[2])
        if isinstance(x, tuple)
        else x
        for x in marks
    ]
    channels = ("Oz", "O1", "O2")[: len(data)]
    more = {"path": Path("made"), "rate": RATE, "channels": channels} | more
    return Recording(data=data, marks=tuple(marks), layout=layout, **more)


def save_fif(recording, path):
    """Write a recording as MNE would, with its marks as annotations."""
    info = mne.create_info(list(recording.channels), recording.rate, "eeg")
    raw = mne.io.RawArray(recording.data * 1e-6, info, verbose="error")
    notes = [(mark.time, mark.seconds or 0, mark.label) for mark in recording.marks]
    if notes:
        raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)))
    raw.save(path, fmt="double", verbose="error")
    return path


def text_of(path):
    """The page's words, once it is seen to need no other file and to run nothing."""
    html = path.read_text(encoding="utf-8")
    assert "<script" not in html
    assert not re.search(r'(href|src)="(?!data:)|url\(', html)
    return " ".join(unescape(re.sub(r"<style>.*</style>|<[^>]*>", " ", html, flags=re.S)).split())


class Spy(TrialDecoder):
    """Chooses key 0 after `patience` samples, and logs the values that it was fed."""

    def __init__(self, setup, patience):
        super().__init__(setup)
        self.patience, self.fed, self.log = patience, [], []

    def _rest(self, block):
        self.fed += block[0].tolist()

    def _begin(self, trial):
        self.log.append(("start", len(self.fed), trial.length))

    def _step(self, block, *, last):
        self.fed += block[0].tolist()
        return (0, None) if last or self.position - self.trial.first >= self.patience else None

    def _end(self, *, learn):
        self.log.append(("finish", len(self.fed), learn))

    def _restart(self):
        self.log.append(("restart", len(self.fed)))


def witness():
    """A trainable recipe, and the decoders it made; their models name the files trained on."""
    made = []

    def build(setup):
        made.append(Spy(setup, patience=10))
        return made[-1]

    def fit(setup, sessions):
        seen = {"files": np.array([round(session.data[0, 0]) for session in sessions])}
        signal = {"rate": setup.rate, "channels": setup.channels}
        return Model(decoder="witness", task="ssvep", labels=(), arrays=seen, **signal)

    return Recipe(name="witness", task="ssvep", summary="", build=build, train=fit), made


class Obedient(AsyncDecoder):
    """Selects key k whenever a sample has the value k + 1."""

    def _step(self, block):
        return (int(block[0].max()) - 1, None) if block[0].max() >= 1 else None


class Peak(ImageDecoder):
    """Calls an image a car if the first channel is above 5 at 0.3 s. Its epochs last 0.5 s."""

    def __init__(self, setup):
        super().__init__(setup)
        self.fed, self.finishes = [], 0

    def finish(self, *, learn=True):
        self.finishes += 1

    def _step(self, block):
        self.fed += block[0].tolist()
        scores = []
        while self.onsets and self.onsets[0] + 0.5 * RATE <= len(self.fed):
            onset = self.onsets.pop(0)
            score = float(1 / (1 + np.exp(5 - self.fed[onset + round(0.3 * RATE)])))
            label = "car" if score > 0.5 else BACKGROUND
            scores.append(ImageScore(sample=onset, label=label, score=score))
        return scores

    def _restart(self):
        self.fed += [0.0] * (self.position - len(self.fed))
        self.onsets.clear()


def _train_peak(setup, sessions):
    labels = (BACKGROUND, "car")
    return Model(decoder="peak", task="rsvp", rate=RATE, channels=setup.channels, labels=labels)


OBEDIENT = Recipe(name="obedient", task="async", summary="", build=Obedient)
PEAK = Recipe(name="peak", task="rsvp", summary="", build=Peak)
TRAINED_PEAK = Recipe(
    name="peak", task="rsvp", summary="", build=Peak, train=_train_peak, needs_model=True
)


def image_stream(count=240, *, blocks=1, seed=0):
    """Noise with a bump at 0.3 s after each car. Images come at 10 Hz from 1 s on."""
    data = np.random.default_rng(seed).normal(size=(3, 25 * count + 500))
    marks = []
    for i in range(count):
        sample, label = 250 + 25 * i, "car" if i % 12 == 5 else BACKGROUND
        marks.append(
            Mark(sample=sample, time=sample / RATE, label=label, block=1 + i * blocks // count)
        )
        data[0, sample + 60 : sample + 91] += 12 * np.hanning(31) * (label == "car")
    return recording_of(data, marks, layout=None)


class LiveRun:
    """Plays a recording through the live pipeline into a run folder, with no stream or window."""

    def __init__(
        self, folder, recording, recipe, *, wrap=None, ended=True, subject="Ada", mode="cued"
    ):
        self.folder, self.recording, self.replies = folder, recording, []
        self._position = 0
        layout, count = recording.layout, len(recording.channels)
        setup = Setup(rate=recording.rate, channels=recording.channels, keys=layout)
        claimed = RunFolder.create(folder, subject=subject)
        claimed.write_settings(
            {
                "run": {"subject": subject, "simulated": True, "ended": "now" if ended else None},
                "protocol": {"mode": mode, "blocks": [{"repeat": 2}]},
                "decoder": {
                    "name": recipe.name,
                    "task": recipe.task,
                    "false_per_minute": setup.false_per_minute,
                    "picks": list(range(count)),
                    "channels": recording.channels,
                },
                "layout": layout and {"name": layout.name, "keys": [*map(asdict, layout.keys)]},
            }
        )
        stream = facts(recording.channels, rate=recording.rate, format="double64")
        self.recorder = Recorder(claimed, stream)
        decoder = wrap(setup) if wrap else recipe.create(setup)
        self.pipeline = Pipeline(decoder, journal=self.recorder, reply=self.replies.append)

    def __enter__(self):
        self.recorder.__enter__()
        self.recorder.marker("block/start", CLOCK)
        return self

    def __exit__(self, *exception):
        self.pipeline.close()
        for frame in range(round(60 * self._position / self.recording.rate)):
            if frame != 100:
                flip = Flip(time=CLOCK + frame / 60, refresh=frame, dropped=int(frame == 101))
                self.recorder.flip(flip)
        self.recorder.__exit__(*exception)

    @property
    def now(self):
        return CLOCK + self._position / self.recording.rate

    def of_type(self, kind):
        return [reply for reply in self.replies if isinstance(reply, kind)]

    def deliver(self, until, *, broken=False):
        """Send the samples up to `until` seconds, in chunks that fit no decoder's step."""
        end = min(round(until * self.recording.rate), self.recording.data.shape[1])
        while self._position < end:
            first, self._position = self._position, min(end, self._position + 17)
            data = self.recording.data[:, first : self._position]
            times = CLOCK + np.arange(first, self._position) / self.recording.rate
            self.recorder.eeg(
                Chunk(first=first, data=data, stamps=times, times=times, broken=broken)
            )
            self.pipeline.push(data, times, broken=broken)
            broken = False

    def trial(self, mark, *, cued=True, void=False):
        """One trial with an onset, ended when the decoder decides."""
        onset, before = CLOCK + mark.time, len(self.of_type(m.TimedDecision))
        self.deliver(mark.time)
        self.pipeline.order(m.Start(time=onset, limit=mark.seconds + LATENCY))
        if void:
            self.pipeline.order(m.Finish(time=onset + 0.1, void=True))
            return
        while len(self.of_type(m.TimedDecision)) == before:
            self.deliver(self.now - CLOCK + 0.1)
        truth = Mark(label=mark.label if cued else None, block=mark.block, seconds=self.now - onset)
        self.pipeline.order(m.Finish(time=self.now + LATENCY, truth=truth))
        choice = self.of_type(m.TimedDecision)[-1]
        self._row(choice, onset, truth.label, choice.seconds, mark.block)

    def self_paced(self):
        """The whole recording with no onsets; its marks are only noted."""
        self.pipeline.order(m.Flicker(time=CLOCK, seconds=None))
        for mark in self.recording.marks:
            truth = Mark(label=mark.label, block=1, seconds=mark.seconds)
            self.pipeline.order(m.Note(time=CLOCK + mark.time))
            self.pipeline.order(m.Note(time=CLOCK + mark.time, truth=truth))
        self.deliver(1e6)
        for choice in self.of_type(m.TimedDecision):
            self._row(choice, choice.time, None, None, 1)

    def images(self, marks):
        """One trial of an image stream."""
        before = len(self.of_type(m.TimedScore))
        truths = {CLOCK + mark.time: Mark(label=mark.label, block=mark.block) for mark in marks}
        for time, truth in truths.items():
            self.pipeline.order(m.Image(time=time, truth=truth))
        self.deliver(marks[-1].time + 1.2)
        self.pipeline.order(m.Finish(time=CLOCK + marks[-1].time + 1.1))
        for scored in self.of_type(m.TimedScore)[before:]:
            truth = truths[scored.onset]
            self.recorder.row(
                "ranking", {"block": truth.block, "truth": truth.label, **vars(scored)}
            )

    def _row(self, choice, onset, truth, seconds, block):
        key = self.recording.layout.labels[choice.key]
        self.recorder.marker(f"select/{key}", choice.time)
        row = {"block": block, "onset": onset, "truth": truth, "key": key, "seconds": seconds}
        self.recorder.row("trials", row | {"confidence": choice.confidence, "dropped": 0})


def looks_and_rests():
    """For OBEDIENT: A right, B missed, C wrong, and a selection in one of two idle trials."""
    data = np.random.default_rng(0).uniform(-9, 0, 9000)
    data[[500, 520, 3400, 5000]] = [1, 2, 5, 7]
    marks = [(250, "A", 4), (1750, "B", 4), (3250, "C", 4), (4750, IDLE, 4), (6250, IDLE, 4)]
    return recording_of(data, marks)

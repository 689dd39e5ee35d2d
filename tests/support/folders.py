"""Real run folders from a protocol, without a window or a stream, faster than real time.

The plan, tasks, frame loop, pipelines, decoders, recorder and settings are those of a live run.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import tomli_w

from speller.acquisition.channels import choose
from speller.acquisition.stream import Chunk, Facts
from speller.cli.live_options import ImageOptions, RunOptions, SpellingOptions
from speller.cli.live_settings import make_settings
from speller.live.gaze import Gaze
from speller.live.loop import FrameLoop
from speller.live.parts import Signal
from speller.live.plan import make_plan
from speller.live.record import RunRecord
from speller.live.resume import resumed
from speller.pipeline.router import Router
from speller.recording.folder import RunFolder, read_settings
from speller.recording.recorder import Recorder
from speller.settings.protocols import load_protocol
from speller.simulation.erp import Erp
from speller.simulation.montage import OCCIPITAL, WHOLE_HEAD
from speller.simulation.subject import Subject
from stimuli.scenes import Picture
from tests.support import ROOT
from tests.support.rig import PACKET, VirtualScreen

FOUR_KEYS = str(ROOT / "tests" / "fixtures" / "v1" / "four.csv")  # A, B, space and backspace
QUICK = {"cue": 0.4, "flicker": 2.0, "feedback": 0.1}  # a protocol's timing


def make_run(
    out,
    protocol=None,
    *,
    person=0,
    strength=2.0,
    simulated=True,
    stop_in_block=None,
    hz=60.0,
    watchers=(),
    **options,
):
    """Run a protocol, given as its settings or as its file, in the folder `out`, and return that.

    `options` are those of the command line: subject, session, resume, decoder, model and so on.
    With `stop_in_block`, Esc is pressed after that block's first selection or image. Without
    `simulated`, the EEG is labelled as real.
    """
    plan = make_plan(_settings(Path(out), protocol, person, options))
    folder = RunFolder.create(Path(out), subject="")
    channels = WHOLE_HEAD if plan.images else OCCIPITAL
    subject = Subject(person, channels=channels, strength=strength, session=plan.first.number)
    try:
        _Run(plan, folder, subject, simulated, hz, stop_in_block).run(watchers)
    finally:
        folder.discard_if_empty()
    return folder.path


def play(plan, *, seconds):
    """Run a command's plan in the folder that it names. Esc is pressed after `seconds`."""
    folder = RunFolder.create(plan.settings.out, subject=plan.settings.subject)
    subject = Subject(0, channels=WHOLE_HEAD if plan.images else OCCIPITAL, strength=2.0)
    run = _Run(plan, folder, subject, True, 60.0, None)
    run.run([lambda _, flip: flip.time > seconds and run._screen.pressed.append("escape")])


def _settings(out, protocol, person, options):
    if isinstance(protocol, dict):
        out.parent.mkdir(parents=True, exist_ok=True)
        file = out.with_name(f"{out.name}.toml")
        file.write_text(tomli_w.dumps({"title": "Study", **protocol}), encoding="utf-8")
        protocol = file
    run = RunOptions(protocol=protocol and str(protocol), yes=True, **options)
    if run.resume:
        rsvp = read_settings(run.resume)["run"]["task"] == "rsvp"
    else:
        rsvp = load_protocol(protocol).mode == "rsvp"
        run = replace(run, seed=person if run.seed is None else run.seed)
    task = {"images": ImageOptions()} if rsvp else {"spelling": SpellingOptions()}
    settings = make_settings(run, defaults={"mode": "rsvp"} if rsvp else {}, **task)
    return resumed(run.resume, settings) if run.resume else settings


class _Run:
    """Stands in for the amplifier and the decoder's thread."""

    def __init__(self, plan, folder, subject, simulated, hz, stop_in_block):
        self._plan, self._folder, self._subject = plan, folder, subject
        self._screen, self._stop_in_block = VirtualScreen(plan.first.layout, hz), stop_in_block
        self._erp = Erp(subject.seed, channels=subject.channels, strength=subject.strength)
        self._replies, self._light = [], []
        blank = ("",) * len(subject.channels)
        self._facts = Facts(
            **dict.fromkeys(("name", "host", "source_id", "uid"), "Virtual"),
            type="EEG",
            rate=subject.rate,
            format="float32",
            labels=subject.channels,
            types=blank,
            units=blank,
            simulated=simulated,
        )

    def run(self, watchers):
        plan, facts, hz = self._plan, self._facts, self._screen.hz
        record = RunRecord(plan, self._folder, lambda notice: None)
        wanted = plan.settings.source.channels
        choice = choose(facts.labels, facts.types, task=plan.recipe.task, wanted=wanted)
        self._picks = list(choice.picks)
        eeg = Signal(
            rate=facts.rate, channels=choice.labels, picks=choice.picks, simulated=facts.simulated
        )
        decoders = record.decoders(eeg, hz)
        screen = {"screen": "virtual", "size": "1280x720", "vsync": True, "refresh_hz": hz}
        path = self._folder.path
        with plan.assistance.running(path, simulated=facts.simulated, notify=record.tell):
            record.begin(decoders, eeg, 0.0, screen=screen, amplifier=facts.summary())
            self._play(record, decoders, watchers)

    def _play(self, record, decoders, watchers):
        plan = self._plan
        with Recorder(self._folder, self._facts) as self._recorder:
            self._router = Router(
                decoders,
                journal=self._recorder,
                reply=self._replies.append,
                first=plan.first.part,
                notify=record.tell,
            )
            self._experiment = plan.experiment(self._screen, self, self._recorder, decoders)
            self._gaze = Gaze(self._experiment, seed=self._subject.seed)
            loop = FrameLoop(self._experiment, marker=self._marker, watchers=[self._see, *watchers])
            loop.run()
            self._router.close()
            self._experiment.settle()
        record.end(self._router.decoders, finished=loop.finished, failure=loop.failure)

    @property
    def belief(self):
        return self._router.decoder.belief

    def send(self, order):
        self._router.order(order)

    def poll(self):
        return [self._replies.pop(0) for _ in range(len(self._replies))]

    def _marker(self, text, time):
        self._recorder.marker(text, time)
        stops = text.startswith(("select/", "image/"))
        if stops and self._experiment.open_block == self._stop_in_block:
            self._screen.pressed.append("escape")

    def _see(self, scene, flip):
        self._recorder.flip(flip)
        subject, images = self._subject, self._plan.images
        if isinstance(scene, Picture) and scene.onset:
            subject.evoke(flip.time, self._erp.wave(flip.time, images.labels[scene.image]))
        self._light.append((flip.time, None if images else self._gaze.light(scene, flip)))
        first, count = subject.position, int(flip.time * subject.rate) - subject.position
        if count >= PACKET * subject.rate:
            subject.see(*zip(*self._light, strict=True))
            self._light.clear()
            data = subject.read(count).astype(np.float32)
            times = (first + np.arange(count)) / subject.rate
            self._recorder.eeg(Chunk(first=first, data=data, stamps=times, times=times))
            self._router.push(data[self._picks], times)

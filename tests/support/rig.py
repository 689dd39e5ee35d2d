"""The real tasks, frame loop, pipeline and decoder on a virtual clock, faster than real time."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from decoders import registry
from decoders.setup import Setup
from speller.language.editor import Editor
from speller.live.gaze import light_from
from speller.live.loop import FrameLoop
from speller.pipeline.pipeline import Pipeline
from speller.recording.recording import Live, Recording
from speller.settings.layouts import load_layout
from speller.settings.order import block_list
from speller.settings.protocols import make_protocol
from speller.settings.wording import Wording
from speller.simulation.subject import Subject
from speller.tasks.experiment import Experiment, PlannedBlock
from speller.tasks.stage import Stage
from stimuli.flicker import luminance
from stimuli.scenes import Flip, Keyboard

PACKET = 0.04  # seconds of EEG that arrive at once


class VirtualScreen:
    """A display that draws nothing, and whose clock is its count of refreshes."""

    loading = False

    def __init__(self, layout, hz):
        self.layout, self.hz = layout, hz
        self.pressed = []  # keys for the next frame
        self.drop = 0  # refreshes that the next frame misses
        self._refresh, self._flicker_start = 0, None

    def use_layout(self, layout):
        self.layout = layout

    def upcoming(self):
        return self._refresh + 1

    def show(self, scene):
        planned, dropped, self.drop = self.upcoming(), self.drop, 0
        self._refresh = planned + dropped
        t = light = None
        if not (isinstance(scene, Keyboard) and scene.flicker):
            self._flicker_start = None
        else:
            self._flicker_start = self._flicker_start or self._refresh
            t = max(0, planned - self._flicker_start) / self.hz
            light = luminance(self.layout, t)
        time = self._refresh / self.hz
        return Flip(
            time=time, refresh=self._refresh, dropped=dropped, flicker_time=t, luminance=light
        )

    def keys(self):
        pressed, self.pressed = self.pressed, []
        return pressed


class Rig(VirtualScreen):
    """Stands in for the display, the amplifier, the decoder's thread and the recorder.

    `protocol` holds a protocol's settings. `gaze(scene, time)` gives the key looked at; by default
    the cue. `decoder` is a name, or a function from a Setup to a decoder. `editors` makes each
    block's Editor. Functions in `watchers` see each frame, and may set the faults below.
    """

    def __init__(
        self,
        protocol,
        *,
        subject=None,
        decoder=None,
        layout=None,
        gaze=lambda scene, time: getattr(scene, "cue", None),
        editors=None,
        images=None,
        learning=False,
        hz=60.0,
        watchers=(),
        unattended=True,
        first_block=1,
        latency=0.0,
    ):
        self.protocol = make_protocol(protocol, source="the rig")
        super().__init__(layout or load_layout(), hz)
        self.subject, self._gaze = subject or Subject(0, strength=2), gaze
        self.rows, self.markers, self.calls, self.marks = defaultdict(list), [], [], []
        self.text = ""
        self.silent = False  # samples are being lost
        self.deaf = False  # the decoder's replies are held up
        self._replies, self._light, self._eeg, self._breaks = [], [], [], []
        self._broken = False

        build = decoder if callable(decoder) else registry.find(self.protocol.task, decoder).create
        setup = Setup(
            rate=self.subject.rate,
            channels=self.subject.channels,
            keys=self.layout,
            window=self.protocol.window,
            refresh=hz,
        )
        self.pipeline = Pipeline(
            build(setup), journal=self, reply=self._replies.append, latency=latency
        )
        self.stage = Stage(
            display=self,
            decoder=self,
            log=self,
            unattended=unattended,
            wording=Wording(self.protocol.wording),
        )
        blocks = [
            PlannedBlock(
                number=number,
                protocol=self.protocol.for_block(block),
                layout=None if images else self.layout,
                editors=editors or (lambda: Editor(self.layout)),
            )
            for number, block in enumerate(block_list(self.protocol, seed=self.subject.seed), 1)
        ]
        self.experiment = experiment = Experiment(
            stage=self.stage,
            blocks=blocks,
            seed=self.subject.seed,
            first_block=first_block,
            images=images,
            learning=[1] * learning,
        )
        self.loop = FrameLoop(
            experiment,
            marker=lambda text, time: self.markers.append((text, time)),
            watchers=[self._see, *watchers],
            stalled=lambda: self.silent,
        )

    def run(self):
        self.loop.run()
        self.pipeline.close()
        self.experiment.settle()
        return self

    def at(self, time, action):
        """Call `action` once, after the first frame at or after `time`."""
        pending = [action]
        self.loop.watchers.append(lambda _, flip: pending and flip.time >= time and pending.pop()())

    def scenes(self, kind):
        """A list that will fill with each scene of this kind and its flip."""
        seen = []
        self.loop.watchers.append(lambda s, flip: isinstance(s, kind) and seen.append((s, flip)))
        return seen

    def times(self, prefix):
        """When the markers that begin so were sent."""
        return [time for text, time in self.markers if text.startswith(prefix)]

    def recording(self, decoder):
        """What a run folder would hold."""
        setup = self.pipeline.decoder.setup
        return Recording(
            path=Path("rig"),
            rate=setup.rate,
            channels=setup.channels,
            data=np.concatenate(self._eeg, axis=1),
            marks=tuple(self.marks),
            breaks=tuple(self._breaks),
            layout=self.layout,
            simulated=True,
            live=Live(
                task=self.protocol.task,
                decoder=decoder,
                model=None,
                window=setup.window,
                false_per_minute=setup.false_per_minute,
                calls=tuple(self.calls),
            ),
        )

    # The subject and the amplifier
    def _see(self, scene, flip):
        key, subject = self._gaze(scene, flip.time), self.subject
        self._light.append((flip.time, light_from(key, self.layout, scene, flip)))
        first, count = subject.position, int(flip.time * subject.rate) - subject.position
        if count < PACKET * subject.rate:
            return
        subject.see(*zip(*self._light, strict=True))
        self._light.clear()
        eeg = subject.read(count)
        if not self.silent:
            if self._broken:
                self._breaks.append(sum(part.shape[1] for part in self._eeg))
            self._eeg.append(eeg)
            self.pipeline.push(eeg, (first + np.arange(count)) / subject.rate, broken=self._broken)
        self._broken = self.silent

    # The decoder's thread
    @property
    def belief(self):
        return self.pipeline.decoder.belief

    def send(self, order):
        self.pipeline.order(order)

    def poll(self):
        return [] if self.deaf else [self._replies.pop(0) for _ in range(len(self._replies))]

    # The recorder
    def call(self, call):
        self.calls.append(call)

    def mark(self, mark):
        self.marks.append(mark)

    def row(self, table, values):
        self.rows[table].append(dict(values))

    def typed(self, text):
        self.text = text

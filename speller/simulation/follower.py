"""A simulated subject in front of another process's window, known only by its LSL streams."""

import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from queue import SimpleQueue
from typing import Self

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from speller.acquisition.discovery import SEARCH_SECONDS
from speller.acquisition.stream import MARKER_STREAM, TEXT_STREAM
from speller.simulation.gaze import light_seen
from speller.simulation.offline import REFRESH_HZ
from speller.simulation.publisher import TICK, Publisher
from speller.simulation.typist import Typist
from stimuli.flicker import luminance
from stimuli.layout import Layout
from stimuli.scenes import Keyboard

_MARGIN = 0.03  # seconds that a frame waits for its marker; less than any subject's lag
_WAIT = 0.2  # seconds for which a listener waits before it checks whether to stop
_CONNECT_SECONDS = 5.0


class Follower:
    """Rebuilds the screen from markers, and shows it to the publisher's subject frame by frame.

    The subject looks at the cued key. In a block without cues, they type `goal`.
    """

    def __init__(self, publisher: Publisher, layout: Layout, *, goal: str, now: float) -> None:
        self._publisher, self._layout, self._goal = publisher, layout, goal
        self._typist = Typist(layout, seed=publisher.subject.seed)
        self._scene = Keyboard(goal=goal)
        self._origin, self._frame = now, 0  # the next frame, counted from the flicker's onset

    def marker(self, text: str, time: float) -> None:
        """Take a marker. One that comes late loses part of the response, and never its phase."""
        self.advance(time - 0.5 / REFRESH_HZ)
        match text.partition("/"):
            case "cue", _, label:
                self._scene = Keyboard(cue=self._layout.find(label))
            case "flicker", _, "start":
                self._scene = replace(self._scene, flicker=True)
                self._origin, self._frame = time, 0
            case "flicker", _, "stop":
                self._scene = replace(self._scene, flicker=False)
            case "block", _, "start":
                self.reset()
            case "asleep", _, label:
                self._scene = replace(self._scene, wake=self._layout.find(label))
            case "awake", _, _:
                self._scene = replace(self._scene, wake=None)
            case "image", _, label:
                self._publisher.see_image(time, label)

    def typed(self, text: str) -> None:
        self._scene = replace(self._scene, text=text)

    def reset(self) -> None:
        """A new block has begun, or the run has gone."""
        self._scene = Keyboard(goal=self._goal)

    def advance(self, until: float) -> None:
        """Show the frames before `until`."""
        while (now := self._origin + self._frame / REFRESH_HZ) < until:
            key, light = self._typist.look(self._scene, now), None
            if key is not None and self._scene.flicker:
                keys = luminance(self._layout, now - self._origin)
                light = float(light_seen(self._layout, keys, key))
            self._publisher.see(now, light)
            self._frame += 1


def follow(
    publisher: Publisher,
    layout: Layout,
    *,
    goal: str = "",
    going: Callable[[], bool],
    tell: Callable[[str], object],
) -> None:
    """Publish EEG while `going()`, following each run that comes and goes meanwhile."""
    follower = Follower(publisher, layout, goal=goal, now=pylsl.local_clock())
    linked = False
    with _Listener(MARKER_STREAM) as markers, _Listener(TEXT_STREAM) as texts:
        while going():
            now = pylsl.local_clock()
            for marker, stamp in markers.drain():
                follower.marker(marker, stamp)
            for text, _ in texts.drain():
                follower.typed(text)
            if markers.linked and not linked:
                linked = True
                tell("Following a run.")
            elif linked and not markers.linked:
                linked = False
                follower.reset()
                tell("The run has ended. Waiting for the next.")
            follower.advance(now - _MARGIN)
            publisher.publish(now)
            time.sleep(TICK)


class _Listener:
    """Collects the samples of a text stream whenever there is one, on a thread of its own."""

    def __init__(self, stream: str) -> None:
        self.linked = False
        self._wanted = f"name='{stream}' and channel_format='string'"
        self._samples: SimpleQueue[tuple[str, float]] = SimpleQueue()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name=stream, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        self._thread.join(2 * _CONNECT_SECONDS)

    def drain(self) -> list[tuple[str, float]]:
        """The texts that have come, with their times on the local clock."""
        return [self._samples.get() for _ in range(self._samples.qsize())]

    def _run(self) -> None:
        while not self._stopping:
            if found := pylsl.resolve_bypred(self._wanted, timeout=SEARCH_SECONDS):
                with suppress(LostError, LslTimeout):
                    self._listen(max(found, key=lambda info: info.created_at()))
                self.linked = False

    def _listen(self, info: pylsl.StreamInfo) -> None:
        remote = info.hostname() != socket.gethostname()
        flags = pylsl.proc_clocksync if remote else pylsl.proc_none
        inlet = pylsl.StreamInlet(info, recover=False, processing_flags=flags)
        inlet.open_stream(_CONNECT_SECONDS)
        self.linked = True
        while not self._stopping:
            sample, stamp = inlet.pull_sample(_WAIT)
            if sample is not None:
                self._samples.put((sample[0], stamp))

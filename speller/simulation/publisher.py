"""Publishes a simulated subject's EEG in real time, as any LSL amplifier would."""

import math
import uuid

import numpy as np
import pylsl

from speller.acquisition.outlets import open_outlet
from speller.simulation.erp import Erp
from speller.simulation.montage import OCCIPITAL, WHOLE_HEAD
from speller.simulation.subject import RATE, Subject

TICK = 0.02  # seconds between packets
# Seconds for which EEG is held back for a late frame; less than a receiver takes for a stall.
_FRAME_TIMEOUT = 0.8
# Times the median person's response to targets. With the median, most trials would show no hit.
_CLEAR_RESPONDER = 2.0


class Publisher:
    """An outlet and the subject behind it. All times are on the LSL clock."""

    def __init__(self, name: str, *, seed: int, rsvp: bool = False, rate: float = RATE) -> None:
        channels = WHOLE_HEAD if rsvp else OCCIPITAL
        self.subject = Subject(seed, rate=rate, channels=channels)
        self._erp = Erp(seed, rate=rate, channels=channels, strength=_CLEAR_RESPONDER)
        self._outlet = open_outlet(_describe(name, self.subject))
        self._start = pylsl.local_clock()  # the time of the first sample
        self._latest_frame = -math.inf

    def await_consumer(self, timeout: float, *, backlog: float) -> bool:
        """Once a program listens, begin `backlog` seconds in the past. False if none does yet."""
        heard = bool(self._outlet.wait_for_consumers(timeout))
        self._start = pylsl.local_clock() - backlog
        return heard

    def see(self, time: float, luminance: float | None) -> None:
        """A frame was flipped, with this light at the key looked at."""
        self._latest_frame = time
        self.subject.see(time - self._start, luminance)

    def see_image(self, time: float, label: str) -> None:
        """An image of this class appeared."""
        self.subject.evoke(time - self._start, self._erp.wave(time - self._start, label))

    def publish(self, now: float) -> None:
        """Send the samples up to `now`, but none that a frame not yet reported could change.

        So a busy computer delays the EEG, as it would a real amplifier's, and does not alter it.
        """
        subject = self.subject
        if now - self._latest_frame < _FRAME_TIMEOUT:
            now = min(now, self._latest_frame + subject.lag)
        samples = np.arange(subject.position, math.floor((now - self._start) * subject.rate))
        if len(samples):
            eeg = np.ascontiguousarray(subject.read(len(samples)).T, dtype=np.float32)
            self._outlet.push_chunk(eeg, (self._start + samples / subject.rate).tolist())


def _describe(name: str, subject: Subject) -> pylsl.StreamInfo:
    # The same person under the same name is the same source, so a run survives a restart.
    source = uuid.uuid5(uuid.NAMESPACE_OID, f"{name}/{subject.seed}").hex[:12]
    info = pylsl.StreamInfo(name, "EEG", len(subject.channels), subject.rate, "float32", source)
    info.set_channel_labels(list(subject.channels))
    info.set_channel_types("EEG")
    info.set_channel_units("microvolts")
    info.desc().append_child_value("simulated", "true")
    return info

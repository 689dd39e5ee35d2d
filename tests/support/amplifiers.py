"""Real LSL outlets that stand in for an amplifier; connectors.py has the real ones' habits.

    with MockAmplifier(CONNECTORS["muse"]) as mock:
        speller("check", "--stream", mock.name)

One channel of each carries the sample number, from which `mock.time_of` gives the true time.
"""

import threading
import time
import uuid
from dataclasses import dataclass, field

import numpy as np
import pylsl

from tests.support import wait_for

CLASSIC = ("Pz", "PO5", "PO3", "POz", "PO4", "PO6", "O1", "Oz", "O2")


@dataclass(frozen=True)
class Channel:
    label: str = ""
    type: str = ""
    carries: str | float = "eeg"  # "eeg", "number", "unix", a constant, or a key of FAULTS


def eeg(labels, type="EEG"):
    return tuple(Channel(label, type) for label in labels)


NUMBER = Channel("SampleCounter", "Counter", "number")

FAULTS = {
    "flat": lambda signal, t: 0 * signal,
    "railed": lambda signal, t: 0 * signal + 187500,
    "mains": lambda signal, t: signal + 200 * np.sin(2 * np.pi * 50 * t),
    "noisy": lambda signal, t: signal * 30,
    "missing": lambda signal, t: signal * np.nan,
}


@dataclass(frozen=True, kw_only=True)
class Habits:
    name: str = "Mock"
    type: str = "EEG"
    source_id: str = "mock"
    rate: float = 250
    channels: tuple[Channel, ...] = (*eeg(CLASSIC), NUMBER)
    format: str = "float32"
    unit: str = ""
    scale: float = 1.0  # of a microvolt
    offset: float = 0.0  # the largest DC offset, in microvolts
    burst: int = 5  # samples passed on at a time
    stamps: str = "exact"  # or at the push of each "chunk" or each "sample"
    clock: str = "LSL"  # or "Unix", or "unknown": seconds since the device was switched on
    lag: float = 0.0  # subtracted from the stamps
    drift: float = 0.0  # share by which the true rate exceeds the declared one
    loss: float = 0.0  # share of the bursts that never arrive
    simulated: bool = False
    siblings: tuple[tuple[str, str], ...] = ()  # name and type of other streams with the same id
    decoded: tuple[str, ...] = field(default=CLASSIC, compare=False)  # the right channels for SSVEP


def stream_info(habits, name):
    count = len(habits.channels)
    info = pylsl.StreamInfo(name, habits.type, count, habits.rate, habits.format, habits.source_id)
    if any(channel.label for channel in habits.channels):
        described = info.desc().append_child("channels")
        for channel in habits.channels:
            entry = described.append_child("channel")
            entry.append_child_value("label", channel.label)
            entry.append_child_value("type", channel.type)
            entry.append_child_value("unit", habits.unit)
    if habits.simulated:
        info.desc().append_child_value("simulated", "true")
    return info


def samples(habits, numbers, rng):
    """(samples, channels) for the given sample numbers: alpha and noise, and the other channels."""
    t, count = numbers / habits.rate, len(habits.channels)
    data = rng.normal(0, 6, (len(t), count))
    data += 12 * np.sin(2 * np.pi * 10.3 * t[:, None] + np.arange(count))
    for index, channel in enumerate(habits.channels):
        if channel.carries == "number":
            data[:, index] = numbers
        elif channel.carries == "unix":
            data[:, index] = 1.7e9 + t
        elif not isinstance(channel.carries, str):
            data[:, index] = channel.carries
        else:
            if channel.carries in FAULTS:
                data[:, index] = FAULTS[channel.carries](data[:, index], t)
            data[:, index] = (data[:, index] + habits.offset * (index + 1) / count) * habits.scale
    return data


class MockAmplifier:
    """Publishes in real time from a thread. Its name gets a unique ending unless one is given.

    Set `holding` to delay samples, `losing` to drop them, and `nan` to send NaN instead.
    """

    def __init__(self, habits=None, *, name=None):
        self.habits = habits = habits or Habits()
        ending = "" if name else f" {uuid.uuid4().hex[:6]}"
        self.name = (name or habits.name) + ending
        self.number_channel = [channel.carries for channel in habits.channels].index("number")
        self.holding = self.losing = self.nan = False
        self.count = 0  # samples taken so far
        self._siblings = [
            pylsl.StreamInfo(name + ending, kind, 3, habits.rate, "float32", habits.source_id)
            for name, kind in habits.siblings
        ]
        self._rate = habits.rate * (1 + habits.drift)
        self._rng = np.random.default_rng(0)
        self._stop = threading.Event()

    def __enter__(self):
        self._others = [pylsl.StreamOutlet(info) for info in self._siblings]
        self._outlet = pylsl.StreamOutlet(stream_info(self.habits, self.name))
        self.uid = self._outlet.get_info().uid()
        self._began = pylsl.local_clock()
        shifts = {"LSL": 0, "Unix": time.time() - pylsl.local_clock(), "unknown": 1 - self._began}
        self._shift = shifts[self.habits.clock] - self.habits.lag
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._stop.set()
        self._thread.join()
        self._outlet = self._others = None

    def lose(self, seconds):
        """Drop at least that much signal, and return when that is over."""
        self.losing, goal = True, self.count + self.habits.burst + seconds * self._rate
        wait_for(lambda: self.count > goal)
        self.losing = False

    def time_of(self, number):
        """When a sample was taken, on the local LSL clock."""
        return self._began + np.asarray(number) / self._rate

    def _run(self):
        burst = self.habits.burst
        while not self._stop.wait(
            max(0, self.time_of(self.count + burst - 1) - pylsl.local_clock())
        ):
            if self.holding:
                time.sleep(0.01)
                continue
            numbers = self.count + np.arange(burst)
            self.count += burst
            if not self.losing and self._rng.random() >= self.habits.loss:
                self._push(numbers)

    def _push(self, numbers):
        data = samples(self.habits, numbers, self._rng)
        if self.nan:
            data[:, np.arange(data.shape[1]) != self.number_channel] = np.nan
        if self.habits.stamps == "sample":
            for sample in data:
                self._outlet.push_sample(sample, pylsl.local_clock() + self._shift)
        elif self.habits.stamps == "chunk":
            self._outlet.push_chunk(data, pylsl.local_clock() + self._shift)
        else:
            self._outlet.push_chunk(data, list(self.time_of(numbers) + self._shift))


class Collector:
    """Keeps the chunks that an amplifier hands on from a mock."""

    def __init__(self, amplifier, mock):
        self.chunks = []
        self._channel, self._rate = mock.number_channel, amplifier.rate
        amplifier.start(self.chunks.append)

    def wait(self, seconds):
        """Until that much more signal has come."""
        goal = len(self.numbers()) + seconds * self._rate
        wait_for(lambda: len(self.numbers()) >= goal)

    def numbers(self):
        return np.concatenate([[], *(chunk.data[self._channel] for chunk in self.chunks[:])])

    def times(self):
        return np.concatenate([chunk.times for chunk in self.chunks[:]])

    def breaks(self):
        """Where the chunks say that samples are missing."""
        return [chunk.first for chunk in self.chunks[:] if chunk.broken]

    def jumps(self):
        """Where samples are missing."""
        return (np.flatnonzero(np.diff(self.numbers()) != 1) + 1).tolist()

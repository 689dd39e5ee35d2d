"""Real LSL outlets with the habits of the programs through which real amplifiers publish.

    with MockAmplifier(CONNECTORS["muse"]) as mock:
        speller("check", "--stream", mock.name)

One channel of each carries the sample number, from which `mock.time_of` gives the true time.
"""

import threading
import time
import uuid
from dataclasses import dataclass, field, replace

import numpy as np
import pylsl

from tests.support import wait_for

CLASSIC = ("Pz", "PO5", "PO3", "POz", "PO4", "PO6", "O1", "Oz", "O2")
CAP_32 = tuple(
    """Fp1 Fz F3 F7 FT9 FC5 FC1 C3 T7 TP9 CP5 CP1 Pz P3 P7 O1 Oz O2 P4 P8 TP10 CP6 CP2 Cz C4 T8 FT10
    FC6 FC2 F4 F8 Fp2""".split()  # noqa: SIM905
)
CAP_64 = CAP_32 + tuple(
    """AF7 AF3 F1 F5 FT7 FC3 C1 C5 TP7 CP3 P1 P5 PO7 PO5 PO3 POz PO4 PO6 PO8 P6 P2 CP4 TP8 C6 C2 FC4
    FT8 F6 AF8 AF4 F2 FCz""".split()  # noqa: SIM905
)
EPOC = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")


@dataclass(frozen=True)
class Channel:
    label: str = ""
    type: str = ""
    carries: str | float = "eeg"  # "eeg", "number", "unix", a constant, or a key of FAULTS


def eeg(labels, type="EEG"):
    return tuple(Channel(label, type) for label in labels)


NUMBER = Channel("SampleCounter", "Counter", "number")
BARE_NUMBER = Channel(carries="number")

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


def _numbered(count, first=1, prefix=""):
    return tuple(f"{prefix}{n}" for n in range(first, first + count))


_OPENBCI = Habits(
    name="obci_eeg1",
    source_id="openbcigui",
    channels=(Channel(),) * 8 + (BARE_NUMBER,),
    offset=150000,
    burst=10,
    stamps="chunk",
    drift=0.002,
    decoded=_numbered(8),
)
_POSTERIOR_32 = ("Pz", "P3", "P7", "O1", "Oz", "O2", "P4", "P8")
_SOCKETS = _numbered(32, prefix="A") + _numbered(32, prefix="B")

CONNECTORS = {
    "openbci-cyton": _OPENBCI,
    "openbci-daisy": replace(
        _OPENBCI, rate=125, channels=(Channel(),) * 16 + (BARE_NUMBER,), decoded=_numbered(16)
    ),
    "openbci-ganglion": replace(
        _OPENBCI, rate=200, channels=(Channel(),) * 4 + (BARE_NUMBER,), decoded=_numbered(4)
    ),
    "brainflow": Habits(
        name="Cyton_EXG",
        type="EXG",
        format="double64",
        channels=(*eeg(("Fp1", "Cz", "PO3", "PO4", "O1", "O2"), "EXG"), NUMBER),
        offset=40000,
        stamps="chunk",
        lag=0.01,
        siblings=(("Cyton_AUX", "AUX"),),
        decoded=("PO3", "PO4", "O1", "O2"),
    ),
    "muse": Habits(
        name="Muse",
        rate=256,
        channels=(*eeg(("TP9", "AF7", "AF8", "TP10", "Right AUX")), NUMBER),
        unit="microvolts",
        burst=12,
        clock="Unix",
        siblings=(("Muse", "PPG"), ("Muse", "ACC")),
        decoded=("TP9", "AF7", "AF8", "TP10"),
    ),
    "unicorn-combined": Habits(
        name="UN-2021.05.36",
        type="Data",
        channels=(Channel(),) * 14 + (Channel(carries=93), BARE_NUMBER, Channel(carries=1)),
        offset=200000,
        burst=8,
        stamps="sample",
        decoded=_numbered(8),
    ),
    "unicorn-split": Habits(
        name="Unicorn_EEG",
        channels=(Channel(),) * 8 + (BARE_NUMBER,),
        offset=200000,
        burst=8,
        stamps="sample",
        siblings=tuple((f"Unicorn_{kind}", kind) for kind in ("ACC", "GYR", "CNT", "BAT", "VALID")),
        decoded=_numbered(8),
    ),
    "liveamp": Habits(
        name="LiveAmpSN-054203-0077",
        rate=500,
        channels=(
            *eeg(_numbered(16)),
            *eeg(("ACC_X", "ACC_Y", "ACC_Z"), "ACC"),
            NUMBER,
            Channel("DeviceTrigger", "Markers", -1),
        ),
        unit="microvolts",
        burst=10,
        stamps="chunk",
        decoded=_numbered(16),
    ),
    "actichamp": Habits(
        name="actiCHamp-17010768",
        rate=5000,
        channels=(*eeg(CAP_32), Channel("AUX_1", "AUX"), Channel("Markers", "Markers", 0), NUMBER),
        unit="microvolts",
        offset=20000,
        burst=100,
        stamps="chunk",
        drift=-0.0001,
        decoded=_POSTERIOR_32,
    ),
    "eego-2019": Habits(
        name="eegoSports 000123",
        rate=512,
        channels=(*eeg(_numbered(32, 0, "Ch")), NUMBER),
        unit="microvolts",
        scale=1e-6,
        offset=10000,
        burst=16,
        stamps="chunk",
        decoded=_numbered(32, 0, "Ch"),
    ),
    "eego-fcbg": Habits(
        name="eegoSports 000650",
        rate=1024,
        format="double64",
        channels=(*eeg(CAP_64), Channel("AUX1", "AUX"), NUMBER, Channel("TRIGGER", "Markers", 0)),
        unit="uV",
        burst=32,
        stamps="chunk",
        decoded=("Pz", "O1", "Oz", "O2", "PO5", "PO3", "POz", "PO4", "PO6"),
    ),
    "biosemi": Habits(
        name="BioSemi",
        rate=2048,
        channels=(
            Channel("Trig1", "Trigger", 9437184),
            *eeg(_SOCKETS),
            *eeg(_numbered(8, prefix="EX"), "EXG"),
            NUMBER,
        ),
        unit="microvolts",
        offset=25000,
        burst=64,
        stamps="chunk",
        lag=0.008,
        decoded=_SOCKETS,
    ),
    "neuracle": Habits(
        name="Neuracle",
        rate=1000,
        channels=(*eeg([label.upper() for label in CLASSIC], ""), NUMBER),
        burst=40,
        stamps="chunk",
        siblings=(("Neuracle", "SpO2"),),
        decoded=tuple(label.upper() for label in CLASSIC),
    ),
    "emotiv": Habits(
        name="EmotivDataStream-EEG",
        rate=128,
        format="double64",
        channels=(
            Channel("Timestamp", "EEG", "unix"),
            Channel("Counter", "EEG", "number"),
            Channel("Interpolate", "EEG", 0),
            *eeg(EPOC),
            Channel("HardwareMarker", "EEG", 0),
            Channel("Markers", "EEG", 0),
        ),
        offset=4200,
        burst=4,
        stamps="sample",
        decoded=("P7", "O1", "O2", "P8"),
    ),
    "gusbamp": Habits(
        name="g.USBamp",
        rate=1200,
        channels=(*eeg(("Cz", "PO7", "POz", "PO8", "O1", "Oz", "O2")), NUMBER),
        unit="microvolts",
        burst=32,
        stamps="chunk",
        decoded=("PO7", "POz", "PO8", "O1", "Oz", "O2"),
    ),
}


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

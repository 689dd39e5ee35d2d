"""An hour of 64 channels at 1 kHz, fed over LSL at 100 times real time, and recorded.

    python -m benchmarks.long_run [MINUTES]

The file, about 1 GB an hour, goes to a temporary folder.
"""

import multiprocessing
import sys
import tempfile
import time
import uuid
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import pylsl

from speller.acquisition import scope
from speller.acquisition.amplifier import Amplifier
from speller.recording.recorder import Recorder
from speller.recording.runs import Run
from tests.support import wait_for
from tests.support.amplifiers import NUMBER, Habits, eeg, samples, stream_info
from tests.support.connectors import CAP_64
from tests.support.runs import run_folder

RATE = 1000
HABITS = Habits(rate=RATE, channels=(*eeg(CAP_64), NUMBER))
SPEED = 100  # times real time
PACKET = 200  # samples
LEAD_IN = 5 * RATE  # samples on which the stream is checked, before recording starts
AHEAD = 10 * RATE  # samples that the sender may be ahead, as LSL's buffers are not endless


@dataclass(frozen=True)
class Outcome:
    sent: int
    recorded: int
    in_order: bool
    breaks: int
    seconds: float
    cpu_seconds: float
    megabytes: list[float]  # resident memory, after each tenth of the run


def _send(name, count, taken):
    """`taken` is the number of the next sample that the receiver lacks; -1 until it records."""
    scope.configure()
    outlet = pylsl.StreamOutlet(stream_info(HABITS, name))
    packet = samples(HABITS, np.arange(PACKET), np.random.default_rng(0)).astype(np.float32)
    outlet.wait_for_consumers(120)
    began = pylsl.local_clock()
    for first in range(0, LEAD_IN + count, PACKET):
        while first >= (LEAD_IN if taken.value < 0 else taken.value + AHEAD):
            time.sleep(0.002)
        if first <= LEAD_IN:
            resumed = time.monotonic()
        time.sleep(max(0, resumed + (first - LEAD_IN) / RATE / SPEED - time.monotonic()))
        packet[:, -1] = first + np.arange(PACKET)
        outlet.push_chunk(packet, began + (first + PACKET - 1) / RATE)
    time.sleep(600)


def record(minutes, path):
    name, count = f"long-{uuid.uuid4().hex[:6]}", round(minutes * 60 * RATE)
    context = multiprocessing.get_context("spawn")
    taken, megabytes = context.Value("q", -1), []
    sender = context.Process(target=_send, args=(name, count, taken), daemon=True)
    sender.start()
    try:
        with Amplifier.connect(name, task="rsvp", timeout=120) as amplifier:
            wait_for(lambda: amplifier.latest()[-1, -1] == LEAD_IN - 1)
            time.sleep(0.5)  # so that those samples have passed
            began, cpu = time.monotonic(), time.process_time()
            with Recorder(run_folder(path), amplifier.facts) as recorder:

                def take(chunk):
                    recorder.eeg(chunk)
                    taken.value = int(chunk.data[-1, -1]) + 1

                amplifier.start(take)
                taken.value = LEAD_IN
                for goal in LEAD_IN + np.linspace(0, count, 11)[1:]:
                    wait_for(lambda goal=goal: taken.value >= goal, timeout=300)
                    megabytes.append(psutil.Process().memory_info().rss / 1e6)
    finally:
        sender.kill()
        sender.join()
    seconds, cpu = time.monotonic() - began, time.process_time() - cpu
    run = Run(path)
    numbers = run.eeg([64])[1][0]
    in_order = np.array_equal(numbers, LEAD_IN + np.arange(count))
    return Outcome(count, len(numbers), in_order, len(run.breaks()), seconds, cpu, megabytes)


def main(minutes=60.0):
    scope.configure()
    with tempfile.TemporaryDirectory() as folder:
        result = record(minutes, Path(folder))
    print(f"samples sent, recorded   {result.sent}, {result.recorded}")
    print(f"in order; gaps flagged   {result.in_order}; {result.breaks}")
    print(f"times real time          {minutes * 60 / result.seconds:.0f}")
    print(f"CPU seconds              {result.cpu_seconds:.1f}")
    print("memory by tenths, MB    ", *(f"{size:.0f}" for size in result.megabytes))


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))

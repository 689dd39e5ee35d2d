"""The simulated amplifier, as a real LSL stream."""

import subprocess
import sys
import uuid
from contextlib import contextmanager

import numpy as np
import psutil
import pylsl
import pytest

from speller.acquisition.discovery import describe
from speller.acquisition.outlets import TextOutlet
from speller.errors import UserError
from speller.settings.layouts import load_layout
from speller.simulation.follower import Follower
from speller.simulation.process import SimulatedAmplifier
from speller.simulation.publisher import Publisher
from speller.simulation.subject import Subject
from tests.support import SPELLER, speller, wait_for

LAYOUT = load_layout()


class Tap:
    """Collects a stream from its first sample on."""

    def __init__(self, name):
        (info,) = pylsl.resolve_byprop("name", name, timeout=90)
        self._inlet = pylsl.StreamInlet(info)
        self._inlet.open_stream(30)
        self.facts = describe(self._inlet.info(30))
        self.samples, self.stamps = [], []

    def until(self, time):
        def arrived():
            samples, stamps = self._inlet.pull_chunk()
            self.samples += samples
            self.stamps += stamps
            return self.stamps and self.stamps[-1] >= time

        wait_for(arrived)
        return np.array(self.samples).T, np.array(self.stamps)


def evoked(eeg, stamps, twin):
    """What is left of the EEG without its background, which `twin` has too."""
    background = twin.read(round(200 * twin.rate))
    first = np.abs(background - eeg[:, :1]).max(axis=0).argmin()
    np.testing.assert_allclose(np.diff(stamps), 1 / twin.rate, atol=1e-6)
    return eeg - background[:, first : first + eeg.shape[1]]


def strongest_key(eeg, times):
    power = np.abs(eeg @ np.exp(2j * np.pi * np.outer(times, LAYOUT.frequencies))) ** 2
    return LAYOUT.labels[power.sum(axis=0).argmax()]


@pytest.fixture
def published():
    """A publisher that the test drives on a clock of its own, its tap, and the time to begin."""
    name = uuid.uuid4().hex
    publisher = Publisher(name, seed=4)
    return publisher, Tap(name), pylsl.local_clock() + 0.1


def test_eeg_waits_for_late_frames_but_not_for_ever(published):
    publisher, _, start = published
    publisher.see(start, 1.0)
    publisher.publish(start + 0.02)
    sent = publisher.subject.position
    publisher.publish(start + 0.5)
    assert publisher.subject.position - sent <= 250 * publisher.subject.lag
    publisher.publish(start + 1.02)
    assert publisher.subject.position - sent == pytest.approx(250, abs=1)


@pytest.mark.parametrize(
    ("cue", "goal", "typed", "key"),
    [("cue/K", "AB", "", "K"), ("", "AB", "A", "B"), ("", "AB", "X", "backspace")],
)
def test_the_follower_looks_at_the_cue_or_else_types(published, cue, goal, typed, key):
    publisher, tap, start = published
    follower = Follower(publisher, LAYOUT, goal=goal, now=start)
    follower.marker(cue, start)
    follower.typed(typed)
    follower.marker("flicker/start", start + 1)
    follower.marker("flicker/stop", start + 4)
    follower.advance(start + 5)
    publisher.publish(start + 5)
    eeg, stamps = tap.until(start + 4.9)
    response = evoked(eeg, stamps, Subject(4))
    assert strongest_key(response, stamps) == key
    assert np.abs(response[:, (stamps < start + 1.04) | (stamps > start + 4.3)]).max() < 1e-3


def test_the_demo_amplifier_answers_the_frames_at_their_times():
    with SimulatedAmplifier(seed=4, task="ssvep") as amplifier:
        tap = Tap(amplifier.name)
        tap.until(0)
        onset, frames = pylsl.local_clock() + 0.2, np.arange(150) / 60
        for time in frames:
            amplifier.see(onset + time, 0.5 + 0.5 * np.sin(2 * np.pi * 12 * time))
        amplifier.see(onset + 2.5, None)
        eeg, stamps = tap.until(onset + 2.7)
        (child,) = [p for p in psutil.Process().children() if amplifier.name in p.cmdline()]
    assert not child.is_running()
    assert tap.facts.simulated
    assert tap.facts.labels == Subject(4).channels
    response = evoked(eeg, stamps, Subject(4))
    assert strongest_key(response, stamps) == "E"
    assert np.abs(response[:, stamps < onset + 0.04]).max() < 1e-3


@contextmanager
def running(*command):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def test_the_demo_amplifier_ends_when_its_parent_is_killed():
    script = (
        "import time; from speller.simulation.process import SimulatedAmplifier\n"
        "with SimulatedAmplifier(seed=0, task='rsvp'): print(flush=True); time.sleep(150)"
    )
    with running(sys.executable, "-c", script) as parent:
        parent.stdout.readline()
        (child,) = psutil.Process(parent.pid).children()

    def ended():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(ended)


def test_an_amplifier_that_cannot_start_says_why(monkeypatch, tmp_path):
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "missing.cfg"))
    with pytest.raises(UserError, match=r"did not start.*missing\.cfg"):
        SimulatedAmplifier(seed=0, task="ssvep").__enter__()


def test_simulate_follows_runs_that_start_before_and_after_it():
    name, markers = uuid.uuid4().hex, TextOutlet("speller-markers", "Markers")
    with running(*SPELLER, "simulate", "--stream", name, "--seed", "4", "--rate", "500") as process:
        assert name in process.stdout.readline()
        assert "Following" in process.stdout.readline()
        del markers
        assert "ended" in process.stdout.readline()
        markers = TextOutlet("speller-markers", "Markers")
        assert "Following" in process.stdout.readline()
        tap = Tap(name)
        tap.until(0)
        now = pylsl.local_clock()
        markers.push("cue/W", now)
        markers.push("flicker/start", now + 0.6)
        eeg, stamps = tap.until(now + 2.5)
    assert strongest_key(evoked(eeg, stamps, Subject(4, rate=500)), stamps) == "W"


@pytest.mark.parametrize(
    ("options", "said"), [(["--text", "a?"], "no key for '?'"), (["--rate", "nan"], "--rate")]
)
def test_simulate_refuses_what_it_cannot_do(options, said):
    assert said in speller("simulate", "--duration", "0", *options, status=2).stderr

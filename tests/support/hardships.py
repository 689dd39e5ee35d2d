"""Recordings that make life hard for an SSVEP decoder, for its tests and benchmarks."""

from dataclasses import replace

import numpy as np
from scipy import signal

from speller.recording.recording import Mark, Recording
from speller.simulation.offline import ssvep_recording
from stimuli.flicker import luminance


def typing(layout, subject, keys, *, flicker=3.0, pause=1.0):
    """A simulated subject who looks at `keys`, in that order; None is no key."""
    frames = np.arange(round(60 * flicker)) / 60
    onsets = 2 + (flicker + pause) * np.arange(len(keys))
    for onset, key in zip(onsets, keys, strict=True):
        if key is not None:
            subject.see(onset + frames, luminance(layout, frames)[:, key])
        subject.see(onset + flicker, None)
    data = subject.read(round((onsets[-1] + flicker + pause) * subject.rate))
    return _marked(layout, data, subject.rate, subject.channels, onsets, keys, flicker)


def with_interference(recording, *, mains=50.0, seed=0):
    """Add 200 uV of wavering mains, millivolts of drift, and 15 uV of alpha that comes and goes."""
    rng, (channels, count) = np.random.default_rng(seed), recording.data.shape
    times = np.arange(count) / recording.rate

    def wander(hertz, rows):
        lowpass = signal.butter(2, hertz, fs=recording.rate, output="sos")
        slow = signal.sosfilt(lowpass, rng.normal(size=(rows, count)))
        return slow / slow.std(axis=1, keepdims=True)

    angles = 2 * np.pi * (mains + 0.03) * times + rng.normal(0, 0.5, (channels, 1))
    hum = 200 * (1 + 0.05 * wander(0.2, channels)) * (np.sin(angles) + 0.1 * np.sin(2 * angles))
    rhythm = (wander(0.5, 2) + 1j * wander(0.5, 2)) * np.exp(2j * np.pi * 10.2 * times)
    alpha = rng.normal(1, 0.3, (channels, 2)) @ (rhythm.real * np.exp(0.5 * wander(0.1, 2)))
    drift = 2000 * wander(0.02, channels)
    return replace(recording, data=recording.data + hum + drift + 15 * alpha / alpha.std())


def with_jitter(recording, seconds):
    """Mark each onset wrongly, by a standard deviation of `seconds`."""
    errors = np.random.default_rng(0).normal(0, seconds * recording.rate, len(recording.marks))
    pairs = zip(recording.marks, errors, strict=True)
    marks = tuple(replace(mark, sample=mark.sample + round(error)) for mark, error in pairs)
    return replace(recording, marks=marks)


def with_bad_channel(recording, fault, first, end=None, *, channel=2):
    """From `first` to `end` seconds a channel is "zero", "railed", "missing" or "loose"."""
    data, rng = recording.data.copy(), np.random.default_rng(0)
    part = data[channel, round(first * recording.rate) : end and round(end * recording.rate)]
    faults = {"zero": 0, "railed": 187_500, "missing": np.nan}
    part[:] = faults.get(fault, part + rng.normal(0, 300, len(part)))
    return replace(recording, data=data)


def with_line(recording, hertz, size):
    """Add a steady sinusoid of interference, of another size on each channel."""
    sizes = np.random.default_rng(0).normal(0, size, (len(recording.data), 1))
    times = np.arange(recording.data.shape[1]) / recording.rate
    return replace(recording, data=recording.data + sizes * np.sin(2 * np.pi * hertz * times))


def on_more_channels(recording, count):
    """Spread the EEG over `count` unnamed channels, each with a little noise of its own."""
    rng = np.random.default_rng(0)
    data = rng.dirichlet(np.full(len(recording.data), 0.5), count) @ recording.data
    channels = tuple(str(i + 1) for i in range(count))
    return replace(recording, data=data + rng.normal(0, 0.5, data.shape), channels=channels)


def only_a_transient(layout, subject, *, trials):
    """A subject with no response to the flicker, given 8 uV in answer to each onset."""
    recording = ssvep_recording(layout, subject, trials=trials)
    times = np.arange(round(0.5 * recording.rate)) / recording.rate
    wave = 8 * np.exp(-(((times - 0.2) / 0.08) ** 2)) * np.sin(2 * np.pi * 9 * times)
    data = recording.data.copy()
    for mark in recording.marks:
        data[:, mark.sample :][:, : len(wave)] += np.outer(np.linspace(0.4, 1, len(data)), wave)
    return replace(recording, data=data)


def at_rest(layout, recording):
    """A recording with no flicker, with a made-up trial every five seconds."""
    onsets = np.arange(1, recording.data.shape[1] / recording.rate - 5, 5)
    keys = np.random.default_rng(0).integers(len(layout.keys), size=len(onsets))
    return _marked(layout, recording.data, recording.rate, recording.channels, onsets, keys, 4.0)


def _marked(layout, data, rate, channels, onsets, keys, flicker):
    marks = tuple(
        Mark(
            sample=round(onset * rate),
            time=onset,
            label=None if key is None else layout.labels[key],
            seconds=flicker,
        )
        for onset, key in zip(onsets, keys, strict=True)
    )
    return Recording(
        path=None, rate=float(rate), channels=channels, data=data, marks=marks, layout=layout
    )

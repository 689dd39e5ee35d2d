"""A simulated person at a keyboard that flickers without pause, and a self-paced decoder."""

import numpy as np

from decoders.registry import find
from decoders.setup import Setup
from speller.simulation.offline import REFRESH_HZ
from stimuli.flicker import luminance


def watch(layout, subject, script):
    """The EEG of a subject who follows a script of (key or None, seconds) from flicker time 0."""
    times = np.arange(round(sum(seconds for _, seconds in script) * REFRESH_HZ)) / REFRESH_HZ
    light, start = np.full(len(times), np.nan), 0.0
    for key, seconds in script:
        if key is not None:
            during = (times >= start) & (times < start + seconds)
            light[during] = luminance(layout, times[during])[:, key]
        start += seconds
    subject.see(times, light)
    return subject.read(round(start * subject.rate))


def create(layout, subject, name="evidence", **options):
    setup = Setup(rate=subject.rate, channels=subject.channels, keys=layout, **options)
    return find("async", name).create(setup)


def by_look(script, decisions, rate, *, lag=0.25):
    """The (key, seconds since its start) of each selection made in each entry of the script."""
    starts = np.cumsum([0, *(seconds for _, seconds in script)])[:-1]
    made = [[] for _ in script]
    for decision in decisions:
        time = decision.sample / rate
        entry = max(0, np.searchsorted(starts, time - lag) - 1)
        made[entry].append((decision.key, time - starts[entry]))
    return made

"""Checks the learner's own labels by frequency alone, so that a wrong phase cannot confirm itself.

A short trial tells neighbouring keys apart by phase, and the phases are learned from such trials.
After one mistake, every look at a key may thus be taken for its neighbour, and teach the same
mistake again. Frequency says little in each of these trials, but it adds up over them.
"""

from collections.abc import Sequence

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, apply
from decoders.ssvep.evidence.demodulator import Demodulator, ToneSums
from decoders.ssvep.evidence.likelihood import log_factor, temper
from decoders.ssvep.evidence.response import SufficientStatistics
from decoders.ssvep.evidence.rhythms import discounts
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.evidence.trials import PastTrial


def by_frequency(reading: ToneSums, demodulator: Demodulator, spread: Complex) -> Array:
    """A trial's log factor at each frequency, at any phase and discounted for bursts."""
    noise, parameters = demodulator.noise, demodulator.tones.parameters
    seen = SufficientStatistics(
        apply(noise.readout, reading.sums), reading.seconds[..., None, None] * noise.precision
    )
    tones = log_factor(seen, 0 * seen.evidence, spread) * temper(reading, parameters)
    return (tones - discounts(tones, noise.tails, parameters.burst_knee)).sum(axis=1)


def audit(trials: Sequence[PastTrial], tones: Tones, factors: Array) -> None:
    """Relabel the latest trials of the newest one's key, if together they show another frequency.

    This is a cumulative sum test (Page 1954). `factors` are the newest trial's, for each key, and
    choose among keys that share that frequency.
    """
    key = trials[-1].key
    alike = [trial for trial in reversed(trials) if trial.key == key and not trial.certain]
    if not alike:
        return
    totals = np.cumsum([trial.by_frequency for trial in alike], axis=0)
    leads = totals - np.maximum(totals[:, tones.of_key[key], None], 0)  # over background too
    last, frequency = np.unravel_index(leads.argmax(), leads.shape)
    if leads[last, frequency] > tones.parameters.audit_log_odds:
        better = int(np.where(tones.of_key == frequency, factors, -np.inf).argmax())
        for trial in alike[: last + 1]:
            trial.key, trial.weight, trial.certain = better, 1.0, True


def unproved_keys(trials: Sequence[PastTrial], tones: Tones) -> set[int]:
    """The keys that keep being chosen, although their trials have not yet shown their frequency.

    That is how a mistake looks while the user tries again, so such a key needs a longer trial.
    """
    parameters, unproved = tones.parameters, set()
    latest = [trial.key for trial in trials[-parameters.repeat_memory :] if not trial.certain]
    for key in {key for key in latest if latest.count(key) > 1}:
        totals = np.sum([trial.by_frequency for trial in trials if trial.key == key], axis=0)
        own = tones.of_key[key]
        if totals[own] - np.delete(totals, own).max(initial=-np.inf) < parameters.audit_log_odds:
            unproved.add(key)
    return unproved

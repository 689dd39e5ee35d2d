"""A simulated person under an EEG cap: told what the eyes see and when, gives EEG."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from decoders.setup import Array
from speller.simulation.background import Background
from speller.simulation.montage import OCCIPITAL
from speller.simulation.signals import Waves
from speller.simulation.troubles import Fatigue, LooseElectrode
from speller.simulation.vision import Vision

RATE = 250.0

# The one figure that is calibrated: it puts fixed-window FBCCA on its published curve.
_GAIN = 1.27
_STRENGTH_SPREAD = 0.35  # of the logarithm, over people
_FATIGUE_SPREAD = 0.5  # likewise
_BLOCK = 8192  # samples computed at once; keeps the work within the processor's cache


def own_strength(seed: int) -> float:
    """A log-normal draw. Golden-ratio steps spread any run of seeds evenly from weak to strong."""
    share = (0.5 + seed % 2**32 * (math.sqrt(5) - 1) / 2) % 1
    return math.exp(NormalDist(0, _STRENGTH_SPREAD).inv_cdf(0.01 + 0.98 * share))


class Subject:
    """The person is drawn from `seed`; another `session` is the same person on another day.

    `strength` scales the response to light: 1 is the median person, 0 has no response, and None
    takes the seed's own. `extra_latency` is a delay of the rig, in seconds. `alpha_hz` and
    `fatigue` (0 for none, 1 for the median person) also replace the seed's own. An electrode comes
    loose for a minute at `loose_at` seconds; by default that is left to chance.

    Times are in seconds from the first sample. The EEG is the same however it is cut into blocks,
    provided that each frame is seen before the EEG from `lag` after it is read.
    """

    def __init__(
        self,
        seed: int,
        *,
        rate: float = RATE,
        channels: Sequence[str] = OCCIPITAL,
        strength: float | None = None,
        extra_latency: float = 0.0,
        session: int = 0,
        alpha_hz: float | None = None,
        fatigue: float | None = None,
        loose_at: float | None = None,
    ) -> None:
        self.seed, self.rate, self.channels = seed, float(rate), tuple(channels)
        self.position = 0  # samples read so far
        head, eyes, stamina = np.random.default_rng(seed).spawn(3)
        noise, attention, cap = np.random.default_rng([seed, session, 1]).spawn(3)
        self.strength = own_strength(seed) if strength is None else strength
        tiring = Fatigue(stamina.lognormal(0, _FATIGUE_SPREAD) if fatigue is None else fatigue)
        self._background = Background(
            head, noise, rate=rate, channels=channels, alpha_hz=alpha_hz, fatigue=tiring
        )
        self.alpha_hz = self._background.alpha_hz
        self._electrode = LooseElectrode(
            cap,
            rate=rate,
            channels=len(channels),
            mains_hz=self._background.mains_hz,
            start=loose_at,
        )
        self._vision = Vision(
            eyes,
            attention,
            rate=rate,
            channels=channels,
            gain=_GAIN * self.strength,
            extra_latency=extra_latency,
            fatigue=tiring,
        )
        self.latency = self._vision.latency  # from a flip to the middle of its response
        self.lag = self._vision.lag  # from a flip to the first sample that it can change
        self._evoked = Waves()

    def see(self, times: ArrayLike, luminance: ArrayLike | None) -> None:
        """Show the next frame or frames, each held until the one after.

        `luminance` is 0-1 at the key looked at; None or NaN if no flickering key is looked at.
        `gaze.light_seen` adds the flicker of its neighbours.
        """
        flips = np.atleast_1d(np.asarray(times, dtype=np.float64))
        light = np.broadcast_to(np.asarray(luminance, dtype=np.float64), flips.shape)
        if flips.size:
            for onset in self._vision.see(flips, light):
                self.evoke(onset + self.lag, self._vision.transient)

    def evoke(self, time: float, wave: Array) -> None:
        """Add a (channels, samples) wave in microvolts, starting at `time`."""
        self._evoked.put(round(time * self.rate), wave)

    def read(self, count: int) -> Array:
        """The next (channels, count) of raw EEG, in microvolts."""
        eeg = self._background.read(count)
        for at in range(0, count, _BLOCK):
            block = eeg[:, at : at + _BLOCK]
            self._vision.add_to(block, self.position + at)
            self._evoked.add_to(block, self.position + at)
            self._electrode.apply(block, self.position + at)
        self.position += count
        return eeg

"""A simulated person's responses to a stream of images.

Every image evokes P1, N1 and P2 at the back of the head, which overlap at 10 Hz. A target that is
noticed adds an N2, a P300 and a slow wave. Their size, latency and pattern differ between people
and between classes, and their size and latency from one image to the next.
"""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from decoders.setup import BACKGROUND, Array
from speller.recording.recording import Mark, Recording
from speller.simulation.montage import WHOLE_HEAD, blob, field
from speller.simulation.subject import RATE, Subject
from stimuli.stream import sequence

# The one figure that is calibrated: with it, rsvp-h trained on six other people scores an AUC near
# the 0.85 that it did in the contest (Wu and Wu 2022).
_GAIN = 0.57

_SECONDS = 1.0  # of a response
_STRENGTH_SPREAD = 0.2  # of the logarithm, over people
_LATENCY_SPREAD = 0.06  # over people, as a share: 25 ms for the P300
_PATTERN_SPREAD = 0.2  # of a person's own pattern, beside the common one
_CLASS_SIZE, _CLASS_LATENCY, _CLASS_PATTERN = 0.15, 0.07, 0.3  # how far classes differ
_IMAGE_SIZE, _IMAGE_LATENCY = 0.3, 0.05  # how far single images differ
_MISSED = 0.05  # the share of targets that go unnoticed
_RECOVERY = 0.4  # seconds; a target soon after another evokes less

_FIXATION, _TAIL, _IMAGE_RATE = 2.0, 1.0, 10.0  # seconds, seconds, Hz
_TRIALS_IN_BLOCK = 10


@dataclass(frozen=True)
class _Peak:
    microvolts: float
    latency: float  # seconds
    width: float  # seconds, the standard deviation
    centre: tuple[float, float]  # as in `montage`
    reach: float


_VISUAL = (
    _Peak(2.5, 0.10, 0.016, (0.0, -1.0), 0.5),  # P1
    _Peak(-3.0, 0.16, 0.022, (0.0, -0.9), 0.6),  # N1
    _Peak(1.5, 0.23, 0.035, (0.0, -0.8), 0.6),  # P2
)
_TARGET = (
    _Peak(-3.5, 0.26, 0.030, (0.0, -0.9), 0.7),  # N2
    _Peak(7.0, 0.40, 0.065, (0.0, -0.35), 0.7),  # P300
    _Peak(-2.0, 0.62, 0.090, (0.0, 0.2), 0.8),  # slow wave
)


class Erp:
    """The person is drawn from `seed`. `strength` 1 is the median person, and 0 has no response.

    Any label but "background" is a target class, whose traits follow from its name.
    """

    def __init__(
        self,
        seed: int,
        *,
        rate: float = RATE,
        channels: Sequence[str] = WHOLE_HEAD,
        strength: float | None = None,
    ) -> None:
        self._channels = channels
        self._times = np.arange(round(_SECONDS * rate)) / rate
        own, self._chance = np.random.default_rng([seed, 300]).spawn(2)
        drawn = math.exp(_STRENGTH_SPREAD * own.standard_normal())
        self.strength = drawn if strength is None else strength
        self._slowness = math.exp(_LATENCY_SPREAD * own.standard_normal())
        self._patterns = {peak: self._pattern(peak, own) for peak in (*_VISUAL, *_TARGET)}
        self._classes: dict[str, tuple[Array, float]] = {}
        self._last_target = -math.inf

    def wave(self, time: float, label: str) -> Array:
        """(channels, samples) in microvolts, from an image's onset. Call it in time order."""
        visual = np.array([self._patterns[peak] for peak in _VISUAL])
        wave = self._sum(_VISUAL, visual, 1.0)
        if label != BACKGROUND and self._chance.random() >= _MISSED:
            patterns, slowness = self._class(label)
            recovered = 1 - math.exp((self._last_target - time) / _RECOVERY)
            wave += _GAIN * recovered * self._sum(_TARGET, patterns, slowness * self._slowness)
            self._last_target = time
        return self.strength * wave

    def _pattern(self, peak: _Peak, rng: np.random.Generator) -> Array:
        common = blob(self._channels, peak.centre, peak.reach)
        return peak.microvolts * common * (1 + _PATTERN_SPREAD * field(self._channels, rng))

    def _class(self, label: str) -> tuple[Array, float]:
        """(peaks, channels) patterns of a target class, and the factor on its latencies."""
        if label not in self._classes:
            rng = np.random.default_rng(zlib.crc32(label.encode("utf-8")))
            size, slowness = np.exp(rng.uniform(-1, 1, 2) * [_CLASS_SIZE, _CLASS_LATENCY])
            accents = 1 + _CLASS_PATTERN * field(self._channels, rng, (len(_TARGET),))
            patterns = size * accents * [self._patterns[peak] for peak in _TARGET]
            self._classes[label] = patterns, float(slowness)
        return self._classes[label]

    def _sum(self, peaks: Sequence[_Peak], patterns: Array, slowness: float) -> Array:
        size, delay = np.exp(self._chance.standard_normal(2) * [_IMAGE_SIZE, _IMAGE_LATENCY])
        shapes = [
            np.exp(-0.5 * ((self._times - peak.latency * slowness * delay) / peak.width) ** 2)
            for peak in peaks
        ]
        return size * patterns.T @ shapes


def rsvp_recording(
    seed: int,
    *,
    trials: int = 10,
    images: int = 100,
    targets: Sequence[str] = ("car", "human"),
    rate: float = RATE,
    channels: Sequence[str] = WHOLE_HEAD,
    strength: float | None = None,
) -> Recording:
    """One person's `trials`, each 2 s of fixation and then `images` at 10 Hz, in blocks of ten."""
    subject = Subject(seed, rate=rate, channels=channels)
    erp = Erp(seed, rate=rate, channels=channels, strength=strength)
    rng, classes = np.random.default_rng(seed), (BACKGROUND, *targets)
    period = _FIXATION + images / _IMAGE_RATE + _TAIL
    marks, pieces = [], []
    for trial in range(trials):
        for place, shown in enumerate(sequence(classes, count=images, rng=rng)):
            time = trial * period + _FIXATION + place / _IMAGE_RATE
            subject.evoke(time, erp.wave(time, classes[shown]))
            sample = math.ceil(time * rate - 1e-6)
            marks.append(
                Mark(
                    sample=sample,
                    time=time,
                    label=classes[shown],
                    offset=max(0.0, sample / rate - time),
                    block=trial // _TRIALS_IN_BLOCK,
                )
            )
        pieces.append(subject.read(math.ceil((trial + 1) * period * rate) - subject.position))
    return Recording(
        path=Path(f"simulated-{seed}"),
        rate=subject.rate,
        channels=subject.channels,
        data=np.concatenate(pieces, axis=1),
        marks=tuple(marks),
        subject=f"simulated-{seed}",
        simulated=True,
    )

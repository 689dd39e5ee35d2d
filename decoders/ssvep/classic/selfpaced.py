"""The frame that the finalists of WRC2022 share: buffer the EEG, test it, report, start again."""

from dataclasses import dataclass

import numpy as np

from decoders.base import AsyncDecoder
from decoders.filters import Conditioner
from decoders.setup import Array, Setup
from decoders.ssvep.classic.bank import top_frequency
from decoders.ssvep.classic.detectors import Detector

STEP = 0.2  # seconds between decisions: five of the contest's packets
FIELD, SPACING = 40, 0.2  # the contest's keyboard: how many frequencies, and Hz between them
FEW = 3  # keys for which a finalist's lower threshold was chosen
RELEASE_STEPS = (
    2  # steps in a row that other keys lead, after which a reported key can be reported again
)
SHARED_FREQUENCY = (
    "Some keys share a frequency and differ only in phase, which this decoder cannot see, so it "
    "will not select them reliably. Give each key its own frequency."
)


@dataclass(frozen=True)
class Finalist:
    """A detector, with its thresholds for layouts of FEW and of FIELD keys."""

    detector: type[Detector]
    few: float
    many: float

    def __call__(self, setup: Setup) -> "ContestDecoder":
        assert setup.keys is not None
        sizes = np.log([len(setup.keys.labels), FEW, FIELD])
        level = np.interp(sizes[0], sizes[1:], [self.few, self.many])
        return ContestDecoder(setup, self.detector, float(level))


class ContestDecoder(AsyncDecoder):
    """After a report the buffer is emptied, and the key is blocked for as long as it leads."""

    def __init__(self, setup: Setup, detector: type[Detector], level: float) -> None:
        super().__init__(setup, step=STEP)
        assert setup.keys is not None
        frequencies = setup.keys.frequencies
        self._keys = len(frequencies)
        self._conditioner = Conditioner(setup.rate, notch=False)
        rate = self._conditioner.rate
        self._detector = detector(with_decoys(frequencies, rate), rate, level)
        if len(np.unique(frequencies)) < self._keys:
            self.notices.append(SHARED_FREQUENCY)
        self._restart()

    def _restart(self) -> None:
        self._conditioner.restart()
        self._clear()
        self._blocked: int | None = None
        self._steps_led_by_others = 0

    def _clear(self) -> None:
        self._detector.clear()
        self._eeg: Array = np.empty((len(self.setup.channels), 0))
        self.belief = np.zeros(self._keys)

    def _step(self, block: Array) -> tuple[int, float | None] | None:
        detector, rate = self._detector, self._conditioner.rate
        self._eeg = np.hstack([self._eeg, self._conditioner.process(block)])
        self._eeg = self._eeg[:, -round(detector.longest * rate) :]
        if self._eeg.shape[1] < (detector.shortest - STEP / 2) * rate or not self._eeg.any():
            return None
        best = detector.detect(self._conditioner.without_hum(self._eeg))
        self.belief = best.belief[: self._keys] * (best.key < self._keys)
        if self._blocked is not None:
            self._steps_led_by_others = (
                0 if best.key == self._blocked else self._steps_led_by_others + 1
            )
            if self._steps_led_by_others < RELEASE_STEPS:
                return None
            self._blocked = None
        if not best.sure or best.key >= self._keys:
            return None
        self._clear()
        self._blocked, self._steps_led_by_others = best.key, 0
        return best.key, None


def with_decoys(frequencies: Array, rate: float) -> Array:
    """The keys' frequencies, followed by unused ones that make up a field of about FIELD.

    Kurtosis, margins and votes measure a key against the field, and mean nothing among three.
    """
    grid = frequencies.min() + SPACING * np.arange(FIELD)
    apart = np.abs(grid[:, None] - frequencies).min(axis=1) > 0.75 * SPACING
    decoys = grid[apart & (grid < top_frequency(frequencies, rate))]
    return np.append(frequencies, decoys[: max(0, FIELD - len(frequencies))])

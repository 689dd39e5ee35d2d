"""A verdict, with a remedy, on each channel of a few seconds of raw EEG."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from decoders.setup import MAINS, Array

State = Literal["good", "flat", "railed", "mains", "noisy", "missing", "counter"]

BAND = (2.0, 45.0)  # Hz; above drift and below the mains
MAINS_WIDTH = 1.5  # Hz to each side; the width of a Hann window's peak at 2 s, and a margin

# Amplitudes are root mean squares in microvolts. Resting EEG has 5 to 30 in BAND.
TYPICAL = 10.0
FLAT = 0.2  # below any amplifier's own noise
NOISY = 100.0
STANDS_OUT = (40.0, 5.0)  # also noisy: above this amplitude, and this many times the median
HUM = 20.0  # mains above both this and the EEG itself
LOWEST_RAIL = 990.0  # no amplifier's range ends nearer to zero
CLIPPED = 0.05  # share of samples at the very top or bottom
MICROVOLTS_IN = {"microvolts": 1.0, "millivolts": 1e3, "volts": 1e6}

REMEDIES: dict[State, str] = {
    "good": "",
    "flat": "No signal. Check that the electrode is plugged in and the channel is switched on.",
    "railed": "At the end of the amplifier's range. Reseat the electrode, add gel, and check the "
    "reference and ground.",
    "mains": "Strong mains hum. Add gel, check the ground electrode, and move power cables away.",
    "noisy": "Much larger than EEG. Add gel, fix the cable, and have the subject relax the jaw.",
    "missing": "The amplifier sends no numbers (NaN). Check its link and battery.",
    "counter": "A counter or clock, not EEG. Leave it out with --channels.",
}


@dataclass(frozen=True, kw_only=True)
class ChannelQuality:
    """The state of one channel."""

    label: str
    state: State
    microvolts: float  # root mean square in BAND
    mains_microvolts: float

    @property
    def remedy(self) -> str:
        return REMEDIES[self.state]

    @property
    def usable(self) -> bool:
        """Whether there may be EEG in it at all."""
        return self.state in ("good", "mains", "noisy")


def amplitudes(data: Array, rate: float) -> tuple[Array, Array]:
    """Each channel's root mean square in BAND and at the mains, in the units of `data`.

    `data` is (channels, samples). Offset and linear drift do not count; NaN is bridged.
    """
    count = data.shape[1]
    level, finite = np.zeros(data.shape), np.isfinite(data)
    for row in np.flatnonzero(finite.any(axis=1)):
        known = np.flatnonzero(finite[row])
        level[row] = np.interp(np.arange(count), known, data[row, known] - data[row, known[0]])
    ramp, window = np.linspace(-1, 1, count), np.hanning(count + 2)[1:-1]
    level -= level.mean(axis=1, keepdims=True) + np.outer(level @ ramp / (ramp @ ramp), ramp)
    power = 2 * np.abs(np.fft.rfft(level * window)) ** 2 / (count * (window @ window))
    hz = np.fft.rfftfreq(count, 1 / rate)
    band = power[:, (hz >= BAND[0]) & (hz <= BAND[1])].sum(axis=1)
    hum = np.max([power[:, np.abs(hz - f) <= MAINS_WIDTH].sum(axis=1) for f in MAINS], axis=0)
    return np.sqrt(band), np.sqrt(hum)


def true_unit(data: Array, rate: float) -> str:
    """The unit in which (channels, samples) of EEG has a likely size. Declared units often lie."""
    band = amplitudes(data, rate)[0][~counters(data)]
    if not band.any():
        return "microvolts"
    size = np.median(band[band > 0])
    return min(MICROVOLTS_IN, key=lambda unit: abs(np.log(size * MICROVOLTS_IN[unit] / TYPICAL)))


def assess(data: Array, rate: float, labels: Sequence[str]) -> list[ChannelQuality]:
    """A verdict on each channel of (channels, samples), in any unit. Two seconds are enough."""
    counting = counters(data)
    data = data * MICROVOLTS_IN[true_unit(data, rate)]
    band, hum = amplitudes(data, rate)
    alive = band[band >= FLAT]
    usual = np.median(alive) if len(alive) else TYPICAL
    limit = min(NOISY, max(STANDS_OUT[0], STANDS_OUT[1] * usual))
    return [
        ChannelQuality(
            label=label,
            state="counter" if counting[i] else _state(data[i], band[i], hum[i], limit=limit),
            microvolts=float(band[i]),
            mains_microvolts=float(hum[i]),
        )
        for i, label in enumerate(labels)
    ]


def _state(samples: Array, band: float, hum: float, *, limit: float) -> State:
    known = samples[np.isfinite(samples)]
    if len(known) < len(samples) / 2:
        return "missing"
    if max(band, hum) < FLAT:
        return "railed" if abs(known[0]) >= LOWEST_RAIL else "flat"
    if max(np.mean(known == known.max()), np.mean(known == known.min())) > CLIPPED:
        return "railed"
    if hum > max(HUM, band):
        return "mains"
    return "noisy" if band > limit else "good"


def counters(data: Array) -> NDArray[np.bool_]:
    """Which channels rise by the same step at nearly every sample."""
    with np.errstate(invalid="ignore"):
        steps = np.nan_to_num(np.diff(data, axis=1), posinf=0.0, neginf=0.0)
    usual = np.median(steps, axis=1, keepdims=True)
    return np.asarray(np.mean(np.abs(steps - usual) < 0.001 * usual, axis=1) > 0.9)


def complaints(verdicts: Sequence[ChannelQuality]) -> list[str]:
    """One line for each kind of fault, with the channels that have it and its remedy."""
    lines = []
    for state, remedy in REMEDIES.items():
        if remedy and (labels := [verdict.label for verdict in verdicts if verdict.state == state]):
            lines.append(
                f"Channel{'s' * (len(labels) > 1)} {', '.join(labels)} ({state}): {remedy}"
            )
    return lines

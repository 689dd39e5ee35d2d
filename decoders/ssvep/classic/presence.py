"""Whether a trial holds a response at all, whichever scorer chose its key.

A margin between scores cannot tell: a burst of alpha gives one too, and with two keys so does
chance. So the chosen key's harmonics are tested against this person's background at the same
frequencies. With z_h the window's Fourier coefficients at harmonic h, one a channel, and R_h the
background's cross-spectrum there, there are three statistics, each about chi-squared:

- locked: the matched filter R_h^-1 m_h, where m_h is the mean z_h of earlier trials with the
  flicker's phase taken off. Alpha has no fixed phase at onset, so it cannot build up a mean.
- unlocked: the power under the spatial filter that suited earlier trials best, at any phase.
- blind: z_h' R_h^-1 z_h, which needs no earlier trial but only finds strong responses.

A trial is clear if the first two together, or the third alone, pass a threshold. Earlier trials
count whether or not they were clear, so the test cannot confirm itself. The threshold comes
from `python -m benchmarks.classic_clear`.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy import fft

from decoders.mains import Complex
from decoders.setup import Array
from decoders.ssvep.classic.correlation import TINY, centre, whitener

THRESHOLD = 10.5  # passed by about one made-up trial in eighty, in real EEG at rest
_UNLOCKED_WEIGHT, _BLIND_WEIGHT = 0.5, 0.35  # beside the locked statistic's 1
_PER_LOG_KEY = 2.0  # the best of K keys is larger by chance, by this times ln K

_HARMONICS = np.arange(1, 6)
_TOP = 46.0  # Hz; overtones above it are weak, and near the mains
_ALPHA_BAND, _ALPHA_WEIGHT = (6.9, 13.1), 0.3  # where power at any phase counts for less
_EMPHASIS = 0.7  # of the previous sample, subtracted to keep strong low frequencies from leaking
_LONGEST = 4.0  # seconds of a window that are tested; the spectra's bins are its inverse apart

_NARROW, _WIDE = 1.5, 8.0  # Hz either side of a harmonic over which the background is averaged
_SHARES = (0.6, 0.2, 0.2)  # in R_h, of the narrow and wide averages and of this trial's own
_MEMORY = 40.0  # seconds of trials over which the background fades
_SCARCITY = 0.35  # seconds a channel: with that little background, R_h^-1 comes out twice too large
_RIDGE = 1e-3  # of each channel's power

_TRIALS = 80  # earlier trials that are kept
_REACH = 3.0  # Hz over which keys have similar responses
_SAME_KEY = 2.0  # extra weight of earlier trials of the same key
_MODEL_SECONDS = 10.0  # of background that a model's templates count for


@dataclass(frozen=True, kw_only=True, eq=False)
class Measured:
    """A window, split into the chosen key's harmonics and the rest."""

    key: int
    seconds: float
    tones: Complex  # z_h: (harmonics, channels)
    spectra: Array  # of the rest: (bins, channels, channels), summed over `exposure`
    exposure: Array  # seconds of background in each bin; none where a harmonic was taken out


class PresenceTest:
    """Keeps one person's background and earlier trials. Windows begin LATENCY after onset."""

    def __init__(self, frequencies: Array, phases: Array, rate: float) -> None:
        self._frequencies, self._phases, self._rate = frequencies, phases, rate
        self._size = round(_LONGEST * rate)
        bins = fft.rfftfreq(self._size, 1 / rate)
        self._bins = bins[bins < max(_TOP, frequencies.max()) + _WIDE]
        self._spectra: Array | float = 0.0
        self._exposure = np.zeros(len(self._bins))
        self._earlier: deque[tuple[int, Complex]] = deque(maxlen=_TRIALS)

    def measure(self, window: Array, key: int) -> Measured:
        """`window` is (channels, samples), in any scale."""
        x = centre(window[:, 1:] - _EMPHASIS * window[:, :-1])[:, -self._size :]
        samples, (hz, used) = x.shape[1], self._harmonics(key)
        power = np.mean(x**2, axis=1)
        x = x / np.sqrt(np.median(power[power > 0]) if power.any() else 1.0)
        times = (window.shape[1] - samples + np.arange(samples)[:, None]) / self._rate
        waves = used * np.exp(-1j * (2 * np.pi * times * hz + _HARMONICS * self._phases[key]))
        basis = np.hstack([waves.real, waves.imag]).T
        basis = whitener(basis @ basis.T) @ basis
        rest = fft.rfft(x - x @ basis.T @ basis, self._size).T[: len(self._bins)]
        parts = np.stack([rest.real, rest.imag], axis=-1)
        seconds = samples / self._rate
        taken = np.sinc((self._bins[:, None] - hz) * seconds) ** 2 @ used
        return Measured(
            key=key,
            seconds=seconds,
            tones=(x @ waves).T / np.sqrt(samples),
            spectra=parts @ parts.mT / self._rate,
            exposure=seconds * (1 - taken).clip(min=1e-3),
        )

    def add(self, trial: Measured) -> None:
        """Count a trial among the earlier ones."""
        kept = np.exp(-trial.seconds / _MEMORY)
        self._spectra = kept * self._spectra + trial.spectra
        self._exposure = kept * self._exposure + trial.exposure
        self._earlier.append((trial.key, trial.tones))

    def add_templates(self, templates: Array) -> None:
        """Start from a model's mean trial of each key, (keys, channels, samples)."""
        for key, template in enumerate(templates):
            self.add(self.measure(template, key))
        share = min(1.0, _MODEL_SECONDS / self._exposure.max())
        self._spectra, self._exposure = share * self._spectra, share * self._exposure

    def evidence(self, trial: Measured) -> float:
        """What must pass THRESHOLD. At rest that is about as rare with any number of keys."""
        locked, unlocked, blind = self._statistics(trial)
        chance = _PER_LOG_KEY * np.log(len(self._frequencies))
        return float(max(locked + _UNLOCKED_WEIGHT * unlocked, _BLIND_WEIGHT * blind) - chance)

    def _statistics(self, trial: Measured) -> Array:
        """The locked, the unlocked and the blind statistic."""
        hz, used = self._harmonics(trial.key)
        spectra, exposure = self._spectra + trial.spectra, self._exposure + trial.exposure
        usual = [self._around(hz, width, spectra, exposure) for width in (_NARROW, _WIDE)]
        own = self._around(hz, 1 + 2 / trial.seconds, trial.spectra, trial.exposure)
        background = np.tensordot(_SHARES, [*usual, own], 1)
        white = whitener(background * (1 + _RIDGE * np.eye(background.shape[-1])))
        rank = white.any(axis=-1).sum(axis=-1).clip(min=1)
        z, own = np.einsum("hij,hj->hi", white, trial.tones), white @ own @ white.mT
        inflation = 1 + _SCARCITY * rank[0] / exposure.max()
        weights = np.where((hz > _ALPHA_BAND[0]) & (hz < _ALPHA_BAND[1]), _ALPHA_WEIGHT, used)
        excess = ((np.abs(z) ** 2).sum(axis=1) / rank / inflation).clip(min=1)
        blind = weights @ (2 * rank * (excess - 1 - np.log(excess)))
        if not self._earlier:
            return np.array([0.0, 0.0, blind])
        keys, tones = map(np.array, zip(*self._earlier, strict=True))
        earlier = np.einsum("hij,thj->thi", white, tones)
        earlier /= np.linalg.norm(earlier, axis=-1, keepdims=True) + TINY
        apart = (self._frequencies[keys] - hz[0]) / _REACH
        likeness = np.exp(-(apart**2) / 2) + _SAME_KEY * (keys == trial.key) + 1e-3
        locked = _locked(z, own, earlier, likeness, inflation)
        return np.array([locked, weights @ _unlocked(z, own, earlier, likeness, inflation), blind])

    def _harmonics(self, key: int) -> tuple[Array, Array]:
        """Their frequencies, and 1 or 0 for whether each is used."""
        hz = _HARMONICS * self._frequencies[key]
        return hz, 1.0 * ((hz < min(_TOP, 0.45 * self._rate)) | (_HARMONICS == 1))

    def _around(self, hz: Array, width: float, spectra: Array, exposure: Array) -> Array:
        """The mean cross-spectrum within `width` of each frequency: (hz, channels, channels)."""
        kernel = (1 - np.abs(self._bins - hz[:, None]) / width).clip(min=0)
        return np.tensordot(kernel / (kernel @ exposure + TINY)[:, None], spectra, 1)


def _locked(z: Complex, own: Array, earlier: Complex, likeness: Array, least: float) -> float:
    """The square of the matched filter's z-score, if that is positive.

    All are whitened: z is (harmonics, channels), `own` the trial's own background, and `earlier`
    (trials, harmonics, channels) of unit length. The noise's variance is at least `least`.
    """
    mean = np.tensordot(likeness, earlier, 1)
    rayleigh = (np.abs(mean) ** 2).sum(axis=1) / (likeness @ likeness)  # about 1 by chance
    filters = mean * (1 - 0.8 / (rayleigh + TINY)).clip(min=0.05)[:, None]
    variance = _variance(filters, own, least).sum() / 2
    return float(max(0.0, np.vdot(filters, z).real) ** 2 / (variance + TINY))


def _unlocked(z: Complex, own: Array, earlier: Complex, likeness: Array, least: float) -> Array:
    """For each harmonic, signal over noise power in the earlier trials' main direction."""
    scatter = np.einsum("t,thi,thj->hij", likeness + 0.1, earlier, earlier.conj()).real
    filters = np.linalg.eigh(scatter)[1][..., -1]
    return np.abs((filters * z).sum(axis=1)) ** 2 / _variance(filters, own, least)


def _variance(filters: Array | Complex, own: Array, least: float) -> Array:
    """Of the noise under each filter: as usual, or as in this trial if that is more."""
    now = np.einsum("hi,hij,hj->h", filters.conj(), own, filters).real
    return np.maximum(now, least * (np.abs(filters) ** 2).sum(axis=1))

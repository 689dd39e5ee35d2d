"""The background EEG, measured at every tone: how much a second of EEG says about a response."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, adjoint, power
from decoders.ssvep.evidence.channels import Mask, choose_projection, finite_parts, live_channels
from decoders.ssvep.evidence.parameters import Parameters
from decoders.ssvep.evidence.rhythms import fit_tails
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.evidence.whitening import Whitener, fit_whitener

_NEIGHBOURHOOD = np.linspace(-6, 6, 13)  # Hz; a median over these passes over alpha and mains


@dataclass(frozen=True, kw_only=True, eq=False)
class Noise:
    """Turns EEG into evidence on the amplitudes u of each tone, which are in units of `unit`.

    With b = `readout` @ the whitened EEG's sums, the log likelihood ratio of u against no response
    is 2 Re(u* b) - seconds u* precision u (equation 4). The last five arrays start with
    (frequencies, orders).
    """

    projection: Array  # (components, channels)
    live: Mask  # the channels that are used
    whitener: Whitener
    seconds: float  # of EEG that it was fitted on
    unit: Array  # the background's smooth amplitude spectrum, so u has no scale or amplifier filter
    gain: Complex  # (..., components, components): from u to the whitened tone
    readout: Complex  # (..., components, components): from the sums to b
    precision: Complex  # (..., components, components), a second
    tails: Array  # see `rhythms`

    def whiten(self, eeg: Array) -> Array:
        """(channels, samples) in; (components, samples) out, less the whitener's history.

        Where a channel in use is flat, the output is zero.
        """
        white = self.whitener.apply(self._live_projection @ eeg[self.live])
        return white if np.isfinite(white.sum()) else np.where(np.isnan(white).any(0), 0, white)

    def on_channels(self, frequency: int, response: Complex) -> Complex:
        """A response u (orders, components) as (orders, channels) in the EEG's own units.

        It has no part in a direction in which the EEG has none, such as a flat channel. Taking it
        out of the EEG would else leave a residue there, which the whitener would take for signal.
        """
        return response * self.unit[frequency][:, None] @ self.whitener.span.T @ self.projection

    def suits(self, eeg: Array, parameters: Parameters) -> bool:
        """Whether this EEG, once whitened, has about the expected power in every direction."""
        white, rank = self.whiten(eeg)[: self.whitener.rank], self.whitener.rank
        powers = np.linalg.eigvalsh(white @ white.T) * rank / (white.shape[1] * self.whitener.power)
        if not rank or powers[0] <= 0:
            return False
        chance = (rank + 1) / (2 * white.shape[1])
        return bool(np.mean(powers - np.log(powers) - 1) < chance + parameters.same_background)

    @cached_property
    def isotropic(self) -> Complex:
        """(orders, components, components): the covariance of a u that is equally easy to see in
        every spatial direction, at a signal-to-noise ratio of one a second."""
        used = np.maximum((self.unit > 0).sum(axis=0), 1)[:, None, None]
        return power(self.precision.sum(axis=0).real / used + 0j, -1)

    @cached_property
    def _live_projection(self) -> Array:
        return self.projection[:, self.live]


def fit_noise(
    segments: Sequence[Array], tones: Tones, projection: Array | None = None, *, open_end: float = 0
) -> Noise | None:
    """Fit on unbroken (channels, samples) that hold no known response, oldest first.

    None if they hold too little EEG. The `projection` is chosen, unless it is given. The last
    `open_end` seconds may hold a look that is yet to be found, so they show no rhythms.
    """
    parameters, rate = tones.parameters, tones.rate
    if not any(segment.shape[1] >= parameters.first_fit * rate for segment in segments):
        return None
    live = live_channels(segments, rate, parameters)
    parts = [
        np.where(live[:, None], part, 0) for part in finite_parts(segments, live, 2 * tones.history)
    ]
    if not any(part.shape[1] >= parameters.first_fit * rate for part in parts):
        return None
    projection = choose_projection(parts, rate, parameters) if projection is None else projection
    parts = [projection @ part for part in parts]
    whitener = fit_whitener(parts, rate, parameters)
    around = np.clip(tones.hertz[..., None] + _NEIGHBOURHOOD, 1.0, rate / 2)
    amplitudes = whitener.amplitude(around)
    smooth, actual = np.median(amplitudes, axis=-1), amplitudes[..., len(_NEIGHBOURHOOD) // 2]
    unit = np.minimum(smooth, 2 * actual) * tones.usable  # an amplifier's notch cuts responses too
    gain = whitener.transfer(tones.hertz) * unit[..., None, None]
    white = [whitener.apply(part) for part in parts]
    weights = [artefact_weights(each, whitener, parameters) for each in white]
    weighted = [each * weight for each, weight in zip(white, weights, strict=True)]
    worth = sum(weight.sum() for weight in weights) / rate
    spectra = _spectra(weighted, worth, whitener.rank, tones)
    readout = adjoint(np.linalg.solve(spectra, gain)) / 2
    return Noise(
        projection=projection,
        live=live,
        whitener=whitener,
        seconds=sum(part.shape[1] for part in parts) / rate,
        unit=unit,
        gain=gain,
        readout=readout,
        precision=readout @ gain * rate / 2,
        tails=fit_tails(_cut(parts, open_end * rate), _cut(weighted, open_end * rate), tones),
    )


def without_line(eeg: Array, start: float, tones: Tones, key: int) -> Array:
    """A trial less a key's first two harmonics, once it is long enough for them to be lines.

    Where the noise must be told from the trial itself, a response would else hide in it. A rhythm
    is broader than a line, so most of it stays.
    """
    if eeg.shape[1] < tones.parameters.line_span * tones.rate or not np.isfinite(eeg).all():
        return eeg
    carriers = tones.carriers(key, start + np.arange(eeg.shape[1]) / tones.rate)[:2]
    waves = np.concatenate([carriers.real, carriers.imag])
    return eeg - np.diff(eeg) @ np.linalg.pinv(np.diff(waves), 1e-3) @ waves


def _cut(parts: list[Array], samples: float) -> list[Array]:
    """The parts less so many of their last samples, or less the last part's later half."""
    length = parts[-1].shape[1]
    return [*parts[:-1], parts[-1][:, : length - min(round(samples), length // 2)]]


def artefact_weights(white: Array, whitener: Whitener, parameters: Parameters) -> Array:
    """A weight near 1 for each whitened sample; low just after a blink, a clench or a spike."""
    span = max(1, round(parameters.artefact_span * whitener.rate))
    squares = np.einsum("ct,ct->t", white, white) / whitener.power
    recent = 1 + np.convolve(squares - 1, np.full(span, 1 / span))[: len(squares)]
    return (squares > 0) / np.maximum(recent, parameters.artefact_power)


def _spectra(weighted: Sequence[Array], seconds: float, rank: int, tones: Tones) -> Complex:
    """The cross-spectrum that the whitener left at each tone; the identity, had it been perfect."""
    parameters, rank = tones.parameters, max(1, rank)
    size, components = round(parameters.periodogram_span * tones.rate), len(weighted[0])
    pieces = [
        fft.rfft(piece, size)
        for each in weighted
        for piece in np.array_split(each, -(-each.shape[1] // size), axis=1)
    ]
    bins = np.stack(pieces).transpose(2, 1, 0)
    periodograms = (bins @ adjoint(bins)).reshape(len(bins), -1) / size
    hertz = np.clip(tones.hertz.reshape(-1, 1), 0, tones.rate / 2)
    seen = seconds / parameters.periodogram_span
    width = parameters.smoothing + parameters.early_smoothing / (1 + seen)
    gaps = (fft.rfftfreq(size, 1 / tones.rate) - hertz) / (width * np.maximum(1, hertz / 10))
    kernel = np.exp(-0.5 * np.minimum(gaps**2, 100))
    sums = (kernel @ periodograms.view(np.float64)).view(np.complex128)
    sums, count = sums.reshape(-1, components, components), kernel.sum(axis=1) * seen
    ridge, prior = parameters.level_ridge, parameters.spatial_ridge * rank
    level = (np.einsum("fii->f", sums).real / rank + ridge) / (count + ridge)
    spectra = sums + prior * level[:, None, None] * np.eye(components)
    return (spectra / (count + prior)[:, None, None]).reshape(*tones.hertz.shape, components, -1)

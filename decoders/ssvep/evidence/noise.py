"""The background EEG, measured at every tone: how much a second of EEG says about a response."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, adjoint, apply, power
from decoders.ssvep.evidence.parameters import Parameters
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.evidence.whitening import Whitener, fit_whitener

_NEIGHBOURHOOD = np.linspace(-6, 6, 13)  # Hz; a median over these passes over alpha and mains


@dataclass(frozen=True, kw_only=True, eq=False)
class Noise:
    """Turns EEG into evidence on the amplitudes u of each tone, which are in units of `unit`.

    With b = `read` of the whitened EEG's projection, the log likelihood ratio of u against no
    response is 2 Re(u* b) - seconds u* precision u. Arrays start with (frequencies, orders).
    """

    whitener: Whitener
    unit: Array  # the background's smooth amplitude spectrum, so u has no scale or amplifier filter
    gain: Complex  # (..., channels, channels): from u to the whitened tone
    readout: Complex  # (..., channels, channels): from a projection to b
    precision: Complex  # (..., channels, channels), a second

    def read(self, sums: Complex) -> Complex:
        """b from `Tones.project` of whitened EEG: (..., frequencies, orders, channels)."""
        return apply(self.readout, sums)

    def isotropic(self) -> Complex:
        """(orders, channels, channels): the covariance of a u that is equally easy to see in
        every spatial direction, at a signal-to-noise ratio of one a second."""
        used = np.maximum((self.unit > 0).sum(axis=0), 1)[:, None, None]
        return power(self.precision.sum(axis=0).real / used + 0j, -1)


def fit_noise(segments: Sequence[Array], tones: Tones) -> Noise:
    """Fit on unbroken (channels, samples) segments of EEG that hold no known response."""
    whitener = fit_whitener(segments, tones.rate, tones.parameters)
    around = np.clip(tones.hertz[..., None] + _NEIGHBOURHOOD, 1.0, tones.rate / 2)
    smooth = np.median(whitener.amplitude(around), axis=-1)
    actual = whitener.amplitude(around[..., len(_NEIGHBOURHOOD) // 2])
    unit = np.minimum(smooth, 2 * actual) * tones.usable  # an amplifier's notch cuts responses too
    gain = whitener.transfer(tones.hertz) * unit[..., None, None]
    white = [each for each in map(whitener.apply, segments) if each.size]
    readout = adjoint(np.linalg.solve(_spectra(white, whitener, tones), gain)) / 2
    precision = readout @ gain * tones.rate / 2
    return Noise(whitener=whitener, unit=unit, gain=gain, readout=readout, precision=precision)


def artefact_weights(white: Array, whitener: Whitener, parameters: Parameters) -> Array:
    """A weight near 1 for each whitened sample; low just after a blink, a clench or a spike."""
    span = max(1, round(parameters.artefact_span * whitener.rate))
    squares = np.einsum("ct,ct->t", white, white) / whitener.power
    recent = 1 + np.convolve(squares - 1, np.full(span, 1 / span))[: len(squares)]
    return 1 / np.maximum(recent, parameters.artefact_power)


def _spectra(white: Sequence[Array], whitener: Whitener, tones: Tones) -> Complex:
    """The cross-spectrum that the whitener left at each tone; the identity, had it been perfect."""
    parameters = tones.parameters
    size, channels = round(parameters.periodogram_span * tones.rate), len(white[0])
    weights = [artefact_weights(segment, whitener, parameters) for segment in white]
    pieces = [
        fft.rfft(piece, size)
        for segment, weight in zip(white, weights, strict=True)
        for piece in np.array_split(segment * weight, -(-len(weight) // size), axis=1)
    ]
    bins = np.stack(pieces).transpose(2, 1, 0)
    periodograms = (bins @ adjoint(bins)).reshape(len(bins), -1) / size
    hertz = np.clip(tones.hertz.reshape(-1, 1), 0, tones.rate / 2)
    pieces_seen = sum(weight.sum() for weight in weights) / size
    width = (parameters.smoothing + parameters.early_smoothing / (1 + pieces_seen)) * np.maximum(
        1, hertz / 10
    )
    kernel = np.exp(-0.5 * ((fft.rfftfreq(size, 1 / tones.rate) - hertz) / width) ** 2)
    sums = (kernel @ periodograms).reshape(-1, channels, channels)
    count = kernel.sum(axis=1) * pieces_seen
    rank = max(1, whitener.rank)
    level = (np.einsum("fii->f", sums).real / rank + parameters.level_ridge) / (
        count + parameters.level_ridge
    )
    prior = parameters.spatial_ridge * rank
    spectra = sums + prior * level[:, None, None] * np.eye(channels)
    return (spectra / (count + prior)[:, None, None]).reshape(*tones.hertz.shape, channels, -1)

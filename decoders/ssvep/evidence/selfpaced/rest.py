"""What a person's EEG is like at rest, and how far a moment's EEG can be trusted to be like it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.noise import Noise, fit_noise
from decoders.ssvep.evidence.tones import Tones


@dataclass(frozen=True, kw_only=True, eq=False)
class RestModel:
    """The background, fitted on EEG that holds no known response."""

    projection: Array  # (components, channels): what the noise was measured on
    noise: Noise
    loudness: float  # of a typical step
    seconds: float  # of EEG that it was fitted on

    def whiten(self, eeg: Array) -> Array:
        """(channels, samples) in; (components, samples) out, less the whitener's history."""
        return self.noise.whitener.apply(self.projection @ eeg)


def fit_rest(
    stretches: Sequence[Array], tones: Tones, *, projection: Array, step: int
) -> RestModel:
    """Fit on unbroken (channels, samples). `step` is in samples."""
    mixed = [projection @ stretch for stretch in stretches]
    noise = fit_noise(mixed, tones)
    white = np.hstack([noise.whitener.apply(stretch) for stretch in mixed])
    steps = white[:, : white.shape[1] // step * step].reshape(len(white), -1, step)
    usual = tones.parameters.loudness_margin * float(np.median(loudness(steps.swapaxes(0, 1))))
    return RestModel(
        projection=projection, noise=noise, loudness=usual, seconds=white.shape[1] / tones.rate
    )


def loudness(white: Array) -> Array:
    """The power of (..., channels, samples) in its strong spatial directions: tr(C^2) / tr(C).

    Unlike the mean power, it rises in full when one muscle or electrode disturbs a single one.
    """
    products = white @ white.mT
    energy = np.einsum("...ii", products)
    return np.einsum("...ij,...ij", products, products) / (energy * white.shape[-1] + 1e-100)


def step_weight(loud: Array, usual: float) -> Array:
    """0-1: a step that is louder than usual counts for less, and a silent one for nothing."""
    return (loud > 0) * usual / np.maximum(loud, usual + 1e-100)

"""Each key's own waveform as a matched filter, whose log factors add to those of the tones.

The tones assume a sinusoid of light and a linear brain. A square wave, a slow screen or a
neighbouring key leaves more in the EEG than that, which only labelled trials can show.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import softmax

from decoders.setup import Array
from decoders.ssvep.evidence.onset import shifted
from decoders.ssvep.evidence.parameters import DEFAULTS, Parameters

BEGIN = 0.1  # seconds from flicker onset; no response comes sooner
LEVEL_SPAN = 25  # samples over which whitened EEG is brought to unit power


def level(taps: Array, eeg: Array) -> Array:
    """Whiten (channels, samples) with `taps`, and divide each sample by the amplitude before it.

    So scale does not matter, and artefacts are muted. The first lags - 1 samples only lead in.
    """
    if eeg.shape[1] < taps.shape[2]:
        return np.empty((len(taps), 0))
    past = sliding_window_view(eeg - eeg[:, :1], taps.shape[2], axis=1)
    white = np.tensordot(taps, past, ([1, 2], [0, 2]))
    power = np.convolve((white**2).mean(axis=0), np.ones(LEVEL_SPAN))[: white.shape[1]]
    power /= np.minimum(np.arange(1, len(power) + 1), LEVEL_SPAN)
    return white / np.sqrt(np.where(power > 0, power, 1))


def first_sample(taps: Array, start: float, rate: float) -> int:
    """Where in a waveform `level` begins, for EEG from `start` seconds after flicker onset."""
    return round((start - BEGIN) * rate) + taps.shape[2] - 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Waveforms:
    """A key's log factor is the sum over samples of filter times levelled EEG, less the cost."""

    taps: Array  # (components, channels, lags), oldest first: the training EEG's whitener
    filters: Array  # (keys, components, samples from BEGIN)
    costs: Array  # (keys, samples)
    weights: Array  # of the tones' log factors and of these, when the two are added

    def score(self, levelled: Array, first: int) -> Array:
        """(keys,) for EEG that begins at sample `first` of the waveforms."""
        begin, end = np.clip([first, first + levelled.shape[1]], 0, self.costs.shape[1])
        part = shifted(levelled, first - begin, end - begin)
        matches = np.einsum("kmt,mt->k", self.filters[..., begin:end], part)
        return matches - self.costs[:, begin:end].sum(axis=1)


class WaveformScorer:
    """Follows trials with the waveforms, and trusts them as far as they agree with the tones.

    Unlike the tones they never adapt, so a moved cap or another latency makes them stale.
    """

    def __init__(
        self, waveforms: Waveforms, rate: float, parameters: Parameters = DEFAULTS
    ) -> None:
        self.waveforms, self._rate, self._parameters = waveforms, rate, parameters
        self.odds = self._parameters.waveform_prior  # log
        self.begin(0.0)

    def begin(self, start: float) -> None:
        """A trial's EEG begins `start` seconds after flicker onset."""
        self._first = first_sample(self.waveforms.taps, start, self._rate)
        self._done = 0  # levelled samples
        self._scores = np.zeros(len(self.waveforms.costs))
        self._factors = np.zeros_like(self._scores)

    def blend(self, chances: Array, factors: Array, prior: Array, eeg: Array) -> Array:
        """Revise the `chances` of each key and of no response, which the tones' `factors` gave.

        `eeg` is the whole trial so far. Waveforms can show a response, but not rule one out.
        """
        if not np.isfinite(eeg.sum()):
            flat = np.isnan(eeg).any(axis=1)
            if self.waveforms.taps[:, flat].any():
                self._scores[:] = self._factors[:] = 0
                return chances
            eeg = np.nan_to_num(eeg)
        skip = max(0, self._done - LEVEL_SPAN)
        fresh = level(self.waveforms.taps, eeg[:, skip:])[:, self._done - skip :]
        self._scores += self.waveforms.score(fresh, self._first + self._done)
        self._done += fresh.shape[1]
        self._factors = factors
        alone = self._factors + np.log(prior)
        both = self.waveforms.weights @ [self._factors, self._scores] + np.log(prior)
        total = np.logaddexp.reduce(both)
        lift = min(
            max(0.0, total - max(0.0, np.logaddexp.reduce(alone))), self._parameters.waveform_lift
        )
        revised = np.append(chances[:-1].sum() * np.exp(both - total + lift), chances[-1])
        trust = 1 / (1 + math.exp(-self.odds))
        return trust * revised / revised.sum() + (1 - trust) * chances

    def update_odds(self) -> None:
        """Weigh the trial that has just ended."""
        tones, own = softmax([self._factors, self.waveforms.weights[1] * self._scores], axis=1)
        agreement = (
            math.log(self._parameters.agreement_floor + len(own) * tones @ own)
            - self._parameters.agreement_hurdle * tones.max()
        )
        self.odds = float(
            np.clip(
                self.odds + agreement,
                -self._parameters.waveform_log_odds,
                self._parameters.waveform_log_odds,
            )
        )

"""What is known of a person's response, apart from any run, and its form as a `Model`."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from decoders.channels import Match, match
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.setup import Array, Codebook, Setup
from decoders.ssvep.classic.storage import model_keys, rate_ratio
from decoders.ssvep.evidence.algebra import Complex, outer
from decoders.ssvep.evidence.onset import Onset
from decoders.ssvep.evidence.parameters import Parameters
from decoders.ssvep.evidence.response import DELAYS, Response, ResponsePrior, usual_delay
from decoders.ssvep.evidence.tones import ORDERS, Tones, hertz_of
from decoders.ssvep.evidence.waveforms import Waveforms

NAME = "evidence"
VERSION = 1
_RETRAIN = "Train one on this keyboard, or go without."
_DAMAGED = f"The model is damaged, or from another version of speller. {_RETRAIN}"
_STORED_AS = {"covariance": "doubt"}  # fields that have another name in the file
_WAVEFORM = "waveform_"  # begins the names of arrays that only some models have


@dataclass(frozen=True, kw_only=True, eq=False)
class SubjectModel:
    """A response in units of the background's amplitude, so it holds at any scale and rate."""

    frequencies: Array  # rising
    mean: Complex  # (frequencies, orders, channels)
    covariance: Complex  # (orders, channels, channels): the covariance of the truth about `mean`
    delay: Array  # the probability of each of DELAYS
    start: float  # of the response, as in `Onset`
    rise: float
    anchored: bool  # False if it was learned without labels on keys that share a frequency

    @classmethod
    def learned(
        cls,
        response: Response,
        frequencies: Array,
        projection: Array,
        onset: Onset,
        *,
        anchored: bool,
    ) -> "SubjectModel":
        """From a response on the `projection` (components, channels)."""
        return cls(
            frequencies=frequencies,
            mean=response.mean @ projection,
            covariance=projection.T @ response.covariance.mean(axis=0) @ projection,
            delay=response.prior.delay,
            start=onset.start,
            rise=onset.rise,
            anchored=anchored,
        )

    def prior(self, projection: Array, parameters: Parameters) -> ResponsePrior:
        """What to expect in another run, on the `projection` (components, channels)."""
        pattern = self.covariance + parameters.day_variance * outer(self.mean).mean(axis=0)
        return ResponsePrior(
            mean=self.mean @ projection.T,
            pattern=projection @ pattern @ projection.T,
            delay=(1 - parameters.new_rig) * self.delay + parameters.new_rig * usual_delay(),
        )

    def at(self, frequencies: Array) -> "SubjectModel":
        """The same for other frequencies: interpolated, after taking out the delay's phase."""
        delay = DELAYS[self.delay.argmax()]
        old, new = (
            np.exp(-2j * np.pi * hertz_of(each) * delay)[..., None]
            for each in (self.frequencies, frequencies)
        )
        shares = [np.interp(frequencies, self.frequencies, row) for row in np.eye(len(old))]
        mean = np.tensordot(np.transpose(shares), self.mean / old, 1) * new
        return replace(self, frequencies=frequencies, mean=mean)

    def on(self, channels: Sequence[int]) -> "SubjectModel":
        """The same for some of the channels."""
        covariance = self.covariance[:, channels][:, :, channels]
        return replace(self, mean=self.mean[..., channels], covariance=covariance)


def pool(people: Sequence[SubjectModel]) -> SubjectModel:
    """What to expect of one more person. All must have the same frequencies and channels."""
    count, means = len(people), np.array([person.mean for person in people])
    between = outer(means - means.mean(axis=0)).mean(axis=(0, 1)) * (count + 1) / max(1, count - 1)
    return replace(
        people[0],
        mean=means.mean(axis=0),
        covariance=np.mean([person.covariance for person in people], axis=0) + between,
        delay=np.mean([person.delay for person in people], axis=0),
        start=float(np.mean([person.start for person in people])),
        rise=float(np.mean([person.rise for person in people])),
    )


def to_model(
    subject: SubjectModel,
    keys: Codebook,
    rate: float,
    channels: Sequence[str],
    waveforms: Waveforms | None = None,
) -> Model:
    arrays = {
        _STORED_AS.get(name, name): np.asarray(value) for name, value in vars(subject).items()
    }
    if waveforms is not None:
        arrays |= {_WAVEFORM + name: array for name, array in vars(waveforms).items()}
    return Model(
        decoder=NAME,
        task="ssvep",
        rate=rate,
        channels=tuple(channels),
        labels=tuple(keys.labels),
        frequencies=tuple(keys.frequencies.tolist()),
        phases=tuple(keys.phases.tolist()),
        arrays={"version": np.array(VERSION), **arrays},
    )


def from_model(model: Model, setup: Setup, tones: Tones) -> tuple[SubjectModel, Match]:
    """The model at these keys' frequencies, on the channels `Match.signal` of this EEG."""
    subject, frequencies = _unpack(model), tones.frequencies
    low, high = subject.frequencies[[0, -1]]
    if (
        frequencies[0] < low - tones.parameters.model_reach
        or frequencies[-1] > high + tones.parameters.model_reach
    ):
        raise DecoderError(
            f"The model was trained on keys at {low:g}-{high:g} Hz, but this layout has "
            f"{frequencies[0]:g}-{frequencies[-1]:g} Hz. {_RETRAIN}",
            about=("training", "model"),
        )
    shared = match(model.channels, setup.channels)
    return subject.at(frequencies).on(shared.model), shared


def waveforms_of(model: Model, setup: Setup, shared: Match) -> Waveforms | None:
    """The model's waveforms, if it has any and they are of these keys, channels and rate."""
    arrays = {
        f.name: model.arrays[_WAVEFORM + f.name]
        for f in fields(Waveforms)
        if _WAVEFORM + f.name in model.arrays
    }
    if not arrays:
        return None
    try:
        waveforms = Waveforms(**arrays)
        (components, channels, lags), (keys, samples) = waveforms.taps.shape, waveforms.costs.shape
        if not (
            all(array.dtype.kind == "f" and np.isfinite(array).all() for array in arrays.values())
            and waveforms.filters.shape == (keys, components, samples)
            and waveforms.weights.shape == (2,)
            and keys == len(model.frequencies) == len(model.phases)
            and channels == len(model.channels)
            and min(components, lags, model.rate) > 0
        ):
            raise ValueError("the arrays do not fit each other")
    except (TypeError, ValueError) as error:
        raise DecoderError(_DAMAGED, about=("training", "model")) from error
    assert setup.keys is not None
    drift = abs(rate_ratio(model, setup.rate, lags=0) - 1) * samples  # by their end
    if len(shared.model) < channels or drift > 0.5:
        return None
    try:
        known = model_keys(model, setup.keys)
    except DecoderError:
        return None
    return replace(waveforms, filters=waveforms.filters[known], costs=waveforms.costs[known])


def _unpack(model: Model) -> SubjectModel:
    arrays, channels = model.arrays, len(model.channels)
    count = np.size(arrays.get("frequencies", ()))
    shapes: dict[str, tuple[int, ...]] = {
        "frequencies": (max(1, count),),
        "mean": (count, len(ORDERS), channels),
        "doubt": (len(ORDERS), channels, channels),
        "delay": DELAYS.shape,
    }
    names = ["version", *(_STORED_AS.get(f.name, f.name) for f in fields(SubjectModel))]
    whole = all(
        name in arrays
        and arrays[name].shape == shapes.get(name, ())
        and arrays[name].dtype.kind in "bifc"
        and np.isfinite(arrays[name]).all()
        for name in names
    )
    if not whole or arrays["version"] != VERSION:
        raise DecoderError(_DAMAGED, about=("training", "model"))
    return SubjectModel(
        frequencies=arrays["frequencies"],
        mean=arrays["mean"],
        covariance=arrays["doubt"],
        delay=arrays["delay"],
        start=float(arrays["start"]),
        rise=float(arrays["rise"]),
        anchored=bool(arrays["anchored"]),
    )

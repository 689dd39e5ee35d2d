"""What has been learned of a person, as a `Model` and back."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from decoders.channels import Match, match
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.setup import Array, Setup
from decoders.ssvep.classic.storage import model_keys, rate_ratio
from decoders.ssvep.evidence.algebra import outer
from decoders.ssvep.evidence.parameters import DEFAULTS
from decoders.ssvep.evidence.response import DELAYS
from decoders.ssvep.evidence.subject import SubjectModel
from decoders.ssvep.evidence.tones import ORDERS, Tones
from decoders.ssvep.evidence.waveforms import Waveforms

NAME = "evidence"
VERSION = 2  # of the arrays; `_unpack` fills in what version 1 lacks
_RETRAIN = "Train one on this keyboard, or go without."
_DAMAGED = f"The model is damaged, or from another version of speller. {_RETRAIN}"
_STORED_AS = {"covariance": "doubt"}  # fields that have another name in the file
_WAVEFORM = "waveform_"  # begins the names of arrays that only some models have


def to_model(
    subject: SubjectModel,
    setup: Setup,
    *,
    waveforms: Waveforms | None = None,
    background: Sequence[Array] = (),
) -> Model:
    """`background` is unbroken stretches of (channels, samples) at the working rate."""
    assert setup.keys is not None
    arrays = {_STORED_AS.get(name, name): np.asarray(each) for name, each in vars(subject).items()}
    if waveforms is not None:
        arrays |= {_WAVEFORM + name: array for name, array in vars(waveforms).items()}
    if background:
        eeg = np.hstack([part - part[:, :1] for part in background])
        arrays["background"] = eeg.astype(np.float32)
        arrays["background_lengths"] = np.array([part.shape[1] for part in background])
    return Model(
        decoder=NAME,
        task="ssvep",
        rate=setup.rate,
        channels=tuple(setup.channels),
        labels=tuple(setup.keys.labels),
        frequencies=tuple(setup.keys.frequencies.tolist()),
        phases=tuple(setup.keys.phases.tolist()),
        arrays={"version": np.array(VERSION), **arrays},
    )


def from_model(model: Model, setup: Setup, tones: Tones) -> tuple[SubjectModel, Match]:
    """The model at these keys' frequencies, on the channels `Match.signal` of this EEG."""
    subject, reach = _unpack(model), tones.parameters.model_reach
    (low, high), (first, last) = subject.frequencies[[0, -1]], tones.frequencies[[0, -1]]
    if first < low - reach or last > high + reach:
        raise DecoderError(
            f"The model was trained on keys at {low:g}-{high:g} Hz, but this layout has "
            f"{first:g}-{last:g} Hz. {_RETRAIN}",
            about=("training", "model"),
        )
    shared = match(model.channels, setup.channels)
    return subject.at(tones).on(shared.model), shared


def background_of(model: Model, setup: Setup, shared: Match) -> list[Array]:
    """The stretches of background EEG that the model holds, if they are of this rate."""
    eeg, lengths = model.arrays.get("background"), model.arrays.get("background_lengths")
    if eeg is None or lengths is None or abs(rate_ratio(model, setup.rate, lags=0) - 1) > 1e-3:
        return []
    kinds = eeg.dtype.kind, lengths.dtype.kind, lengths.ndim
    if kinds != ("f", "i", 1) or eeg.shape != (len(model.channels), lengths.sum()):
        raise DecoderError(_DAMAGED, about=("training", "model"))
    return np.split(eeg[shared.model].astype(np.float64), np.cumsum(lengths)[:-1], axis=1)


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
        "spread": (len(ORDERS), channels, channels),
        "delay": DELAYS.shape,
    }

    def checked(name: str) -> Any:
        array = arrays.get(name, np.array(np.nan))
        right = array.shape == shapes.get(name, ()) and array.dtype.kind in "bifc"
        if not (right and np.isfinite(array).all()):
            raise DecoderError(_DAMAGED, about=("training", "model"))
        return array if array.ndim else array.item()

    if (version := checked("version")) == 1:
        arrays = {
            **arrays,
            "spread": outer(checked("mean")).mean(axis=0) + checked("doubt"),
            "overtone_rise": np.array(checked("rise")),
            "refresh": np.array(60.0),
            "clock_error": np.array(0.0),
            "locked_odds": np.array(DEFAULTS.locked_prior),
        }
    elif version != VERSION:
        raise DecoderError(_DAMAGED, about=("training", "model"))
    names = (field.name for field in fields(SubjectModel))
    return SubjectModel(**{name: checked(_STORED_AS.get(name, name)) for name in names})

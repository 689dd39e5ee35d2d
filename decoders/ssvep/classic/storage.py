"""Templates in a model file, and how they are adapted to other keys, channels and rates."""

from dataclasses import astuple, dataclass, fields

import numpy as np

from decoders.errors import DecoderError
from decoders.filters import Decimator
from decoders.model import Model
from decoders.setup import Codebook, Setup
from decoders.ssvep.classic.templates import Templates
from decoders.ssvep.classic.training import Validation

_SAME_HZ = 1e-3  # frequencies, and phases in radians, that differ by less are the same
_LAG_TOLERANCE = 0.05  # share by which a rate may differ for lags of whole samples to still fit


@dataclass(frozen=True, kw_only=True)
class Stored:
    """What the model of a trained classic decoder holds."""

    templates: Templates
    validation: Validation
    revision: int  # of the decoder's recipe; 1 in models that do not say

    def to_model(self, decoder: str, setup: Setup, keys: Codebook) -> Model:
        return Model(
            decoder=decoder,
            task="ssvep",
            rate=setup.rate,
            channels=setup.channels,
            labels=keys.labels,
            frequencies=tuple(keys.frequencies.tolist()),
            phases=tuple(keys.phases.tolist()),
            arrays={
                **vars(self.templates),
                "validation": np.array(astuple(self.validation)),
                "revision": np.array([self.revision]),
            },
        )

    @classmethod
    def from_model(cls, model: Model, *, lags: int) -> "Stored":
        """Raises DecoderError unless the arrays are whole and fit the model's own header."""
        try:
            arrays = {f.name: model.arrays[f.name].astype(np.float64) for f in fields(Templates)}
            trials, trained, plain = map(int, model.arrays["validation"])
            (revision,) = map(int, model.arrays.get("revision", [1]))
            bands, *_, samples = arrays["sums"].shape
            expected = Templates.empty(
                bands=bands,
                keys=len(model.labels),
                channels=len(model.channels),
                samples=samples,
                lags=lags,
            )
            for name, array in arrays.items():
                if array.shape != vars(expected)[name].shape or not np.isfinite(array).all():
                    raise ValueError(name)
            templates = Templates(**arrays)
            if not len(model.labels) == len(model.frequencies) == len(model.phases):
                raise ValueError("keys")
            if min(bands, templates.length, model.rate, *model.frequencies) <= 0:
                raise ValueError("empty")
        except (KeyError, TypeError, ValueError) as error:
            raise DecoderError(
                f"The {model.decoder} model is damaged ({error}). Train it again.",
                about=("training",),
            ) from error
        validation = Validation(trials=trials, trained=trained, fbcca=plain)
        return cls(templates=templates, validation=validation, revision=revision)


def model_keys(model: Model, keys: Codebook) -> list[int]:
    """For each key, the model's key that flickers the same. Labels and order do not matter."""
    phase_gap = np.angle(np.exp(1j * (keys.phases[:, None] - model.phases)))
    same = np.maximum(np.abs(keys.frequencies[:, None] - model.frequencies), np.abs(phase_gap))
    unknown = np.flatnonzero(same.min(axis=1) > _SAME_HZ)
    if unknown.size:
        first = unknown[0]
        raise DecoderError(
            f"The model was trained on another layout: it has no template for {unknown.size} of "
            f"these keys, such as {keys.labels[first]} ({keys.frequencies[first]:g} Hz, phase "
            f"{keys.phases[first] / np.pi:g} pi). Give the model's layout, or "
            "train a model on this one.",
            about=("layout", "training"),
        )
    return [int(key) for key in same.argmin(axis=1)]


def rate_ratio(model: Model, rate: float, *, lags: int) -> float:
    """The factor by which the model's templates must be resampled for raw EEG at `rate`."""
    ratio = Decimator(rate).rate / Decimator(model.rate).rate
    if lags and abs(ratio - 1) > _LAG_TOLERANCE:
        raise DecoderError(
            f"This {model.decoder} model was trained at {model.rate:g} Hz and cannot be adapted to "
            f"{rate:g} Hz. Set the amplifier to {model.rate:g} Hz, or train a model at this rate."
        )
    return ratio

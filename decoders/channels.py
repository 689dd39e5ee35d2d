"""Channel labels in any spelling, and how a model's channels line up with a signal's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from decoders.errors import DecoderError

_PREFIX = re.compile(r"^EEG[\s_:.-]*(?=\w)")
_REFERENCE = re.compile(r"\s*[-_:/ ]\s*(REF|LE|AVG?|AR|CAR|CZ|FCZ|[AM][12]|A1A2|M1M2)$")
_NUMBERED = re.compile(r"^(?:CH|CHAN|CHANNEL|EXG)?0*(\d+)$")
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}  # the 10-20 names of 10-10 sites


def normalise(label: str) -> str:
    """One spelling for a site, in capitals: "EEG Oz-REF", "oz." and "OZ" all give "OZ".

    Labels that only count ("Ch 3", "EEG 003") give the bare number.
    """
    name = _REFERENCE.sub("", _PREFIX.sub("", label.strip().upper()))
    name = re.sub(r"[\W_]", "", name)
    if numbered := _NUMBERED.match(name):
        return numbered[1]
    return _OLD_NAMES.get(name, name)


@dataclass(frozen=True, kw_only=True)
class Match:
    """Channel `model[i]` of the model is channel `signal[i]` of the signal."""

    model: list[int]
    signal: list[int]
    notices: list[str]


def match(model: Sequence[str], signal: Sequence[str], *, partial: bool = True) -> Match:
    """Pair channels by label, or by position where either side has no real labels.

    With `partial`, half of the model's channels are enough; otherwise all must be there.
    """
    wanted, present = [normalise(c) for c in model], [normalise(c) for c in signal]
    in_order = list(range(len(model)))
    if wanted == present:
        return Match(model=in_order, signal=in_order, notices=[])
    unnamed = any(all(name.isdigit() for name in names) for names in (wanted, present))
    if unnamed and len(wanted) == len(present) and set(wanted) != set(present):
        notice = (
            "The channels have no names to go by, so they are taken to be the model's, "
            f"in the same order: {', '.join(model)}."
        )
        return Match(model=in_order, signal=in_order, notices=[notice])
    shared = [i for i, name in enumerate(wanted) if name in present]
    if len(shared) < (len(wanted) / 2 if partial else len(wanted)):
        raise DecoderError(
            f"The model was trained on channels {', '.join(model)}, but this EEG has "
            f"{', '.join(signal)}. Choose the model's channels, or train a model on these.",
            about=("channels",),
        )
    missing = ", ".join(label for i, label in enumerate(model) if i not in shared)
    notices = [f"This EEG lacks the model's {missing}; the other channels are used."]
    return Match(
        model=shared,
        signal=[present.index(wanted[i]) for i in shared],
        notices=notices if missing else [],
    )

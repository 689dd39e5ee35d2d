"""Trigger channels: telling one by its content, and reading its codes."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from decoders.setup import Array

TRIGGER_NAME = re.compile(
    r"trig|mark|status|event|annot|(?<![a-z])(trg|ttl|mrk|sti(m[a-z]*)?)(?![a-z])", re.IGNORECASE
)
MAX_CHANGES = 0.4  # share of samples that differ from the one before; EEG has nearly all
MAX_GLIDES = 0.2  # share of those changes that are the third in a row; a code holds still

_CODE_BITS = 0xFFFF  # BioSemi keeps the amplifier's status in the higher bits
_BIOSEMI = re.compile(r"status|trig1", re.IGNORECASE)
_MICRO = 1e6  # readers multiply by this when they take a trigger channel for volts


@dataclass(frozen=True)
class Trigger:
    """A code that begins on a trigger channel."""

    sample: int
    code: int  # without the bits that never change
    raw: int  # as the channel holds it


def is_stepwise(samples: Array) -> bool:
    """Whether a channel only jumps between levels that it holds, or never changes at all.

    An electrode that lies at its rail most of the time is not stepwise: when it leaves the rail,
    it changes at every sample.
    """
    known = samples[np.isfinite(samples)]
    changed = known[1:] != known[:-1]
    changes = np.count_nonzero(changed)
    glides = np.count_nonzero(changed[2:] & changed[1:-1] & changed[:-2])
    return bool(changes <= MAX_CHANGES * len(changed) and glides <= MAX_GLIDES * changes)


def is_constant(samples: Array) -> bool:
    """Whether a channel never changes, or holds no numbers."""
    known = samples[np.isfinite(samples)]
    return not len(known) or bool(known.min() == known.max())


def read_triggers(samples: Array, label: str = "") -> list[Trigger]:
    """Every change of a channel to a value other than the one at which it rests."""
    known = np.flatnonzero(np.abs(samples) < 2.0**52)
    if not len(known):
        return []
    starts = known[np.flatnonzero(np.diff(samples[known], prepend=np.inf))]
    levels = _whole_numbers(samples[starts])
    if _BIOSEMI.fullmatch(label) or levels.min() > _CODE_BITS or levels.max() < -1:
        levels &= _CODE_BITS
    new = np.diff(levels, prepend=levels[0] - 1) != 0
    starts, levels = starts[new], levels[new]
    rest = _resting_level(levels, np.diff(starts, append=len(samples)))
    constant = int(np.bitwise_and.reduce(levels[levels != 0] if rest else levels))
    codes = levels & ~(constant if rest == constant else constant & ~0xFF)
    return [
        Trigger(sample, code, raw)
        for sample, code, raw in zip(starts.tolist(), codes.tolist(), levels.tolist(), strict=True)
        if raw != rest and code
    ]


def _whole_numbers(levels: Array) -> NDArray[np.int64]:
    """Undo a conversion between volts and microvolts, and the rounding of a 16-bit file."""
    used = np.abs(levels[levels != 0])
    if len(used) and used.max() < 0.1:
        levels = levels * _MICRO
    elif len(used) and np.allclose(used / _MICRO, np.rint(used / _MICRO).clip(1), rtol=1e-6):
        levels = levels / _MICRO
    return np.rint(levels).astype(np.int64)


def _resting_level(levels: NDArray[np.int64], lengths: NDArray[np.int64]) -> int | None:
    """The level to which a channel returns between codes; None if it holds each until the next."""
    values, which, visits = np.unique(levels, return_inverse=True, return_counts=True)
    longest = int(np.bincount(which, lengths).argmax())
    rest = int(values[longest]) if visits[longest] >= 0.4 * len(levels) else None
    # Inputs that stay high may read zero for a moment, before the cable is live.
    stuck = rest is not None and (
        rest == -1 or (rest > 127 and (levels & rest == rest).mean() > 0.9)
    )
    return 0 if 0 in values and not stuck else rest

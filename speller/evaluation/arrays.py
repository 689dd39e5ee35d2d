"""Trials given as an array or as MNE Epochs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from decoders.setup import Array
from decoders.tasks import Task
from speller.acquisition.channels import choose
from speller.errors import UserError
from speller.recording.recording import Mark, Recording
from stimuli.layout import Layout

Channels = str | Sequence[str] | None


class ArrayError(UserError, ValueError):
    """Unusable trials or labels. It is a `ValueError` too, as scikit-learn expects."""


@dataclass(frozen=True, kw_only=True, eq=False)
class TrialArray:
    """Trials of equal length, on the channels that are to be decoded."""

    data: Array  # (trials, channels, samples)
    rate: float
    channels: tuple[str, ...]
    onset: float  # seconds from a trial's first sample to the stimulus; negative if it came before
    names: Sequence[str] = ()  # each trial's event, if they are Epochs

    @property
    def first(self) -> int:
        """The first sample at or after the onset."""
        return max(0, math.ceil(self.onset * self.rate - 0.05))

    @property
    def offset(self) -> float:
        """Seconds from the onset to `first`."""
        return max(0.0, self.first / self.rate - self.onset)

    def take(self, indices: Sequence[int]) -> "TrialArray":
        """Some of the trials."""
        names = [self.names[index] for index in indices] if self.names else ()
        return replace(self, data=self.data[list(indices)], names=names)

    def recording(self, labels: Sequence[str | None], layout: Layout | None) -> Recording:
        """The trials end to end, with a break between each two."""
        count, _, length = self.data.shape
        onsets = [trial * length + self.first for trial in range(count)]
        seconds = None if layout is None else length / self.rate - self.onset
        return Recording(
            path=Path("X"),
            rate=self.rate,
            channels=self.channels,
            data=np.hstack(list(self.data)),
            marks=tuple(
                Mark(
                    sample=at, time=at / self.rate, label=label, offset=self.offset, seconds=seconds
                )
                for at, label in zip(onsets, labels, strict=True)
            ),
            breaks=tuple(range(length, length * count, length)),
            layout=layout,
        )


def as_trials(
    x: Any, *, task: Task, rate: float | None, channels: Channels, onset: float | None
) -> TrialArray:
    """Check and convert an estimator's `X`. The arguments are the estimator's."""
    epochs = [x] if hasattr(x, "event_id") else x  # scikit-learn splits Epochs into a list of them
    if isinstance(epochs, list) and epochs and hasattr(epochs[0], "event_id"):
        trials = _from_epochs(epochs, task, channels, onset)
        if rate is not None and not math.isclose(rate, trials.rate, rel_tol=1e-4):
            raise ArrayError(f"rate is {rate:g}, but the Epochs have {trials.rate:g} Hz. Omit it.")
    else:
        trials = _from_array(np.asarray(x, dtype=np.float64), task, rate, channels, onset or 0.0)
    if trials.first >= trials.data.shape[2]:
        raise ArrayError("The trials end before their onset. Check `onset`, which is in seconds.")
    return trials


def _from_epochs(
    parts: Sequence[Any], task: Task, channels: Channels, onset: float | None
) -> TrialArray:
    first = parts[0]
    kinds = zip(first.ch_names, first.get_channel_types(), strict=True)
    types = ["misc" if label in first.info["bads"] else kind for label, kind in kinds]
    wanted = channels if channels is None or isinstance(channels, str) else ",".join(channels)
    choice = choose(first.ch_names, types, task=task, wanted=wanted)
    picks = list(choice.picks)
    data = np.concatenate(
        [part.get_data(picks, units={"eeg": "uV"}, verbose="error") for part in parts]
    )
    names = [
        next(name for name, value in part.event_id.items() if value == code)
        for part in parts
        for code in part.events[:, 2]
    ]
    if onset is None:
        # MOABB counts time from the start of a stored trial, and cuts where the flicker begins.
        from_moabb = first.metadata is not None and {"subject", "session", "run"} <= {
            *first.metadata
        }
        onset = max(0.0, first.tmin) if from_moabb else 0.0
    return TrialArray(
        data=data,
        rate=float(first.info["sfreq"]),
        channels=tuple(choice.labels),
        onset=float(onset - first.tmin),
        names=names,
    )


def _from_array(
    data: Array, task: Task, rate: float | None, channels: Channels, onset: float
) -> TrialArray:
    if data.ndim != 3 or not data.size:
        raise ArrayError(
            f"X has the shape {data.shape}. Give (trials, channels, samples), or MNE Epochs."
        )
    if rate is None or not 0 < rate < math.inf:
        raise ArrayError("An array does not tell its sampling rate. Give `rate` in Hz.")
    listed = channels.split(",") if isinstance(channels, str) else channels
    labels = [""] * data.shape[1] if listed is None else [str(label) for label in listed]
    if len(labels) != data.shape[1]:
        raise ArrayError(
            f"`channels` has {len(labels)} labels, but X has {data.shape[1]} channels. Label each "
            "one, and give X as (trials, channels, samples)."
        )
    choice = choose(labels, None, task=task)
    return TrialArray(
        data=data[:, list(choice.picks)], rate=float(rate), channels=choice.labels, onset=onset
    )

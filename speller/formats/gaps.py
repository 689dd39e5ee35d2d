"""Where the samples of a file with gaps go, and where its events then fall."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoders.setup import Array
from speller.formats.source import Event

MAX_FILLED = 0.1  # seconds; a decoder can hold its last sample for this long and stay in phase
_NEAR = 2  # samples by which an event may precede the EEG that follows a break


class Placement:
    """Short gaps are filled with NaN, so that a trial survives them. Longer ones are breaks.

    `times` rise between the `gaps`, which are the samples that follow one. Those that are also
    in `unknown` follow a gap whose length is not known, and are always breaks.
    """

    def __init__(
        self, times: Array, gaps: Sequence[int], rate: float, *, unknown: Collection[int] = ()
    ) -> None:
        self._times, self._rate = times, rate
        after = np.array(gaps, dtype=np.int64)
        lost = times[after] - times[after - 1] - 1 / rate
        broken = (np.abs(lost) > MAX_FILLED) | np.isin(after, list(unknown))
        filled = np.where(broken, 0, np.rint(lost * rate).clip(0)).astype(np.int64)
        if filled.sum() > len(times):  # more gap than signal: filling would only waste memory
            broken, filled = broken | (filled > 0), np.zeros_like(filled)
        self._after, self._shifts = after, np.cumsum([0, *filled])
        self._firsts = np.array([0, *after[broken]])
        self._lost = lost[lost > 0.5 / rate]
        self.count, self.length = len(times), len(times) + int(filled.sum())
        self.breaks = tuple(self._place(self._firsts[1:]).tolist())
        self.starts = tuple((times[self._firsts] - times[0]).tolist())

    def places(self) -> NDArray[np.int64] | None:
        """The position of each sample; None if nothing is filled in."""
        return None if self.length == self.count else self._place(np.arange(self.count))

    def spread(self, data: Array) -> Array:
        """(channels, samples) with NaN in the short gaps."""
        if (places := self.places()) is None:
            return data
        spread = np.full((len(data), self.length), np.nan)
        spread[:, places] = data
        return spread

    def events(self, times: Array, fields: Sequence[dict[str, Any]]) -> list[Event]:
        """An event with the given fields at each time. Where there is no EEG it has no position."""
        times = np.nan_to_num(times, nan=np.inf, posinf=np.inf, neginf=-np.inf)
        following = np.searchsorted(self._times, times).clip(max=len(self._times) - 1)
        first = self._firsts[np.searchsorted(self._firsts, following, side="right") - 1]
        with np.errstate(over="ignore"):
            ahead = (self._times[following] - times) * self._rate
        positions = self._place(following) - ahead
        positions[(following == first) & (ahead > _NEAR)] = -np.inf
        return [
            Event(position=position, time=time, first=begin, **more)
            for position, time, begin, more in zip(
                positions.tolist(),
                (times - self._times[0]).tolist(),
                self._place(first).tolist(),
                fields,
                strict=True,
            )
        ]

    def notices(self) -> list[str]:
        if not len(self._lost):
            return []
        return [
            f"Samples are missing: {self._lost.sum():.3f} s in all, in {len(self._lost)} "
            f"gap{'s' * (len(self._lost) > 1)}. The EEG after each keeps its true time."
        ]

    def _place(self, samples: NDArray[np.int64]) -> NDArray[np.int64]:
        return samples + self._shifts[np.searchsorted(self._after, samples, side="right")]

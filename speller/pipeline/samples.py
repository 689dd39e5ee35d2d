"""The samples that have arrived but not yet been decoded, with their times."""

import numpy as np

from decoders.setup import Array


class SampleQueue:
    """A queue of samples, numbered from the recording's start, that can be searched by time."""

    def __init__(self, channels: int) -> None:
        self.position = 0  # the number of the oldest sample held
        self.newest = -np.inf  # the time of the latest sample that arrived
        self.taken = -np.inf  # the time of the latest sample that was taken
        self._data: Array = np.empty((channels, 0))
        self._times: Array = np.empty(0)

    @property
    def end(self) -> int:
        """The number that the next sample to arrive will have."""
        return self.position + len(self._times)

    def append(self, data: Array, times: Array) -> None:
        """Add (channels, samples) with their rising times."""
        if len(times):
            self._data = np.concatenate([self._data, data], axis=1)
            self._times = np.concatenate([self._times, times])
            self.newest = times[-1]

    def locate(self, time: float) -> tuple[int, float]:
        """The first held sample at or after `time`, and how long after; else (`end`, 0)."""
        index = int(np.searchsorted(self._times, time))
        offset = self._times[index] - time if index < len(self._times) else 0.0
        return self.position + index, float(offset)

    def take(self, until: int) -> Array:
        """Remove and return the held samples before number `until`."""
        count = min(max(until, self.position), self.end) - self.position
        if count:
            self.taken = self._times[count - 1]
        data, self._data = self._data[:, :count], self._data[:, count:]
        self._times = self._times[count:]
        self.position += count
        return data

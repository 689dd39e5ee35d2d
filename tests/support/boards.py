"""Recordings for BrainFlow's playback board."""

import numpy as np

CYTON_RATE = 250


def write_cyton_file(path, eeg, *, lost=()):
    """Write (up to 8 channels, samples) as a Cyton's recording, without the samples `lost`."""
    numbers = np.arange(eeg.shape[1])
    rows = np.zeros((24, len(numbers)))
    rows[0], rows[1 : 1 + len(eeg)], rows[22] = numbers % 256, eeg, 1.7e9 + numbers / CYTON_RATE
    np.savetxt(path, np.delete(rows, list(lost), axis=1).T, fmt="%.6f", delimiter="\t")
    return path

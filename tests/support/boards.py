"""Recordings for BrainFlow's playback board."""

import numpy as np

from speller.acquisition.device import BoardShim, board_number


def write_board_file(path, board, eeg, *, lost=()):
    """Write (channels, samples) as a recording made by `board`, without the samples `lost`."""
    layout, numbers = BoardShim.get_board_descr(board_number(board)), np.arange(eeg.shape[1])
    rows = np.zeros((layout["num_rows"], len(numbers)))
    rows[layout["eeg_channels"][: len(eeg)]] = eeg
    rows[layout["package_num_channel"]] = numbers % 256
    rows[layout["timestamp_channel"]] = 1.7e9 + numbers / layout["sampling_rate"]
    np.savetxt(path, np.delete(rows, list(lost), axis=1).T, fmt="%.6f", delimiter="\t")
    return path

"""Answers the markers with recorded EEG: python -m tests.support.player FILE NAME.

After `cue/KEY` and `flicker/start` it plays an epoch of that key, in step with the marker. Between
trials it plays noise of the same spectrum, as the files hold no rest.
"""

import sys
import time

import mne
import numpy as np
import pylsl

DELAY = 0.15  # seconds by which it runs behind, so that markers come in time
LIFETIME = 170


def main(path, name):
    epochs = mne.read_epochs(path, verbose="error")
    rate, data = epochs.info["sfreq"], epochs.get_data()
    unplayed = {
        label: list(np.flatnonzero(epochs.events[:, 2] == code))
        for label, code in epochs.event_id.items()
    }
    info = pylsl.StreamInfo(name, "EEG", data.shape[1], rate, "double64", name)
    info.set_channel_labels(epochs.ch_names)
    outlet = pylsl.StreamOutlet(info)
    signal, began, sent = _background(data, round(LIFETIME * rate)), pylsl.local_clock(), 0
    resolver = pylsl.ContinuousResolver("name", "speller-markers")
    markers = cue = None
    while (due := int((pylsl.local_clock() - DELAY - began) * rate)) < signal.shape[1] - 2000:
        if markers is None and (found := resolver.results()):
            markers = pylsl.StreamInlet(found[0], recover=False)
        for (text,), stamp in zip(*markers.pull_chunk(), strict=True) if markers else ():
            if text.startswith("cue/"):
                cue = text.removeprefix("cue/")
            elif text == "flicker/start":
                first = round((stamp + epochs.tmin - began) * rate)
                signal[:, first : first + data.shape[2]] = data[unplayed[cue].pop(0)]
            elif text == "flicker/stop":
                first = round((stamp + 0.14 - began) * rate)
                signal[:, first : first + data.shape[2]] = _background(data, data.shape[2], first)
        if due > sent:
            outlet.push_chunk(signal[:, sent:due].T.copy(), began + (due - 1) / rate)
            sent = due
        time.sleep(0.02)


def _background(data, length, seed=0):
    """Noise with the recording's median spectrum and its mixing of channels."""
    rng = np.random.default_rng(seed)
    flat = np.hstack(data)
    values, vectors = np.linalg.eigh(np.cov(flat))
    spectra = np.median(np.abs(np.fft.rfft(vectors.T @ data)), axis=0)
    grid = np.linspace(0, 1, length // 2 + 1)
    shapes = [np.interp(grid, np.linspace(0, 1, len(spectrum)), spectrum) for spectrum in spectra]
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal((len(flat), length))) * shapes, length)
    return vectors @ (noise / noise.std(axis=1, keepdims=True) * np.sqrt(np.abs(values))[:, None])


if __name__ == "__main__":
    main(*sys.argv[1:])

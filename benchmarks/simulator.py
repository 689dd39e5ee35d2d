"""Is the simulator as hard as life?

    python -m benchmarks.simulator [PEOPLE]

First, fixed-window FBCCA on simulated people beside its published curve. Then, if the real EEG is
at hand, the simulated response and noise beside the Benchmark's, and what `evidence` gains over
FBCCA on simulated and on real people: a simulator that flattered it would show there.
"""

import sys

import mne
import numpy as np
from scipy import signal

from decoders import registry
from decoders.metrics import GAZE_SHIFT, itr
from speller.evaluation.replay import evaluate_recording
from speller.formats.read import read_recordings
from speller.settings.layouts import load_layout
from speller.simulation.offline import ssvep_recording
from tests.support import DATA

# Bits a minute by window in seconds, on the whole Benchmark (a graph in Wong's OACCA repository).
PUBLISHED = {0.6: 43, 0.8: 78, 1.0: 102, 1.2: 114, 1.4: 115}
RATE, OZ, FIRST, LENGTH = 250, 7, 35, 1250  # the Benchmark's 5 s of response, in samples
HARMONICS = np.arange(1, 6)
PROBES = (2, 6, 11, 16, 24, 40, 70)  # Hz


def score(recording, decoder, window=None):
    return evaluate_recording(recording, registry.find("ssvep", decoder), window=window).scores


def curve(people):
    layout = load_layout()
    recordings = [ssvep_recording(layout, seed, flicker=1.6, pause=0.5) for seed in range(people)]
    print(f"FBCCA on {people} simulated people, 40 keys")
    print("window  accuracy (worst-best)  bits/min  published  ratio")
    for window, published in PUBLISHED.items():
        right = np.array([score(r, "fbcca", window).accuracy for r in recordings])
        rate = np.mean([itr(40, share, window + GAZE_SHIFT) for share in right])
        print(
            f"{window:6} {right.mean():9.0%} ({right.min():4.0%} -{right.max():5.0%}) "
            f"{rate:9.1f} {published:10} {rate / published:6.2f}",
            flush=True,
        )


def dissect(trials, frequencies):
    """Figures of (trials, channels, samples), split into the response and the rest."""
    trials = signal.detrend(trials)
    cycles = frequencies[:, None, None] * HARMONICS[:, None] * np.arange(LENGTH) / RATE
    tones = np.exp(2j * np.pi * cycles)
    response = 2 * trials @ tones.conj().swapaxes(1, 2) / LENGTH
    window = signal.get_window("hann", LENGTH)
    noise = np.fft.rfft((trials - (response @ tones).real) * window)
    noise *= np.sqrt(2 / RATE / (window @ window))
    hz = np.fft.rfftfreq(LENGTH, 1 / RATE)

    def density(centre, width=2.5):
        near = (np.abs(hz - centre) < width) & (np.abs(hz - 50) > 1) & (np.abs(hz - 60) > 1)
        part = np.concatenate(noise[..., near], axis=1)
        return (part @ part.conj().T).real / part.shape[1]

    def whitened(h):
        pairs = zip(response[..., h - 1], h * frequencies, strict=True)
        return np.median([(z.conj() @ np.linalg.solve(density(f), z)).real / 2 for z, f in pairs])

    spread = np.linalg.eigvalsh(density(22))[::-1]
    return {
        f"noise at Oz, uV^2/Hz, at {PROBES} Hz": [density(f, 1)[OZ, OZ] for f in PROBES],
        "noise at 22 Hz, % by principal component": 100 * spread / spread.sum(),
        "response at Oz, uV, by harmonic": np.median(np.abs(response[:, OZ]), axis=0),
        "signal to noise in 1 s after whitening, by harmonic": [whitened(h) for h in HARMONICS],
    }


def likeness(people):
    layout, folder = load_layout(), DATA / "benchmark40"
    epochs = mne.read_epochs(folder / "s01-epo.fif", verbose="error").crop(tmin=FIRST / RATE)
    real = dissect(1e6 * epochs.get_data()[..., :LENGTH], layout.frequencies[:8])
    simulated = []
    for seed in range(people):
        recording = ssvep_recording(layout, seed, trials=8, flicker=5.0)
        trials = [recording.data[:, m.sample + FIRST :][:, :LENGTH] for m in recording.marks]
        keys = [layout.find(mark.label) for mark in recording.marks]
        simulated.append(dissect(np.array(trials), layout.frequencies[keys]))
    print("\nOne real person of the Benchmark, and the median simulated person")
    for name, figures in real.items():
        print(name)
        show("real", figures)
        show("simulated", np.median([person[name] for person in simulated], axis=0))
    fits = np.load(folder / "responses.npy")[:, :, OZ]
    print("response at Oz, uV, by harmonic, fitted on 18 real people")
    show("real", np.median(np.hypot(fits[..., 0::2], fits[..., 1::2]), axis=(0, 1)))


def show(name, figures):
    print(f"  {name:10}" + "".join(f"{figure:8.3g}" for figure in figures))


def advantage(people):
    layout = load_layout(DATA / "jfpm12" / "layout.csv")
    files = sorted((DATA / "jfpm12").glob("*.fif"))
    print("\nBits a minute on 12 keys, 60 trials a person: fbcca, evidence, ratio")
    for name, recordings in {
        "real": read_recordings(files, task="ssvep", layout=layout),
        "simulated": [ssvep_recording(layout, seed, trials=60) for seed in range(people)],
    }.items():
        rates = [np.mean([score(r, d).itr for r in recordings]) for d in ("fbcca", "evidence")]
        show(name, [*rates, rates[1] / rates[0]])


def main(people="35"):
    curve(int(people))
    if DATA.is_dir():
        likeness(int(people))
        advantage(min(int(people), 10))


if __name__ == "__main__":
    main(*sys.argv[1:])

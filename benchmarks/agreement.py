"""Our scorers and SSVEP-Analysis-Toolbox's on identical windows of real EEG.

    python -m benchmarks.agreement [--python PYTHON3.10]

Both get the windows that our preprocessing makes. For the last column the peer filters the same
raw samples itself. Trained methods leave one run out.

Where the two differ on identical windows:
- cca, fbcca: we find the largest eigenvalue by repeated squaring, off by 0.11 % at most.
- fbcca: we square each band's correlation, as the paper does. The peer does not, so its scores are
  squared for the comparison. Keys of one frequency tie: we take the first, and it any.
- oacca: once the prototype filter exists, the peer copies the filtered signal into every channel
  and runs a CCA that assumes full rank, which comes out too low.
- tdca: we centre each filtered signal and each reference; the peer takes one mean over them all.
Its own bands begin about 2 Hz higher than ours, with steep edges, and it does not scale windows,
so a trial with an artefact outweighs the others.
"""

import sys
from dataclasses import dataclass
from functools import partial

import numpy as np
from rich.console import Console
from rich.table import Table

from benchmarks import toolbox
from decoders.setup import LATENCY
from decoders.ssvep.classic import scorers, trained
from decoders.ssvep.classic.bank import band_weights
from decoders.ssvep.classic.online import Oacca
from decoders.ssvep.classic.references import References
from decoders.ssvep.classic.templates import Templates
from decoders.ssvep.classic.window import Preprocessing, TrialWindow
from speller.formats.read import read_recordings
from tests.support import DATA


@dataclass(frozen=True)
class Data:
    folder: str
    seconds: float
    lead_in: float  # seconds of EEG before each onset
    mains: float


JFPM, CYTON = Data("jfpm12", 2, 0, 0), Data("cyton32", 1, 0.9, 60)
UNTRAINED = {
    "cca": partial(scorers.Untrained, scorers.cca),
    "fbcca": partial(scorers.Untrained, scorers.fbcca),
    "oacca": Oacca,
}
TRAINED = {"ecca": trained.Ecca, "etrca": trained.EnsembleTrca, "tdca": trained.Tdca}
CASES = [*((name, JFPM) for name in UNTRAINED), *((name, CYTON) for name in ("fbcca", *TRAINED))]


def cut(recordings, data, bands):
    """Raw EEG, window, key and run of every trial. Each channel of a window has unit power."""
    first = recordings[0]
    rate, layout = first.rate, first.layout
    before, skip, samples = (round(s * rate) for s in (data.lead_in, LATENCY, data.seconds))
    window = TrialWindow(rate, len(first.channels), layout.frequencies, Preprocessing(bands=bands))
    for run, recording in enumerate(recordings):
        for mark in recording.marks:
            raw = recording.data[:, mark.sample - before : mark.sample + skip + samples]
            window.restart()
            window.add(raw[:, :before])
            window.open(LATENCY - skip / rate)
            window.add(raw[:, before:])
            x = window.bands()
            yield raw, x / x.std(axis=-1, keepdims=True), layout.find(mark.label), run


def our_scores(name, windows, truths, runs, references):
    _, bands, channels, samples = windows.shape
    for run in np.unique(runs):
        if name in TRAINED:
            shape = {"bands": bands, "channels": channels, "samples": samples}
            templates = Templates.empty(keys=references.keys, lags=trained.TDCA_LAGS, **shape)
            for window, key in zip(windows[runs != run], truths[runs != run], strict=True):
                templates.add(window, key, references)
            scorer = TRAINED[name](templates, references)
        else:
            scorer = UNTRAINED[name](references)
        for window in windows[runs == run]:
            scores = scorer.scores(window)
            scorer.learn(window, scores.argmax())
            yield scores


def compare(name, data):
    recordings = read_recordings([DATA / data.folder], task="ssvep")
    rate, layout, bands = recordings[0].rate, recordings[0].layout, 1 if name == "cca" else 3
    raw, windows, truths, runs = map(np.array, zip(*cut(recordings, data, bands), strict=True))
    references = References(layout.frequencies, rate, phases=layout.phases)
    ours = np.array(list(our_scores(name, windows, truths, runs, references)))
    peer = toolbox.ask(
        "decode",
        name=name,
        windows=windows,
        raw=raw,
        mains=data.mains,
        truths=truths,
        runs=runs,
        trained=name in TRAINED,
        rate=rate,
        frequencies=layout.frequencies,
        phases=layout.phases,
    )
    by_band = peer["scores"] ** 2 if name == "fbcca" else peer["scores"]  # it does not square them
    theirs = by_band[:, 0] if name == "cca" else band_weights(bands) @ by_band
    keys = ours.argmax(axis=1)
    shares = (
        keys == peer["decisions"],
        *(k == truths for k in (keys, peer["decisions"], peer["own"])),
    )
    return f"{np.abs(ours - theirs).max():.0e}", *(f"{share.mean():.1%}" for share in shares)


def main():
    toolbox.install(__doc__)
    if not DATA.is_dir():
        sys.exit(f"The real EEG is not at {DATA}. Set SPELLER_DATA to its folder.")
    columns = "Largest score difference", "Same key", "Ours right", "Peer right", "With its filters"
    table = Table("Decoder", "Data", *columns)
    for name, data in CASES:
        table.add_row(name, f"{data.folder}, {data.seconds} s", *compare(name, data))
    Console().print(table)


if __name__ == "__main__":
    main()

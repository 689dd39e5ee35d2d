"""What runs in the peer's environment: python toolbox_side.py JOB QUESTION.npz ANSWER.npz"""

import sys
import time
from types import SimpleNamespace

import numpy as np
from scipy import signal
from SSVEPAnalysisToolbox import algorithms
from SSVEPAnalysisToolbox.utils.algsupport import gen_ref_sin
from SSVEPAnalysisToolbox.utils.benchmarkpreprocess import filterbank, suggested_weights_filterbank

METHODS = {
    "cca": algorithms.SCCA_qr,
    "fbcca": algorithms.SCCA_qr,
    "oacca": algorithms.OACCA,
    "ecca": algorithms.ECCA,
    "etrca": algorithms.ETRCA,
    "tdca": lambda **options: algorithms.TDCA(n_component=8, n_delay=4, **options),
}


def _fitted(name, windows, truths, rate, frequencies, phases):
    _, bands, _, samples = windows.shape
    sines = [gen_ref_sin(f, rate, samples, 5, p) for f, p in zip(frequencies, phases, strict=True)]
    method = METHODS[name](weights_filterbank=suggested_weights_filterbank(bands))
    method.fit(X=list(windows), Y=list(truths), ref_sig=sines)
    return method


def _filtered(raw, rate, bands, samples, mains):
    """The peer's own filter bank, on EEG that ends with the window."""
    if mains:  # its own notch is fixed at 50 Hz
        raw = signal.filtfilt(*signal.iirnotch(mains, 35, fs=rate), raw)
    return filterbank(SimpleNamespace(srate=rate), raw, bands)[..., -samples:]


def step(raw, bands, repeats, **keys):
    """CPU seconds that its filter bank and SCCA_qr each take on one window."""
    began = time.process_time()
    windows = [_filtered(raw, keys["rate"], bands, raw.shape[1], 0) for _ in range(repeats)]
    filtering = time.process_time() - began
    method = _fitted("fbcca", np.array(windows), [], **keys)
    method.predict(windows[:1])
    began = time.process_time()
    method.predict(windows)
    return {"filter": filtering / repeats, "score": (time.process_time() - began) / repeats}


def decode(name, windows, raw, mains, truths, runs, trained, **keys):
    """Its decisions and scores on our windows, and its decisions with its own filters."""
    _, bands, _, samples = windows.shape
    own = np.array([_filtered(x, keys["rate"], bands, samples, mains) for x in raw])

    def run_by_run(x):
        answers = []
        for run in np.unique(runs):
            training = runs != run if trained else runs == run
            method = _fitted(name, x[training], truths[training] if trained else [], **keys)
            answers.append(method.predict(list(x[runs == run])))
        return [np.concatenate(part) for part in zip(*answers, strict=True)]

    decisions, scores = run_by_run(windows)
    return {"decisions": decisions, "scores": scores, "own": run_by_run(own)[0]}


if __name__ == "__main__":
    job, question, answer = sys.argv[1:]
    with np.load(question) as file:
        arguments = {name: array if array.ndim else array.item() for name, array in file.items()}
    np.savez(answer, **{"step": step, "decode": decode}[job](**arguments))

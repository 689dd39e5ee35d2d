"""The brain's responses in a run: the spectrum during flicker, and evoked potentials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from decoders.setup import BACKGROUND, Array
from speller.recording.recording import Recording
from speller.report.page import BLUE, GREY, Chart, chart

MULTIPLES = np.linspace(0.5, 3.5, 91)  # of a key's frequency: the first three harmonics
_MAX_LOOKS, _MAX_EPOCHS = 150, 400  # more would cost time and not change the picture
_SHORTEST_LOOK = 0.2  # seconds
_CONTROLS = 4  # other keys against which each look is set
_EPOCH = (-0.1, 0.8)  # seconds around an image's onset
_SMOOTHING = 0.01  # seconds; a Gaussian this wide removes mains and keeps 80 % at 10 Hz


@dataclass(frozen=True)
class Look:
    """The samples during which a key of that frequency was looked at."""

    first: int
    end: int
    hz: float


def harmonics(recording: Recording, looks: Sequence[Look]) -> tuple[list[Array], list[Array]]:
    """Each usable look's amplitude at `MULTIPLES` of its key's frequency, and of other keys'."""
    assert recording.layout is not None
    frequencies, rng = recording.layout.frequencies, np.random.default_rng(0)
    own, others = [], []
    for look in looks[:: 1 + len(looks) // _MAX_LOOKS]:
        eeg = recording.data[:, look.first : look.end]
        eeg = eeg[np.isfinite(eeg).all(axis=1)]
        if len(eeg) and eeg.shape[1] >= _SHORTEST_LOOK * recording.rate:
            hz, amplitude = spectrum(eeg, recording.rate, padding=4)
            controls = rng.permutation(frequencies[frequencies != look.hz])[:_CONTROLS]
            own.append(np.interp(MULTIPLES * look.hz, hz, amplitude))
            others += [np.interp(MULTIPLES * other, hz, amplitude) for other in controls]
    return own, others


def harmonics_chart(recording: Recording, looks: Sequence[Look], *, cued: bool) -> Chart | None:
    """The mean spectrum of the looks, each on a frequency axis scaled to its key.

    The response then peaks at 1, 2 and 3. The control is the same EEG scaled to other keys.
    `recording` is in microvolts. None if no look has usable EEG.
    """
    own, others = harmonics(recording, looks)
    if not own:
        return None
    which = "cued" if cued else "chosen"

    def draw(axes: Axes) -> None:
        axes.plot(MULTIPLES, np.mean(own, axis=0), color=BLUE, label=f"the {which} key")
        if others:
            axes.plot(MULTIPLES, np.mean(others, axis=0), color=GREY, label="other keys")
        axes.set(xlabel="Multiple of the key's frequency", xticks=[1, 2, 3])
        axes.set(ylabel="Amplitude (\u00b5V)", ylim=(0, None))
        axes.legend()

    caption = f"Response spectrum over {len(own)} trials. A response peaks at 1, 2 and 3."
    return chart(caption + " A key chosen by chance would peak too." * (not cued), draw)


def spectrum(eeg: Array, rate: float, *, padding: int = 1) -> tuple[Array, Array]:
    """Frequencies, and the median amplitude over channels. `eeg` is (channels, samples)."""
    count = eeg.shape[1]
    ramp, taper = np.linspace(-1, 1, count), np.hanning(count + 2)[1:-1]
    level = eeg - eeg.mean(axis=1, keepdims=True)
    level -= np.outer(level @ ramp / (ramp @ ramp), ramp)
    amplitude = 2 * np.abs(np.fft.rfft(level * taper, padding * count)) / taper.sum()
    return np.arange(amplitude.shape[1]) * rate / (padding * count), np.median(amplitude, axis=0)


def erp_chart(recording: Recording) -> Chart | None:
    """The mean response to each class, on the channel where targets differ most from background.

    `recording` is in microvolts. None unless both background and targets were shown.
    """
    classes = sorted({mark.label for mark in recording.marks if mark.label is not None})
    means = {label: mean for label in classes if (mean := _evoked(recording, label)) is not None}
    targets = [mean for label, mean in means.items() if label != BACKGROUND]
    if BACKGROUND not in means or not targets:
        return None
    times = _EPOCH[0] + np.arange(targets[0].shape[1]) / recording.rate
    difference = np.mean(targets, axis=0) - means[BACKGROUND]
    late = (times > 0.25) & (times < 0.6)  # the P300's time
    channel = int(difference[:, late].mean(axis=1).argmax())

    def draw(axes: Axes) -> None:
        for label, mean in means.items():
            colour = GREY if label == BACKGROUND else None
            axes.plot(1000 * times, mean[channel], label=f" {label}", color=colour)
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.set(xlabel="Time from the image's onset (ms)", ylabel="\u00b5V")
        axes.legend()

    name = recording.channels[channel]
    return chart(f"Mean responses (ERPs) at {name}, where targets stand out most.", draw)


def _evoked(recording: Recording, label: str) -> Array | None:
    """(channels, samples), smoothed and relative to the time before the onset."""
    rate = recording.rate
    margin = round(4 * _SMOOTHING * rate)
    before, after = round(-_EPOCH[0] * rate), round(_EPOCH[1] * rate)
    onsets = [
        mark.sample
        for mark in recording.marks
        if mark.label == label
        and before + margin <= mark.sample <= recording.data.shape[1] - after - margin
    ]
    total, count = np.zeros((len(recording.channels), before + after + 2 * margin)), 0
    for onset in onsets[:: 1 + len(onsets) // _MAX_EPOCHS]:
        epoch = recording.data[:, onset - before - margin : onset + after + margin]
        if np.isfinite(epoch).all():
            total, count = total + epoch, count + 1
    if not count:
        return None
    kernel = np.exp(-0.5 * (np.arange(-margin, margin + 1) / (_SMOOTHING * rate)) ** 2)
    mean = np.array([np.convolve(row, kernel / kernel.sum(), "valid") for row in total / count])
    return mean - mean[:, :before].mean(axis=1, keepdims=True)

"""Whether a run's equipment did its job: frame timing and signal quality."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from decoders.setup import Array
from speller.acquisition.quality import (
    MICROVOLTS_IN,
    REMEDIES,
    ChannelQuality,
    State,
    assess,
    true_unit,
)
from speller.recording.recording import Recording
from speller.recording.runs import Run
from speller.report.page import BLUE, RED, Chart, Section, Table, chart
from speller.report.responses import spectrum
from stimuli.flicker import dropped_frames
from stimuli.scenes import Flip

POOR_DROPS = 0.01  # the share of dropped frames during stimulation above which timing is poor
_SPAN = 2.0  # seconds of EEG that are assessed at a time
_MAX_SPANS = 40
_POINTS = 400  # in the chart of frames; each stands for the frames around it
_TOP_HZ = 70.0  # of the spectrum: just above either mains frequency


@dataclass(frozen=True, kw_only=True)
class Health:
    """A run's timing and signal in a few figures."""

    vsync: bool
    frames: int  # due during stimulation
    dropped: int  # of those
    bad_channels: Mapping[str, str]  # label -> what was wrong with it most of the time
    gaps: int  # in the EEG

    @property
    def timing_faults(self) -> list[str]:
        """What makes the timing poor, if anything."""
        share = self.dropped / max(1, self.frames)
        return ["no vsync"] * (not self.vsync) + [f"{share:.1%} of frames dropped"] * (
            share > POOR_DROPS
        )

    @property
    def signal_faults(self) -> list[str]:
        """What makes the signal poor, if anything."""
        channels = [f"{label} {state}" for label, state in self.bad_channels.items()]
        return channels + [f"gaps in the EEG: {self.gaps}"] * bool(self.gaps)


def health_of(run: Run, recordings: Sequence[Recording]) -> Health:
    """`recordings` are those of the run's parts, in microvolts."""
    flips = run.flips()
    if run.settings.get("decoder", {}).get("task") == "rsvp":
        counts = [row.get("dropped", "") for row in run.table("trials")]
        dropped = sum(int(count) for count in counts if count.isdecimal())
    else:
        flips = [flip for flip in flips if flip.flicker_time]
        dropped = sum(flip.dropped for flip in flips)
    states = {own[0].label: _usual_state(own) for r in recordings for own in _qualities(r)}
    return Health(
        vsync=run.settings.get("screen", {}).get("vsync", True),
        frames=len(flips) + dropped,
        dropped=dropped,
        bad_channels={label: state for label, state in states.items() if state != "good"},
        gaps=len(run.breaks()),
    )


def in_microvolts(recording: Recording) -> Recording:
    """Scale a recording's data in place, from whatever unit the amplifier sent."""
    if spans := quality_spans(recording):
        recording.data[...] *= MICROVOLTS_IN[true_unit(spans[len(spans) // 2], recording.rate)]
    return recording


def timing_section(flips: Sequence[Flip], health: Health) -> Section | None:
    """Frame intervals over the run. None if hardly a frame was shown."""
    if len(flips) < 3:
        return None
    times = np.array([flip.time for flip in flips])
    intervals = 1000 * np.diff(times)
    usual = float(np.median(intervals))
    parts = np.array_split(np.arange(len(intervals)), min(_POINTS, len(intervals)))
    worst = np.array([part[intervals[part].argmax()] for part in parts])
    late = worst[[flips[i + 1].dropped > 0 for i in worst]]

    def draw(axes: Axes) -> None:
        axes.plot(times[worst] - times[0], intervals[worst], color=BLUE, linewidth=0.8)
        axes.plot(times[late] - times[0], intervals[late], ".", color=RED)
        axes.set(xlabel="Time in the run (s)", ylabel="Frame interval (ms)")
        axes.set(ylim=(0, max(2.5 * usual, 1.1 * intervals.max())))

    text = (
        f"{len(flips)} frames, {usual:.2f} ms apart (median; 99th percentile "
        f"{np.percentile(intervals, 99):.2f} ms). Dropped: {dropped_frames(flips)} in all, "
        f"{health.dropped} during stimulation."
    )
    text += " The frames were paced by software, not by the screen's refresh." * (not health.vsync)
    caption = "The longest interval at each moment. Red dots mark dropped frames."
    return Section("Frame timing", text, [chart(caption, draw, wide=True, height=2.0)])


def quality_section(recording: Recording, *, gaps: int) -> Section | None:
    """The quality of each decoded channel, from spans all through the run."""
    spans = quality_spans(recording)
    if not spans:
        return None
    rows = [_row(own) for own in _qualities(recording)]
    seconds = recording.data.shape[1] / recording.rate
    missing = int(np.count_nonzero(~np.isfinite(recording.data).all(axis=0)))
    text = (
        f"{seconds:.0f} s of EEG at {recording.rate:g} Hz, judged in {len(spans)} spans of "
        f"{_SPAN:g} s. Gaps in the stream: {gaps}. "
        f"Samples that were not numbers: {missing}."
    )
    columns = [
        "Channel",
        "Verdict",
        "Good spans",
        "EEG (\u00b5V rms)",
        "Mains (\u00b5V rms)",
    ]
    return Section("Signal quality", text, tables=[Table(columns, rows, text_columns=2)])


def background_chart(recording: Recording) -> Chart | None:
    """The spectrum of the whole run. `recording` is in microvolts."""
    whole = [span for span in quality_spans(recording) if np.isfinite(span).all()]
    spectra = [spectrum(span, recording.rate) for span in whole]
    if not any(amplitude.any() for _, amplitude in spectra):
        return None
    hz, amplitude = spectra[0][0], np.mean([amplitude for _, amplitude in spectra], axis=0)
    shown = (hz >= 1) & (hz <= _TOP_HZ)

    def draw(axes: Axes) -> None:
        axes.semilogy(hz[shown], amplitude[shown], color=BLUE)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.set(xlabel="Frequency (Hz)", ylabel="Amplitude (\u00b5V)")

    return chart("Spectrum of the whole run: alpha lies near 10 Hz, mains at 50 or 60.", draw)


def quality_spans(recording: Recording) -> list[Array]:
    """Unbroken (channels, samples) pieces, spread evenly over the recording."""
    size = round(_SPAN * recording.rate)
    firsts = range(0, recording.data.shape[1] - size + 1, size)
    return [
        recording.data[:, first : first + size]
        for first in firsts[:: 1 + len(firsts) // _MAX_SPANS]
        if not any(first < edge < first + size for edge in recording.breaks)
    ]


def _qualities(recording: Recording) -> list[Sequence[ChannelQuality]]:
    """For each channel, its quality in each span."""
    by_span = [
        assess(span, recording.rate, recording.channels) for span in quality_spans(recording)
    ]
    return list(zip(*by_span, strict=True))


def _usual_state(qualities: Sequence[ChannelQuality]) -> State:
    return Counter(quality.state for quality in qualities).most_common(1)[0][0]


def _row(qualities: Sequence[ChannelQuality]) -> list[str]:
    state, good = _usual_state(qualities), sum(quality.state == "good" for quality in qualities)
    return [
        qualities[0].label,
        f"{state}. {REMEDIES[state]}" if REMEDIES[state] else state,
        f"{good / len(qualities):.0%}",
        f"{np.median([quality.microvolts for quality in qualities]):.1f}",
        f"{np.median([quality.mains_microvolts for quality in qualities]):.1f}",
    ]

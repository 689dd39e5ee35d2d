"""The findings of a calibration, as a web page and as JSON."""

import math
from datetime import datetime
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from decoders.setup import Array
from speller.report.page import BLUE, GREY, RED, Chart, Section, Table, Tile, chart, write_page
from speller.screen.findings import SENTENCES, Findings
from speller.screen.photodiode import Latency
from stimuli.gamma import Gamma

FORMAT_VERSION = 1  # of the JSON


def as_json(findings: Findings) -> dict[str, object]:
    latency = findings.latency
    return {
        "format_version": FORMAT_VERSION,
        "vsync": findings.refresh.locked,
        "refresh_hz": round(findings.hz, 3),
        "jitter_ms": round(1000 * findings.jitter, 3),
        "dropped": findings.dropped,
        "verdict": findings.verdict,
        "summary": SENTENCES[findings.verdict],
        "remedies": findings.remedies,
        "notices": findings.notices,
        "paced_by": "screen" if findings.conditions.vsync else "software",
        "unpaced_hz": round(findings.refresh.hz, 3),
        "reported_hz": findings.refresh.reported_hz,
        "queued_frames": findings.conditions.queued_frames,
        "phase_error_deg": round(findings.phase_error, 2),
        "latency_ms": latency and round(1000 * latency.seconds, 2),
        "latency_sd_ms": latency and round(1000 * latency.spread, 2),
        "gamma": findings.gamma and findings.gamma.exponent,
        "key_degrees": findings.key_degrees,
        "loads": {
            load: {
                "refreshes": series.refreshes,
                "refresh_hz": round(series.hz, 3),
                "jitter_ms": round(1000 * series.jitter, 3),
                "dropped": series.dropped,
                "uncertain": series.uncertain,
            }
            for load, series in findings.series.items()
        },
    }


def headlines(findings: Findings) -> list[Tile]:
    refreshes = sum(series.refreshes for series in findings.series.values())
    pacing = "frames are paced in software"
    if findings.conditions.vsync:
        pacing = f"frames queued by the driver: {findings.conditions.queued_frames}"
    tiles = [
        Tile("Vsync", "yes" if findings.refresh.locked else "no", pacing),
        Tile("Refresh rate (Hz)", f"{findings.hz:.2f}", _reported(findings.refresh.reported_hz)),
        Tile("Jitter (ms)", f"{1000 * findings.jitter:.2f}", "under the worst load"),
        Tile("Dropped frames", str(findings.dropped), f"of {refreshes}"),
        Tile("Phase error", f"{findings.phase_error:.1f}°", "of the worst key"),
    ]
    if latency := findings.latency:
        spread = f"± {1000 * latency.spread:.1f} ms over {len(latency.delays)} flashes"
        tiles.append(Tile("Light delay (ms)", f"{1000 * latency.seconds:.1f}", spread))
    if findings.key_degrees:
        width, height = np.max(list(findings.key_degrees.values()), axis=0)
        tiles.append(Tile("Key width", f"{width:.1f}°", f"and {height:.1f}° high, at most"))
    return tiles


def _reported(hz: float | None) -> str:
    return f"the system reports {hz:g} Hz" if hz else "the system reports none"


def load_table(findings: Findings) -> Table:
    rows = [
        (
            load,
            f"{series.hz:.2f}",
            f"{1000 * series.jitter:.2f}",
            f"{1000 * series.intervals.max():.1f}",
            f"{series.dropped} of {series.refreshes}",
            str(series.uncertain),
        )
        for load, series in findings.series.items()
    ]
    columns = ("Load", "Rate (Hz)", "Jitter (ms)", "Longest (ms)", "Dropped", "Uncertain")
    return Table(columns, rows)


def write_report(findings: Findings, path: Path) -> Path:
    where = findings.conditions
    mode = "full screen" if where.fullscreen else "window"
    sections = [_frames(findings), *_keys(findings)]
    if findings.latency:
        sections.append(_light(findings.latency))
    return write_page(
        path,
        title=f"Screen calibration: {findings.verdict}",
        subtitle=" · ".join(
            (
                where.screen,
                f"{where.size} {mode}",
                where.renderer,
                f"{datetime.now():%Y-%m-%d %H:%M}",
            )
        ),
        banner="" if findings.verdict == "good" else SENTENCES[findings.verdict],
        notices=[*findings.remedies, *findings.notices],
        tiles=headlines(findings),
        sections=[*sections, _gamma(findings.gamma)],
    )


def _frames(findings: Findings) -> Section:
    period = 1000 / findings.hz
    intervals = {load: 1000 * series.intervals for load, series in findings.series.items()}

    def histogram(axes: Axes) -> None:
        longest = max(1.25 * period, *(values.max() for values in intervals.values()))
        shortest = min(0.75 * period, *(values.min() for values in intervals.values()))
        edges = np.linspace(shortest, longest, 80).tolist()
        axes.hist(list(intervals.values()), edges, stacked=True, label=list(intervals), log=True)
        axes.set(xlabel="Frame interval (ms)", ylabel="Frames", ylim=(0.7, None))
        axes.yaxis.set(major_formatter="{x:g}", minor_formatter="")
        axes.legend()

    def trace(axes: Axes) -> None:
        start = 0.0
        for values in intervals.values():
            times = start + np.cumsum(values) / 1000
            axes.plot(times, values, linewidth=0.8)
            start = times[-1]
        axes.axhline(1.5 * period, color=GREY, linestyle=":")
        axes.set(xlabel="Time (s)", ylabel="Frame interval (ms)", ylim=(0, None))

    return Section(
        "Frame timing",
        f"Every frame should last {period:.2f} ms. Jitter is the standard deviation of the "
        "intervals, apart from the refreshes that were missed. With vsync it does no harm by "
        "itself, as frames are timed by the screen's grid. A frame is uncertain if the driver did "
        "not confirm its refresh.",
        charts=[
            chart("The intervals under each load, on a logarithmic scale.", histogram),
            chart("The same in order. A frame above the dotted line missed a refresh.", trace),
        ],
        tables=[load_table(findings)],
    )


def _keys(findings: Findings) -> list[Section]:
    layout, errors = findings.layout, findings.keys

    def by_frequency(caption: str, label: str, values: Array, least: float) -> Chart:
        def draw(axes: Axes) -> None:
            reach = max(least, 1.2 * np.abs(values).max())
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.plot(layout.frequencies, values, "o", color=BLUE, markersize=3.5)
            axes.set(xlabel="Key's frequency (Hz)", ylabel=label, ylim=(-reach, reach))

        return chart(caption, draw, height=2.4)

    sizes = {label: f"{w:.2f} \u00d7 {h:.2f}" for label, (w, h) in findings.key_degrees.items()}
    columns = ("Key", "Frequency (Hz)", "Error (Hz)", "Phase (°)", "Error (°)", "Amplitude")
    rows = [
        (
            key.label,
            f"{key.frequency_hz:g}",
            f"{errors.hz[index]:+.4f}",
            f"{math.degrees(layout.phases[index]):g}",
            f"{errors.degrees[index]:+.1f}",
            f"{errors.amplitude[index]:.1%}",
            *([sizes[key.label]] if sizes else []),
        )
        for index, key in enumerate(layout.keys)
    ]
    overview = Section(
        "Frequency and phase of the keys",
        f"From the real flip times of layout {layout.name}, with a decoder running. Phase counts "
        "from the flicker's first frame; a negative error means that the light lags.",
        charts=[
            by_frequency("Frequency shown, less that intended.", "Error (Hz)", errors.hz, 0.02),
            by_frequency("Phase shown, less that intended.", "Error (°)", errors.degrees, 10),
        ],
    )
    table = Table((*columns, "Size (°)") if sizes else columns, rows)
    return [overview, Section("Each key", tables=[table], folded=True)]


def _light(latency: Latency) -> Section:
    def flashes(axes: Axes) -> None:
        axes.plot(1000 * latency.times, latency.traces.T, color=BLUE, linewidth=0.6, alpha=0.5)
        axes.axvline(1000 * latency.seconds, color=RED, linewidth=1)
        axes.set(xlabel="Time from the marker (ms)", ylabel="Light", xlim=(-50, None))

    def delays(axes: Axes) -> None:
        numbers, middle = range(1, len(latency.delays) + 1), 1000 * latency.seconds
        reach = max(5, 1200 * np.abs(latency.delays - latency.seconds).max())
        axes.plot(numbers, 1000 * latency.delays, "o", color=BLUE, markersize=3.5)
        axes.axhline(middle, color=RED, linewidth=1)
        axes.set(xlabel="Flash", ylabel="Delay (ms)", xticks=numbers[::3])
        axes.set_ylim(middle - reach, middle + reach)

    return Section(
        "From marker to light",
        f"The photodiode saw {len(latency.delays)} of {latency.flashes} flashes. The delay "
        "includes the amplifier's own, and later runs on this screen allow for it.",
        charts=[
            chart("Each flash. Its delay is the time to half of its light.", flashes, height=2.4),
            chart("The delay of each flash, and their trimmed mean.", delays, height=2.4),
        ],
    )


def _gamma(gamma: Gamma | None) -> Section:
    if gamma is None:
        return Section(
            "Gamma",
            "Not corrected: grey levels follow the sinusoid, so the light has some harmonics. To "
            "correct it, calibrate with --photometer, or with --gamma 2.2.",
        )

    def curve(axes: Axes) -> None:
        axes.plot(gamma.light)
        axes.set(xlabel="Grey level", ylabel="Light")

    return Section(
        "Gamma",
        f"The keys are corrected for a gamma of {gamma.exponent:.2f}, also in later runs.",
        charts=[chart("The screen's response, which the correction inverts.", curve, height=2.4)],
    )

"""The report that a run ends with."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from speller.acquisition.quality import MICROVOLTS_IN, true_unit
from speller.errors import UserError
from speller.evaluation import tables
from speller.evaluation.outcomes import Selection, TrialOutcome
from speller.evaluation.results import Evaluation
from speller.recording.recording import Recording
from speller.recording.runs import Run
from speller.report import health, performance
from speller.report.keyboard import keyboard_chart
from speller.report.logged import logged_evaluation, looks
from speller.report.page import Chart, Section, Table, Tile, chart, write_page
from speller.report.responses import erp_chart, harmonics_chart
from stimuli.scenes import Flip

REPORT = "report.html"
_KINDS = {"ssvep": "Spelling", "async": "Self-paced spelling", "rsvp": "Image stream"}
_NAMED_SELECTIONS = 60  # more labels would overlap


def write_report(folder: Path, *, out: Path | None = None) -> Path:
    """Write report.html in a run's folder, or `out`. Works on empty and killed runs too."""
    run = Run(folder)
    facts, decoder = run.settings.get("run", {}), run.settings.get("decoder", {})
    notices = [*_ending(facts), *facts.get("notices", [])]
    simulated = bool(facts.get("simulated"))
    tiles: list[Tile] = []
    sections: list[Section | None] = []
    try:
        recording = _in_microvolts(run.recording())
    except UserError as error:
        notices.append(str(error))
    else:
        simulated |= recording.simulated
        evaluation = logged_evaluation(run, recording, run.eeg([])[0])
        tiles, sections = _tiles(run, evaluation), _sections(run, recording, evaluation)
    about = [
        str(facts.get("started", ""))[:16].replace("T", " "),
        decoder.get("name", ""),
        folder.resolve().name,
    ]
    return write_page(
        out or folder / REPORT,
        title=": ".join(
            filter(None, [_KINDS.get(decoder.get("task"), "Run"), str(facts.get("subject", ""))])
        ),
        subtitle="  \u00b7  ".join(str(part) for part in about if part),
        banner=performance.SIMULATED * simulated,
        notices=notices,
        tiles=tiles,
        sections=[*filter(None, sections), *_appendix(run)],
    )


def _ending(facts: Mapping[str, Any]) -> list[str]:
    if "ended" not in facts:
        return ["This run did not end properly. The report covers what was saved until then."]
    if "failure" in facts:
        return [f"The run was cut short. {facts['failure']}"]
    return []


def _in_microvolts(recording: Recording) -> Recording:
    if spans := health.quality_spans(recording):
        recording.data[...] *= MICROVOLTS_IN[true_unit(spans[len(spans) // 2], recording.rate)]
    return recording


def _tiles(run: Run, evaluation: Evaluation) -> list[Tile]:
    tiles, selections = performance.score_tiles(evaluation.scores), evaluation.selections
    if evaluation.task == "rsvp":
        return [*tiles, Tile("Images scored", str(len(evaluation.images)))]
    tiles.append(Tile("Selections", str(len(selections))))
    if confidences := [s.confidence for s in selections if s.confidence is not None]:
        tiles.append(Tile("Confidence", f"{fmean(confidences):.0%}", "the decoder's mean"))
    if not _cued(evaluation) and (speed := _typing_speed(run)):
        tiles.insert(0, Tile("Typing speed", f"{speed:.1f}", "characters a minute"))
    return tiles[:6]


def _typing_speed(run: Run) -> float | None:
    """From the start of the last block in which anything was typed, to its last selection."""
    began, minutes = None, None
    for time, text in run.markers():
        if text == "block/start":
            began = time
        elif text.startswith("select/") and began is not None:
            minutes = (time - began) / 60
    return len(run.typed()) / minutes if minutes else None


def _cued(evaluation: Evaluation) -> bool:
    return any(trial.truth is not None for trial in evaluation.trials)


def _sections(run: Run, recording: Recording, evaluation: Evaluation) -> list[Section | None]:
    if evaluation.task == "rsvp":
        results, response = _detection(evaluation), erp_chart(recording)
    else:
        results = _spelling(evaluation, run.typed())
        response = harmonics_chart(recording, looks(recording, evaluation), cued=_cued(evaluation))
    spectra = [*filter(None, [response, health.background_chart(recording)])]
    flips = run.flips()
    return [
        results,
        Section("The brain's response", charts=spectra) if spectra else None,
        health.timing_section(
            flips,
            dropped_in_trials=_dropped_in_trials(run, evaluation, flips),
            vsync=run.settings.get("screen", {}).get("vsync", True),
        ),
        health.quality_section(recording),
    ]


def _dropped_in_trials(run: Run, evaluation: Evaluation, flips: Sequence[Flip]) -> int:
    if evaluation.task != "rsvp":
        return sum(flip.dropped for flip in flips if flip.flicker_time)
    counts = [row.get("dropped", "") for row in run.table("trials")]
    return sum(int(count) for count in counts if count.isdecimal())


def _spelling(evaluation: Evaluation, typed: str) -> Section:
    assert evaluation.layout is not None
    trials, selections = evaluation.trials, evaluation.selections
    if not (trials or selections or evaluation.idle):
        return Section("Results", "No trial was finished and no key was selected.")
    chosen = [TrialOutcome(onset=s.time, truth=None, key=s.key, seconds=0) for s in selections]
    charts = [
        keyboard_chart(evaluation.layout, trials or chosen),
        performance.times_chart(trials) if trials else _selections_chart(selections),
    ]
    if not (_cued(evaluation) or evaluation.idle):
        text = "No key was cued, so the right ones are unknown: there is no accuracy or ITR."
        return Section("Results", text, charts, quote=typed)
    return _by_block(evaluation, charts, quote=typed)


def _detection(evaluation: Evaluation) -> Section:
    if not evaluation.images:
        text = "No image was scored. Without a model, scoring begins with the second block."
        return Section("Results", text)
    curve = performance.roc_chart({evaluation.decoder: evaluation.images})
    return _by_block(evaluation, [curve, performance.score_chart(evaluation.images)])


def _by_block(evaluation: Evaluation, charts: list[Chart], *, quote: str = "") -> Section:
    if len(evaluation.blocks) > 1:
        charts = [*charts, performance.block_chart(evaluation)]
    legend = tables.LEGENDS[evaluation.task]
    return Section("Results", legend, charts, [performance.block_table(evaluation)], quote)


def _selections_chart(selections: Sequence[Selection]) -> Chart:
    times, counts = [selection.time for selection in selections], np.arange(len(selections)) + 1

    def draw(axes: Axes) -> None:
        axes.step([0, *times], [0, *counts], ".-", where="post", linewidth=0.8)
        if len(selections) <= _NAMED_SELECTIONS:
            for selection, count in zip(selections, counts, strict=True):
                axes.text(selection.time, count, f"{selection.key} ", ha="right", va="bottom")
        axes.set(xlabel="Time in the run (s)", ylabel="Selections so far")
        axes.locator_params(axis="y", integer=True)

    return chart("When each key was selected.", draw)


def _appendix(run: Run) -> Iterator[Section]:
    if rows := run.table("trials"):
        columns = [name for name in rows[0] if name != "onset"]
        cells = [[_short(name, row[name]) for name in columns] for row in rows]
        yield Section("Every trial", tables=[Table(columns, cells, text_columns=0)], folded=True)
    settings = Table(["Setting", "Value"], list(_flat(run.settings)), text_columns=2)
    yield Section("Settings and versions", tables=[settings], folded=True)


def _short(column: str, cell: str) -> str:
    return f"{float(cell):.2f}" if cell and column in ("seconds", "confidence") else cell


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[list[str]]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        elif prefix + name == "layout.keys":
            yield [prefix + name, str(len(value))]
        elif isinstance(value, list):
            yield [prefix + name, ", ".join(map(str, value))]
        else:
            yield [prefix + name, str(value)]

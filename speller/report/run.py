"""The report that a run ends with."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from speller.errors import UserError
from speller.evaluation import tables
from speller.evaluation.outcomes import Selection, TrialOutcome
from speller.evaluation.results import Evaluation
from speller.evaluation.scores import ImageScores
from speller.evaluation.subjects import pooled_scores
from speller.recording.runs import Run
from speller.report import health, performance
from speller.report.blocks import BlockResult, LoggedPart, block_results, logged_parts, measure
from speller.report.keyboard import keyboard_chart
from speller.report.logged import looks
from speller.report.measures import values_table
from speller.report.page import Chart, Section, Table, Tile, chart, write_page
from speller.report.responses import erp_chart, harmonics_chart
from speller.report.typed import typing_scores

REPORT = "report.html"
_NAMED_SELECTIONS = 60  # more labels would overlap
_MOST_TILES = 6  # fill one row


def write_report(folder: Path, *, out: Path | None = None) -> Path:
    """Write report.html in a run's folder, or `out`. Works on empty and killed runs too."""
    run = Run(folder)
    facts, decoder = run.settings.get("run", {}), run.settings.get("decoder", {})
    notices = [*_ending(facts), *facts.get("notices", [])]
    simulated, decoders = bool(facts.get("simulated")), [decoder.get("name", "")]
    tiles: list[Tile] = []
    sections: list[Section | None] = []
    try:
        parts = logged_parts(run)
        blocks = block_results(run, parts)
    except UserError as error:
        notices.append(str(error))
    else:
        simulated |= parts[0].recording.simulated
        decoders += [part.evaluation.decoder for part in parts]
        counted = [block for block in blocks if not block.plan.practice]
        tiles, sections = _tiles(counted), [_conditions(counted), *_sections(run, parts, counted)]
        notices += [*run.notices, *parts[0].recording.notices, *_left_out(blocks, facts)]
    about = [
        str(facts.get("started", ""))[:16].replace("T", " "),
        f"session {facts['session']}" if "session" in facts else "",
        ", ".join(dict.fromkeys(map(str, decoders))),
        folder.resolve().name,
    ]
    kind = performance.TASKS.get(decoder.get("task"), "Run")
    return write_page(
        out or folder / REPORT,
        title=": ".join(filter(None, [kind, str(facts.get("subject", ""))])),
        subtitle="  \u00b7  ".join(filter(None, about)),
        banner=performance.SIMULATED * simulated,
        notices=list(dict.fromkeys(notices)),
        tiles=tiles,
        sections=[*filter(None, sections), *_appendix(run)],
    )


def _ending(facts: Mapping[str, Any]) -> list[str]:
    if "ended" not in facts:
        return ["This run did not end properly. The report covers what was saved until then."]
    if "failure" in facts:
        return [f"The run was cut short. {facts['failure']}"]
    return []


def _left_out(blocks: Sequence[BlockResult], facts: Mapping[str, Any]) -> Iterator[str]:
    if practice := [str(block.plan.block) for block in blocks if block.plan.practice]:
        yield f"Practice is left out of the results: block {', '.join(practice)}."
    if "resumes" in facts:
        yield (
            f"This run resumes another at block {facts.get('first_block')}, and the report covers "
            "it alone. `speller report` joins them if you name both runs and --out DIR."
        )


def _tiles(blocks: Sequence[BlockResult]) -> list[Tile]:
    """The headline figures, of the run's first task if it has two."""
    if not blocks:
        return []
    blocks = [block for block in blocks if block.evaluation.task == blocks[0].evaluation.task]
    evaluations = [block.evaluation for block in blocks]
    scores = pooled_scores(evaluations)
    tiles = performance.score_tiles(scores)
    if isinstance(scores, ImageScores):
        return [*tiles, Tile("Images scored", str(sum(len(e.images) for e in evaluations)))]
    selections = [selection for one in evaluations for selection in one.selections]
    unclear = sum(t.truth is None and not t.clear for one in evaluations for t in one.trials)
    note = f"and {unclear} unclear, not typed" * bool(unclear)
    tiles.append(Tile("Selections", str(len(selections)), note))
    if confidences := [s.confidence for s in selections if s.confidence is not None]:
        tiles.append(Tile("Confidence", f"{fmean(confidences):.0%}", "the decoder's mean"))
    typing = _typing_tiles(blocks)
    return ([*tiles, *typing] if any(map(_cued, evaluations)) else [*typing, *tiles])[:_MOST_TILES]


def _typing_tiles(blocks: Sequence[BlockResult]) -> list[Tile]:
    scores = typing_scores([block.typed for block in blocks if block.typed])
    figures = [
        ("Correct characters", scores.correct_per_minute, ".1f", "a minute"),
        ("Typing speed", scores.characters_per_minute, ".1f", "characters a minute"),
        ("Selections a character", scores.selections_per_character, ".2f", "corrections included"),
        ("Remaining errors", scores.error_rate, ".1%", "of the text to be copied"),
    ]
    return [Tile(name, format(v, form), note) for name, v, form, note in figures if v is not None]


def _cued(evaluation: Evaluation) -> bool:
    return any(trial.truth is not None for trial in evaluation.trials)


def _conditions(blocks: Sequence[BlockResult]) -> Section | None:
    """A row for each kind of block, if they are not all alike."""
    kinds: dict[tuple[str, ...], list[BlockResult]] = {}
    for block in blocks:
        plan = block.plan
        kinds.setdefault((plan.condition, plan.mode, plan.layout, plan.decoder), []).append(block)
    if len(kinds) < 2:
        return None
    rows = [(kind, measure(own)) for kind, own in kinds.items()]
    table = values_table(["Condition", "Mode", "Layout", "Decoder"], rows)
    return Section("Conditions", "The figures above pool these.", tables=[table])


def _sections(
    run: Run, parts: Sequence[LoggedPart], blocks: Sequence[BlockResult]
) -> Iterator[Section | None]:
    for part in parts:
        for section in _part_sections(part, blocks):
            layout = part.evaluation.layout
            if len(parts) > 1 and layout is not None:
                title = f"{section.title}: {part.evaluation.decoder} on {layout.name}"
                section = replace(section, title=title)
            yield section
    equipment = health.health_of(run, [part.recording for part in parts])
    longest = max((part.recording for part in parts), key=lambda r: r.data.shape[1])
    yield health.timing_section(run.flips(), equipment)
    yield health.quality_section(longest, gaps=equipment.gaps)


def _part_sections(part: LoggedPart, blocks: Sequence[BlockResult]) -> Iterator[Section]:
    recording, whole = part.recording, part.evaluation
    evaluation = whole.without(whole.practice)
    if evaluation.task == "rsvp":
        yield _detection(evaluation)
        response = erp_chart(recording)
    else:
        own = [block for block in blocks if block.plan.block in evaluation.block_numbers]
        yield _spelling(evaluation, own, part.run.typed())
        response = harmonics_chart(recording, looks(recording, whole), cued=_cued(whole))
    if spectra := [*filter(None, [response, health.background_chart(recording)])]:
        yield Section("The brain's response", charts=spectra)


def _spelling(evaluation: Evaluation, blocks: Sequence[BlockResult], typed: str) -> Section:
    assert evaluation.layout is not None
    trials, selections = evaluation.trials, evaluation.selections
    if not (trials or selections or evaluation.idle):
        practice = ", apart from practice" * bool(evaluation.practice)
        return Section("Results", f"No trial was finished and no key was selected{practice}.")
    chosen = [TrialOutcome(onset=s.time, truth=None, key=s.key, seconds=0) for s in selections]
    charts = [
        keyboard_chart(evaluation.layout, trials or chosen),
        performance.times_chart(trials) if trials else _selections_chart(selections),
    ]
    if _cued(evaluation) or evaluation.idle:
        section = _by_block(evaluation, charts, quote=typed)
    else:
        text = "No key was cued, so the right ones are unknown: there is no accuracy or ITR."
        section = Section("Results", text, charts, quote=typed)
    copies = [
        ([str(block.plan.block), block.typed.goal, block.typed.text], measure([block]))
        for block in blocks
        if block.typed and block.typed.goal
    ]
    copying = [values_table(["Block", "To be copied", "Typed"], copies)] if copies else []
    return replace(section, tables=[*section.tables, *copying])


def _detection(evaluation: Evaluation) -> Section:
    if not evaluation.images:
        text = "No image was scored. Without a model, scoring begins with the second block."
        return Section("Results", text)
    curve = performance.roc_chart({evaluation.decoder: evaluation.images})
    return _by_block(evaluation, [curve, performance.score_chart(evaluation.images)])


def _by_block(evaluation: Evaluation, charts: list[Chart], *, quote: str = "") -> Section:
    blocks = evaluation.blocks
    if len(blocks) > 1:
        charts = [*charts, performance.block_chart(evaluation)]
    columns = tables.ScoreColumns.of(evaluation.task, blocks.values())
    rows = columns.rows([(str(number), scores) for number, scores in blocks.items()])
    return Section(
        "Results", columns.legend, charts, [Table(columns.headings("Block"), rows)], quote
    )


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
        if name in ("schedule", "key_degrees"):  # long lists that follow from the other settings
            continue
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        elif (prefix + name).endswith("layout.keys"):
            yield [prefix + name, str(len(value))]
        elif isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
            yield from _flat({str(n): item for n, item in enumerate(value, 1)}, f"{prefix}{name}.")
        elif isinstance(value, list):
            yield [prefix + name, ", ".join(map(str, value))]
        else:
            yield [prefix + name, str(value)]

"""A draft of a paper's methods paragraph, from what the runs recorded and nothing else."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from decoders.metrics import GAZE_SHIFT
from speller.report.study.collect import Study, StudyBlock, values_of
from speller.report.study.references import DECODERS, REFERENCES
from speller.report.study.tables import sittings
from speller.settings.order import block_list
from speller.settings.protocol import Protocol
from speller.tasks.pace import gap_limits

_MODES = {
    "cued": "cued spelling",
    "free": "free spelling",
    "async": "self-paced spelling",
    "async-cued": "cued self-paced spelling",
    "rsvp": "rapid serial visual presentation",
}
_LIBRARIES = {"python": "Python", "numpy": "NumPy", "scipy": "SciPy"}
_MARKUP = re.compile(r"([\\`*_\[\]<>&|~$])")
UNKNOWN = (
    "Speller does not record the participants' details, consent, ethics approval, or the "
    "electrodes' type, reference and ground. Add them."
)


@dataclass(frozen=True)
class Methods:
    """The paragraph and the works that it cites, in plain text."""

    paragraph: str
    references: Sequence[str]

    @property
    def markdown(self) -> str:
        paragraph, *references = (
            _MARKUP.sub(r"\\\1", text) for text in (self.paragraph, *self.references)
        )
        listed = "\n".join(f"- {reference}" for reference in references)
        return f"# Methods\n\n{paragraph}\n\n## References\n\n{listed}\n\n<!-- {UNKNOWN} -->\n"


def methods_of(study: Study) -> Methods:
    """Where runs differ, the paragraph gives each value."""
    used = {id(block.run): block.run.settings for block in study.blocks}
    settings = list(used.values())
    sentences = [
        *_design(study, settings),
        *_screen(study, settings),
        *_stimuli(study),
        *_signal(study, settings),
        *_analysis(study),
        *_software(settings),
    ]
    paragraph = " ".join(" ".join(sentences).split())
    return Methods(paragraph, [full for short, full in REFERENCES.items() if short in paragraph])


def _design(study: Study, settings: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    people = _count(len(study.subjects), "simulated subject" if study.simulated else "subject")
    yield f"We recorded {people} in {_count(sittings(study.blocks), 'sitting')}."
    if study.simulated:
        yield "All EEG was simulated; no person took part."
    if len(conditions := _conditions(study.blocks)) > 1:
        orders = _values(settings, "protocol", "block_order")
        order = {
            ("latin",): ", in an order counterbalanced across subjects by a Latin square",
            ("random",): ", with the blocks in random order",
        }.get(tuple(orders), "")
        yield f"There were {len(conditions)} conditions ({_all(conditions)}){order}."
    if counts := [n for *_, blocks in study.cells() if (n := values_of(blocks)["trials"])]:
        number = " to ".join(map(str, sorted({min(counts), max(counts)})))
        yield f"There were {number} trials a subject{' and condition' * (len(conditions) > 1)}."
    if any(block.plan.practice for run in study.runs for block in run.blocks):
        yield "Practice blocks were not analysed."
    if any("resumes" in _table(one, "run") for one in settings):
        yield "Where a run was interrupted and resumed, the unfinished block was run again."


def _screen(study: Study, settings: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    screens = [_table(one, "screen") for one in settings]
    shown = _either(
        f"{'a full screen' if s.get('fullscreen') else 'a window'} of "
        f"{str(s['size']).replace('x', ' by ')} pixels"
        for s in screens
        if "size" in s
    )
    rates = _either(f"{round(hz, 1):g}" for hz in _values(settings, "screen", "refresh_hz"))
    yield (
        f"Stimuli were drawn with PsychoPy {_either(_values(settings, 'versions', 'psychopy'))} "
        f"(Peirce et al. 2019){f' on {shown}' * bool(shown)}{f' at {rates} Hz' * bool(rates)}."
    )
    if distances := [f"{cm:g}" for cm in _values(settings, "screen", "distance_cm")]:
        layouts = (
            one for own in _values(settings, "screen", "key_degrees") for one in own.values()
        )
        sizes = (np.median(list(keys.values()), axis=0) for keys in layouts)
        degrees = _either(f"{width:.1f} by {height:.1f}" for width, height in sizes)
        keys = f", so a key spanned about {degrees} degrees" * bool(degrees)
        yield f"The viewing distance was {_either(distances)} cm{keys}."
    if gammas := [f"{g:g}" for g in _values(settings, "screen", "gamma") if g != 1]:
        yield f"Luminance was corrected for a gamma of {_either(gammas)}."
    health = [run.health for run in study.runs if any(b.run is run for b in study.blocks)]
    dropped, frames = sum(one.dropped for one in health), sum(one.frames for one in health)
    yield f"Of {frames} frames during stimulation, {dropped} were dropped."
    if unsynced := sum(not one.vsync for one in health):
        share = f" in {unsynced} of {len(health)} runs" * (unsynced < len(health))
        yield f"Frames were paced by software, without vsync{share}."


def _stimuli(study: Study) -> Iterator[str]:
    blocks = study.blocks
    layouts = {layout: None for block in blocks if (layout := block.result.evaluation.layout)}
    for layout in layouts:
        hz = layout.frequencies
        phases = sorted({round(key.phase_pi % 2, 3) for key in layout.keys})
        coded = f", at {len(phases)} phases (Chen et al. 2015b)" * (len(phases) > 1)
        yield (
            f"The keyboard {_quoted(layout.name)} had {len(layout.keys)} keys whose luminance "
            f"followed sinusoids of {hz.min():g} to {hz.max():g} Hz{coded}."
        )
    if any(block.task == "rsvp" for block in blocks):
        streams = [_table(b.run.settings, "protocol") for b in blocks if b.task == "rsvp"]
        rates = _either(f"{rate:g}" for rate in _values(streams, "timing", "image_rate"))
        yield f"Subjects looked for targets among images{f' shown at {rates} Hz' * bool(rates)}."
    kinds: dict[str, dict[str, None]] = {}
    for block in blocks:
        procedure = _procedure(block, _start(block, study), name_layout=len(layouts) > 1)
        kinds.setdefault(procedure, {})[block.condition] = None
    for procedure, conditions in kinds.items():
        named = len(kinds) > 1 and all(conditions)
        where = f"In {_all(map(_quoted, conditions))}"
        yield f"{where}, blocks were {procedure}." if named else f"Blocks were {procedure}."


def _procedure(block: StudyBlock, start: str, *, name_layout: bool) -> str:
    plan, typed = block.result.plan, block.result.typed
    part = _part(block.run.settings, plan.part)
    text = _MODES.get(plan.mode, plan.mode) + " of a given text" * bool(typed and typed.goal)
    if name_layout and plan.layout:
        text += f" on {_quoted(plan.layout)}"
    if plan.mode in ("cued", "free", "async-cued"):
        stops = plan.stop_early and plan.mode != "async-cued"
        until = f"until the decoder decided or for at most {plan.flicker:g} s"
        flicker = until if stops else f"for {plan.flicker:g} s"
        text += f", with flicker {flicker} and {_gap(block)} between trials"
    decoder = _table(part, "decoder")
    text += f", decoded online by {_decoder(block)}"
    if "window" in decoder:
        text += f" on a fixed window of {decoder['window']:g} s"
    text += start
    language = _table(part, "language")
    helps = ["letter priors"] * bool(language.get("priors"))
    helps += ["word completion"] * bool(language.get("completion") and typed)
    return text + f", with {_all(helps)} from a language model" * bool(helps)


def _start(block: StudyBlock, study: Study) -> str:
    """What the decoder knew when the sitting began. A resumed run's model only carries that on."""
    part, own = block.result.plan.part, block.run.settings
    sitting = (run.settings for run in study.runs if run.sitting == block.run.sitting)
    first = next(
        one
        for one in sitting
        if len(one.get("parts", ())) == len(own.get("parts", ()))
        and _name(one, part) == _name(own, part)
    )
    if "model" not in _table(_part(first, part), "decoder"):
        return ""
    if "resumes" in (run := _table(first, "run")):
        return ", resumed with a model"
    if run.get("remember"):
        return ", starting from a model that each of the subject's runs updated"
    return ", starting from a trained model"


def _name(settings: Mapping[str, Any], part: int) -> str | None:
    """Of a part's decoder, which may change when a run is resumed."""
    return _table(_part(settings, part), "decoder").get("name")


def _gap(block: StudyBlock) -> str:
    """A run's schedule holds cue plus feedback, even where the gap followed the subject."""
    plan, layout, settings = block.result.plan, block.result.evaluation.layout, block.run.settings
    if plan.mode == "free" and layout is not None:
        with suppress(ValueError, LookupError, TypeError):  # the settings were edited
            protocol, run = Protocol.model_validate(settings["protocol"]), settings["run"]
            planned = block_list(protocol, seed=run["seed"], order=run.get("order"))[plan.block - 1]
            if limits := gap_limits(layout, protocol.for_block(planned).timing):
                return "{:g} to {:g} s, following the subject's pace,".format(*limits)
    return f"{plan.gap:g} s of cue and feedback"


def _decoder(block: StudyBlock) -> str:
    name = block.result.plan.decoder
    return _quoted(name) + (f" ({DECODERS[name]})" if name in DECODERS else "")


def _signal(study: Study, settings: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    rates = _either(f"{rate:g}" for rate in _values(settings, "amplifier", "rate"))
    counts = _either(len(labels) for labels in _values(settings, "amplifier", "labels"))
    names = _either(map(_quoted, _values(settings, "amplifier", "name")))
    source = "speller's simulator" if study.simulated else f"the stream {names}"
    if boards := _either(_quoted(board["name"]) for board in _values(settings, "source", "board")):
        source = f"the BrainFlow board {boards}"
    described = f" ({counts} channels at {rates} Hz)" * bool(counts and rates)
    yield f"EEG came from {source}{described} over Lab Streaming Layer (Kothe et al. 2025)."
    if channels := [", ".join(own) for own in _values(settings, "decoder", "channels")]:
        yield f"The channels decoded were {'; or '.join(channels)}."
    if any(latencies := _values(settings, "decoder", "latency_seconds")):
        delays = _either(f"{1000 * seconds:.0f}" for seconds in latencies)
        yield f"Onsets were corrected for a latency of {delays} ms between screen and EEG."


def _analysis(study: Study) -> Iterator[str]:
    results = [block.result for block in study.blocks]
    if any(trial.truth for result in results for trial in result.evaluation.trials):
        yield (
            "The information transfer rate (Wolpaw et al. 2002) was calculated as run, from the "
            "time between flicker onsets, and also from the decision time plus a gap of "
            f"{GAZE_SHIFT:g} s."
        )
    if any(result.typed and result.typed.goal for result in results):
        yield (
            "Errors in copied text were counted by its edit distance from the given text "
            "(Soukoreff and MacKenzie 2003)."
        )
    if "rsvp" in study.tasks:
        yield "Detection was scored by the area under the ROC curve, targets against background."
    if len(study.subjects) > 1:
        yield "Each subject's trials were pooled, and means are over subjects."
    pairs = (pair for own in study.tasks.values() for pair in combinations(own.values(), 2))
    if any(len(first.keys() & second.keys()) > 1 for first, second in pairs):
        yield (
            "Conditions were compared by two-sided paired t-tests with Holm's correction "
            "(Holm 1979), and Cohen's dz is given as the effect size."
        )


def _software(settings: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    versions = {name: _either(_values(settings, "versions", name)) for name in _LIBRARIES}
    libraries = [f"{_LIBRARIES[name]} {version}" for name, version in versions.items() if version]
    speller = _either(_values(settings, "versions", "speller"))
    yield f"The software was speller {speller}{f' with {_all(libraries)}' * bool(libraries)}."


def _conditions(blocks: Iterable[StudyBlock]) -> list[str]:
    return sorted({_quoted(block.condition) for block in blocks if block.condition})


def _part(settings: Mapping[str, Any], number: int) -> Mapping[str, Any]:
    return settings["parts"][number - 1] if "parts" in settings else settings


def _table(settings: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    return settings.get(name, {})


def _values(settings: Iterable[Mapping[str, Any]], table: str, name: str) -> list[Any]:
    """The different values that a setting has."""
    found = [own[name] for one in settings if name in (own := _table(one, table))]
    return [value for place, value in enumerate(found) if value not in found[:place]]


def _either(values: Iterable[object]) -> str:
    return _all(dict.fromkeys(map(str, values)), "or")


def _all(values: Iterable[str], word: str = "and") -> str:
    listed = list(values)
    return f" {word} ".join(filter(None, [", ".join(listed[:-1]), *listed[-1:]]))


def _quoted(name: str) -> str:
    return f"\u201c{name}\u201d"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"

"""The streams of run.xdf: their headers, and the entries of the journal."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import get_args
from xml.etree import ElementTree

from speller.acquisition.stream import Facts
from speller.recording.recording import Call, CallKind, Mark
from speller.recording.xdf import element
from speller.recording.xdf_index import XdfStream
from stimuli.scenes import Flip

# The streams' types, by which they are found again.
EEG, MARKERS, FLIPS, STAMPS, JOURNAL = "EEG", "Markers", "Flips", "Stamps", "Journal"
TEXTS = (MARKERS, JOURNAL)
FLIP_CHANNELS = ("refresh", "dropped", "flicker_time", "patch", "wobble", "uncertain")


@dataclass(frozen=True, kw_only=True)
class Break:
    """The EEG's `sample` does not follow on from the one before."""

    sample: int


Entry = Call | Mark | Break
_ENTRIES: dict[str, type[Entry]] = {"call": Call, "mark": Mark, "break": Break}
_STORED_AS = {"usable": "sound"}  # fields that have another name in the file


def encode(entry: Entry) -> str:
    """A journal entry as JSON, such as {"break": {"sample": 512}}."""
    fields = {_STORED_AS.get(key, key): value for key, value in asdict(entry).items()}
    content = {type(entry).__name__.lower(): fields}
    return json.dumps(content, default=lambda number: number.tolist())  # NumPy's types


def decode(text: str) -> Entry | None:
    """The reverse of `encode`; None if the text is damaged."""
    try:
        ((name, fields),) = json.loads(text).items()
        fields = {key: tuple(v) if isinstance(v, list) else v for key, v in fields.items()}
        for key, stored in _STORED_AS.items():
            if stored in fields:
                fields[key] = fields.pop(stored)
        entry = _ENTRIES[name](**fields)
    except (AttributeError, LookupError, TypeError, ValueError):
        return None
    known = not isinstance(entry, Call) or entry.kind in get_args(CallKind)
    return entry if known and isinstance(entry.sample, int) and entry.sample >= 0 else None


def encode_flip(flip: Flip) -> tuple[float, ...]:
    """A flip's time, and then its FLIP_CHANNELS."""
    flicker = math.nan if flip.flicker_time is None else flip.flicker_time
    return flip.time, flip.refresh, flip.dropped, flicker, flip.patch, flip.wobble, flip.uncertain


def decode_flip(time: float, values: Sequence[float]) -> Flip:
    """The reverse of `encode_flip`. Runs of format 1 have only the first four channels."""
    refresh, dropped, flicker_time, patch, wobble, uncertain, *_ = (*values, 0.0, 0.0)
    return Flip(
        time=time,
        refresh=int(refresh),
        dropped=int(dropped),
        flicker_time=None if math.isnan(flicker_time) else flicker_time,
        patch=bool(patch),
        wobble=wobble,
        uncertain=bool(uncertain),
    )


def eeg_header(facts: Facts) -> ElementTree.Element:
    """The amplifier's own description, with a label for every channel."""
    info = element(
        "info",
        name=facts.name,
        type=EEG,
        channel_count=len(facts.labels),
        nominal_srate=facts.rate,
        channel_format=facts.format,
        source_id=facts.source_id,
        uid=facts.uid,
        hostname=facts.host,
    )
    description = ElementTree.fromstring(facts.description or "<desc/>")
    declared = description.findall("channels/channel")
    timing = description.findall("synchronization/*")
    for tag in ("channels", "synchronization", "simulated"):
        for old in description.findall(tag):
            description.remove(old)
    channels = ElementTree.SubElement(description, "channels")
    for i, (label, kind, unit) in enumerate(
        zip(facts.labels, facts.types, facts.units, strict=True)
    ):
        known = {"label": label, "type": kind, "unit": unit}
        channel = element("channel", **{tag: text for tag, text in known.items() if text})
        channel.extend(e for old in declared[i : i + 1] for e in old if e.tag not in known)
        channels.append(channel)
    # Without this, readers would fit one straight line through the times, across short gaps.
    synchronization = element("synchronization", can_drop_samples="true")
    synchronization.extend(old for old in timing if old.tag != "can_drop_samples")
    description.append(synchronization)
    if facts.simulated:
        ElementTree.SubElement(description, "simulated").text = "true"
    info.append(description)
    return info


def stream_facts(stream: XdfStream) -> Facts:
    """What the header of any XDF stream says. For our own EEG, the reverse of `eeg_header`."""
    channels = stream.info.findall("desc/channels/channel")[: stream.channels]

    def column(tag: str) -> tuple[str, ...]:
        texts = [(channel.findtext(tag) or "").strip() for channel in channels]
        return (*texts, *[""] * (stream.channels - len(texts)))

    named = enumerate(zip(column("label"), column("name"), strict=True), 1)
    delay = (stream.info.findtext("desc/synchronization/offset_mean") or "").strip()
    description = ElementTree.Element("desc")
    description.append(element("synchronization", offset_mean=delay))
    return Facts(
        name=stream.field("name"),
        type=stream.field("type"),
        host=stream.field("hostname"),
        source_id=stream.field("source_id"),
        uid=stream.field("uid"),
        rate=stream.rate,
        format=stream.format,
        labels=tuple(label or name or str(number) for number, (label, name) in named),
        types=column("type"),
        units=column("unit"),
        simulated=stream.field("desc/simulated").casefold() == "true",
        description=ElementTree.tostring(description, encoding="unicode") if delay else "",
    )


def own_header(kind: str, format: str, labels: Sequence[str]) -> ElementTree.Element:
    """The header of one of our own streams, none of which has a regular rate."""
    name = f"speller-{kind.lower()}"
    info = element(
        "info",
        name=name,
        type=kind,
        channel_count=len(labels),
        nominal_srate=0,
        channel_format=format,
        source_id=name,
    )
    channels = ElementTree.SubElement(ElementTree.SubElement(info, "desc"), "channels")
    channels.extend(element("channel", label=label, type=kind) for label in labels)
    return info

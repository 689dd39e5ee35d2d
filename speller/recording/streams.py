"""The streams of run.xdf: their headers, and the entries of the journal."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from xml.etree import ElementTree

from speller.acquisition.stream import Facts
from speller.recording.recording import Call, Mark
from speller.recording.xdf import element

# The streams' types, by which they are found again.
EEG, MARKERS, FLIPS, STAMPS, JOURNAL = "EEG", "Markers", "Flips", "Stamps", "Journal"
FLIP_CHANNELS = ("refresh", "dropped", "flicker_time", "patch")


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


def decode(text: str) -> Entry:
    ((name, fields),) = json.loads(text).items()
    fields = {key: tuple(v) if isinstance(v, list) else v for key, v in fields.items()}
    for key, stored in _STORED_AS.items():
        if stored in fields:
            fields[key] = fields.pop(stored)
    return _ENTRIES[name](**fields)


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
    description.append(element("synchronization", can_drop_samples="true"))
    if facts.simulated:
        ElementTree.SubElement(description, "simulated").text = "true"
    info.append(description)
    return info


def eeg_facts(info: ElementTree.Element) -> Facts:
    """The reverse of `eeg_header`."""
    channels = info.findall("desc/channels/channel")
    return Facts(
        name=info.findtext("name", ""),
        type=EEG,
        host=info.findtext("hostname", ""),
        source_id=info.findtext("source_id", ""),
        uid=info.findtext("uid", ""),
        rate=float(info.findtext("nominal_srate", "")),
        format=info.findtext("channel_format", ""),
        labels=tuple(channel.findtext("label", "") for channel in channels),
        types=tuple(channel.findtext("type", "") for channel in channels),
        units=tuple(channel.findtext("unit", "") for channel in channels),
        simulated=info.findtext("desc/simulated") == "true",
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

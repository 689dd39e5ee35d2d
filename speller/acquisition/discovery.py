"""Finding LSL streams, and telling which of them the user means."""

import re
import time
from collections.abc import Sequence
from xml.etree import ElementTree

import pylsl

from speller.acquisition.scope import user_config
from speller.acquisition.stream import SHORT_UID, UNICORN, UNICORN_TYPES, Facts
from speller.errors import UserError
from speller.terminal import Progress, quiet

SEARCH_SECONDS = 1.0  # one search; LSL asks twice in that time, so every stream has answered
MIN_RATE = 100.0  # Hz; anything slower cannot carry the responses that are decoded

_FORMATS = ("undefined", "float32", "double64", "string", "int32", "int16", "int8", "int64")
_EEG_TYPES = {"eeg", "exg", "data"}
_RANDOM_ID = re.compile(r"-?\d{13,20}")  # what pylsl makes up, anew in each process
_OWN_SENDER = re.compile(r"(Simulated|BrainFlow-[a-z0-9-]+)-[0-9a-f]{8}")


def describe(info: pylsl.StreamInfo) -> Facts:
    """The facts of a stream. Labels are known only if `info` came from an inlet."""
    count, description = info.channel_count(), _description(info)
    channels = description.findall("channels/channel")[:count]

    def column(tag: str) -> list[str]:
        texts = [(channel.findtext(tag) or "").strip() for channel in channels]
        return texts + [""] * (count - len(texts))

    types = column("type")
    if not channels and (info.type().casefold(), count, info.nominal_srate()) == UNICORN:
        types = list(UNICORN_TYPES)
    named = zip(column("label"), column("name"), strict=True)
    return Facts(
        name=info.name(),
        type=info.type(),
        host=info.hostname(),
        source_id=info.source_id(),
        uid=info.uid(),
        rate=info.nominal_srate(),
        format=_FORMATS[info.channel_format()],
        labels=tuple(label or name or str(i + 1) for i, (label, name) in enumerate(named)),
        types=tuple(types),
        units=tuple(column("unit")),
        simulated=(description.findtext("simulated") or "").strip().casefold() == "true",
        description=ElementTree.tostring(description, encoding="unicode").strip(),
    )


def _description(info: pylsl.StreamInfo) -> ElementTree.Element:
    try:
        found = ElementTree.fromstring(info.as_xml()).find("desc")
    except ElementTree.ParseError:  # liblsl lets senders use tags that XML forbids
        found = ElementTree.Element("desc")
        channels = ElementTree.SubElement(found, "channels")
        source = info.desc().child("channels").child("channel")
        while not source.empty():
            channel = ElementTree.SubElement(channels, "channel")
            for tag in ("label", "type", "unit"):
                ElementTree.SubElement(channel, tag).text = source.child_value(tag)
            source = source.next_sibling("channel")
    return ElementTree.Element("desc") if found is None else found


def search() -> dict[Facts, pylsl.StreamInfo]:
    """Every stream in reach, in order of name, with the handle by which to open it."""
    found = {describe(info): info for info in pylsl.resolve_streams(SEARCH_SECONDS)}
    return dict(sorted(found.items(), key=lambda pair: (pair[0].name, pair[0].uid)))


def search_for(
    name: str | None, *, timeout: float, progress: Progress = quiet
) -> dict[Facts, pylsl.StreamInfo]:
    """Like `search`, but repeated until a stream fits `name` or `timeout` seconds are over."""
    if name is not None and is_own(name):  # unique, so the first answer is all
        answers = pylsl.resolve_byprop("name", name, timeout=max(timeout, SEARCH_SECONDS))
        return {describe(info): info for info in answers}
    deadline = time.monotonic() + timeout
    progress("Looking for the amplifier")
    found = search()
    if not candidates(name, list(found)) and (left := deadline - time.monotonic()) > 1:
        progress(f"{_wanted(name)} is there yet. Start its program; waiting {left:.0f} s more")
    while not candidates(name, list(found)) and time.monotonic() < deadline:
        found = search()
    return found


def is_own(name: str) -> bool:
    """Whether a stream is one that a run or the launcher started for its own use."""
    return _OWN_SENDER.fullmatch(name) is not None


def carries_signal(stream: Facts) -> bool:
    """Whether the stream has numbers at a regular rate that is high enough for EEG."""
    return stream.format not in ("string", "undefined") and stream.rate >= MIN_RATE


def candidates(name: str | None, streams: Sequence[Facts]) -> list[Facts]:
    """The streams that `name` (the text of --stream) may mean; without it, those of EEG."""
    signals = [stream for stream in streams if carries_signal(stream)]
    if name is None:
        typed = [stream for stream in signals if stream.type.casefold() in _EEG_TYPES]
        # MNE-LSL's player gives no type to a recording that has other channels beside the EEG.
        return typed or [stream for stream in signals if not stream.type]
    named = [stream for stream in signals if stream.name == name] or [
        stream for stream in signals if _answers_to(name, stream)
    ]
    return candidates(None, named) or named


def _answers_to(name: str, stream: Facts) -> bool:
    aliases = (stream.name, stream.source_id, f"{stream.name}@{stream.host}")
    return name.casefold() in [alias.casefold() for alias in aliases if alias] or (
        len(name) >= SHORT_UID and stream.uid.startswith(name)
    )


def selector(stream: Facts, streams: Sequence[Facts]) -> str:
    """The most lasting value of --stream that picks `stream` from among `streams`."""
    aliases = (stream.name, stream.source_id, f"{stream.name}@{stream.host}")
    unique = (alias for alias in aliases if candidates(alias, streams) == [stream])
    return next(unique, stream.uid[:SHORT_UID])


def select(name: str | None, streams: Sequence[Facts]) -> Facts:
    """The one stream that `name` means. Never a guess."""
    fitting = candidates(name, streams)
    if len(fitting) == 1:
        return fitting[0]
    if fitting:
        raise UserError(
            f"{len(fitting)} streams could be the amplifier. Choose one:\n"
            + _listing(fitting, streams)
        )
    for stream in streams:
        if name is not None and _answers_to(name, stream):
            raise UserError(
                f"The stream {name} ({_traits(stream)}) cannot be EEG, which needs numbers at "
                f"{MIN_RATE:g} Hz or more. `speller check` lists the other streams."
            )
    raise UserError(_not_found(name, streams))


def _wanted(name: str | None) -> str:
    return "No EEG stream" if name is None else f"No stream called {name}"


def _not_found(name: str | None, streams: Sequence[Facts]) -> str:
    text = (
        f"{_wanted(name)} was found. Start the amplifier's LSL program and switch its stream on, "
        "or connect an OpenBCI, Unicorn or Muse directly with --board. If the program runs on "
        "another computer, add --network; if it is still not found, let both programs through "
        "the firewall, or list that computer under KnownPeers in lsl_api.cfg."
    )
    if config := user_config():
        text += f" Your LSL settings in {config} apply, with or without --network."
    if others := [stream for stream in streams if carries_signal(stream)]:
        text += "\nThese streams were found:\n" + _listing(others, streams)
    return text


def _listing(shown: Sequence[Facts], streams: Sequence[Facts]) -> str:
    return "\n".join(
        f"  --stream {_quoted(selector(stream, streams))}   ({stream.name}: {_traits(stream)}, "
        f"on {stream.host}, id {stream.source_id or 'none'})"
        for stream in shown
    )


def _quoted(value: str) -> str:
    """In the kind of quotes that the shells of all systems take, if it needs any."""
    return value if re.fullmatch(r"[\w.@-]+", value) else f'"{value}"'


def _traits(stream: Facts) -> str:
    return f"type {stream.type or 'none'}, {shape(stream)}"


def shape(stream: Facts) -> str:
    """The channel count and rate, in words."""
    count = len(stream.labels)
    rate = f"{stream.rate:g} Hz" if stream.rate else "no regular rate"
    return f"{count} channel{'s' * (count != 1)} at {rate}"


def same_source(one: Facts, other: Facts) -> bool:
    """Whether `other` can be `one` after a restart of its sender."""
    ids = (one.source_id, other.source_id)
    return (one.name, one.type, one.host) == (other.name, other.type, other.host) and (
        ids[0] == ids[1] or all(map(_RANDOM_ID.fullmatch, ids))
    )

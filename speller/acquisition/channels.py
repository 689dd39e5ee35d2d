"""Which channels of a stream or file to decode."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from decoders.channels import normalise
from decoders.setup import Array
from decoders.tasks import Task
from speller.acquisition.triggers import TRIGGER_NAME, is_constant, is_stepwise
from speller.errors import UserError

# Best first. The first nine are the classic set of Chen et al. 2015.
_OCCIPITAL = "OZ O1 O2 POZ PO3 PO4 PO5 PO6 PO7 PO8 IZ PO1 PO2 PO9 PO10 O9 O10 I1 I2 CB1 CB2"
_PARIETAL = "P3 P4 P7 P8 P1 P2 P5 P6 P9 P10"
OCCIPITAL = tuple(_OCCIPITAL.split())
POSTERIOR = (*OCCIPITAL[:6], "PZ", *OCCIPITAL[6:], *_PARIETAL.split())
ENOUGH = 9  # posterior channels; more add computing time and little signal
TOO_FEW = 3  # with fewer posterior channels, the others are needed to cancel noise
MANY = 16  # unknown channels; beyond this most cannot be over visual cortex

_EEG_TYPES = {"", "eeg", "exg", "data", "signal", "unknown"}
_NOT_EEG = re.compile(
    r"count|time ?stamp|interpolat|batter|valid|sync|photo|packet|quality"
    r"|(?<![a-z])(acc(el[a-z]*)?|gyr(o[a-z]*)?|mag|aux|ex(?=\d)|aib"
    r"|time|[hv]?eog|e[ck]g|emg|ppg|gsr|eda|resp|temp|spo2|erg[o]?|plet|bip|misc)[xyzhvlr]?(?![a-z])"
)
_SCALP = re.compile(r"(FP|AF|F|FT|FC|T|C|TP|CP|P|PO|O|I)(Z|\d|10)")
_BIOSEMI_ONLY = {"A10", "A11", "A12"}  # where these occur, C3 and F4 are sockets, not places
_RANGE = re.compile(r"([0-9]{1,6})\s*(?:-\s*([0-9]{1,6}))?")


@dataclass(frozen=True, kw_only=True)
class ChannelChoice:
    """The channels to decode."""

    picks: tuple[int, ...]  # positions, from 0
    labels: tuple[str, ...]
    notices: tuple[str, ...] = ()


def eeg_channels(labels: Sequence[str], types: Sequence[str] | None) -> list[int]:
    """The positions of the channels that neither type nor label shows to be something else."""
    kinds = types or [""] * len(labels)
    found = [
        index
        for index, (label, kind) in enumerate(zip(labels, kinds, strict=True))
        if kind.strip().casefold() in _EEG_TYPES
        and not (_NOT_EEG.search(label.casefold()) or TRIGGER_NAME.search(label))
    ]
    # "EXG1" is BioSemi's name for an extra electrode, and BrainFlow's for any.
    return [index for index in found if not labels[index].upper().startswith("EXG")] or found


def choose(
    labels: Sequence[str], types: Sequence[str] | None, *, task: Task, wanted: str | None = None
) -> ChannelChoice:
    """The channels that the user `wanted` (the text of --channels), or else those that suit `task`.

    `labels` and `types` have one entry a channel, "" where it is unknown.
    """
    labels = [label.strip() or str(index + 1) for index, label in enumerate(labels)]
    if wanted is not None:
        return _as_wanted(wanted, labels)
    picks = eeg_channels(labels, types)
    if not picks:
        raise UserError(
            f"None of the channels is marked as EEG ({_listed(labels)}). "
            "Name those that are with --channels, such as --channels 1-8."
        )
    notices: tuple[str, ...] = ()
    if task != "rsvp":
        picks, notices = _for_flicker({index: normalise(labels[index]) for index in picks})
    return ChannelChoice(
        picks=tuple(picks), labels=tuple(labels[i] for i in picks), notices=notices
    )


def trigger_channels(data: Array, labels: Sequence[str], *, more_to_come: bool) -> list[int]:
    """The rows of (channels, samples) whose content shows them to carry codes, not EEG.

    A trigger channel is constant until its first code. So with `more_to_come`, as before a live
    run, a constant channel counts too, unless it is named after a place on the scalp. If no row
    looks like EEG, there is nothing to tell triggers from, and none is returned.
    """
    stepwise = [row for row, samples in enumerate(data) if is_stepwise(samples)]
    return [
        row
        for row in (stepwise if len(stepwise) < len(data) else [])
        if not is_constant(data[row])
        or (more_to_come and not _SCALP.fullmatch(normalise(labels[row])))
    ]


def _for_flicker(places: dict[int, str]) -> tuple[list[int], tuple[str, ...]]:
    """The channels over visual cortex, as far as the labels tell."""
    everything, names = list(places), set(places.values())
    if names >= _BIOSEMI_ONLY or not any(map(_SCALP.fullmatch, names)):
        notice = (
            f"The labels do not say where the electrodes are, so all {len(places)} EEG channels "
            "are decoded. It works better with only those at the back of the head: "
            "name them with --channels."
        )
        return everything, (notice,) if len(places) > MANY else ()
    posterior = [index for index in places if places[index] in POSTERIOR]
    best = sorted(posterior, key=lambda index: POSTERIOR.index(places[index]))[:ENOUGH]
    picks = sorted(best) if len(best) >= TOO_FEW else everything
    if names.isdisjoint(OCCIPITAL):
        return picks, (
            "No channel is over the visual cortex (O1, Oz, O2, POz, ...), where the response to "
            "flicker arises, so expect many errors. Move an electrode there if you can.",
        )
    return picks, ()


def _as_wanted(wanted: str, labels: list[str]) -> ChannelChoice:
    chosen: dict[int, str] = {}
    for item in _items(wanted, labels):
        which, _, name = (item, "", "") if item in labels else item.partition("=")
        found = _find(which.strip(), labels)
        if name and len(found) > 1:
            raise UserError(f"--channels {item} gives one name to several. Write 1=O1,2=Oz.")
        for index in found:
            if index in chosen:
                raise UserError(f"--channels names channel {labels[index]} twice. Name it once.")
            chosen[index] = name.strip() or labels[index]
    if not chosen:
        raise UserError("--channels is empty. Give labels or numbers, such as O1,Oz,O2 or 1-8.")
    return ChannelChoice(picks=tuple(chosen), labels=tuple(chosen.values()))


def _items(wanted: str, labels: list[str]) -> list[str]:
    """Split at commas and semicolons, and at spaces too unless they are within a label."""
    places, items = set(map(normalise, labels)), []
    for part in map(str.strip, re.split("[,;]", wanted)):
        words = part.split()
        spaced = all(_RANGE.fullmatch(word) or normalise(word) in places for word in words)
        items += words if spaced and part not in labels else [part]
    return items


def _find(item: str, labels: list[str]) -> list[int]:
    """The positions meant by a number, a range of numbers, or a label."""
    if numbers := _RANGE.fullmatch(item):
        first, last = int(numbers[1]), int(numbers[2] or numbers[1])
        if 1 <= first <= last <= len(labels):
            return list(range(first - 1, last))
    for spelling in (str, str.casefold, normalise):
        found = [index for index, label in enumerate(labels) if spelling(label) == spelling(item)]
        if len(found) > 1:
            raise UserError(
                f"Channels {found[0] + 1} and {found[1] + 1} are both called {item}. "
                "Give --channels the number of the one you mean."
            )
        if found:
            return found
    raise UserError(
        f"There is no channel {item}. Give --channels numbers from 1 to {len(labels)}, "
        f"or some of these labels: {_listed(labels)}."
    )


def _listed(labels: list[str], limit: int = 80) -> str:
    return ", ".join(labels[:limit]) + (", ..." if len(labels) > limit else "")

"""Which keys the classes of a classifier's `y` may stand for."""

from collections.abc import Iterator, Sequence
from typing import Any

from speller.evaluation.arrays import ArrayError
from speller.formats.matlab_sets import TWELVE_KEYS
from speller.settings.layouts import load_layout
from stimuli.layout import Key, Layout

_SAME_HZ = 0.006  # MOABB rounds frequencies to two decimals
_LOWEST_HZ = 4.0  # smaller numbers are codes, and no frequencies

Reading = list[int | None]  # the key of each class, where it has one


def candidate_keys(
    classes: Sequence[Any], events: Sequence[str], layout: Layout | None
) -> list[Layout]:
    """Each way to give the classes different keys, in their order; the likeliest way first.

    A class may be a key's label, its frequency, or its place in the layout from 0 or 1. Or it may
    be the place of its name among the sorted names, as `LabelEncoder` and so MOABB number them.
    `events` has each class's name among the Epochs' events, if there are any.
    """
    layouts = [layout] if layout else [load_layout(None), TWELVE_KEYS]
    names = classes
    if events and not isinstance(classes[0], str) and not all(map(str.isdecimal, events)):
        names = events if _candidates(events, layouts) or _in_phase(events) else classes
    found = _candidates(names, layouts)
    if layout is None and not found:
        found = _in_phase(names)
    if not found:
        raise ArrayError(
            f"The classes ({', '.join(map(str, classes[:12]))}) are no labels, frequencies or "
            f"numbers of the keys of {layouts[0].name}. Give the `layout` that was shown."
        )
    return found


def _candidates(names: Sequence[Any], layouts: Sequence[Layout]) -> list[Layout]:
    found = (
        Layout(layout.name, tuple(layout.keys[key] for key in reading if key is not None))
        for layout in layouts
        for reading in _readings(names, layout)
        if len({*reading} - {None}) == len(names)
    )
    return list(dict.fromkeys(found))


def _readings(names: Sequence[Any], layout: Layout) -> Iterator[Reading]:
    if not any(isinstance(name, str) for name in names):
        keys = list(range(len(layout.keys)))
        orders = [keys, sorted(keys, key=lambda key: layout.keys[key].frequency_hz)]
        for used in (keys, keys[: len(names)]):  # MOABB's `n_classes` takes the first so many
            orders.append(sorted(used, key=lambda key: f"{layout.keys[key].frequency_hz:.4g}"))
            orders.append(sorted(used, key=lambda key: layout.labels[key]))
        for order, start in [*((order, 0) for order in orders), (keys, 1)]:
            places = dict(enumerate(order, start))
            yield [places.get(name) for name in names]
    yield [layout.find(str(name)) for name in names]
    yield [_key_at(_frequency(name), layout) for name in names]


def _in_phase(names: Sequence[Any]) -> list[Layout]:
    """A keyboard of the frequencies that the classes are named by, if they are."""
    frequencies = list(dict.fromkeys(filter(None, map(_frequency, names))))
    keys = tuple(Key(f"{hz:g}", hz, 0.0, 0, column) for column, hz in enumerate(frequencies))
    return [Layout("frequencies", keys)] if len(keys) == len(names) else []


def _frequency(name: Any) -> float | None:
    try:
        return float(name) if float(name) >= _LOWEST_HZ else None
    except (TypeError, ValueError):
        return None


def _key_at(hz: float | None, layout: Layout) -> int | None:
    near = [i for i, key in enumerate(layout.keys) if hz and abs(key.frequency_hz - hz) < _SAME_HZ]
    return near[0] if len(near) == 1 else None

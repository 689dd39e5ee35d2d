"""The order in which a subject meets a protocol's blocks."""

import re
from itertools import groupby

import numpy as np

from speller.errors import UserError
from speller.settings.protocol import Block, Protocol


def block_list(protocol: Protocol, *, seed: int, order: int | None = None) -> list[Block]:
    """The blocks as they will be run, repeats written out. `order` is the Latin square's row."""
    blocks = [block for block in protocol.blocks for _ in range(block.repeat)]
    if protocol.block_order == "random":
        return _shuffled(blocks, seed)
    if protocol.block_order == "latin":
        return _counterbalanced(blocks, order or 1)
    return blocks


def latin_square(size: int) -> list[list[int]]:
    """A balanced Latin square, also called a Williams design.

    Each of `size` conditions stands in each place equally often, and follows each other one
    equally often. An odd size needs twice as many rows for that.
    """
    first = [(place + 1) // 2 if place % 2 else -(place // 2) for place in range(size)]
    # Renaming the conditions keeps the balance, and makes the first row the listed order.
    names = {condition % size: place for place, condition in enumerate(first)}
    rows = [[names[(condition + row) % size] for condition in first] for row in range(size)]
    return rows + [row[::-1] for row in rows] if size % 2 else rows


def square_row(protocol: Protocol, *, subject: str, given: int | None) -> int | None:
    """The subject's row of the Latin square, from 1; None if the protocol has no square."""
    if protocol.block_order != "latin":
        if given is not None:
            raise UserError('--order needs a protocol with block_order = "latin". Leave it out.')
        return None
    rows = len(latin_square(len(_conditions(list(protocol.blocks)))))
    numbers = re.findall(r"\d+", subject)
    if given is None and not numbers:
        raise UserError(
            "This protocol orders its conditions by the subject's number. Give a --subject that "
            f"has one, such as S01, or choose one of the {rows} orders with --order N."
        )
    return ((int(numbers[-1]) if given is None else given) - 1) % rows + 1


def _shuffled(blocks: list[Block], seed: int) -> list[Block]:
    """Practice blocks keep their places."""
    scored = [block for block in blocks if not block.practice]
    drawn = (scored[i] for i in np.random.default_rng(seed).permutation(len(scored)))
    return [block if block.practice else next(drawn) for block in blocks]


def _conditions(blocks: list[Block]) -> list[str]:
    """The conditions that are counterbalanced, as first listed. Practice alone makes none."""
    conditions = list(dict.fromkeys(b.condition for b in blocks if b.condition and not b.practice))
    if len(conditions) < 2:
        raise UserError(
            'block_order = "latin" needs two conditions or more. Name each block\'s, as in '
            'condition = "fast".'
        )
    return conditions


def _counterbalanced(blocks: list[Block], order: int) -> list[Block]:
    """The conditions swap places. Neighbouring blocks of one condition move together."""
    conditions = _conditions(blocks)
    square = latin_square(len(conditions))
    row = square[(order - 1) % len(square)]
    groups = [(name, list(group)) for name, group in groupby(blocks, lambda b: b.condition)]
    own = {condition: [g for name, g in groups if name == condition] for condition in conditions}
    if len({len(places) for places in own.values()}) > 1:
        counts = ", ".join(f"{name} in {len(places)}" for name, places in own.items())
        raise UserError(
            f"To swap places, the conditions must stand in equally many places, but there is "
            f"{counts}. List each condition's blocks together, or give each as many turns."
        )
    stand_in = {name: iter(own[conditions[i]]) for name, i in zip(conditions, row, strict=True)}
    swapped = (next(stand_in[name]) if name in stand_in else group for name, group in groups)
    return [block for group in swapped for block in group]

from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.errors import UserError
from speller.settings.order import block_list, latin_square, square_row
from speller.settings.protocols import make_protocol


def protocol(names, order="latin"):
    """A block for each letter: a small one practises that condition, and - has none."""
    blocks = [
        {"condition": name.upper().strip("-"), "practice": name.islower(), "text": f"{name}{i}"}
        for i, name in enumerate(names)
    ]
    return make_protocol({"block_order": order, "blocks": blocks}, source="")


def run_as(names, order):
    return "".join(block.text[0] for block in block_list(protocol(names), seed=0, order=order))


@pytest.mark.parametrize("size", range(2, 10))
def test_the_square_balances_places_and_neighbours(size):
    rows = latin_square(size)
    assert rows[0] == list(range(size))
    assert all(sorted(row) == rows[0] for row in rows)
    assert all(sorted(column) == rows[0] for column in zip(*rows[:size], strict=True))
    neighbours = Counter(pair for row in rows for pair in pairwise(row))
    assert len(neighbours) == size * (size - 1)
    assert len(set(neighbours.values())) == 1


@pytest.mark.parametrize(
    ("listed", "second"),
    [("AB", "BA"), ("pAA-B", "pB-AA"), ("aAbBB", "bBBaA"), ("ABAB", "BABA"), ("abAB", "baBA")],
)
def test_conditions_swap_places_and_the_rest_stays(listed, second):
    assert [run_as(listed, order) for order in (1, 2, 3)] == [listed, second, listed]


@given(st.text("ABCab-", min_size=1, max_size=8), st.integers(1, 7))
def test_every_order_holds_each_block_once_or_is_refused(names, order):
    listed = protocol(names)
    try:
        blocks = block_list(listed, seed=0, order=order)
    except UserError:
        return
    assert Counter(blocks) == Counter(listed.blocks)


def test_a_random_order_leaves_practice_in_its_place():
    orders = {tuple(block_list(protocol("pABC", "random"), seed=seed)) for seed in range(40)}
    assert len(orders) == 6
    assert all(blocks[0].practice for blocks in orders)


@pytest.mark.parametrize(
    ("subject", "given", "row"), [("S01", None, 1), ("lab2-08b", None, 2), ("ada", 4, 4)]
)
def test_the_row_follows_the_subjects_number(subject, given, row):
    assert square_row(protocol("ABC", "Latin square"), subject=subject, given=given) == row


@pytest.mark.parametrize(
    ("names", "order", "subject", "given", "cause"),
    [
        ("AB", "latin", "ada", None, "one of the 2 orders with --order"),
        ("Ab-", "latin", "S1", None, "two conditions or more"),
        ("ABA", "latin", "S1", None, "A in 2, B in 1"),
        ("AB", "listed", "S1", 2, "--order needs"),
    ],
)
def test_what_cannot_be_counterbalanced_is_refused(names, order, subject, given, cause):
    design = protocol(names, order)
    with pytest.raises(UserError, match=cause):
        block_list(design, seed=0, order=square_row(design, subject=subject, given=given))

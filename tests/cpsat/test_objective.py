"""Gap limits, in exact numbers."""

import cpmpy as cp
import pytest

import cpmpy_selnet as sn
from cpmpy_selnet.cpsat.objective import is_within_gap
from cpmpy_selnet.cpsat.parameters import parameters_with

HUGE = 10**400


@pytest.mark.parametrize(
    ("settings", "value", "bound", "expected"),
    [
        ({}, HUGE, HUGE - 1, False),
        ({"relative_gap_limit": 0.1}, 20 * HUGE, 19 * HUGE, True),
        ({"relative_gap_limit": 0.1}, 20 * HUGE, 17 * HUGE, False),
        ({"absolute_gap_limit": 2}, HUGE, HUGE - 2, True),
        ({"absolute_gap_limit": 2}, HUGE, 0, False),
        ({"absolute_gap_limit": 2}, 2.5, -float("inf"), False),
    ],
    ids=range(6),
)
def test_gaps_past_the_range_of_floats(settings, value, bound, expected):
    assert is_within_gap(parameters_with(settings), value, bound) == expected


def test_the_race_on_weights_past_the_range_of_floats():
    x = cp.boolvar(shape=4)
    worth = sum((HUGE + i) * bit for i, bit in enumerate(x))
    solver = sn.CPM_selnet_race(cp.Model(cp.sum(x) <= 2, maximize=worth))
    assert (solver.solve(), solver.objective_value()) == (True, 2 * HUGE + 5)

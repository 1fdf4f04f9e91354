"""What a ``Counter`` costs when it is raised step by step."""

import pytest

import cpmpy_selnet as sn


def raised(n, last, **keywords):
    counter = sn.Counter(range(1, n + 1), 1, **keywords)
    for ubound in range(2, last + 1):
        counter.increase(ubound)
    return counter.cnf.clauses


@pytest.mark.parametrize(("n", "weights"), [(500, None), (40, [1, 2, 3, 7, 11] * 8)])
def test_a_limit_that_is_not_reached_changes_nothing(n, weights):
    clauses = raised(n, 60, weights=weights)
    assert raised(n, 60, weights=weights, max_clauses=10**7) == clauses
    assert len(clauses) < 4 * len(sn.Counter(range(1, n + 1), 60, weights=weights).cnf.clauses)


def test_spare_room_never_breaks_a_limit_that_the_bound_itself_keeps():
    limit = len(sn.Counter(range(1, 101), 20).cnf.clauses)
    assert len(raised(100, 20, max_clauses=limit)) < 6 * limit

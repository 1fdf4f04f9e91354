"""A pool that is set back gives its ids out again, and one that is not still names a clash."""

import pytest
from helpers.truth import accepted, assignments, true_count
from pysat.formula import IDPool

import cpmpy_selnet as sn

pytestmark = pytest.mark.filterwarnings("error")


def by_counter(lits, k, vpool):
    counter = sn.Counter(lits, k, vpool=vpool)
    return [*counter.cnf, [counter.at_most(k)]]


def set_back_pool():
    pool = IDPool()
    sn.atmost([pool.id(f"x{i}") for i in range(8)], 3, vpool=pool)
    pool.top = 8
    return pool


@pytest.mark.parametrize("encode", [sn.atmost, sn.CardEnc.atmost, by_counter])
@pytest.mark.parametrize("names", [6, 100])
def test_new_names_in_a_pool_that_was_set_back(encode, names):
    pool = set_back_pool()
    lits = [pool.id(f"y{i}") for i in range(names)][:6]
    clauses = encode(lits, 2, vpool=pool)
    assert not {abs(x) for c in clauses for x in c} & set(range(15, 9 + names))
    shifted = [[x - 8 if x > 0 else x + 8 for x in clause] for clause in clauses]
    assert accepted(shifted, 6) == {a for a in assignments(6) if true_count(range(1, 7), a) <= 2}


def test_ids_without_names_in_a_pool_that_was_set_back():
    pool = set_back_pool()
    assert sn.atmost([pool.id(), pool.id()], 1, vpool=pool).clauses == [[-9, -10]]
    pool = set_back_pool()
    lits = [pool.id() for _ in range(100)]
    with pytest.warns(UserWarning, match="unless you have set vpool back"):
        assert sn.atmost(lits[:2], 1, vpool=pool).clauses == [[-9, -10]]


def test_a_clash_is_named_after_further_names_and_after_setting_back():
    pool = set_back_pool()
    sn.atmost(range(1, 9), 3, vpool=pool)
    pool.id("y")
    with pytest.raises(ValueError, match="clash of variable ids: 9"):
        sn.atmost([1, 9], 1, vpool=pool)

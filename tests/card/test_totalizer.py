"""``ITotalizer``, against brute force, against PySAT's own class, and inside RC2 and LSU."""

import inspect
import random
from copy import deepcopy

import pysat.card
import pytest
from helpers.truth import accepted, assignments, seeds, true_count
from pysat.examples import lsu, rc2
from pysat.formula import WCNF

import cpmpy_selnet as sn

VARIABLES = 7


def state(total):
    return total.lits, total.ubound, total.rhs, total.top_id, total.nof_new, total.cnf.clauses


def random_steps(rng):
    """Calls on a totalizer. Each is a name, some literals and a bound."""

    def some_literals():
        signs = rng.choice([[1], [1, 1, -1]])
        return [rng.choice(signs) * rng.randint(1, VARIABLES) for _ in range(rng.randint(1, 6))]

    names = ["new", *rng.choices(["increase", "increase", "extend", "merge_with"], k=5)]
    return [(name, some_literals(), rng.randint(0, 1 + 2 * i)) for i, name in enumerate(names)]


def take_step(total, name, lits, ubound, top):
    """Return what must be kept alive, as PySAT's totalizers share their nodes."""
    other = type(total)(lits, ubound // 2, top) if name == "merge_with" else None
    first = [] if name == "increase" else [other or lits]
    getattr(total, name)(*first, ubound=ubound, top_id=top)
    return other


def test_it_has_the_methods_and_attributes_of_pysat():
    def names(function):
        return list(inspect.signature(function).parameters)

    ours, theirs = sn.ITotalizer(), pysat.card.ITotalizer()
    for name in {name for name in dir(theirs) if name[0] != "_"} - {"tobj"} | {"__init__"}:
        own, other = getattr(ours, name), getattr(theirs, name)
        assert names(own) == names(other) if callable(other) else type(own) is type(other)
    assert state(ours) == state(theirs)
    with sn.ITotalizer(iter([1, 2, 3])) as total:
        assert (total.ubound, len(total.rhs)) == (1, 2)
    assert state(total) == state(theirs)


@pytest.mark.parametrize("seed", seeds(25, 400))
def test_random_calls(seed):
    rng, ours, theirs = random.Random(seed), sn.ITotalizer(), pysat.card.ITotalizer()
    clauses, promises, kept = [], {}, []
    for name, lits, ubound in random_steps(rng):
        top, earlier = max(ours.top_id, VARIABLES) + rng.randint(0, 3), list(ours.rhs)
        take_step(ours, name, lits, ubound, top)
        kept.append(take_step(theirs, name, lits, ubound, max(theirs.top_id, VARIABLES)))
        assert (ours.lits, ours.ubound) == (theirs.lits, theirs.ubound)
        assert len(set(map(abs, ours.rhs))) == len(ours.rhs) == len(theirs.rhs)
        assert name != "increase" or ours.rhs[: len(earlier)] == earlier
        added = ours.cnf.clauses[len(ours.cnf.clauses) - ours.nof_new :]
        fresh = {abs(x) for c in added for x in c} - {abs(x) for c in clauses for x in c}
        assert all(x <= VARIABLES or top < x <= ours.top_id for x in fresh)
        clauses += added
        assert clauses == ours.cnf.clauses
        promises |= {literal: (list(ours.lits), k) for k, literal in enumerate(ours.rhs)}
    for literal, (lits, k) in promises.items():
        expected = {a for a in assignments(VARIABLES) if true_count(lits, a) <= k}
        assert accepted(clauses, VARIABLES, [-literal]) == expected


def test_small_steps_cost_a_few_networks():
    total, whole = sn.ITotalizer(range(1, 201)), sn.ITotalizer(range(1, 201), 60)
    for ubound in range(2, 61):
        total.increase(ubound)
    assert len(total.cnf.clauses) < 4 * len(whole.cnf.clauses)


def random_maxsat(rng, heaviest):
    """A formula on nine variables, and its least cost."""
    formula = WCNF()
    formula.extend(rng.sample(range(1, 10), 2) for _ in range(25))
    for variable in range(1, 10):
        formula.append([-variable], weight=rng.randint(1, heaviest))
    for _ in range(40):
        clause = [rng.choice([x, -x]) for x in rng.sample(range(1, 10), 2)]
        formula.append(clause, weight=rng.randint(1, heaviest))
    return formula, min(
        sum(w for clause, w in zip(formula.soft, formula.wght, strict=True) if a.isdisjoint(clause))
        for a in assignments(9)
        if not any(map(a.isdisjoint, formula.hard))
    )


@pytest.mark.parametrize("seed", seeds(8, 80))
@pytest.mark.parametrize("search", [rc2.RC2, rc2.RC2Stratified])
def test_rc2_runs_on_it(search, seed, monkeypatch):
    monkeypatch.setattr(rc2, "ITotalizer", sn.ITotalizer)
    rng = random.Random(seed)
    formula, least = random_maxsat(rng, heaviest=rng.choice([2, 20]))
    flags = {name: rng.random() < 0.5 for name in ("adapt", "exhaust", "minz")}
    with search(formula, solver="mc" if seed % 4 == 3 else "g3", **flags) as solver:
        assert solver.compute()
        assert solver.cost == least
        assert {type(total) for total in solver.tobj.values()} == {sn.ITotalizer}


@pytest.mark.parametrize("seed", seeds(6, 60))
def test_lsu_runs_on_it(seed, monkeypatch):
    monkeypatch.setattr(lsu, "ITotalizer", sn.ITotalizer)
    formula, least = random_maxsat(random.Random(seed), heaviest=1)
    with lsu.LSU(formula) as solver:
        assert solver.solve()
        assert (solver.cost, type(solver.tot)) == (least, sn.ITotalizer)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda total: total.new([1, 0]), ValueError, "the literal 0"),
        (lambda total: total.increase("2"), TypeError, "ubound"),
        (lambda total: total.increase(3, top_id=2**31), ValueError, "top_id"),
        (lambda total: total.extend([9], top_id=1.5), TypeError, "top_id"),
        (lambda total: total.merge_with(pysat.card.ITotalizer([9])), TypeError, "another"),
    ],
)
def test_bad_input_leaves_it_as_it_was(call, error, message):
    total = sn.ITotalizer([1, 2, 3, 4, 5])
    before = deepcopy(state(total))
    with pytest.raises(error, match=message):
        call(total)
    assert state(total) == before

"""``decompose_cardinality`` against brute force. Only CPMpy's own solvers solve its results."""

import pickle
import random
import subprocess
import sys
from itertools import product

import cpmpy as cp
import numpy as np
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.transformations.get_variables import get_variables
from helpers.truth import (
    RELATIONS,
    SAMPLED_NETWORKS,
    brute_force,
    enumerated,
    projected,
    seeds,
    slow,
)
from pysat.solvers import Solver

import cpmpy_selnet as sn

x, p, q = cp.boolvar(shape=6, name="x"), cp.boolvar(name="p"), cp.boolvar(name="q")
y, v = cp.intvar(0, 3, name="y"), cp.intvar(0, 2, shape=3, name="v")
FEW = cp.sum(x[:4])


def as_cnf(constraints, variables):
    """Number the variables from 1, these first. It fails on a constraint that is no clause."""
    numbers = {variable.name: number for number, variable in enumerate(variables, 1)}

    def number(literal):
        assert isinstance(literal, type(p)), f"{literal} is no literal"
        name = literal.name.removeprefix("~")
        return numbers.setdefault(name, len(numbers) + 1) * (1 if name == literal.name else -1)

    clauses = []
    for constraint in constraints:
        if isinstance(constraint, cp.BoolVal):
            clauses += [] if constraint.value() else [[]]
        else:
            literals = constraint.args if constraint.name == "or" else [constraint]
            clauses.append(list(map(number, literals)))
    return clauses


def solutions_of_clauses(constraints, variables):
    with Solver(bootstrap_with=as_cnf(constraints, variables)) as solver:
        return {
            values
            for values in product((0, 1), repeat=len(variables))
            if solver.solve([i if value else -i for i, value in enumerate(values, 1)])
        }


def check(constraint):
    """The half encoding has the same solutions, and the full encoding has each of them once."""
    variables = get_variables(constraint)
    expected = sorted(brute_force([constraint], variables))
    half = sn.decompose_cardinality(constraint)
    assert sorted(projected(half, variables)) == expected
    full = cp.Model(sn.decompose_cardinality(constraint, full_encoding=True))
    assert sorted(enumerated(cp.SolverLookup.get("ortools", full), variables)) == expected
    return half


@pytest.mark.parametrize("n", [2, 5, *slow(3, 4, 6)])
@pytest.mark.parametrize("network", SAMPLED_NETWORKS)
@pytest.mark.parametrize("relation", RELATIONS)
def test_each_bound_becomes_clauses_with_the_same_solutions(relation, network, n):
    for bound, full, fuse in product(range(-1, n + 2), (False, True), (False, True)):
        count = RELATIONS[relation](cp.sum(x[:n]), bound)
        result = sn.decompose_cardinality(count, network=network, full_encoding=full, fuse=fuse)
        assert solutions_of_clauses(result, x[:n]) == set(brute_force([count], x[:n]))


@pytest.mark.parametrize("seed", seeds(30, 300))
def test_several_counts_with_negated_and_repeated_literals(seed):
    rng, literals = random.Random(seed), [*x, *~x]
    shared = cp.sum(rng.choices(literals, k=5))
    totals = [shared, shared, cp.sum(rng.choices(literals, k=rng.randint(2, 8)))]
    counts = [rng.choice([*RELATIONS.values()])(total, rng.randint(1, 4)) for total in totals]
    result = sn.decompose_cardinality(counts)
    assert solutions_of_clauses(result, x) == set(brute_force(counts, x))


@pytest.mark.parametrize("network", SAMPLED_NETWORKS)
@pytest.mark.parametrize("relation", ["<=", ">=", "=="])
@pytest.mark.parametrize(
    ("n", "bound"), [(6, 2), (13, 4), pytest.param(30, 21, marks=pytest.mark.slow)]
)
def test_unit_propagation_is_arc_consistent(n, bound, relation, network):
    z = cp.boolvar(shape=n) if n > len(x) else x
    result = sn.decompose_cardinality(RELATIONS[relation](cp.sum(z), bound), network=network)
    cnf = as_cnf(result, z)
    assert sn.check_arc_consistency(cnf, range(1, n + 1), relation, bound, trials=200) is None


CONTEXTS = {
    "implied": p.implies,
    "implying": lambda count: count.implies(p),
    "equivalent": lambda count: p == count,
    "negated": lambda count: ~count,
    "negated in a condition": lambda count: (~count & p).implies(x[0]),
    "either": lambda count: count | (cp.sum(x[1:4]) == 1),
    "both ways at once": lambda count: p.implies(count) & count.implies(x[0]),
    "xor": lambda count: cp.Xor([count, p]),
    "condition": lambda count: cp.IfThenElse(count, p, x[0]),
    "counted itself": lambda count: cp.sum([count, p, x[0]]) == 2,
    "in arithmetic": lambda count: 2 * count + y == 3,
}


@pytest.mark.parametrize("relation", ["<=", "==", *slow("<", ">=", ">", "!=")])
@pytest.mark.parametrize("context", CONTEXTS)
def test_a_count_inside_another_constraint(context, relation):
    assert repr(FEW) not in repr(check(CONTEXTS[context](RELATIONS[relation](FEW, 2))))


@pytest.mark.parametrize(
    "constraint",
    [
        y == FEW,
        y < FEW,
        cp.sum(x[:2]) < cp.sum(x[2:4]),
        4 * FEW <= 9,
        3 - FEW >= 1,
        cp.sum(x[:4]) <= np.int64(1),
        cp.sum([p & q, p | x[0], x[1]]) == 2,
        cp.sum(v == 1) >= 2,
        cp.AllDifferent(cp.sum(x[:3]), y),
        cp.cpm_array([3, 0, 1, 1])[cp.sum(x[:3])] == y,
        cp.Count(v, 1) == 2,
        p == (cp.Count(v, 0) > 1),
        cp.Among(v, [0, 2]) <= 1,
        cp.NValue(v) == 2,
        cp.NValueExcept(v, 0) == 1,
        cp.GlobalCardinalityCount(v, [0, 1], [y, 1]),
    ],
    ids=str,
)
def test_other_ways_to_state_a_count(constraint):
    result = repr(check(constraint)).lower()
    assert not any(word in result for word in ("count(", "among(", "nvalue", "gcc(", "sum(x"))


@pytest.mark.parametrize(
    "other",
    [cp.AllDifferent(v), cp.sum(v) <= 4, cp.sum(x * [3, 5, 7, 11, 13, 17]) <= 20, p | q, y != 2],
    ids=str,
)
def test_other_constraints_are_the_same_objects(other):
    first, *rest = sn.decompose_cardinality([other, cp.sum(x) <= 3])
    assert first is other
    assert solutions_of_clauses(rest, x) == set(brute_force([cp.sum(x) <= 3], x))


def test_the_input_is_not_changed():
    constraints = [[p.implies(FEW == 2)], cp.Count(v, 1) <= y, (FEW > 0) | q]
    before = repr(constraints)
    sn.decompose_cardinality(constraints)
    assert repr(constraints) == before


@pytest.mark.parametrize(
    "given",
    [lambda c: c, tuple, cp.cpm_array, cp.all, lambda c: [[c[0]], (True, [c[1]])]],
    ids=["list", "tuple", "array", "conjunction", "nested"],
)
def test_constraints_come_in_any_container(given):
    counts = [cp.sum(x) <= 3, FEW >= 2]
    result = sn.decompose_cardinality(given(counts))
    assert solutions_of_clauses(result, x) == set(brute_force(counts, x))


def test_no_constraints_and_a_false_one():
    assert sn.decompose_cardinality([]) == []
    assert not cp.Model(sn.decompose_cardinality([FEW <= 2, False])).solve(solver="pysat")


def test_the_variables_of_a_count_that_always_holds_still_get_values():
    z = cp.boolvar(shape=3)
    assert cp.Model(sn.decompose_cardinality(cp.sum(z) <= 3)).solveAll(solver="pysat") == 8


def test_counts_of_the_same_literals_share_a_network():
    total = cp.sum(cp.boolvar(shape=40))
    counts = [p.implies(total <= 9), q.implies(total <= 8)]
    apart = sum(len(sn.decompose_cardinality(count)) for count in counts)
    assert len(sn.decompose_cardinality(counts)) < 0.7 * apart


def test_the_clauses_are_the_same_in_each_call_but_share_no_auxiliary_variable():
    first, second = (sn.decompose_cardinality(cp.sum(x) == 3) for _ in range(2))
    assert as_cnf(first, x) == as_cnf(second, x)
    names = [{variable.name for variable in get_variables(result)} for result in (first, second)]
    assert names[0] & names[1] == {variable.name for variable in x} != names[0]


def test_a_pickled_result_can_be_extended_in_another_process(tmp_path):
    (tmp_path / "first").write_bytes(pickle.dumps(sn.decompose_cardinality([FEW == 2])))
    script = (
        "import pickle, cpmpy as cp, cpmpy_selnet as sn;"
        "more = sn.decompose_cardinality([cp.sum(cp.boolvar(shape=4, name='z')) == 3]);"
        "print(cp.Model(pickle.load(open('first', 'rb')), more).solveAll())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).strip() == b"24"


@pytest.mark.slow
def test_a_count_under_more_implications_than_python_can_recurse():
    constraint = FEW >= 3
    for _ in range(2 * sys.getrecursionlimit()):
        constraint = p.implies(constraint)
    result = sn.decompose_cardinality([constraint, p])
    assert projected(result, x[:4], "pysat") == set(brute_force([FEW >= 3], x[:4]))


@pytest.mark.parametrize(
    ("constraints", "options", "error", "words"),
    [
        (FEW <= 1.5, {}, TypeError, r"must be an integer, got 1\.5"),
        (["x <= 1"], {}, NotSupportedError, "'x <= 1' is not a CPMpy constraint"),
        (FEW <= 1, {"network": "nope"}, ValueError, "unknown network 'nope'"),
        (FEW <= 1, {"netwrok": "pw"}, TypeError, "netwrok"),
        (FEW <= 1, {"full_encoding": "yes"}, TypeError, "full_encoding"),
        (cp.sum(x) == 3, {"max_clauses": 5}, sn.TooManyClausesError, "max_clauses is 5"),
    ],
)
def test_bad_input_is_refused_with_its_cause(constraints, options, error, words):
    with pytest.raises(error, match=words):
        sn.decompose_cardinality(constraints, **options)

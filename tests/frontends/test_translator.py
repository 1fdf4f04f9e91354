"""CPMpy's expressions through the translator, against CPMpy's own evaluation of them."""

import inspect
from functools import reduce
from itertools import combinations, product
from operator import xor

import cpmpy as cp
import pytest
from cpmpy.expressions import globalconstraints as gc
from cpmpy.expressions import globalfunctions as gf
from cpmpy.transformations.get_variables import get_variables
from helpers.random_globals import AUTOMATON, CONSTRAINTS, FUNCTIONS, drawn
from helpers.truth import RELATIONS, brute_force, enumerated, seeds, slow
from pysat.formula import CNF

import cpmpy_selnet as sn

ENCODINGS = ["auto", "direct", "order", "binary"]
SEEDS = seeds(1, 5)


def solver_for(constraints, variables, encoding="auto", **options):
    solver = sn.CPM_selnet(**options)
    solver.encoding = encoding
    return solver.add([constraints, [x >= x.lb for x in variables]])


def assert_exact(constraints, variables=None, **options):
    variables = variables or get_variables(constraints)
    found = enumerated(solver_for(constraints, variables, **options), variables)
    assert sorted(found) == sorted(brute_force(constraints, variables)), (constraints, options)


def test_no_global_of_cpmpy_is_left_out():
    def kinds(module, base):
        classes = inspect.getmembers(module, inspect.isclass)
        return {name for name, kind in classes if issubclass(kind, base) and kind is not base}

    assert kinds(gc, gc.GlobalConstraint) == set(CONSTRAINTS)
    assert kinds(gf, gf.GlobalFunction) == set(FUNCTIONS)


def test_an_automaton_that_need_not_accept_may_read_foreign_values():
    x = cp.intvar(-1, 3, shape=2)
    assert_exact([cp.boolvar() == cp.Regular(x, AUTOMATON, "a", ["b"])])


@pytest.mark.parametrize("is_nested", [True, False])
def test_a_long_xor(is_nested):
    x = cp.boolvar(shape=150 if is_nested else 1500)
    solver = sn.CPM_selnet(cp.Model(reduce(xor, x) if is_nested else cp.Xor(x)))
    for true in (0, 1, 76, 149):
        assert solver.solve(assumptions=[*x[:true], *~x[true:]]) == bool(true % 2)


def test_deeply_nested_functions():
    x = cp.intvar(0, 2, shape=150)
    solver = sn.CPM_selnet(cp.Model(reduce(lambda a, b: cp.max([a, b]), x) == 1))
    assert solver.solve()
    assert max(x.value()) == 1


def test_a_remainder_by_a_constant_has_few_clauses(tmp_path):
    model = cp.Model((x := cp.intvar(-(10**5), 10**5)) % 100 == -45)
    sn.write_dimacs(model, tmp_path / "mod.cnf")
    assert len(CNF(from_file=str(tmp_path / "mod.cnf")).clauses) < 12_500
    assert model.solve(solver="selnet")
    assert x.value() < 0
    assert -x.value() % 100 == 45


def test_a_task_that_is_present_has_no_negative_duration():
    start, duration = cp.intvar(0, 1, shape=2), cp.intvar(-1, 1, shape=2)
    assert_exact([cp.NoOverlapOptional(start, duration, is_present=cp.boolvar(shape=2))])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", FUNCTIONS)
def test_one_function_in_several_places_and_inside_other_globals(name, seed):
    f, a = drawn(name, f"shared{seed}")
    x, y, _ = a.ints
    assert_exact([a.p.implies(f >= 1), a.q == (f == x)])
    assert_exact([a.p | cp.AllDifferent(f, x, y)])
    assert_exact([cp.max([f, y]) != cp.Element([2, 0, 1], f)])


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("n", [4, *slow(5)])
def test_circuits_that_could_have_subtours(n, encoding):
    assert_exact([cp.Circuit(cp.intvar(0, n - 1, shape=n))], encoding=encoding)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("huge", [2**49, -(2**70), *slow(-(2**49), 2**70)])
def test_narrow_domains_far_from_zero_and_huge_weights(huge, encoding):
    x, y, b = cp.intvar(huge - 1, huge + 2), cp.intvar(-2, 1), cp.boolvar(shape=2)
    for holds in RELATIONS.values():
        weighted = cp.sum([huge * y, (huge + 1) * b[0], 3 * b[1], x])
        assert_exact([holds(weighted, huge + 3)], encoding=encoding)
        assert_exact([b[0] == holds(x + y, huge)], encoding=encoding)
    assert_exact([cp.max([x, y + huge]) + cp.min([x, y]) != huge], encoding=encoding)
    assert_exact([cp.AllDifferent(x, y + huge, huge)], encoding=encoding)
    assert_exact([abs(x) - abs(huge) == y], encoding=encoding)


@pytest.mark.parametrize("wide", [2**49, *slow(2**70)])
def test_both_ends_of_wide_domains(wide):
    x, y = cp.intvar(0, wide), cp.intvar(-wide, wide)
    for constraints, expected in [
        ([x >= wide - 1, y == -x], [(wide - 1, 1 - wide), (wide, -wide)]),
        ([x - y >= 2 * wide - 1], [(wide - 1, -wide), (wide, -wide), (wide, 1 - wide)]),
        ([3 * x + y == 5, x < 2], [(0, 5), (1, 2)]),
        ([cp.max([x, y]) == 0, abs(y) == wide], [(0, -wide)]),
        ([cp.AllDifferent(x, y), x == wide, y > wide - 2], [(wide, wide - 1)]),
        ([cp.Element([7, wide, -3], x) == y], [(0, 7), (1, wide), (2, -3)]),
    ]:
        assert sorted(enumerated(solver_for(constraints, []), [x, y])) == expected


@pytest.mark.parametrize(
    "name", ["sum", "and", "or", "not", "->", "-", "==", "element", "div", "boolval"]
)
def test_variables_named_like_operators(name):
    y, c = cp.intvar(0, 2, name="y"), cp.boolvar(name="c")
    x, b = cp.intvar(-1, 2, name=name), cp.boolvar(name=name)
    assert_exact([c == (cp.sum([x, y, c]) >= 2), cp.max([x, y]) != 1], [x, y, c])
    assert_exact([b | (y > 1), c.implies(b), cp.sum([b, y, c]) != 2], [b, y, c])
    for variable in (x, b):
        solver = sn.CPM_selnet(cp.Model(maximize=variable))
        assert (solver.solve(), solver.objective_value()) == (True, variable.ub)


def test_a_variable_named_like_the_negation_of_another():
    b, namesake = cp.boolvar(name="b"), cp.boolvar(name="~b")
    y = cp.intvar(0, 2, name="y")
    assert_exact([cp.max([~b, y]) > cp.max([namesake, y])], [b, namesake, y])


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("full_encoding", [False, *slow(True)])
@pytest.mark.parametrize("name", ["AllDifferent", "Table", "Maximum", "Element", "Modulo", "Count"])
def test_a_failed_add_leaves_nothing_behind(name, full_encoding, encoding):
    expr, a = drawn(name, f"failed{encoding}")
    good = [a.q == (expr if name in CONSTRAINTS else expr == 1), a.p | (cp.sum(a.ints) > 3)]
    variables = [*a.ints, a.p, a.q]
    solver = solver_for([], variables[:2], encoding, full_encoding=full_encoding)
    with pytest.raises(TypeError, match="integer"):
        solver.add([good, a.ints[0] == 0, a.p | (cp.sum(a.ints) > 1.5) | ~a.q])
    solver.add([good, [x >= x.lb for x in variables]])
    assert sorted(enumerated(solver, variables)) == sorted(brute_force(good, variables))


@pytest.mark.parametrize("limit", [1, 10, 40, 150])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_refusal_leaves_the_solver_usable(encoding, limit):
    x, b = cp.intvar(0, 4, shape=3), cp.boolvar()
    constraints = [b | (cp.sum(x * [37, 11, 23]) == 94) | (x[0] > 3), x[0] + 1 != x[1]]
    constraints += [b == (cp.sum(x) > 5), ~b | cp.AllDifferent(x)]
    solver = solver_for(constraints, [], encoding)
    try:
        solver.solve(max_clauses=limit)
    except sn.TooManyClausesError:
        solver.solve()
    else:
        assert limit > 10
    assert sorted(enumerated(solver, [*x, b])) == sorted(brute_force(constraints, [*x, b]))


def test_a_constraint_over_a_chosen_limit_is_refused_by_add():
    x = cp.intvar(0, 9, shape=12)
    solver = solver_for([], x[:2], max_clauses=60)
    with pytest.raises(sn.TooManyClausesError):
        solver.add([x[0] == 0, cp.sum(x * range(30, 42)) <= 1900])
    assert len(enumerated(solver.add(x[0] < x[1]), x[:2])) == 45


def test_an_unknown_encoding():
    with pytest.raises(ValueError, match="unknown encoding 'unary'"):
        sn.CPM_selnet().encoding = "unary"


def test_a_small_job_shop_has_few_clauses(tmp_path):
    machines, durations = [[0, 1, 2], [0, 2, 1], [1, 2, 0]], [[30, 20, 20], [20, 10, 40], [40] * 3]
    start, end = cp.intvar(0, 260, shape=(3, 3)), cp.intvar(0, 260, shape=(3, 3))
    model = cp.Model(end == start + durations, end[:, :-1] <= start[:, 1:], minimize=cp.max(end))
    for s, t in combinations(product(range(3), repeat=2), 2):
        if machines[s[0]][s[1]] == machines[t[0]][t[1]]:
            model += (end[s] <= start[t]) | (end[t] <= start[s])
    sn.write_dimacs(cp.Model(model.constraints), tmp_path / "shop.cnf")
    assert len(CNF(from_file=str(tmp_path / "shop.cnf")).clauses) < 5200
    assert model.solve(solver="ortools", num_workers=1)
    optimum = model.objective_value()
    assert (model.solve(solver="selnet"), model.objective_value()) == (True, optimum)

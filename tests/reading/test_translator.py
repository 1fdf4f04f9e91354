"""CPMpy's expressions through the translator, against CPMpy's own evaluation of them."""

import inspect
import random
from functools import reduce
from itertools import combinations, product
from operator import xor

import cpmpy as cp
import pytest
from cpmpy.exceptions import IncompleteFunctionError
from cpmpy.expressions import globalconstraints as gc
from cpmpy.expressions import globalfunctions as gf
from cpmpy.transformations.get_variables import get_variables
from pysat.formula import CNF
from truth import RELATIONS, brute_force, enumerated, seeds, slow, values_of

import cpmpy_selnet as sn

ENCODINGS = ["auto", "direct", "order", "binary"]
AUTOMATON = [("a", 0, "a"), ("a", 1, "b"), ("b", 0, "b"), ("b", 2, "a"), ("b", -1, "c")]
DIAGRAM = [("r", 0, "a"), ("r", 1, "b"), ("r", 2, "b"), ("a", 1, "t"), ("b", 0, "t"), ("b", 2, "t")]


class Arguments:
    """Draws the arguments of a global from a few variables."""

    def __init__(self, seed, is_plain):
        self.rng, self.is_plain = random.Random(seed), is_plain
        domains = [(0, 2), self.rng.choice([(-2, 1), (0, 3)]), self.rng.choice([(1, 3), (0, 2)])]
        self.ints = [cp.intvar(*ends, name=name) for ends, name in zip(domains, "xyz", strict=True)]
        self.p, self.q = cp.boolvar(name="p"), cp.boolvar(name="q")
        self.one = cp.intvar(1, 1, name="one")
        self.drawn = self.rng.randrange(3)

    def variable(self):
        self.drawn += 1
        return self.ints[self.drawn % 3]

    def expression(self):
        x, (first, _, last) = self.variable(), self.ints
        if self.is_plain:
            return x
        linear = [x, first, x + 1, 1 - x, 2 * x, x - last, self.p + self.q, x + self.p]
        return self.rng.choice([*linear, abs(x), cp.max([x, 1]), self.one])

    def number(self):
        if self.is_plain or self.rng.random() < 0.6:
            return self.expression()
        return self.rng.choice([0, 1, 2, self.p, ~self.p, self.ints[0] > 0])

    def numbers(self, n=3):
        return [self.expression(), *(self.number() for _ in range(n - 1))]

    def expressions(self, n=3):
        return [self.expression() for _ in range(n)]

    def boolean(self):
        literals = [self.p, self.q, ~self.p]
        others = [self.variable() != 1, self.p | self.q, cp.BoolVal(True), cp.BoolVal(False)]
        return self.rng.choice(literals if self.is_plain else literals + others)

    def booleans(self, n):
        return [self.boolean() for _ in range(n)]

    def constants(self, n, least=-1):
        return [self.rng.randint(least, 3) for _ in range(n)]

    def rows(self):
        return [self.constants(2) for _ in range(5)]

    def tasks(self):
        ends = self.expressions(2) if self.rng.random() < 0.3 else None
        return self.numbers(2), [self.rng.randint(0, 2), self.rng.choice([1, self.number()])], ends


CONSTRAINTS = {
    "AllDifferent": lambda a: a.numbers(),
    "AllDifferentExceptN": lambda a: (a.numbers(), a.constants(2)),
    "AllDifferentExcept0": lambda a: a.numbers(),
    "AllEqual": lambda a: a.numbers(),
    "AllEqualExceptN": lambda a: (a.numbers(), a.constants(2)),
    "Circuit": lambda a: a.numbers(a.rng.randint(2, 3)),
    "Inverse": lambda a: (a.expressions(2), a.expressions(2)),
    "Table": lambda a: (a.expressions(2), a.rows()),
    "ShortTable": lambda a: (a.expressions(2), [*a.rows(), ["*", 1]]),
    "NegativeTable": lambda a: (a.expressions(2), a.rows()),
    "Regular": lambda a: (a.expressions(), AUTOMATON, "a", ["b", "c"]),
    "MDD": lambda a: (a.expressions(2), DIAGRAM),
    "IfThenElse": lambda a: a.booleans(3),
    "InDomain": lambda a: (a.expression(), a.constants(3)),
    "Xor": lambda a: [a.booleans(a.rng.randint(1, 4))],
    "Cumulative": lambda a: (*a.tasks(), [1, a.number()], a.number()),
    "CumulativeOptional": lambda a: (*a.tasks(), [1, 2], abs(a.number()), a.booleans(2)),
    "Reservoir": lambda a: (a.numbers(), a.constants(3, -3), -1, 3),
    "ReservoirOptional": lambda a: (a.numbers(), a.constants(3, -3), -1, 3, a.booleans(3)),
    "NoOverlap": lambda a: a.tasks(),
    "NoOverlapOptional": lambda a: (*a.tasks(), a.booleans(2)),
    "Precedence": lambda a: (a.expressions(), a.rng.sample(range(3), 2)),
    "GlobalCardinalityCount": lambda a: (a.numbers(), [0, 1], a.numbers(2), a.rng.random() < 0.4),
    "Increasing": lambda a: a.numbers(),
    "Decreasing": lambda a: a.numbers(),
    "IncreasingStrict": lambda a: a.numbers(),
    "DecreasingStrict": lambda a: a.numbers(),
    "LexLess": lambda a: (a.numbers(2), a.numbers(2)),
    "LexLessEq": lambda a: (a.numbers(2), a.numbers(2)),
    "LexChainLess": lambda a: [[a.numbers(2) for _ in range(3)]],
    "LexChainLessEq": lambda a: [[a.numbers(2) for _ in range(3)]],
}
# CPMpy 1.1.0 has no reservoirs.
CONSTRAINTS = {name: draw for name, draw in CONSTRAINTS.items() if hasattr(gc, name)}
FUNCTIONS = {
    "Minimum": lambda a: [a.numbers()],
    "Maximum": lambda a: [a.numbers()],
    "Abs": lambda a: [a.expression()],
    "Multiplication": lambda a: a.numbers(2),
    "Division": lambda a: (a.expression(), a.rng.choice([a.expression(), a.variable(), 2, -2])),
    "Modulo": lambda a: (a.expression(), a.rng.choice([a.expression(), a.variable(), 2, -2])),
    "Power": lambda a: (a.expression(), a.rng.randint(0, 3)),
    "Element": lambda a: (a.rng.choice([a.numbers(), a.constants(3)]), a.expression()),
    "NDElement": lambda a: (cp.cpm_array([a.numbers(2), a.constants(2)]), a.expressions(2)),
    "Count": lambda a: (a.numbers(), a.number()),
    "Among": lambda a: (a.numbers(), a.constants(2)),
    "NValue": lambda a: [a.numbers()],
    "NValueExcept": lambda a: (a.numbers(), 1),
}
PLACES = {
    "top": lambda c, b: c,
    "negated": lambda c, b: ~c,
    "implied": lambda c, b: b.implies(c),
    "implying": lambda c, b: c.implies(b),
    "reified": lambda c, b: b == c,
    "nested": lambda c, b: (c & b) | ~(c | b),
    "counted": lambda c, b: 3 * c + 2 * b >= 3,
}
SEEDS = seeds(1, 5)


def solver_for(constraints, variables, encoding="auto", **options):
    solver = sn.CPM_selnet(**options)
    solver.encoding = encoding
    return solver.add([constraints, [x >= x.lb for x in variables]])


def assert_exact(constraints, variables=None, **options):
    variables = variables or get_variables(constraints)
    found = enumerated(solver_for(constraints, variables, **options), variables)
    assert sorted(found) == sorted(brute_force(constraints, variables)), (constraints, options)


def drawn(name, seed):
    """A global, with plain variables for arguments one time in three."""
    a = Arguments(f"{name}{seed}", is_plain=random.Random(f"{seed}{name}").random() < 0.33)
    if name in CONSTRAINTS:
        return getattr(gc, name)(*CONSTRAINTS[name](a)), a
    return getattr(gf, name)(*FUNCTIONS[name](a)), a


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
    assert len(CNF(from_file=str(tmp_path / "mod.cnf")).clauses) < 20_000
    assert model.solve(solver="selnet")
    assert x.value() < 0
    assert -x.value() % 100 == 45


def test_a_task_that_is_present_has_no_negative_duration():
    start, duration = cp.intvar(0, 1, shape=2), cp.intvar(-1, 1, shape=2)
    assert_exact([cp.NoOverlapOptional(start, duration, is_present=cp.boolvar(shape=2))])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", CONSTRAINTS | FUNCTIONS)
def test_each_global_in_each_place(name, seed):
    for place, put in PLACES.items():
        expr, a = drawn(name, f"{seed}{place}")
        if name in FUNCTIONS:
            expr = a.rng.choice(list(RELATIONS.values()))(expr, a.number())
        options = {"encoding": a.rng.choice(ENCODINGS), "full_encoding": a.rng.random() < 0.2}
        assert_exact([put(expr, cp.boolvar(name="b"))], **options)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", CONSTRAINTS | FUNCTIONS)
def test_each_global_in_an_objective(name, seed):
    expr, a = drawn(name, seed)
    objective = 5 * expr + a.ints[0] - a.ints[1]
    variables, values = get_variables(objective), {}
    for point in product(*(range(x.lb, x.ub + 1) for x in variables)):
        for x, value in zip(variables, point, strict=True):
            x._value = bool(value) if x.is_bool() else value
        try:
            values[point] = objective.value()
        except IncompleteFunctionError:
            continue
    solver = solver_for([], variables, a.rng.choice(ENCODINGS))
    for best in (min, max):
        solver.objective(objective, minimize=best is min)
        assert solver.solve() == bool(values), objective
        if values:
            found = values[values_of(variables)]
            assert found == solver.objective_value() == best(values.values()), objective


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
    assert len(CNF(from_file=str(tmp_path / "shop.cnf")).clauses) < 20_000
    assert model.solve(solver="ortools", num_workers=1)
    optimum = model.objective_value()
    assert (model.solve(solver="selnet"), model.objective_value()) == (True, optimum)

"""Every encoding of sums and integers, on every assignment of a few variables."""

import random
from itertools import product

import pytest
from helpers.truth import NETWORKS, RELATIONS, SAMPLED_NETWORKS, seeds, slow
from pysat.solvers import Solver

from cpmpy_selnet.encoding.encoder import Encoder
from cpmpy_selnet.encoding.normal import LinearSum
from cpmpy_selnet.encoding.numbers.arithmetic import BOTH_WAYS, Arithmetic
from cpmpy_selnet.encoding.numbers.functions import lookup
from cpmpy_selnet.encoding.numbers.integers import Sum
from cpmpy_selnet.encoding.numbers.tables import all_different
from cpmpy_selnet.encoding.options import Options, TooManyClausesError
from cpmpy_selnet.encoding.pool import CnfSink
from cpmpy_selnet.encoding.sink import FALSE, TRUE
from cpmpy_selnet.support.stopping import Stop

METHODS = ["unary", "mergers", "radix", "adders"]
PLACES = ["plain", "implied", "implying", "reified"]
FULL = Options(full_encoding=True)


class Formula:
    """Integers, of which those of two values serve as Booleans, and the points that are left."""

    def __init__(self, domains, unary=True):
        self.sink = CnfSink([])
        self.encoder = Encoder(self.sink, incremental=True)
        self.arithmetic = Arithmetic(self.encoder)
        self.integers = [self.arithmetic.integer(range(lb, ub + 1), unary) for lb, ub in domains]
        self.switch = self.arithmetic.new_literal()
        self.points = list(product(*(range(lb, ub + 1) for lb, ub in domains), (0, 1)))
        self.solutions = set(self.points)

    def total(self, weights, constant=0):
        total = Sum(constant)
        for weight, x in zip(weights, self.integers, strict=False):
            total.add(weight, x)
        return total

    def post(self, total, value, relation, place="plain"):
        """``value`` gives the sum at a point. The switch is the other side of an implication."""
        if place in ("plain", "implied"):
            self.arithmetic.require(total, relation, [-self.switch] if place == "implied" else [])
        else:
            polarity = BOTH_WAYS if place == "reified" else (-1,)
            literal = self.arithmetic.comparison(total, relation, polarity)
            for sign in polarity:
                self.encoder.add_clause([sign * literal, -sign * self.switch])
        allowed = {
            "plain": {(True, 0), (True, 1)},
            "implied": {(True, 0), (True, 1), (False, 0)},
            "implying": {(True, 1), (False, 0), (False, 1)},
            "reified": {(True, 1), (False, 0)},
        }[place]
        holds = RELATIONS[relation]
        self.solutions = {p for p in self.solutions if (holds(value(p), 0), p[-1]) in allowed}

    def post_linear(self, weights, relation, bound, place="plain"):
        self.post(self.total(weights, -bound), lambda p: dot(weights, p) - bound, relation, place)

    def spelled(self, point):
        literals = [x.spelled(value) for x, value in zip(self.integers, point, strict=False)]
        return [*(x for part in literals for x in part), self.switch * (2 * point[-1] - 1)]

    def solver(self):
        return Solver(name="glucose4", bootstrap_with=[[self.switch, -self.switch], *self.clauses])

    @property
    def clauses(self):
        return self.sink.clauses

    def assert_exact(self, options=None):
        self.encoder.flush(options or Options())
        with self.solver() as solver:
            assert {p for p in self.points if solver.solve(self.spelled(p))} == self.solutions

    def assert_one_model_each(self):
        """Completes what has been written in halves, and counts over all the variables."""
        self.encoder.flush(FULL)
        with self.solver() as solver:
            solver.add_clause([self.sink.pool.top, -self.sink.pool.top])
            for count, _ in enumerate(solver.enum_models(), 1):
                assert count <= len(self.solutions)
        self.assert_exact(FULL)

    def propagated(self, assumed):
        """What unit propagation derives, or None on a conflict. PySAT's would hide the units."""
        true, size = set(assumed), None
        while size != len(true):
            size = len(true)
            for clause in self.clauses:
                if len(left := {x for x in clause if -x not in true}) < 2:
                    if not left:
                        return None
                    true |= left
        return true


def dot(weights, point):
    return sum(weight * value for weight, value in zip(weights, point, strict=False))


def random_options(rng):
    return Options(rng.choice(NETWORKS), rng.random() < 0.2, rng.random() < 0.7)


def random_weights(rng, n):
    largest = rng.choice([2, 3, 9, 100, 2**70])
    return [rng.choice([largest, rng.randint(-largest, largest)]) for _ in range(n)]


def random_formula(rng):
    """Booleans, a group of them with at most one true or false, and integers."""
    domains = [(lb := rng.randint(-3, 2), lb + rng.randint(2, 3)) for _ in range(rng.randint(0, 2))]
    booleans = 6 - 2 * len(domains) + bool(domains)
    formula = Formula([(0, 1)] * booleans + domains, unary=rng.random() < 0.8)
    if sign := rng.choice([0, 1, -1]):
        size = rng.randint(3, booleans)
        formula.post_linear([sign] * size, "<=", 1 if sign > 0 else 1 - size)
    return formula


@pytest.mark.parametrize("seed", seeds(1, 5))
@pytest.mark.parametrize("method", METHODS)
def test_every_bound_and_relation(force, method, seed):
    force(method)
    rng = random.Random(seed)
    weights = [rng.choice([1, -1]) * weight for weight in rng.sample(range(1, 8), 3)]
    for relation, bound in product(RELATIONS, range(-16, 17)):
        formula = Formula([(0, 1), (0, 1), (-1, 1)])
        formula.post_linear(weights, relation, bound, rng.choice(PLACES))
        formula.assert_exact(random_options(rng))
        formula.assert_one_model_each()


@pytest.mark.parametrize("seed", seeds(8, 100))
@pytest.mark.parametrize("method", METHODS)
def test_several_bounds_on_sums_with_groups_and_integers(force, method, seed):
    force(method)
    rng = random.Random(seed)
    formula = random_formula(rng)
    for _ in range(2):
        weights = random_weights(rng, len(formula.integers))
        for _ in range(rng.randint(1, 2)):
            bound = dot(weights, rng.choice(formula.points)) + rng.randint(-1, 1)
            formula.post_linear(weights, rng.choice(list(RELATIONS)), bound, rng.choice(PLACES))
            if rng.random() < 0.5:
                formula.assert_exact(random_options(rng))
    formula.assert_one_model_each()


@pytest.mark.parametrize("longest", [4, *slow(8)])
@pytest.mark.parametrize("network", SAMPLED_NETWORKS)
def test_each_merger_on_all_sorted_runs(force, network, longest):
    force("mergers")
    for a, b in product(range(2, longest + 1), repeat=2):
        for ubound in range(a + b):
            formula = Formula([(0, a), (0, b)])
            options = Options(network, fuse=(a + ubound) % 2 == 0)
            assert_moving_bound(formula, [1, 1], ubound, options)
            formula.assert_one_model_each()


def assert_moving_bound(formula, weights, ubound, options):
    formula.encoder.flush(options)
    linear = formula.total(weights).linear()
    at_most = formula.encoder.upper_bounds(linear, ubound, options, Stop())
    paid = {p: (dot(weights, p) - linear.offset) // linear.scale for p in formula.solutions}
    with formula.solver() as solver:
        for point, weight in paid.items():
            for bound in {0, weight - 1, weight, ubound}:
                if 0 <= bound <= ubound:
                    assumed = [*formula.spelled(point), *at_most(bound)]
                    assert (FALSE not in assumed and solver.solve(assumed)) == (weight <= bound)


@pytest.mark.parametrize("seed", seeds(8, 100))
@pytest.mark.parametrize("method", METHODS[:3])
def test_moving_upper_bounds(force, method, seed):
    force(method)
    rng = random.Random(seed)
    formula = random_formula(rng)
    weights = random_weights(rng, len(formula.integers))
    for _ in range(2):
        ubound = rng.randint(0, formula.total(weights).linear().total)
        assert_moving_bound(formula, weights, ubound, random_options(rng))
    formula.assert_exact()


@pytest.mark.parametrize("unary", [True, False])
@pytest.mark.parametrize("relation", RELATIONS)
@pytest.mark.parametrize("weights", [(1, -1), (1, 1), (-2, 3), (3, 0), (-2, 0)], ids=str)
def test_one_integer_or_two(weights, relation, unary):
    for bound in range(-9, 10):
        formula = Formula([(-2, 2), (-1, 2)], unary)
        formula.post_linear(weights, relation, bound, PLACES[bound % 4])
        formula.assert_exact()
        formula.assert_one_model_each()


@pytest.mark.parametrize("unary", [True, False])
@pytest.mark.parametrize("method", METHODS)
def test_lookups(force, method, unary):
    force(method)
    rng = random.Random(method)
    for entries in product([-3, 0, 5], repeat=3):
        table = dict(enumerate([*entries, rng.choice([5, 8])], -1))
        formula = Formula([(-1, 2), (-3, 1)], unary)
        total = formula.total([0, 2], -1)
        total.add(1, lookup(formula.arithmetic, formula.integers[0], table))
        relation, place = rng.choice(list(RELATIONS)), rng.choice(PLACES)
        formula.post(total, lambda p, table=table: table[p[0]] + 2 * p[1] - 1, relation, place)
        formula.assert_exact()
        formula.assert_one_model_each()


@pytest.mark.parametrize("is_implied", [False, True])
def test_all_different(is_implied):
    for domains in product([(0, 2), (1, 2), (1, 1), (1, 4)], repeat=3):
        formula = Formula(domains)
        all_different(formula.arithmetic, formula.integers, [-formula.switch] * is_implied)
        formula.solutions = {
            p for p in formula.points if len(set(p[:3])) == 3 or (is_implied and not p[-1])
        }
        formula.assert_exact()
        formula.assert_one_model_each()


def test_a_refused_converse_is_written_under_a_higher_limit():
    formula = Formula([(0, 9), (0, 9)])
    formula.post_linear([1, -1], "<=", 0, "implying")
    formula.assert_exact()
    with pytest.raises(TooManyClausesError):
        formula.encoder.flush(Options(full_encoding=True, max_clauses=1))
    formula.assert_one_model_each()


def assert_arc_consistent(formula, rng):
    """On Booleans. A literal is derived if and only if all the remaining solutions have it."""
    solutions = [set(formula.spelled(point)) for point in formula.solutions]
    variables = [x.literals[0] for x in formula.integers]
    for _ in range(25):
        chosen = rng.sample(variables, rng.randrange(len(variables)))
        assumed = {rng.choice([1, -1]) * x for x in chosen}
        left, derived = [s for s in solutions if assumed <= s], formula.propagated(assumed)
        assert (derived is None) == (not left)
        if left:
            assert {x for x in derived if abs(x) in variables} == set.intersection(*left)


@pytest.mark.parametrize("seed", seeds(8, 100))
@pytest.mark.parametrize("sizes", [(1, 1, 2, 3), (2, 2, 2, 5), range(1, 30)], ids=str)
def test_one_bound_on_weighted_booleans_merged_directly_is_arc_consistent(force, sizes, seed):
    force("unary")  # a merger takes a heavy literal several times, and then propagates less
    rng = random.Random(seed)
    formula = Formula([(0, 1)] * 8)
    weights = [rng.choice([1, -1]) * rng.choice(sizes) for _ in range(8)]
    formula.post_linear(weights, rng.choice(["<=", ">="]), dot(weights, rng.choice(formula.points)))
    formula.encoder.flush(random_options(rng))
    assert_arc_consistent(formula, rng)


@pytest.mark.parametrize("seed", seeds(8, 100))
def test_one_bound_on_a_count_with_repeats_is_arc_consistent(seed):
    rng = random.Random(seed)
    formula = Formula([(0, 1)] * 8)
    variables = [x.literals[0] for x in formula.integers]
    literals = [rng.choice([1, 1, -1]) * x for x in rng.choices(variables, k=18)]
    relation, bound = rng.choice(["<=", ">="]), rng.randint(5, 13)
    formula.encoder.add([LinearSum.of(literals).compared(relation, bound)])
    formula.encoder.flush(random_options(rng))
    counts = {p: sum(map(formula.spelled(p).__contains__, literals)) for p in formula.points}
    formula.solutions = {p for p, count in counts.items() if RELATIONS[relation](count, bound)}
    assert_arc_consistent(formula, rng)


@pytest.mark.parametrize("relation", RELATIONS)
@pytest.mark.parametrize("weights", [(1, -1), (1, 1), (-2, 3), (2, 1)], ids=str)
def test_two_integers_are_bounds_consistent(weights, relation):
    formula = Formula([(-2, 2), (-1, 4)])
    formula.post_linear(weights, relation, 1)
    formula.encoder.flush(Options())
    ranges = [
        [(a, b) for a in x.unary.values for b in x.unary.values if a <= b] for x in formula.integers
    ]
    for box in product(*ranges):
        sides = list(zip(formula.integers, box, strict=True))
        assumed = {
            lit for x, (a, b) in sides for lit in (x.unary.reaches(a), -x.unary.reaches(b + 1))
        }
        left = [
            p
            for p in formula.solutions
            if all(a <= v <= b for v, (a, b) in zip(p, box, strict=False))
        ]
        derived = formula.propagated(assumed - {TRUE})
        assert (derived is None) == (not left)
        if left:
            assert derived >= set.intersection(*(set(formula.spelled(p)) for p in left))


@pytest.mark.parametrize("size", [3, 6, 64])
@pytest.mark.parametrize("relation", ["==", "!="])
@pytest.mark.parametrize("weights", [(1, -1), (1, 1), (-2, 3)], ids=str)
def test_two_integers_are_domain_consistent(weights, relation, size):
    rng = random.Random(size)
    formula = Formula([(-1, size - 2), (0, size - 1)])
    formula.post_linear(weights, relation, 2)
    takes = {
        (i, value): formula.arithmetic.has_value(x, value)
        for i, x in enumerate(formula.integers)
        for value in x.unary.values
    }
    formula.encoder.flush(Options())
    for _ in range(8 if size > 9 else 60):
        kept = [
            rng.sample(x.unary.values, rng.choice([1, 2, size - 1, size])) for x in formula.integers
        ]
        left = [p for p in formula.solutions if p[0] in kept[0] and p[1] in kept[1]]
        derived = formula.propagated({-x for (i, v), x in takes.items() if v not in kept[i]})
        assert (derived is None) == (not left)
        if left:
            possible = {case for case, literal in takes.items() if -literal not in derived}
            assert possible == {(i, p[i]) for p in left for i in (0, 1)}

"""Seeded native CP-SAT models, with every kind of constraint."""

import random
from itertools import product

import ortools
from ortools.sat.python import cp_model

# Earlier releases take enforcement literals on clauses and linear constraints alone.
ENFORCES_ALL = tuple(map(int, ortools.__version__.split(".")[:2])) >= (9, 15)


class RandomProto:
    def __init__(self, kind, seed):
        self.rng = rng = random.Random(f"{kind}{seed}")
        self.model = model = cp_model.CpModel()
        self.bools = [model.new_bool_var(f"b{i}") for i in range(4)]
        self.bools.append(model.new_constant(rng.randint(0, 1)))
        domains = [range(4), range(-2, 3), rng.sample(range(-4, 7), 4), range(rng.randint(1, 3))]
        self.ints = [self.integer(values) for values in domains]
        for name in (kind, rng.choice(["linear", "bool_or", kind])):
            constraint = KINDS[name](self, model)
            is_plain = name in ("linear", "holes", "bool_or", "bool_and")
            if constraint is not None and (is_plain or ENFORCES_ALL) and rng.random() < 0.4:
                constraint.only_enforce_if(self.literals(rng.randint(1, 2)))
        if rng.random() < 0.8:
            rng.choice([model.minimize, model.maximize])(self.total(7) + rng.randint(-9, 9))
        if rng.random() < 0.2:
            model.add_assumptions(self.literals(2))
        for x in rng.sample(self.ints, rng.choice([0, 0, 2])):
            model.add_hint(x, rng.randint(-1, 3))

    def integer(self, values):
        return self.model.new_int_var_from_domain(cp_model.Domain.from_values(list(values)), "")

    def literals(self, n):
        return [self.rng.choice([x, ~x]) for x in self.rng.choices(self.bools, k=n)]

    def variables(self, n):
        return self.rng.choices([*self.ints, *self.ints, self.bools[0]], k=n)

    def affine(self):
        [x] = self.variables(1)
        return self.rng.choice([x, x, x, x + 1, -x, 2 * x - 1, self.rng.randint(-1, 3)])

    def affines(self, n):
        return [self.affine() for _ in range(n)]

    def total(self, n):
        terms = self.rng.sample(self.ints + self.literals(4), n)
        return sum(self.rng.choice([1, 1, -1, 2, -3, 17]) * x for x in terms)

    def values(self, n, least=-1):
        return [self.rng.randint(least, 3) for _ in range(n)]

    def intervals(self):
        intervals = []
        for start in self.affines(3):
            size = self.rng.choice([0, 1, 2, self.ints[0], self.integer([1, 2])])
            times = start, size, self.integer(range(-9, 15))
            [present] = self.literals(1)
            is_optional = self.rng.random() < 0.4
            new = (
                self.model.new_optional_interval_var if is_optional else self.model.new_interval_var
            )
            intervals.append(new(*times, *[present] * is_optional, ""))
        return intervals

    def arcs(self):
        pairs = [(a, b) for a, b in product(range(4), repeat=2) if a != b]
        pairs = self.rng.sample(pairs, 9) + [(1, 1)] * (self.rng.random() < 0.2)
        arcs = [(a, b, self.model.new_bool_var("")) for a, b in pairs]
        self.model.add_implication(*self.literals(1), arcs[0][2])
        return arcs

    def divisor(self):
        return self.rng.choice([2, 3, self.integer([1, 2, 4])])

    def amount(self):
        return self.rng.choice([0, 1, 2, self.ints[0]])


def _linear(r, model):
    total, bound = r.total(r.rng.randint(1, 5)), r.rng.randint(-2, 4)
    return model.add(r.rng.choice([total <= bound, total > bound, total == bound, total != bound]))


KINDS = {
    "linear": _linear,
    "holes": lambda r, m: m.add_linear_expression_in_domain(
        r.total(3), cp_model.Domain.from_values(r.rng.sample(range(-6, 9), 7))
    ),
    "bool_or": lambda r, m: m.add_bool_or(r.literals(r.rng.randint(0, 3))),
    "bool_and": lambda r, m: m.add_bool_and(r.literals(r.rng.randint(0, 2))),
    "bool_xor": lambda r, m: m.add_bool_xor(r.literals(r.rng.randint(1, 4))),
    "at_most_one": lambda r, m: m.add_at_most_one(r.literals(r.rng.randint(0, 4))),
    "exactly_one": lambda r, m: m.add_exactly_one(r.literals(r.rng.randint(0, 4))),
    "max": lambda r, m: m.add_max_equality(r.affine(), [r.total(2), *r.affines(2)]),
    "min": lambda r, m: m.add_min_equality(r.affine(), r.affines(r.rng.randint(1, 3))),
    "abs": lambda r, m: m.add_abs_equality(r.affine(), r.affine()),
    "product": lambda r, m: m.add_multiplication_equality(
        r.affine(), r.affines(r.rng.randint(1, 3))
    ),
    "division": lambda r, m: m.add_division_equality(
        r.affine(), r.affine(), r.rng.choice([1, -1]) * r.divisor()
    ),
    "modulo": lambda r, m: m.add_modulo_equality(r.affine(), r.affine(), r.divisor()),
    "all_different": lambda r, m: m.add_all_different(r.affines(r.rng.randint(1, 4))),
    "element": lambda r, m: m.add_element(*r.variables(1), r.affines(3), r.affine()),
    "allowed": lambda r, m: m.add_allowed_assignments(
        r.affines(2), [r.values(2) for _ in range(r.rng.choice([0, 9, 12]))]
    ),
    "forbidden": lambda r, m: m.add_forbidden_assignments(
        r.affines(2), [r.values(2) for _ in range(r.rng.choice([0, 9, 12]))]
    ),
    "automaton": lambda r, m: m.add_automaton(
        r.affines(3),
        0,
        r.values(2, 0),
        [
            (a, v, r.rng.randrange(3))
            for a, v in r.rng.sample(list(product(range(3), range(-1, 3))), 9)
        ],
    ),
    "inverse": lambda r, m: m.add_inverse(r.variables(2), [r.integer(range(-1, 3)), r.ints[0]]),
    "circuit": lambda r, m: m.add_circuit(r.arcs()),
    "routes": lambda r, m: m.add_multiple_circuit(r.arcs()),
    "reservoir": lambda r, m: m.add_reservoir_constraint(r.affines(3), r.values(3, -3), -1, 3),
    "reservoir_with_active": lambda r, m: m.add_reservoir_constraint_with_active(
        r.affines(3),
        r.values(3, -3),
        r.literals(3),
        -1,
        2,  # a variable change can abort CP-SAT
    ),
    "no_overlap": lambda r, m: m.add_no_overlap(r.intervals()),
    "no_overlap_2d": lambda r, m: m.add_no_overlap_2d(r.intervals(), r.intervals()),
    "cumulative": lambda r, m: m.add_cumulative(r.intervals(), [1, r.amount(), 2], r.amount()),
}

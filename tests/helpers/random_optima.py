"""Seeded CP-SAT models whose every assignment is evaluated in NumPy, quickly enough for 10^5."""

import random

import numpy as np
from ortools.sat.python import cp_model

from helpers.truth import RELATIONS


class RandomOptimum:
    """``optimum`` is that of ``model``, or None. A term is CP-SAT's expression and its values."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.model = model = cp_model.CpModel()
        integers = rng.choice([0, 0, 1, 2, 3])
        domains = [[0, 1]] * rng.randint(3, 9 - 2 * integers)
        domains += [self.domain() for _ in range(integers)]
        grid = np.array(np.meshgrid(*domains)).reshape(len(domains), -1)
        declare = model.new_int_var_from_domain
        variables = [declare(cp_model.Domain.from_values(d), "") for d in domains]
        self.terms = list(zip(variables, grid, strict=True))
        self.booleans = self.terms[: len(domains) - integers]
        self.integers = self.terms[len(domains) - integers :]
        kinds = [self.linear] * 4 + [self.clause, self.clause, self.at_most_one]
        kinds += [self.function, self.table] * (rng.random() < 0.3)
        is_solution = np.ones(grid.shape[1], bool)
        for _ in range(rng.randint(1, 5)):
            is_solution &= rng.choice(kinds)()
        cost, costs = self.total(rng.randint(1, len(domains)), range(-9, 10))
        model.minimize(cost)
        self.optimum = int(costs[is_solution].min()) if is_solution.any() else None

    def domain(self):
        if self.rng.random() < 0.2:
            return sorted(self.rng.sample(range(-4, 7), 4))
        start = self.rng.choice([0, 0, 1, -2])
        return list(range(start, start + self.rng.randint(3, 6)))

    def literals(self, n):
        chosen = self.rng.sample(self.booleans, min(n, len(self.booleans)))
        pairs = [self.rng.choice([(x, v == 1), (~x, v == 0)]) for x, v in chosen]
        return [x for x, _ in pairs], np.array([v for _, v in pairs])

    def total(self, n, weights):
        terms = self.rng.sample(self.terms, min(n, len(self.terms)))
        factors = [self.rng.choice(weights) or 1 for _ in terms]
        return [sum(w * term[i] for w, term in zip(factors, terms, strict=True)) for i in (0, 1)]

    def linear(self):
        weights = self.rng.choice([[1], [1, -1], [1, -1, 2, -3], range(-12, 13)])
        total, values = self.total(self.rng.randint(2, 6), weights)
        relation = RELATIONS[self.rng.choice(["<=", ">="] * 3 + ["==", "==", "!="])]
        bound = int(self.rng.choice(values))
        constraint, holds = self.model.add(relation(total, bound)), relation(values, bound)
        if self.rng.random() < 0.6:
            return holds
        literals, truths = self.literals(self.rng.randint(1, 2))
        constraint.only_enforce_if(literals)
        return holds | ~truths.all(axis=0)

    def clause(self):
        literals, truths = self.literals(self.rng.randint(2, 3))
        self.model.add_bool_or(literals)
        return truths.any(axis=0)

    def at_most_one(self):
        literals, truths = self.literals(self.rng.randint(2, 4))
        if self.rng.random() < 0.5:
            self.model.add_at_most_one(literals)
            return truths.sum(axis=0) <= 1
        self.model.add_exactly_one(literals)
        return truths.sum(axis=0) == 1

    def function(self):
        model, (z, c) = self.model, self.rng.choice(self.integers or self.terms)
        (x, a), (y, b) = self.rng.sample(self.terms, 2)
        match self.rng.randrange(6):
            case 0:
                model.add_max_equality(z, [x, y])
                return c == np.maximum(a, b)
            case 1:
                model.add_abs_equality(z, x - y)
                return c == abs(a - b)
            case 2:
                model.add_multiplication_equality(z, [x, y])
                return c == a * b
            case 3:
                model.add_modulo_equality(z, x, 2)
                return c == np.fmod(a, 2)
            case 4:
                model.add_division_equality(z, x, 2)
                return c == np.trunc(a / 2)
        model.add_all_different([x, y, z])
        return (a != b) & (a != c) & (b != c)

    def table(self):
        (x, a), (y, b) = self.rng.sample(self.terms, 2)
        rows = [(int(a[i]), int(b[i])) for i in self.rng.choices(range(len(a)), k=5)]
        self.model.add_allowed_assignments([x, y], rows)
        return np.any([(a == p) & (b == q) for p, q in rows], axis=0)

"""Seeded random CPMpy models, with counts and weighted sums in every kind of place."""

import random

import cpmpy as cp
import numpy as np

from helpers.truth import RELATIONS


class RandomModel:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.bools = list(cp.boolvar(shape=4, name="b"))
        self.bit = cp.intvar(0, 1, name="bit")
        self.ints = [cp.intvar(0, 2, name="i"), cp.intvar(-1, 2, name="j")]
        self.variables = [*self.bools, self.bit, *self.ints]
        self.shared = self.terms(0)
        self.constraints = [self.formula(2) for _ in range(self.rng.randint(1, 3))]
        self.objective = self.number(1) + self.rng.choice([1, 7, -20]) * self.rng.choice(self.ints)

    def one_of(self, *makers):
        return self.rng.choice(makers)()

    def literal(self):
        x = self.rng.choice(self.bools)
        return ~x if self.rng.random() < 0.3 else x

    def relate(self, a, b):
        relation = self.rng.choice(list(RELATIONS.values()))
        left, right = self.rng.sample([a, b], 2)
        # On the left, an integer of NumPy 1 does the comparing itself, and CPMpy never sees it.
        return relation(int(left) if isinstance(left, np.integer) else left, right)

    def term(self, depth):
        return self.one_of(
            *[self.literal] * 5,
            lambda: self.bit,
            lambda: self.relate(self.rng.choice(self.ints), self.rng.randint(-1, 2)),
            lambda: self.formula(depth - 1) if depth > 0 else self.literal(),
        )

    def terms(self, depth):
        return [self.term(depth) for _ in range(self.rng.randint(2, 7))]

    def weighted(self, weights, depth):
        return cp.sum([self.rng.choice(weights) * term for term in self.terms(depth)])

    def linear(self, weights):
        return cp.sum([self.rng.choice(weights) * x for x in (*self.ints, self.bit)])

    def number(self, depth):
        things = [*self.ints, self.bit, self.rng.choice(self.ints) + 1]
        return self.one_of(
            lambda: cp.sum(self.terms(depth)),
            lambda: cp.sum(self.shared),
            lambda: cp.sum(self.rng.sample(self.shared, len(self.shared))),
            lambda: 3 - cp.sum(self.shared),
            lambda: cp.sum(self.terms(depth)) - cp.sum(self.terms(0)),
            lambda: self.weighted([1, -1, 2, 3], depth),
            lambda: self.weighted([2, -2, 4], depth),
            lambda: self.weighted([-5, 3, 7, 11], 0),
            lambda: self.weighted([1, -97, 1000, 12_345, 2**31], 0),
            lambda: self.linear([1, -1]),
            lambda: self.linear([2, -3, 41, -1000]) + self.weighted([1, 40], 0),
            lambda: cp.Element(self.rng.choices(range(-9, 30), k=3), self.ints[0]),
            lambda: cp.Count(things, self.rng.choice([0, 1, 2, self.ints[0]])),
            lambda: cp.Among(things, self.rng.choices(range(3), k=2)),
            lambda: cp.NValue(things),
            lambda: abs(cp.sum(self.terms(0)) - 2),
            lambda: cp.max([cp.sum(self.shared), self.ints[0]]),
        )

    def comparison(self, depth):
        other = self.one_of(
            *[lambda: self.rng.randint(-1, 5)] * 4,
            lambda: np.int64(self.rng.randint(0, 3)),
            lambda: self.rng.choice(self.ints),
            lambda: self.rng.choice([-2, -1, 2]) * self.rng.choice(self.ints) + 1,
            lambda: self.ints[0] + self.ints[1],
            lambda: self.rng.choice([40, -97, 1000, 2**31]),
            lambda: self.number(0),
        )
        return self.relate(self.number(depth), other)

    def formula(self, depth):
        if depth <= 0:
            return self.comparison(0)

        def inner():
            return self.one_of(self.literal, *[lambda: self.formula(depth - 1)] * 2)

        return self.one_of(
            *[lambda: self.comparison(depth)] * 3,
            lambda: ~self.formula(depth - 1),
            lambda: inner() | inner(),
            lambda: inner() & inner(),
            lambda: inner() ^ inner(),
            lambda: inner() == inner(),
            lambda: inner() != inner(),
            lambda: inner().implies(inner()),
            lambda: inner().implies(inner()),
            lambda: cp.AllDifferent(self.ints[0], self.ints[1] + self.bit, self.literal()),
            lambda: cp.GlobalCardinalityCount([*self.ints, self.bit], [0, 1], [self.ints[0], 1]),
        )

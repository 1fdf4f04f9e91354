"""Small random models with a sum whose bound is near the best that the other constraints allow."""

import random
from itertools import combinations, product

import cpmpy as cp
from pysat.solvers import Solver

from .truth import RELATIONS

UPPER, LOWER = ("<=", "<", "==", "!="), (">=", ">", "==", "!=")


class TightModel:
    """Its ``solutions`` come from plain Python, so that a few thousand assignments take no time."""

    def __init__(self, seed, n=11, is_weighted=None, relation=None):
        self.rng = rng = random.Random(seed)
        self.x = list(cp.boolvar(shape=n, name="x"))
        signs = [rng.choice([1, 1, 1, -1]) for _ in range(n)]
        self.terms = [sign * (at + 1) for at, sign in enumerate(signs)]
        self.clauses = [
            rng.sample(self.terms, rng.randint(2, 4)) for _ in range(rng.randint(3, 12))
        ]
        for _ in range(rng.randint(0, 2)):
            self.clauses += map(list, combinations(rng.sample(self.terms, rng.randint(3, 4)), 2))
        for _ in range(rng.randint(0, 4)):
            self.clauses.append([rng.choice([t, -t]) for t in rng.sample(self.terms, 3)])
        self.few = rng.sample(self.terms, 4) if rng.random() < 0.5 else []
        is_weighted = rng.random() < 0.4 if is_weighted is None else is_weighted
        sizes = rng.choice([[1, 2], [1, 2, 3], range(1, 60), [1, 2**70]]) if is_weighted else [1]
        self.weights = rng.choices(sizes, k=n)
        self.costs = {
            point: sum(w for w, t in zip(self.weights, self.terms, strict=True) if holds(t, point))
            for point in product((0, 1), repeat=n)
            if all(any(holds(t, point) for t in clause) for clause in self.clauses)
            and (not self.few or sum(holds(t, point) for t in self.few) == 2)
        }
        levels = sorted(set(self.costs.values())) or [3]
        self.bound = rng.choice([levels[0] - 2, levels[0] - 1, levels[0], *levels[:4], levels[-1]])
        self.relation = relation or rng.choice([*UPPER, "<=", "<="])
        self.is_mirrored = rng.random() < 0.5

    def literal(self, term):
        return self.x[term - 1] if term > 0 else ~self.x[-term - 1]

    @property
    def others(self):
        clauses = [cp.any([*map(self.literal, clause)]) for clause in self.clauses]
        return clauses + [cp.sum([*map(self.literal, self.few)]) == 2 for _ in self.few[:1]]

    def count(self, bound=None):
        """The bound on the sum. A mirrored model says the same of the false literals."""
        bound, sign = self.bound if bound is None else bound, -1 if self.is_mirrored else 1
        terms = zip(self.weights, self.terms, strict=True)
        total = cp.sum([weight * self.literal(sign * term) for weight, term in terms])
        if self.is_mirrored:
            return RELATIONS[LOWER[UPPER.index(self.relation)]](total, sum(self.weights) - bound)
        return RELATIONS[self.relation](total, bound)

    def solutions(self, assumed=(), bound=None):
        bound, is_kept = self.bound if bound is None else bound, RELATIONS[self.relation]
        return {
            point
            for point, cost in self.costs.items()
            if is_kept(cost, bound) and all(holds(term, point) for term in assumed)
        }


def holds(term, point):
    return point[abs(term) - 1] == (term > 0)


def dominating_set(side, most):
    """At most so many cells of a square grid, with every other cell next to one of them."""
    x = cp.boolvar(shape=(side, side), name="x")
    cells = list(product(range(side), repeat=2))
    near = [[x[b] for b in cells if abs(a[0] - b[0]) + abs(a[1] - b[1]) <= 1] for a in cells]
    return cp.Model([cp.any(some) for some in near], cp.sum(x) <= most), x


class PlantedChoice:
    """Groups of items, of which some pairs clash, as in Ke Xu's ``frb``. Items count from 0.

    The items of one group all clash. One choice with an item of every group is planted.
    """

    def __init__(self, seed=1, groups=20, size=11):
        rng, self.items = random.Random(seed), groups * size
        self.groups = [range(at, at + size) for at in range(0, self.items, size)]
        planted = {rng.choice(group) for group in self.groups}
        self.clashes = [pair for group in self.groups for pair in combinations(group, 2)]
        for _ in range(8 * groups):
            pairs = rng.sample(list(product(*rng.sample(self.groups, 2))), size * size // 4)
            self.clashes += [pair for pair in pairs if not planted.issuperset(pair)]

    def solutions(self):
        """The choices of as many items as there are groups. No count is needed to find them."""
        clauses = [[-a - 1, -b - 1] for a, b in self.clashes]
        clauses += [[item + 1 for item in group] for group in self.groups]
        with Solver("glucose4", bootstrap_with=clauses) as solver:
            return sorted(tuple(int(x > 0) for x in model) for model in solver.enum_models())

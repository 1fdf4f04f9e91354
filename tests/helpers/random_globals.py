"""Every global of CPMpy, on seeded arguments of every kind, in every kind of place."""

import random

import cpmpy as cp
from cpmpy.expressions import globalconstraints as gc
from cpmpy.expressions import globalfunctions as gf

AUTOMATON = [("a", 0, "a"), ("a", 1, "b"), ("b", 0, "b"), ("b", 2, "a"), ("b", -1, "c")]
AMBIGUOUS = [*AUTOMATON, ("a", 1, "a")]  # the last move on a symbol counts
DIAGRAM = [("r", 0, "a"), ("r", 1, "b"), ("r", 2, "b"), ("a", 1, "t"), ("b", 0, "t"), ("b", 2, "t")]


class Arguments:
    """Draws the arguments of a global from a few variables."""

    def __init__(self, seed, is_plain):
        self.rng, self.is_plain = random.Random(seed), is_plain
        domains = [(0, 2), self.rng.choice([(-2, 1), (0, 3), (-1, 0)])]
        domains.append(self.rng.choice([(1, 3), (0, 2), (0, 1), (0, 0)]))
        self.ints = [cp.intvar(*ends, name=name) for ends, name in zip(domains, "xyz", strict=True)]
        self.p, self.q = cp.boolvar(name="p"), cp.boolvar(name="q")
        self.one = cp.intvar(1, 1, name="one")
        self.drawn = self.rng.randrange(3)

    def variable(self):
        self.drawn += self.rng.choice([1, 1, 1, 0])
        return self.ints[self.drawn % 3]

    def expression(self):
        x, (first, _, last) = self.variable(), self.ints
        if self.is_plain:
            return x
        linear = [x, first, x + 1, 1 - x, 2 * x, x - last, self.p + self.q, x + self.p]
        partial = [2 // x, cp.Element([1, 0, 2], x)]
        return self.rng.choice([*linear, *linear, *partial, abs(x), cp.max([x, 1]), self.one])

    def number(self):
        if self.rng.random() < (0.85 if self.is_plain else 0.55):
            return self.expression()
        return self.rng.choice([-1, 0, 1, 2, 5, self.p, ~self.p, self.ints[0] > 0])

    def numbers(self, n=3):
        return self.rng.sample([self.expression(), *(self.number() for _ in range(n - 1))], n)

    def symbols(self, n=3):
        """Anything but a constant."""
        return [x if not isinstance(x, int) else self.variable() for x in self.numbers(n)]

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

    def rows(self, width):
        return [self.constants(width) for _ in range(self.rng.choice([1, 5, 9]))]

    def table(self, stars=False):
        width = self.rng.randint(1, 3)
        rows = self.rows(width)
        if stars:
            rows = [[self.rng.choice([value, value, "*"]) for value in row] for row in rows]
        return self.numbers(width), rows

    def tasks(self):
        ends = self.numbers(2) if self.rng.random() < 0.3 else None
        return (
            self.numbers(2),
            [self.rng.randint(0, 2), self.rng.choice([1, 2, self.number()])],
            ends,
        )


CONSTRAINTS = {
    "AllDifferent": lambda a: a.numbers(),
    "AllDifferentExceptN": lambda a: (a.numbers(), a.constants(2)),
    "AllDifferentExcept0": lambda a: a.numbers(),
    "AllEqual": lambda a: a.numbers(),
    "AllEqualExceptN": lambda a: (a.numbers(), a.constants(2)),
    "Circuit": lambda a: a.numbers(a.rng.randint(2, 3)),
    "Inverse": lambda a: (a.numbers(2), a.numbers(2)),
    "Table": lambda a: a.table(),
    "ShortTable": lambda a: a.table(stars=True),
    "NegativeTable": lambda a: a.table(),
    "Regular": lambda a: (
        a.symbols(),
        a.rng.choice([AUTOMATON, AMBIGUOUS]),
        "a",
        a.rng.sample("abcz", 2),
    ),
    "MDD": lambda a: (a.symbols(2), DIAGRAM),
    "IfThenElse": lambda a: a.booleans(3),
    "InDomain": lambda a: (a.symbols(1)[0], a.constants(a.rng.randint(0, 3))),
    "Xor": lambda a: [a.booleans(a.rng.randint(1, 4))],
    "Cumulative": lambda a: (*a.tasks(), [1, a.number()], a.number()),
    "CumulativeOptional": lambda a: (*a.tasks(), [1, a.number()], a.number(), a.booleans(2)),
    "Reservoir": lambda a: (a.numbers(), a.constants(3, -3), -1, 3),
    "ReservoirOptional": lambda a: (a.numbers(), a.constants(3, -3), -1, 3, a.booleans(3)),
    "NoOverlap": lambda a: a.tasks(),
    "NoOverlapOptional": lambda a: (*a.tasks(), a.booleans(2)),
    "Precedence": lambda a: (a.numbers(), a.rng.sample(range(3), 2)),
    "GlobalCardinalityCount": lambda a: (
        a.numbers(),
        a.constants(2),
        a.numbers(2),
        a.rng.random() < 0.4,
    ),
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
    "Abs": lambda a: a.symbols(1),
    "Multiplication": lambda a: a.numbers(2),
    "Division": lambda a: a.rng.choice([a.numbers(2), (a.expression(), a.rng.choice([2, -2, 0]))]),
    "Modulo": lambda a: a.rng.choice([a.numbers(2), (a.expression(), a.rng.choice([2, -2, 0]))]),
    "Power": lambda a: (a.symbols(1)[0], a.rng.randint(0, 3)),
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


def drawn(name, seed):
    """A global, with plain variables for arguments one time in three."""
    a = Arguments(f"{name}{seed}", is_plain=random.Random(f"{seed}{name}").random() < 0.33)
    if name in CONSTRAINTS:
        return getattr(gc, name)(*CONSTRAINTS[name](a)), a
    return getattr(gf, name)(*FUNCTIONS[name](a)), a

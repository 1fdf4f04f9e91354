"""The variables, literals, affine expressions and domains of a CP-SAT model, in CPMpy's terms."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

import cpmpy as cp

from ...cpsat.proto import listed
from ..decompositions.counting import LONGEST_LISTED
from ..expressions.terms import Truth, bounds_of, compared, every, some, weighted
from ..internals import (
    OPERATOR_NAMES,
    IntVar,
    quick_boolean,
    quick_comparison,
    quick_integer,
    quick_negation,
)

UNBOUNDED = 2**62  # CP-SAT keeps every sum within this, so a bound beyond it limits nothing


class Operands:
    """Turns the references in CP-SAT's constraints into CPMpy's variables and sums."""

    def __init__(self, proto: Any, keeps_names: bool) -> None:
        self._proto = proto
        self._domains = [listed(x.domain) for x in proto.variables]
        names = _names(proto) if keeps_names else map("#{}".format, range(len(self._domains)))
        self.variables = [
            quick_boolean(name) if d[0] >= 0 and d[-1] <= 1 else quick_integer(name, d[0], d[-1])
            for name, d in zip(names, self._domains, strict=True)
        ]
        self._negations: dict[int, Any] = {}
        self._definitions: list[Truth] = []
        self._numbering = count()

    def _literals(self, references: Iterable[int]) -> list[Any]:
        literals = []
        for reference in references:
            if reference < 0 and reference not in self._negations:
                self._negations[reference] = quick_negation(self.variables[~reference])
            literals.append(
                self.variables[reference] if reference >= 0 else self._negations[reference]
            )
        return literals

    def _referenced(self, references: Iterable[int]) -> list[Any]:
        """Read references as numbers. A negative one means minus the variable."""
        return [self.variables[x] if x >= 0 else self._sum([~x], [-1]) for x in references]

    def _sum(self, indices: Sequence[int], weights: Sequence[int], constant: int = 0) -> Any:
        if constant == 0 and list(weights) == [1]:
            return self.variables[indices[0]]
        return weighted([*weights, constant], [*(self.variables[x] for x in indices), 1])

    def _affine(self, expr: Any) -> Any:
        weights = [w if x >= 0 else -w for x, w in zip(expr.vars, expr.coeffs, strict=True)]
        return self._sum([max(x, ~x) for x in expr.vars], weights, expr.offset)

    def _numbers(self, exprs: Iterable[Any]) -> list[Any]:
        """Read affine expressions, with a variable for each constant, which CPMpy would refuse."""
        return [self._integer(x) if isinstance(x, int) else x for x in map(self._affine, exprs)]

    def _integer(self, number: Any) -> Any:
        """Replace a constant or a Boolean, which CPMpy would refuse, by an integer variable."""
        if not (isinstance(number, int) or number.is_bool()):
            return number
        x = self._new_integer(*bounds_of(number))
        self._definitions.append(compared(x, "==", number))
        return x

    def _new_integer(self, lb: int, ub: int) -> IntVar:
        return quick_integer(f"#auxiliary{next(self._numbering)}", lb, ub)

    def _in_domain(self, index: int) -> Truth:
        x, domain = self.variables[index], self._domains[index]
        if len(domain) == 2:
            return domain == [x.lb, x.ub] or compared(x, "==", domain[0])
        stretches = [range(a, b + 1) for a, b in zip(domain[::2], domain[1::2], strict=True)]
        if sum(stretch.stop - stretch.start for stretch in stretches) > LONGEST_LISTED:
            return within(x, domain)
        return cp.InDomain(x, [value for stretch in stretches for value in stretch])


def within(number: Any, domain: list[int]) -> Truth:
    """Say that a number lies in a domain, which lists the two ends of each interval."""

    def compare(relation: str, bound: int) -> Truth:
        if isinstance(number, int):
            return compared(number, relation, bound)
        return quick_comparison(relation, number, bound)

    if len(domain) < 2 or domain[0] == domain[-1]:
        return bool(domain) and compare("==", domain[0])
    parts = [domain[0] <= -UNBOUNDED or compare(">=", domain[0])]
    parts.append(domain[-1] >= UNBOUNDED or compare("<=", domain[-1]))
    for before, after in zip(domain[1:-1:2], domain[2::2], strict=True):
        if after - before == 2:
            parts.append(compare("!=", before + 1))
        else:
            parts.append(some([compare("<=", before), compare(">=", after)]))
    return every(parts)


def _names(proto: Any) -> list[str]:
    """List the user's names. One that is missing, repeated or unfit becomes "#" and its index."""
    names = [x.name for x in proto.variables]
    uses = Counter(names)
    return [
        name
        if uses[name] == 1 and name[:1] not in ("", "#") and name not in OPERATOR_NAMES
        else f"#{index}"
        for index, name in enumerate(names)
    ]

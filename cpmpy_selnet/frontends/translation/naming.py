"""Integer variables that an equality defines. They need no literals of their own."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

from cpmpy.expressions.core import Comparison

from ...encoding.numbers.integers import size_of
from ..expressions.reading import Linear, variables_in
from ..internals import Constraints, IntVar
from ..steps import Steps
from .variables import Variables

# Replacing a variable by the sum that it names repeats that sum, so these two limit it.
DEEPEST_NAME = 3  # Names may be nested so deep in the sums of other names.
MOST_USES = 3  # A name too wide for the order encoding may be in so many constraints.


class Equality(NamedTuple):
    """A constraint that says that a linear expression is 0."""

    constraint: Any
    linear: Linear

    def places(self) -> list[int]:
        """Return the places of the integer variables that it can be solved for."""
        terms = enumerate(zip(self.linear.weights, self.linear.terms, strict=True))
        return [place for place, (weight, x) in terms if type(x) is IntVar and abs(weight) == 1]

    def widest(self, variables: Variables) -> IntVar:
        """Return the one of those variables that has the most values."""
        terms = (self.linear.terms[place] for place in self.places())
        return max(terms, key=lambda x: size_of(variables.domains.of(x)))

    def solved(self, place: int) -> tuple[IntVar, Linear]:
        """Return the variable at this place, and the sum that it equals."""
        weights, terms = list(self.linear.weights), list(self.linear.terms)
        factor, x = -weights.pop(place), terms.pop(place)
        return x, Linear([factor * w for w in weights], terms, factor * self.linear.constant)


def equalities(constraints: Constraints) -> Steps[list[Equality]]:
    """Find the equalities that can be solved for an integer variable."""
    found = []
    for constraint in (c for c in constraints if type(c) is Comparison and c.name == "=="):
        if (equality := Equality(constraint, Linear.of(*constraint.args))).places():
            found.append(equality)
        yield
    return found


def names_for_sums(
    objective: Any, constraints: Constraints, candidates: list[Equality], variables: Variables
) -> Steps[list[tuple[Equality, int]]]:
    """Find the variables that only name a sum, each after those in its own sum.

    A search learns more from the terms of a sum than from one number that they add up to. So a name
    in the objective gives way to its sum, as does a name that no other constraint has.
    """
    defining = defaultdict(list)
    for equality in candidates:
        for place in equality.places():
            defining[equality.linear.terms[place].name].append((equality, place))
        yield
    in_objective = [x for x in Linear.of(objective).terms if type(x) is IntVar]
    long = [equality for equality in candidates if len(equality.linear.terms) > 2]
    if not long and not any(x.name in defining for x in in_objective):
        return []
    uses = Counter[str]()
    for constraint in constraints:
        if len(scope := variables_in([constraint])) > 1:
            uses.update(scope.keys())
        yield
    results = (equality.widest(variables) for equality in long)
    level = in_objective + [x for x in results if uses[x.name] == 1]
    chosen: dict[str, tuple[Equality, int]] = {}
    for _ in range(DEEPEST_NAME):
        below = []
        for x in level:
            yield
            is_wide = not variables.is_unary(variables.domains.of(x), x.name)
            is_taken = x.name in chosen or x.name in variables.chosen or not variables.is_new(x)
            if is_taken or uses[x.name] > (MOST_USES if is_wide else 1):
                continue
            for equality, place in defining[x.name]:
                terms = equality.solved(place)[1].terms
                inner = variables_in(terms)
                if x.name not in inner and chosen.keys().isdisjoint(inner):
                    chosen[x.name] = equality, place
                    uses.subtract(inner.keys())
                    below += [term for term in terms if type(term) is IntVar]
                    break
        level = below
    return list(reversed(chosen.values()))

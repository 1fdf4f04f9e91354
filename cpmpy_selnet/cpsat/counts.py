"""Reading a linear row of CP-SAT as counts."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ..encoding.normal import Count, Tally
from ..encoding.tie import is_worth_tying, tie
from .proto import ModelSink, Row, literal_of

UNBOUNDED = 2**62  # a row's sum stays within this, so an end beyond it limits nothing


class Counts(NamedTuple):
    size: int  # how many variables are counted
    make: Callable[[], list[Count]]


class CountReader:
    """With ``ties``, a row may also hold an integer, for whose values it makes literals."""

    def __init__(self, model: Any, sink: ModelSink, ties: bool) -> None:
        self._proto, self._sink, self._ties = model.proto, sink, ties
        self._bounds: dict[int, tuple[int, int]] = {}
        self._thresholds: dict[tuple[int, int], int] = {}

    def bounds(self, variable: int) -> tuple[int, int]:
        if variable not in self._bounds:
            domain = list(self._proto.variables[variable].domain)
            self._bounds[variable] = domain[0], domain[-1]
        return self._bounds[variable]

    def read(self, row: Row) -> Counts | None:
        literals, weights, offset, integers = [], [], 0, []
        for variable, weight in zip(row.variables, row.weights, strict=True):
            lowest, highest = self.bounds(variable)
            if lowest == highest:
                offset += weight * lowest
            elif (lowest, highest) == (0, 1):
                literals.append(variable + 1)
                weights.append(weight)
            else:
                integers.append((variable, weight))
        tally, guard = Tally.of(literals, weights, offset), list(map(literal_of, row.enforcement))
        size, intervals = len(tally.literals), zip(row.domain[::2], row.domain[1::2], strict=True)
        if not tally.is_count:
            return None
        if not integers:
            return Counts(size, lambda: [tally.within(intervals, guard)])
        (y, weight), comparisons = integers[0], _comparisons(row.domain)
        if not self._ties or len(integers) > 1 or not weight or not comparisons:
            return None
        if size < 2 or not is_worth_tying(size, self.bounds(y)):
            return None
        reaches = partial(self._reaches, y)
        tied = (tie(tally, -weight, k, self.bounds(y), reaches, r, guard) for r, k in comparisons)
        return Counts(size, lambda: [count for counts in tied for count in counts])

    def _reaches(self, variable: int, value: int) -> int:
        """The literal for ``variable >= value``."""
        if (variable, value) not in self._thresholds:
            literal = self._thresholds[variable, value] = int(self._sink.new_variables(1)[0])
            (lowest, highest), new = self.bounds(variable), self._proto.constraints.add
            Row([variable], [1], [value, highest], [literal - 1]).write(new())
            Row([variable], [1], [lowest, value - 1], [-literal]).write(new())
        return self._thresholds[variable, value]


def _comparisons(domain: list[int]) -> list[tuple[str, int]]:
    """A domain as relations and bounds, or none if it has a hole of more than one value."""
    holes = list(zip(domain[1:-1:2], domain[2::2], strict=True))
    if not domain or any(after - before != 2 for before, after in holes):
        return []
    ends = [(">=", domain[0])] * (domain[0] > -UNBOUNDED)
    ends += [("<=", domain[-1])] * (domain[-1] < UNBOUNDED)
    return ends + [("!=", before + 1) for before, _ in holes]

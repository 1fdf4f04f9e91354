"""Replacing the counts of a CP-SAT model by networks, in place.

A row is emptied only once its network is whole, so at every moment the model means the same.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from typing import Any

from ..encoding.options import Options
from .counts import IS_NATIVE, CountReader
from .networks import NetworkWriter
from .objective import ProtoObjective
from .proto import ProtoLinear, empty, kind_of, listed, literal_of


class Rewriter(NetworkWriter):
    """Turns a model's counts into networks.

    If it is ``incremental``, more counts may follow, and they may hold integer variables.
    """

    def __init__(self, model: Any, incremental: bool = False) -> None:
        super().__init__(model, incremental)
        self.left = Counter[str]()  # For each reason, so many constraints were left as they are.
        self._rows: dict[int, ProtoLinear] = {}  # Each count is under its position.
        self._emptied: set[int] = set()
        # Each integer variable has the sums that it is in.
        self._sums_with = defaultdict[int, list[ProtoLinear]](list)

    @property
    def growing(self) -> list[Any]:
        """The lists and tables that ``take`` appends to. Cutting them back undoes it."""
        return [self._counts, self._rows]

    def take(
        self,
        positions: Iterable[int],
        options: Options,
        is_chosen: Callable[[int, int], bool] = lambda *_: True,
    ) -> None:
        """Find the counts among these constraints. ``is_chosen`` sees a position and a size."""
        reader = CountReader(self._model, self._encoder, takes_integers=self._incremental)
        rows = self._rows_at(positions, reader)
        chosen, counts = {}, []
        for position, row in rows.items():
            if isinstance(count := reader.read(row, partial(is_chosen, position)), str):
                self.left[count] += 1
            else:
                chosen[position] = row
                counts.append(count)
        if self._incremental and options.limit_is_chosen:
            self._encoder.check_size(counts, options)
        self._counts += counts
        self._rows |= chosen
        for row in rows.values():
            for variable in () if row.enforcement else row.variables:
                if reader.bounds(variable) != (0, 1):
                    self._sums_with[variable].append(row)

    def settle_rows(self, keep_linear: bool) -> None:
        """Empty the rows that have networks, unless CP-SAT needs them to bound the objective."""
        objective = ProtoObjective.of(self._model)
        costly = self._summed_into(objective.variables if objective else ())
        for position, row in islice(self._rows.items(), self._written):
            if keep_linear or not costly.isdisjoint(row.variables):
                self._restore(position)
            elif position not in self._emptied:
                self._emptied.add(position)
                empty(self._model.proto.constraints[position])

    def counted_variables(self) -> set[int]:
        return {variable for row in self._rows.values() for variable in row.variables}

    def summary(self, options: Options) -> str:
        """Say what was rewritten, and what was left and why."""
        figures = self.statistics(options)
        done = f"{figures['counts']:,} counts rewritten as {figures['clauses']:,} clauses"
        reasons = "".join(f"; {count:,} {reason}" for reason, count in self.left.items())
        return f"{done}, and {self.left.total():,} left{reasons}"

    def _start_over(self) -> None:
        """Go back to the linear rows. The next flush writes every network again."""
        for position in self._rows:
            self._restore(position)
        super()._start_over()

    def _restore(self, position: int) -> None:
        if position in self._emptied:
            empty(constraint := self._model.proto.constraints[position])  # It may be half done.
            self._rows[position].write(constraint)
            self._emptied.remove(position)

    def _rows_at(self, positions: Iterable[int], reader: CountReader) -> dict[int, ProtoLinear]:
        """Read the linear constraints, and those that CP-SAT would make linear, by position."""
        rows, constraints = {}, self._model.proto.constraints
        for position in positions:
            constraint = constraints[position]
            if (kind := kind_of(constraint)) == "linear":
                rows[position] = ProtoLinear.read(constraint)
            elif kind in ("bool_or", "bool_and", "at_most_one", "exactly_one"):
                literals = listed(getattr(constraint, kind).literals)
                enforcement = listed(constraint.enforcement_literal)
                self._encoder.ordering.observe([list(map(literal_of, enforcement + literals))])
                if kind.endswith("one") and enforcement:
                    rows[position] = ProtoLinear.of_literals(
                        literals, int(kind[0] == "e"), enforcement
                    )
                elif kind.endswith("one") and not self._incremental:
                    reader.note_at_most_one(position, literals)
                    self.left[IS_NATIVE] += 1
        return rows

    def _summed_into(self, variables: Iterable[int]) -> set[int]:
        """Return these variables and all that add up to one of them, as x and y in z == x + y."""
        found, seen = set(variables), set()
        waiting = list(found)
        while waiting:
            for row in self._sums_with.get(waiting.pop(), ()):
                if id(row) not in seen:
                    seen.add(id(row))
                    waiting += set(row.variables) - found
                    found.update(row.variables)
        return found

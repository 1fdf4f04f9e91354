"""Replacing the counts of a CP-SAT model by networks, in place.

A row is emptied only once its network is whole, so at every moment the model means the same.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from ..encoding.encoder import Encoder
from ..encoding.normal import LinearConstraint
from ..encoding.options import Options, TooManyClausesError
from ..support.stopping import Stop, Stopped
from .counts import IS_NATIVE, CountReader
from .objective import ProtoObjective
from .proto import ModelSink, ProtoLinear, Sizes, discard, empty, kind_of, listed, literal_of, sizes


def checked_keep_linear(value: Any) -> bool:
    """Return the user's ``keep_linear``, or raise if it is no Boolean."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"keep_linear must be True or False, got {value!r}")
    return bool(value)


class Rewriter:
    """Turns a model's counts into networks.

    If it is ``incremental``, more counts may follow, and they may hold integer variables.
    """

    def __init__(self, model: Any, incremental: bool = False) -> None:
        self._model, self._sink, self._incremental = model, ModelSink(model), incremental
        self._encoder = Encoder(self._sink, incremental=incremental)
        self.left = Counter[str]()  # For each reason, so many constraints were left as they are.
        self._counts: list[LinearConstraint] = []
        self._handed_over = 0  # The encoder has so many of them.
        # Each network lies between two sizes of the model.
        self._networks: list[tuple[Sizes, Sizes]] = []
        self._is_midway = False
        self._rows: dict[int, ProtoLinear] = {}  # Each count is under its position.
        self._emptied: set[int] = set()
        # Each integer variable has the sums that it is in.
        self._sums_with = defaultdict[int, list[ProtoLinear]](list)

    @property
    def seconds(self) -> float:
        """How long the networks took to write, which tells how long CP-SAT takes to read them."""
        return self._sink.seconds

    @property
    def growing(self) -> list[Any]:
        """The lists and tables that ``take`` appends to. Cutting them back undoes it."""
        return [self._counts, self._rows]

    def take(
        self, start: int, options: Options, is_chosen: Callable[[int, int], bool] = lambda *_: True
    ) -> None:
        """Find the counts from position ``start`` on. ``is_chosen`` sees a position and a size."""
        reader = CountReader(self._model, self._encoder, takes_integers=self._incremental)
        rows = self._rows_from(start, reader)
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

    def flush(self, options: Options, stop: Stop | None = None) -> None:
        """Write the networks of all that has been taken."""
        with self._writing():
            self._is_midway = True
            self._encoder.add(self._counts[self._handed_over :])
            self._handed_over = len(self._counts)
            self._encoder.flush(options, stop)
            self._is_midway = False

    def complete_networks(self, options: Options) -> None:
        """Give the written networks their other half, and start no new one."""
        if not self._is_midway:
            with self._writing():
                self._encoder.flush(options.updated({"full_encoding": True}))

    def settle_rows(self, keep_linear: bool) -> None:
        """After a flush, empty the rows, but for those that CP-SAT needs to bound the objective."""
        objective = ProtoObjective.of(self._model)
        costly = self._summed_into(objective.variables if objective else ())
        for position, row in self._rows.items():
            if keep_linear or not costly.isdisjoint(row.variables):
                self._restore(position)
            elif position not in self._emptied:
                self._emptied.add(position)
                empty(self._model.proto.constraints[position])

    def counted_variables(self) -> set[int]:
        return {variable for row in self._rows.values() for variable in row.variables}

    def statistics(self, options: Options) -> dict[str, Any]:
        return self._encoder.statistics(options)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """Note where the block writes networks. If an error leaves one broken, take all out."""
        start = sizes(self._model)
        try:
            yield
        except (Stopped, TooManyClausesError, GeneratorExit):
            raise
        except BaseException:
            discard(self._model, start)
            self._start_over()
            raise
        finally:
            if start != (end := sizes(self._model)):
                self._networks.append((start, end))

    def _start_over(self) -> None:
        """Go back to the linear rows. The next flush writes every network again."""
        for position in self._rows:
            self._restore(position)
        while self._networks:
            discard(self._model, *self._networks.pop())
        self._encoder, self._handed_over = Encoder(self._sink, incremental=self._incremental), 0

    def _restore(self, position: int) -> None:
        if position in self._emptied:
            empty(constraint := self._model.proto.constraints[position])  # It may be half done.
            self._rows[position].write(constraint)
            self._emptied.remove(position)

    def _rows_from(self, start: int, reader: CountReader) -> dict[int, ProtoLinear]:
        """Read the linear constraints, and those that CP-SAT would make linear, by position."""
        rows, constraints = {}, self._model.proto.constraints
        for position in range(start, len(constraints)):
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

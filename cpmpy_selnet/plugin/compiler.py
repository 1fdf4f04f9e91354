"""A whole CPMpy model to clauses, for a SAT solver or a file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from cpmpy import BoolVal, DirectConstraint
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import Comparison, Expression
from cpmpy.transformations.cse import CSEMap
from cpmpy.transformations.normalize import toplevel_list
from pysat.formula import IDPool

from ..encoding.encoder import Encoder
from ..encoding.normal import Count, Tally
from ..encoding.options import Options
from ..encoding.sink import Clause, ClauseList, Ids, collector_paused
from ..encoding.watchdog import Watchdog
from ..encoding.weighted import write_weighted
from . import internals
from .auxiliaries import SolverAuxiliaries
from .expressions import Linear, as_clause, natural_order, operator_name, variables_in
from .extraction import Extractor
from .internals import BoolVar, Constraints, Integers, IntVar, named_literal


@dataclass
class _Batch:
    """What one call has translated. It is kept only if the whole call succeeds."""

    extractor: Extractor
    clauses: list[Clause] = field(default_factory=list)
    weighted: list[Count] = field(default_factory=list)
    direct: list[DirectConstraint] = field(default_factory=list)


class Compiler:
    """Translates in ``add``, and encodes and writes in ``flush``. It is its encoder's sink."""

    def __init__(
        self, write: Callable[[list[Clause]], None], options: Options, incremental: bool
    ) -> None:
        self.options = options
        self.pool = IDPool()
        self.csemap = CSEMap()
        self.integers = Integers()
        self.variables: dict[str, IntVar] = {}  # the user's
        self.direct_constraints: list[DirectConstraint] = []  # for the caller to post and remove
        self.clause_count = 0
        self._write = write
        self._encoder = Encoder(self, incremental)
        self._weighted: list[Count] = []
        self._unencoded: list[IntVar] = []

    def new_variables(self, count: int) -> Ids:
        self.pool.top += count
        return np.arange(self.pool.top - count + 1, self.pool.top + 1, dtype=np.int64)

    def add_clauses(self, clauses: list[Clause]) -> None:
        self.clause_count += len(clauses)
        self._write(clauses)

    def literal(self, literal: BoolVar) -> int:
        name, positive = named_literal(literal)
        number = self.pool.obj2id.get(name) or self.pool.id(name)
        return number if positive else -number

    def add(self, constraints: Any) -> Iterable[IntVar]:
        """Translate the user's constraints. Returns the variables that are new."""
        constraints = toplevel_list(constraints)
        with self._batch() as batch:
            new = self._number(constraints)
            self._translate(constraints, batch)
        return self._adopt(new)

    def add_objective(self, objective: Any) -> tuple[Tally, Iterable[IntVar]]:
        """The objective as weighted literals, and the variables that are new."""
        with self._batch() as batch:
            new, definitions = self._number([objective]), []
            if isinstance(objective, Expression):
                objective, definitions = internals.open_objective_for_sat(objective, self.csemap)
            linear = Linear.of(objective)
            linear.check_integral()
            variables = []
            for term in linear.terms:
                variable, definition = SolverAuxiliaries(self.csemap).standing_for(term)
                variables.append(variable)
                definitions += definition
            self._translate(toplevel_list(definitions), batch)
            self._encode_integers(variables, batch)
            tally = self.tally(Linear(linear.weights, variables, linear.constant))
        return tally, self._adopt(new)

    def declare(self, variables: Iterable[IntVar]) -> Iterable[IntVar]:
        """Treat these as the user's, though no constraint may have them."""
        return self._adopt(self._number(list(variables)))

    def tally(self, linear: Linear) -> Tally:
        """A sum of literals and of encoded integer variables, as weighted literals."""
        literals, weights, constant = [], [], linear.constant
        for weight, x in zip(linear.weights, linear.terms, strict=True):
            terms, offset = ([(1, x)], 0) if x.is_bool() else self.integers.terms(x)
            literals += [self.literal(literal) for _, literal in terms]
            weights += [weight * int(factor) for factor, _ in terms]
            constant += weight * offset
        return Tally.of(literals, weights, constant)

    def flush(self) -> None:
        """Encode and write everything that has been added."""
        if self._unencoded:
            with self._batch() as batch:
                self._encode_integers(self._unencoded, batch)
            self._unencoded = []
        self._encoder.flush(self.options)
        with collector_paused():
            while self._weighted:
                write_weighted(self._weighted[-1], self._encoder, self.options)
                self._weighted.pop()

    def upper_bounds(self, tally: Tally, ubound: int) -> Callable[[int], list[int]]:
        """What gives the assumptions for any bound up to ``ubound`` on the literals' weight."""
        return Watchdog(tally, ubound, self._encoder, self.options).at_most

    def _number(self, expressions: Sequence[Any]) -> list[IntVar]:
        """Give ids to the new variables, in an order that does not depend on the constraints'."""
        found = variables_in(expressions)
        new = [found[n] for n in sorted(found.keys() - self.variables.keys(), key=natural_order)]
        for x in new:
            if x.is_bool():
                self.pool.id(x.name)
        return new

    def _adopt(self, new: list[IntVar]) -> list[IntVar]:
        self.variables.update((x.name, x) for x in new)
        self._unencoded += [x for x in new if not x.is_bool()]
        return new

    @contextmanager
    def _batch(self) -> Iterator[_Batch]:
        batch = _Batch(Extractor(self.literal, SolverAuxiliaries(self.csemap)))
        with internals.undone_on_error(self.csemap, self.integers.encodings), collector_paused():
            yield batch
            self._refuse_oversized(batch)
        self._encoder.add_clauses(batch.clauses)
        self._encoder.add(batch.extractor.counts)
        self._encoder.add_converses(batch.extractor.converses)
        self._weighted += batch.weighted
        self.direct_constraints += batch.direct

    def _refuse_oversized(self, batch: _Batch) -> None:
        self._encoder.check(batch.extractor.counts, self.options)
        if self.options.limit_is_chosen:
            for count in batch.weighted:
                write_weighted(count, Encoder(ClauseList(self.pool.top)), self.options)

    def _translate(self, constraints: Constraints, batch: _Batch) -> None:
        extractor, general = batch.extractor, []
        for constraint in constraints:
            if (clause := as_clause(constraint)) is not None:
                batch.clauses.append(list(map(self.literal, clause)))
            elif not extractor.take_outermost(constraint, variables_only=True):
                general.append(constraint)
        if general:
            for constraint in internals.open_for_sat(general, self.csemap):
                extractor.take(constraint)
        rest, extractor.rest = extractor.rest, []
        self._finish(rest, batch)

    def _encode_integers(self, variables: Iterable[IntVar], batch: _Batch) -> None:
        integers = [x for x in variables if not x.is_bool()]
        for constraint in self.integers.encode(integers, self.csemap):
            self._collect(constraint, [], batch)

    def _finish(self, constraints: Constraints, batch: _Batch) -> None:
        if constraints:
            for constraint in internals.finish_for_sat(constraints, self.csemap, self.integers):
                self._collect(constraint, [], batch)

    def _collect(self, constraint: Expression, guard: list[int], batch: _Batch) -> None:
        """Take what CPMpy's pipeline ends in, where its integer encodings have made new sums."""
        unless = [-literal for literal in guard]
        if (clause := as_clause(constraint)) is not None:
            batch.clauses.append(unless + list(map(self.literal, clause)))
        elif isinstance(constraint, BoolVal):
            batch.clauses += [] if constraint.value() else [unless]
        elif operator_name(constraint) == "->":
            self._collect(constraint.args[1], [*guard, self.literal(constraint.args[0])], batch)
        elif operator_name(constraint) == "and":
            for part in constraint.args:
                self._collect(part, guard, batch)
        elif isinstance(constraint, Comparison):
            linear = Linear.of(*constraint.args)
            linear.check_integral()
            count = self.tally(linear).compared(constraint.name, 0, guard)
            (batch.extractor.counts if count.tally.is_count else batch.weighted).append(count)
        elif isinstance(constraint, DirectConstraint) and not guard:
            batch.direct.append(constraint)
        else:
            raise NotSupportedError(f"selnet cannot write {constraint} as clauses")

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
from ..encoding.sink import Clause, ClauseList, Clauses, Ids, collector_paused
from ..encoding.watchdog import Watchdog
from ..encoding.weighted import write_weighted
from . import internals
from .auxiliaries import SolverAuxiliaries
from .expressions import (
    Linear,
    as_clause,
    natural_order,
    operator_name,
    split_disjunctions,
    variables_in,
)
from .extraction import Extractor
from .internals import BoolVar, Constraints, Integers, IntVar, named_literal, numbered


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
        self, write: Callable[[Clauses], None], options: Options, incremental: bool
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
        self._own_ids: dict[str, int] = {}
        self._unencoded: dict[str, IntVar] = {}

    def new_variables(self, count: int) -> Ids:
        self.pool.top += count
        return np.arange(self.pool.top - count + 1, self.pool.top + 1, dtype=np.int64)

    def add_clauses(self, clauses: Clauses) -> None:
        self.clause_count += len(clauses)
        self._write(clauses)

    def literal(self, literal: BoolVar) -> int:
        name, positive = named_literal(literal)
        return self.pool.id(name) * (1 if positive else -1)

    def literals(self, literals: Sequence[BoolVar]) -> list[int]:
        return numbered(literals, self._own_ids, self.literal) or list(map(self.literal, literals))

    def add(self, constraints: Any) -> None:
        """Translate the user's constraints."""
        with self._batch() as batch:
            disjunctions, others = split_disjunctions([constraints])
            others = toplevel_list(others)
            self.declare(others)
            ids, new_id, keep = self._own_ids, self._declare_boolean, batch.clauses.append
            for disjunction in disjunctions:
                if clause := numbered(disjunction.args, ids, new_id):
                    keep(clause)
                else:
                    self.declare([disjunction])
                    others.append(disjunction)
            self._translate(others, batch)

    def add_objective(self, objective: Any) -> Tally:
        """Translate an objective into weighted literals."""
        with self._batch() as batch:
            self.declare([objective])
            definitions: Constraints = []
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
            return self.tally(Linear(linear.weights, variables, linear.constant))

    def declare(self, expressions: Iterable[Any]) -> None:
        """Take in the user's variables, in an order that shuffling a sum does not change."""
        found = variables_in(expressions)
        for name in sorted((n for n in found if n not in self.variables), key=natural_order):
            if found[name].is_bool():
                self._declare_boolean(found[name])
            else:
                self.variables[name] = self._unencoded[name] = found[name]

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
                self._encode_integers(self._unencoded.values(), batch)
            self._unencoded.clear()
        self._encoder.flush(self.options)
        with collector_paused():
            while self._weighted:
                write_weighted(self._weighted[-1], self._encoder, self.options)
                self._weighted.pop()

    def upper_bounds(self, tally: Tally, ubound: int) -> Callable[[int], list[int]]:
        """What gives the assumptions for any bound up to ``ubound`` on the literals' weight."""
        return Watchdog(tally, ubound, self._encoder, self.options).at_most

    def _declare_boolean(self, x: BoolVar) -> int:
        self.variables[x.name] = x
        self._own_ids[x.name] = number = self.pool.id(x.name)
        return number

    @contextmanager
    def _batch(self) -> Iterator[_Batch]:
        batch = _Batch(Extractor(self.literals, SolverAuxiliaries(self.csemap)))
        tables = self.integers.encodings, self.variables, self._own_ids, self._unencoded
        with internals.undone_on_error(self.csemap, *tables), collector_paused():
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
                batch.clauses.append(self.literals(clause))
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
        for x in integers:  # this numbers the bits that no clause has
            self.tally(Linear([1], [x]))

    def _finish(self, constraints: Constraints, batch: _Batch) -> None:
        if constraints:
            for constraint in internals.finish_for_sat(constraints, self.csemap, self.integers):
                self._collect(constraint, [], batch)

    def _collect(self, constraint: Expression, guard: list[int], batch: _Batch) -> None:
        """Take what CPMpy's pipeline ends in, where its integer encodings have made new sums."""
        unless = [-literal for literal in guard]
        if (clause := as_clause(constraint)) is not None:
            batch.clauses.append(unless + self.literals(clause))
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

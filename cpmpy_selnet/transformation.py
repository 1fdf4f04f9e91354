"""``decompose_cardinality``: counts to clauses, as CPMpy expressions for any solver."""

from collections.abc import Sequence
from typing import Any

import cpmpy as cp
import numpy as np
from cpmpy.expressions.core import Expression, Operator
from cpmpy.transformations.normalize import toplevel_list

from .encoding.encoder import Encoder
from .encoding.options import Options
from .encoding.sink import Clauses, Ids, as_lists
from .reading.auxiliaries import Auxiliaries
from .reading.decompositions import COUNTING_GLOBALS
from .reading.expressions import as_clause, natural_order, variables_in
from .reading.extraction import Extractor
from .reading.internals import BoolVar, Constraints, IntVar, fresh_names, named_literal
from .reading.screening import with_sums_for


def decompose_cardinality(constraints: Any, **options: Any) -> list[Expression]:
    """Return ``constraints`` with every count replaced by the clauses of a selection network.

    Other constraints stay as they are, and the input is not changed. The options are ``network``,
    ``full_encoding``, ``fuse`` and ``max_clauses``. ``solveAll`` sees the auxiliary variables as
    the model's own, so pass ``full_encoding=True`` to have each solution once.

    >>> x = cp.boolvar(shape=6)
    >>> cp.Model(decompose_cardinality([cp.sum(x) == 2])).solveAll()
    15
    """
    settings, given = Options().updated(options), toplevel_list(constraints)
    variables = variables_in(given)
    auxiliaries = Auxiliaries()
    sink = _ExpressionSink(auxiliaries)
    for name in sorted(variables, key=natural_order):
        if variables[name].is_bool():
            sink.literal(variables[name])

    extractor = Extractor(sink.literals, auxiliaries)
    with fresh_names():
        for constraint in with_sums_for(COUNTING_GLOBALS, given):
            extractor.take(constraint)

    encoder = Encoder(sink)
    clauses = filter(None, map(as_clause, extractor.rest))
    encoder.ordering.observe(list(map(sink.literals, clauses)))
    encoder.add(extractor.counts)
    encoder.add_converses(extractor.converses)
    encoder.flush(settings)

    result = extractor.rest + sink.constraints
    # A trivial bound leaves no clause, but its variables should still get values.
    remaining = variables_in(result)
    return result + [_mention(x) for name, x in variables.items() if name not in remaining]


def _mention(x: IntVar) -> Expression:
    return x | ~x if x.is_bool() else x >= x.lb


class _ExpressionSink:
    def __init__(self, auxiliaries: Auxiliaries) -> None:
        self.constraints: Constraints = []
        self._auxiliaries = auxiliaries
        self._ids: dict[str, int] = {}
        self._expressions: dict[int, BoolVar] = {}

    def literal(self, literal: BoolVar) -> int:
        name, positive = named_literal(literal)
        is_new = name not in self._ids
        number = self._ids.setdefault(name, len(self._ids) + 1) * (1 if positive else -1)
        if is_new:
            self._expressions[number], self._expressions[-number] = literal, ~literal
        return number

    def literals(self, literals: Sequence[BoolVar]) -> list[int]:
        return list(map(self.literal, literals))

    def new_variables(self, count: int) -> Ids:
        return np.array([self.literal(self._auxiliaries.boolean()) for _ in range(count)], np.int64)

    def add_clauses(self, clauses: Clauses) -> None:
        for clause in as_lists(clauses):
            literals = [self._expressions[literal] for literal in clause]
            if len(literals) > 1:
                self.constraints.append(Operator("or", literals))
            else:
                self.constraints.append(literals[0] if literals else cp.BoolVal(False))

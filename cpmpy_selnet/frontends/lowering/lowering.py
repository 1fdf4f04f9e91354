"""From any CPMpy constraint to shallow ones that have only the globals that a solver keeps.

Every solver reads its constraints through this, so they mean the same on all. The globals that stay
have variables and constants for arguments, and a function that stays always has a value.
"""

from collections import deque
from collections.abc import Callable, Generator, Hashable, Iterator
from itertools import islice
from typing import Any

from cpmpy import BoolVal, DirectConstraint
from cpmpy.expressions.core import Comparison, Expression, Operator

from ...support.stopping import Stop
from ..decompositions import decomposed
from ..expressions.meanings import global_name, name_by_value
from ..expressions.reading import (
    conjuncts,
    contents_of,
    expressions_in,
    is_sum,
    map_nested,
    structure_of,
    with_args,
)
from ..expressions.terms import Truth, bounds_of, compared, every, implies, negation, total
from ..internals import Constraints, IntVar, quick_comparison
from ..names import auxiliary
from ..savepoints import Savepoint
from ..steps import Steps, finish
from .domains import Domains

# Tells whether a solver takes a global as it is, given the global and whether it has to hold.
Keeps = Callable[[Any, bool], bool]
# A visit yields the visits that it needs, in place of recursing, and None where it can pause.
Visit = Generator["Visit | None", Any, Any]
# A Boolean expression is false unless the functions in it have values. This lists the conditions
# for that. It is None in an expression that must hold, where the conditions become constraints.
Conditions = list[Truth] | None
LEVELS_A_NAME = 12  # Every so many levels, a variable replaces an expression, to bound recursion.
PARTS_A_STEP = 4  # A step is short, since each part may sum over all the arguments.
_LEAVES = (IntVar, BoolVal, DirectConstraint)


class Lowering:
    """Decomposes each global that ``keeps`` rejects, and gives the others simple arguments.

    Equal subexpressions share a variable, whose bounds come from ``domains``.
    """

    def __init__(self, keeps: Keeps, domains: Domains | None = None) -> None:
        # This only grows, so a failed step can be cut off again.
        self.known: dict[Hashable, Any] = {}
        self._keeps = keeps
        self._domains = domains or Domains()
        self._waiting: deque[Any] = deque()

    def constraints(self, constraints: Any, stop: Stop | None = None) -> Constraints:
        """Lower one constraint or a nested list. After ``Stopped``, nothing of it is remembered."""
        with Savepoint(self.known):
            return finish(self.lowering(constraints), stop)[1]

    def objective(self, expr: Any, stop: Stop | None = None) -> tuple[Any, Constraints]:
        """Return the lowered objective, and the constraints that define its new variables."""
        with Savepoint(self.known):
            return finish(self.lowering([], expr), stop)

    def lowering(self, constraints: Any, objective: Any = 0) -> Steps[tuple[Any, Constraints]]:
        """Lower an objective and constraints, in steps."""
        self._waiting, done = deque([constraints]), []
        if not contents_of([objective]).is_plain:
            objective = yield from _unwound(self._visit(objective, None, 1))
        while self._waiting:
            for batch in _batches(self._waiting.popleft()):
                yield
                if contents_of(batch := conjuncts(batch)).is_plain:
                    done += batch
                    continue
                for item in batch:
                    if not contents_of([item]).is_plain:
                        item = yield from _unwound(self._visit(item, None, 0))
                    done += conjuncts(item)
        return objective, done

    def _visit(self, expr: Any, conditions: Conditions, depth: int) -> Visit:
        if isinstance(expr, _LEAVES):
            return expr
        if is_boolean := expr.is_bool():
            conditions = [] if depth else None
        parts = {}
        for part in expressions_in(expr.args):
            if not isinstance(part, _LEAVES) and id(part) not in parts:
                parts[id(part)] = yield self._visit(part, conditions, depth + 1)
        is_global = not (isinstance(expr, Operator | Comparison) or is_sum(expr))

        def argument(part: Expression) -> Expression:
            part = parts.get(id(part), part)
            return self._variable(part) if is_global else part

        if parts or is_global:
            expr = with_args(expr, [map_nested(argument, arg) for arg in expr.args])
        if is_global:
            expr = yield from self._global(expr, conditions, depth)
        if is_boolean and conditions:
            expr = _as_expression(every([*conditions, expr]), True)
        return self._variable(expr) if depth and depth % LEVELS_A_NAME == 0 else expr

    def _global(self, expr: Any, conditions: Conditions, depth: int) -> Visit:
        expr, must_hold = self._with_a_value(expr, conditions), depth == 0
        if self._keeps(expr, must_hold):
            return expr
        if (key := structure_of(expr)) in self.known:
            return self.known[key]
        value, definitions = decomposed(expr, must_hold)
        self._waiting.append(definitions)
        if must_hold:
            self._waiting.append(value)
            return True
        parts, is_plain = [], True
        for batch in _batches(value):
            parts += conjuncts(batch) if expr.is_bool() else batch
            is_plain = is_plain and contents_of(batch).is_plain
            yield None
        if expr.is_bool() or isinstance(value, Iterator):
            value = every(parts) if expr.is_bool() else total(parts)
        value = _as_expression(value, expr.is_bool())
        if not is_plain:
            value = yield self._visit(value, conditions, depth + 1)
        # Another library's function may need conditions, which hold only where it stands now.
        if global_name(expr) and not expr.is_bool():
            self.known[key] = value
        return value

    def _with_a_value(self, expr: Any, conditions: Conditions) -> Any:
        """Give a division or an element arguments for which it is defined."""
        name = name_by_value(expr)
        if name in ("div", "mod"):
            x, y = expr.args
            lb, ub = bounds_of(y)
            if lb <= 0 <= ub:
                ends = lb or 1, (ub or (-1 if lb else 1))
                return with_args(expr, [x, self._safe(y, compared(y, "!=", 0), ends, conditions)])
        elif name in ("element", "nd_element"):
            array, *indices = expr.args
            for axis, size in enumerate(array.shape if indices[1:] else [len(array)]):
                x = indices[axis]
                if (is_inside := every([compared(x, ">=", 0), compared(x, "<", size)])) is not True:
                    lb, ub = (min(max(end, 0), size - 1) for end in bounds_of(x))
                    indices[axis] = self._safe(x, is_inside, (lb, ub), conditions)
            return with_args(expr, [array, *indices])
        return expr

    def _safe(self, x: Any, is_safe: Truth, ends: tuple[int, int], conditions: Conditions) -> Any:
        """Return a variable that is ``x`` where that is safe, and else the lower of ``ends``."""
        (self._waiting if conditions is None else conditions).append(is_safe)
        if (key := ("safe", structure_of([x, is_safe, ends]))) not in self.known:
            safe = self.known[key] = auxiliary(ends)
            is_safe = conditions is None or is_safe
            self._waiting.append(implies(is_safe, compared(safe, "==", x)))
            self._waiting.append(implies(negation(is_safe), compared(safe, "==", ends[0])))
        return self.known[key]

    def _variable(self, expr: Expression) -> Expression:
        """Return a variable for the expression, with bounds as narrow as they are known to be."""
        if isinstance(expr, _LEAVES):
            return self._domains.narrowed(expr)
        if (key := ("name", structure_of(expr))) not in self.known:
            x = self.known[key] = auxiliary(None if expr.is_bool() else self._domains.bounds(expr))
            self._waiting.append(quick_comparison("==", x, expr))
        return self._domains.narrowed(self.known[key])


def _as_expression(value: Any, is_boolean: bool) -> Expression:
    if isinstance(value, Expression):
        return value
    return BoolVal(value) if is_boolean else auxiliary((int(value), int(value)))


def _batches(parts: Any) -> Iterator[list[Any]]:
    """Take a few parts at a time, since a decomposition may make them only on demand."""
    parts = iter(parts if isinstance(parts, Iterator | list) else [parts])
    return iter(lambda: list(islice(parts, PARTS_A_STEP)), [])


def _unwound(visit: Visit) -> Steps[Any]:
    """Run a visit and those that it asks for on a stack of our own, which has no depth limit."""
    visits, result = [visit], None
    while visits:
        try:
            if inner := visits[-1].send(result):
                visits.append(inner)
            result = None
        except StopIteration as end:
            visits.pop()
            result = end.value
        yield
    return result

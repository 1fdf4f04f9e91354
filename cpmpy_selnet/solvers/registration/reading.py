"""Recognising clauses and sums of literals among CPMpy's constraints."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from cpmpy.expressions.core import Comparison, Expression, Operator
from cpmpy.expressions.utils import is_int

from ...encoding.sink import Clause
from ...frontends.internals import LITERAL_TYPES, BoolVar


class GuardedSum(NamedTuple):
    """If all the ``guards`` hold, the weight of the true literals is in relation to the bound."""

    guards: list[BoolVar]
    literals: Sequence[BoolVar]
    weights: list[int] | None
    relation: str
    bound: int


def guarded_sum(constraint: Expression) -> GuardedSum | None:
    """Read a constraint as a sum of literals, or return None if it is anything else."""
    guards, body = _without_guards(constraint)
    if type(body) is not Comparison:
        return None
    left, bound = body.args
    if not (type(left) is Operator and left.name in ("sum", "wsum")):
        return None
    weights, literals = left.args if left.name == "wsum" else ((), left.args)
    if not (_are_literals(literals) and all(map(is_int, [*weights, bound]))):
        return None
    return GuardedSum(guards, literals, list(map(int, weights)) or None, body.name, int(bound))


def guarded_clause(
    constraint: Expression, numbers: Callable[[Sequence[BoolVar]], list[int]]
) -> Clause | None:
    """Read a constraint as a clause in these numbers, or return None if it is anything else."""
    guards, body = _without_guards(constraint)
    literals = body.args if type(body) is Operator and body.name == "or" else [body]
    if not _are_literals(literals):
        return None
    return [-x for x in numbers(guards)] + numbers(literals) if guards else numbers(literals)


def _are_literals(items: Sequence[Any]) -> bool:
    return LITERAL_TYPES.issuperset(map(type, items)) or all(isinstance(x, BoolVar) for x in items)


def _without_guards(constraint: Any) -> tuple[list[BoolVar], Any]:
    """Split ``a -> (b -> body)`` into its guards and its body."""
    guards = []
    while (
        type(constraint) is Operator
        and constraint.name == "->"
        and isinstance(constraint.args[0], BoolVar)
    ):
        guard, constraint = constraint.args
        guards.append(guard)
    return guards, constraint

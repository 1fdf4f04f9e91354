"""The CP-SAT models that the reader cannot take, and why."""

from typing import Any

from ...cpsat.proto import is_kind, kind_of, listed

_ALWAYS_READ = {None, "bool_or", "bool_and", "bool_xor", "at_most_one", "exactly_one", "linear"}
_ALWAYS_READ |= {"lin_max", "int_prod", "int_div", "int_mod", "all_diff", "element", "inverse"}
_ALWAYS_READ |= {"interval", "no_overlap", "no_overlap_2d"}


def refusal_of(model: Any) -> str | None:
    """Say why ``NativeReader`` would refuse a valid ``CpModel``, or return None if it would not."""
    return objective_refusal(model.proto) or constraint_refusal(model.proto)


def objective_refusal(proto: Any) -> str | None:
    """Say why the objective cannot be read, if it cannot."""
    is_float = is_kind(proto, "floating_point_objective")
    return "the objective has float weights" if is_float else None


def constraint_refusal(proto: Any) -> str | None:
    """Name the first constraint that cannot be read, if there is one."""
    for constraint in proto.constraints:
        kind = kind_of(constraint)
        if kind not in _ALWAYS_READ and (what := _unreadable(str(kind), constraint, proto)):
            return f"the model has {what}"
    return None


def _unreadable(kind: str, constraint: Any, proto: Any) -> str | None:
    body = getattr(constraint, kind)
    if kind == "table":
        return None if len(body.exprs) or len(body.vars) else "a table without variables"
    if kind == "automaton":
        is_whole = (len(body.exprs) or len(body.vars)) and len(body.transition_tail)
        return None if is_whole else "an empty automaton"
    if kind == "circuit":
        arcs = {
            (tail, head) for tail, head in zip(body.tails, body.heads, strict=True) if tail != head
        }
        is_simple = 0 < len(arcs) == len(body.tails)
        return None if is_simple else "a circuit with optional nodes or repeated arcs"
    if kind == "reservoir":
        varies = any(_extreme(x, proto, min) < _extreme(x, proto, max) for x in body.level_changes)
        return "a reservoir with variable changes" if varies else None
    if kind == "cumulative":
        is_negative = any(_extreme(x, proto, min) < 0 for x in (*body.demands, body.capacity))
        return "a cumulative constraint with a negative amount" if is_negative else None
    return f"a {kind} constraint"


def _extreme(expr: Any, proto: Any, pick: Any) -> int:
    """Return the least or the greatest value of an affine expression, by the domains alone."""
    return expr.offset + sum(
        pick((w if x >= 0 else -w) * end for end in listed(proto.variables[max(x, ~x)].domain))
        for x, w in zip(expr.vars, expr.coeffs, strict=True)
    )

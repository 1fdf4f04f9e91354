"""``rewrite_cpsat``: the counts of a native CP-SAT model as selection networks."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ortools.sat.python.cp_model import CpModel

from ..encoding.encoder import Encoder
from ..encoding.normal import Count, Tally
from ..encoding.options import Options, integer
from .proto import ModelSink, clear, is_kind, literal_of, short_clauses


class Candidate(NamedTuple):
    """A linear constraint that is a count, as the predicate of ``rewrite_cpsat`` sees it."""

    position: int  # in the model's list of constraints
    name: str
    size: int  # how many variables it counts


def rewrite_cpsat(
    model: CpModel,
    *,
    min_size: int = 1,
    predicate: Callable[[Candidate], bool] | None = None,
    **options: Any,
) -> CpModel:
    """Return a copy of ``model`` in which the linear constraints that are counts are clauses.

    Variables and constraints keep their indices, so the variables of ``model`` read their values
    from a solver of the copy. Only counts of at least ``min_size`` variables that ``predicate``
    accepts are rewritten. The options are ``network``, ``full_encoding``, ``fuse`` and
    ``max_clauses``.

    **With ``enumerate_all_solutions``, pass ``full_encoding=True``**, or solutions will repeat.

    >>> from ortools.sat.python.cp_model import CpSolver
    >>> model = CpModel()
    >>> x = [model.new_bool_var(f"x{i}") for i in range(8)]
    >>> _ = model.add(sum(x) == 3)
    >>> solver = CpSolver()
    >>> _ = solver.solve(rewrite_cpsat(model))
    >>> sum(map(solver.value, x))
    3
    """
    settings, min_size = Options().updated(options), integer("min_size", min_size)
    if not isinstance(model, CpModel):
        raise TypeError(f"model must be an OR-Tools CpModel, got {type(model).__name__}")
    if predicate is not None and not callable(predicate):
        raise TypeError(f"predicate must be a function, got {predicate!r}")
    if problem := model.validate():
        raise ValueError(f"the CP-SAT model is invalid: {problem}")

    rewritten = model.clone()
    domains = [list(variable.domain) for variable in model.proto.variables]
    encoder = Encoder(ModelSink(rewritten))
    encoder.ordering.observe(short_clauses(model))
    for position, constraint in enumerate(rewritten.proto.constraints):
        count = _as_count(constraint, domains)
        if count is None or len(count.tally.literals) < min_size:
            continue
        candidate = Candidate(position, constraint.name, len(count.tally.literals))
        if predicate is None or predicate(candidate):
            encoder.add([count])
            # Emptied and not removed, because other constraints find intervals by position.
            clear(constraint, "linear")
            clear(constraint, "enforcement_literal")
    encoder.flush(settings)
    clear(rewritten.proto, "symmetry")  # it would not cover the new variables
    return rewritten


def _as_count(constraint: Any, domains: list[list[int]]) -> Count | None:
    if not is_kind(constraint, "linear"):
        return None
    linear = constraint.linear
    literals, weights, offset = [], [], 0
    for reference, weight in zip(list(linear.vars), list(linear.coeffs), strict=True):
        if reference < 0:  # in a linear constraint this means -x, and not "not x"
            reference, weight = ~reference, -weight
        lowest, highest = domains[reference][0], domains[reference][-1]
        if lowest == highest:
            offset += weight * lowest
        elif (lowest, highest) == (0, 1):
            literals.append(reference + 1)
            weights.append(weight)
        else:
            return None
    tally = Tally.of(literals, weights, offset)
    if not tally.is_count:
        return None
    ends = list(linear.domain)
    guard = map(literal_of, constraint.enforcement_literal)
    return tally.within(zip(ends[0::2], ends[1::2], strict=True), guard)

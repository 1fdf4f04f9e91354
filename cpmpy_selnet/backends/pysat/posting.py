"""Giving clauses to a PySAT solver quickly, and in a form that it searches well."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import pysolvers

from ...encoding.sink import Clause, Clauses, Sink

LONGEST_CLAUSE = 2000  # literals
# For some of PySAT's classes: how its C functions are named, and the attribute with its handle.
_IN_C = {
    "Glucose3": ("glucose3", "glucose"),
    "Glucose4": ("glucose41", "glucose"),
    "Glucose42": ("glucose421", "glucose"),
    "Minisat22": ("minisat22", "minisat"),
    "Cadical153": ("cadical153", "cadical"),
    "Cadical195": ("cadical195", "cadical"),
    "Cadical300": ("cadical300", "cadical"),
}


def c_function(raw: Any, name: str) -> Callable[..., Any] | None:
    """Return the C function behind a method of this solver, if we know it.

    It must not be called once the solver has been deleted.
    """
    prefix, handle = _IN_C.get(type(raw).__name__, ("", ""))
    function = getattr(pysolvers, f"{prefix}_{name}", None)
    return partial(function, getattr(raw, handle)) if function and hasattr(raw, handle) else None


def clause_adder(raw: Any) -> Callable[[Iterable[int]], bool | None]:
    """Return what adds a clause, and gives False once the solver sees a contradiction."""
    return c_function(raw, "add_cl") or (lambda clause: raw.add_clause(clause, False))


def post(raw: Any, rows: Iterable[Sequence[int]]) -> None:
    """Add the clauses. Where we know the C function, we skip PySAT's slower Python wrapper."""
    deque(map(clause_adder(raw), rows), maxlen=0)


def rows_of(clauses: Clauses) -> Iterable[Sequence[int]]:
    """Iterate over the clauses. For a matrix, zip reuses one tuple for all of its rows."""
    return clauses if isinstance(clauses, list) else zip(*clauses.T.tolist(), strict=True)


def with_long_ones_split(clauses: list[Clause], sink: Sink) -> list[Clause]:
    """Replace each very long clause by short ones, on new variables of the sink.

    A solver rereads a clause for each literal that turns false, which takes quadratic time.
    """
    if max(map(len, clauses), default=0) <= LONGEST_CLAUSE + 1:
        return clauses
    return [piece for clause in clauses for piece in _pieces(clause, sink)]


def _pieces(clause: Clause, sink: Sink) -> list[Clause]:
    if len(clause) <= LONGEST_CLAUSE + 1:
        return [clause]
    parts = [clause[at : at + LONGEST_CLAUSE] for at in range(0, len(clause), LONGEST_CLAUSE)]
    names, definitions = sink.new_variables(len(parts)).tolist(), []
    for name, part in zip(names, parts, strict=True):
        definitions += [[*part, -name], *([name, -literal] for literal in part)]
    return definitions + _pieces(names, sink)

"""Giving clauses to a PySAT solver quickly, and in a form that it searches well."""

from collections import deque
from collections.abc import Iterable, Sequence
from functools import partial

import pysolvers
from pysat.solvers import Solver

from ...encoding.sink import Clause, Clauses, Sink

LONGEST_CLAUSE = 2000  # literals
# For each solver: the C function behind PySAT's add_clause, and the attribute with its handle.
_C_ADDERS = {
    "glucose4": ("glucose41_add_cl", "glucose"),
    "cadical195": ("cadical195_add_cl", "cadical"),
}


def post(solver: Solver, name: str, rows: Iterable[Sequence[int]]) -> None:
    """Add the clauses. Where we know the C function, we skip PySAT's slower Python wrapper."""
    raw = solver.solver
    function, handle = _C_ADDERS.get(name, ("", ""))
    add = raw.add_clause
    if hasattr(pysolvers, function) and hasattr(raw, handle):
        add = partial(getattr(pysolvers, function), getattr(raw, handle))
    deque(map(add, rows), maxlen=0)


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

"""PySAT's ``CNF``, ``CNFPlus``, ``WCNF`` and ``WCNFPlus``, as the formula of a file."""

import re
import warnings
from collections.abc import Sequence
from itertools import chain
from typing import Any

from pysat.formula import CNF, WCNF

from ..card.arguments import checked_literals, checked_weights, whole_number
from ..formats.counting import FOR_COUNTER, read_counting
from ..formats.formula import Formula, Objective, Row
from ..formats.source import MAX_UNUSED, MAX_VARIABLES
from ..support.stopping import Stop

MODELS = "a CPMpy Model, a CpModel, or PySAT's CNF, CNFPlus, WCNF or WCNFPlus"


def formula_of(given: CNF | WCNF) -> Formula:
    """Copy and check a PySAT formula. Its variables are 1 to ``nv``, and keep their numbers."""
    if isinstance(given, WCNF):
        formula = Formula("wcnf", objective=Objective(soft_clauses=_soft_clauses(given)))
        clauses, counts = given.hard, getattr(given, "atms", ())
    else:
        formula = Formula("cnf")
        clauses, counts = given.clauses, getattr(given, "atmosts", ())
    formula.clauses = [checked_literals(clause, "a clause") for clause in clauses]
    formula.rows = list(map(_row, counts))
    # PySAT's nv is too small if the user has appended to the lists themselves.
    literals = chain.from_iterable(formula.literal_lists(Stop()))
    variables = max(whole_number("nv", given.nv), max(map(abs, literals), default=0))
    if variables > MAX_VARIABLES:
        raise ValueError(f"{variables:,} variables are past the limit of {MAX_VARIABLES:,}")
    formula.variables = formula.declared = variables
    formula.name_if_sparse(MAX_UNUSED, Stop())
    comments = [line for line in given.comments if re.match(f"c{FOR_COUNTER}", str(line))]
    read_counting(dict(enumerate(comments)), formula, _warn)
    return formula


def _soft_clauses(given: WCNF) -> list[tuple[int, list[int]]]:
    weights = [whole_number("the weight of a soft clause", weight) for weight in given.wght]
    if len(weights) != len(given.soft):
        raise ValueError(f"there are {len(given.soft)} soft clauses, but {len(weights)} weights")
    if (least := min(weights, default=0)) < 0:
        raise ValueError(f"the weight {least} is negative; soften the opposite instead")
    clauses = [checked_literals(clause, "a soft clause") for clause in given.soft]
    return list(zip(weights, clauses, strict=True))


def _row(count: Any) -> Row:
    if not isinstance(count, Sequence) or len(count) not in (2, 3):
        raise TypeError(
            f"a count is [literals, bound] or [literals, bound, weights], got {count!r}"
        )
    literals = checked_literals(count[0], "a count")
    # PySAT's solvers take an empty list for no weights.
    is_weighted = len(count) == 3 and not (isinstance(count[2], list | tuple) and not count[2])
    weights = checked_weights(count[2], literals) if is_weighted else None
    return Row(weights or [1] * len(literals), literals, "<=", whole_number("a bound", count[1]))


def _warn(doubt: str, _: int) -> None:
    warnings.warn(doubt, stacklevel=5)

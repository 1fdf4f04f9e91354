"""Constraints on the values that integers take together, as clauses over those values' literals.

A table has the encoding of Bacchus, "GAC via Unit Propagation", CP 2007.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

from ..backlog import Job
from ..sink import FALSE, TRUE, Clause
from .arithmetic import Arithmetic
from .integers import Integer, Sum

Rows = Sequence[Sequence[int | None]]  # None stands for any value.
ITEMS_AT_ONCE = 2000  # This many rows, cases or values are written without checking the stop.


def run_or_defer(arithmetic: Arithmetic, jobs: Iterable[Job], items: int) -> None:
    """Run the jobs, in order. For many items, leave them to ``flush``, which can stop."""
    for job in jobs:
        if items > ITEMS_AT_ONCE:
            arithmetic.encoder.defer(job)
        else:
            job()


def _by_batch(write: Callable[[Rows], None], rows: Rows) -> list[Job]:
    starts = range(0, len(rows), ITEMS_AT_ONCE)
    return [partial(write, rows[start : start + ITEMS_AT_ONCE]) for start in starts]


def matching_rows(arithmetic: Arithmetic, integers: Sequence[Integer], rows: Rows) -> list[Clause]:
    """Return, for each row that the integers can take, the literals that say that they do."""
    columns = []
    for x, column in zip(integers, zip(*rows, strict=True), strict=False):
        values = dict.fromkeys(column)
        literals = {v: TRUE if v is None else arithmetic.has_value(x, v) for v in values}
        columns.append(map(literals.__getitem__, column))
    return [list(row) for row in zip(*columns, strict=True) if FALSE not in row]


def forbid(arithmetic: Arithmetic, integers: Sequence[Integer], rows: Rows, unless: Clause) -> None:
    """Make the integers take none of the rows, or else one of the literals ``unless`` true."""

    def write(batch: Rows) -> None:
        for row in matching_rows(arithmetic, integers, batch):
            arithmetic.encoder.add_clause([*unless, *(-literal for literal in row)])

    run_or_defer(arithmetic, _by_batch(write, rows), len(rows))


def allow(arithmetic: Arithmetic, integers: Sequence[Integer], rows: Rows, unless: Clause) -> None:
    """Make the integers take one of the rows, or else one of the literals ``unless`` true.

    A value implies one of the rows that have it. Each row gets a literal, but with two columns the
    literal of the other value serves as that.
    """
    add_clause = arithmetic.encoder.add_clause
    is_pair = len(integers) == 2 and not any(None in row for row in rows)
    matches: list[Clause] = []
    chosen: Clause = []

    def match(batch: Rows) -> None:
        matches.extend(new := matching_rows(arithmetic, integers, batch))
        chosen.extend(() if is_pair else map(arithmetic.conjunction, new))

    def restrict(place: int) -> None:
        values: set[Any] = {row[place] for row in rows}
        if values and None not in values:
            keep_within(arithmetic, integers[place], values, unless)

    def require_row() -> None:
        for column in zip(*matches, strict=True) if is_pair and matches else [chosen]:
            add_clause([*unless, *dict.fromkeys(column)])

    def support(place: int) -> None:
        witnesses = [row[1 - place] for row in matches] if is_pair else chosen
        by_value = defaultdict(list)
        for row, witness in zip(matches, witnesses, strict=True):
            by_value[row[place]].append(witness)
        for_any_value = by_value.pop(TRUE, [])
        for literal, own in by_value.items():
            add_clause([*unless, -literal, *own, *for_any_value])

    places = range(len(integers))
    jobs: list[Job] = [partial(restrict, place) for place in places]
    if len(integers) != 1 or not rows:
        jobs = [*_by_batch(match, rows), *jobs, require_row, *(partial(support, p) for p in places)]
    run_or_defer(arithmetic, jobs, len(rows))


def keep_within(
    arithmetic: Arithmetic, x: Integer, values: Collection[int], unless: Clause
) -> None:
    """Make an integer take one of these values, or else one of the literals ``unless`` true."""
    add_clause, ordered = arithmetic.encoder.add_clause, sorted(values)
    if not x.unary:
        return add_clause([*unless, *(arithmetic.has_value(x, value) for value in ordered)])
    for before, after in pairwise([x.lb - 1, *ordered, x.ub + 1]):
        if after - before > 1 and (inside := x.unary.reaches(before + 1)) != x.unary.reaches(after):
            add_clause([*unless, -inside, x.unary.reaches(after)])


def all_different(arithmetic: Arithmetic, integers: Sequence[Integer], unless: Clause) -> None:
    """Make unary integers differ, or else one of the literals ``unless`` true.

    At most one takes each value; and one does, if there are no values to spare.
    """
    takers = defaultdict(list)
    for x in integers:
        for value in x.domain:
            takers[value].append(x)
    relation = "==" if len(takers) == len(integers) else "<="

    def share_out(value: int) -> None:
        total = Sum(-1)
        for x in takers[value]:
            total.add_literal(1, arithmetic.has_value(x, value))
        arithmetic.require(total, relation, unless)

    if len(takers) < len(integers):
        return arithmetic.encoder.add_clause(unless)
    for value in sorted(takers):
        if len(takers[value]) > 1 or relation == "==":
            arithmetic.encoder.defer(partial(share_out, value))

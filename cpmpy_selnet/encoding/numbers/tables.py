"""Constraints on the values that integers take together, as clauses over those values' literals."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from itertools import pairwise

from ..sink import FALSE, TRUE, Clause
from .arithmetic import Arithmetic
from .integers import Integer, Sum

Rows = Sequence[Sequence[int | None]]  # None stands for any value


def matching_rows(arithmetic: Arithmetic, integers: Sequence[Integer], rows: Rows) -> list[Clause]:
    """For each row that the integers can take, the literals that say that they do."""
    columns = []
    for x, column in zip(integers, zip(*rows, strict=True), strict=False):
        values = dict.fromkeys(column)
        literals = {v: TRUE if v is None else arithmetic.has_value(x, v) for v in values}
        columns.append(map(literals.__getitem__, column))
    return [list(row) for row in zip(*columns, strict=True) if FALSE not in row]


def forbid(arithmetic: Arithmetic, integers: Sequence[Integer], rows: Rows, unless: Clause) -> None:
    for row in matching_rows(arithmetic, integers, rows):
        arithmetic.encoder.add_clause([*unless, *(-literal for literal in row)])


def allow(arithmetic: Arithmetic, integers: Sequence[Integer], rows: Rows, unless: Clause) -> None:
    """Each value needs a row that still fits. With two columns, the other value names that row."""
    add_clause = arithmetic.encoder.add_clause
    for x, column in zip(integers, zip(*rows, strict=True), strict=False):
        if None not in (values := set(column)):
            keep_within(arithmetic, x, values, unless)
    if len(integers) == 1 and len(rows):
        return
    matches = matching_rows(arithmetic, integers, rows)
    columns = list(zip(*matches, strict=True))
    supports: Iterable[Sequence[int]] = reversed(columns)
    if len(columns) != 2 or any(None in row for row in rows):
        chosen = list(map(arithmetic.conjunction, matches))
        supports = [chosen] * len(columns)
        add_clause([*unless, *chosen])
    else:
        for column in columns:
            add_clause([*unless, *dict.fromkeys(column)])
    for column, witnesses in zip(columns, supports, strict=True):
        by_value = defaultdict(list)
        for literal, witness in zip(column, witnesses, strict=True):
            by_value[literal].append(witness)
        for_any_value = by_value.pop(TRUE, [])
        for literal, own in by_value.items():
            add_clause([*unless, -literal, *own, *for_any_value])


def keep_within(
    arithmetic: Arithmetic, x: Integer, values: Collection[int], unless: Clause
) -> None:
    add_clause, ordered = arithmetic.encoder.add_clause, sorted(values)
    if not x.run:
        return add_clause([*unless, *(arithmetic.has_value(x, value) for value in ordered)])
    for before, after in pairwise([x.lb - 1, *ordered, x.ub + 1]):
        if after - before > 1 and (inside := x.run.reaches(before + 1)) != x.run.reaches(after):
            add_clause([*unless, -inside, x.run.reaches(after)])


def all_different(arithmetic: Arithmetic, integers: Sequence[Integer], unless: Clause) -> None:
    """At most one takes each value; and one does, if there are no values to spare."""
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

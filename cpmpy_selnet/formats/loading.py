"""``load``: choosing the reader, and making a CPMpy model of what it found."""

import os
from collections.abc import Iterable
from typing import Any

import cpmpy as cp
from cpmpy.expressions.core import Comparison, Expression, Operator

from ..encoding.normal import Tally
from ..encoding.options import integer
from ..encoding.sink import collector_paused
from ..plugin.internals import OPERATOR_NAMES, BoolVar, new_variable
from .dimacs import DIALECTS, read_dimacs
from .formula import Formula, Objective, Row
from .opb import read_opb
from .source import MAX_BYTES, Source
from .variable_map import SIGNATURE

FORMATS = ("opb", *DIALECTS)
_ALIASES = {name: name for name in FORMATS} | {"cnfp": "cnf+", "dimacs": "cnf"}


def load(
    path: str | os.PathLike[str], format: str | None = None, *, max_bytes: int = MAX_BYTES
) -> cp.Model:
    """Read an OPB, KNF, CNF+, DIMACS CNF or WCNF file, compressed or not, as a CPMpy model.

    ``format`` is "opb", "knf", "cnf+", "cnf" or "wcnf"; without it the header or the extension
    decides. The path ``-`` is standard input. A bad file raises ``FormatError``.
    """
    return read_instance(path, format, max_bytes).model


def read_instance(path: str | os.PathLike[str], format: str | None, max_bytes: int) -> "Instance":
    if format is not None and str(format).lower() not in _ALIASES:
        raise ValueError(f"unknown format {format!r}: choose from {', '.join(FORMATS)}")
    source = Source(path, integer("max_bytes", max_bytes))
    format = _ALIASES[format.lower()] if format else _detect_format(source)
    with collector_paused():
        return Instance(read_opb(source) if format == "opb" else read_dimacs(source, format))


def _detect_format(source: Source) -> str:
    by_extension = _ALIASES.get(source.extension[1:])
    if by_extension == "opb":
        return "opb"
    for line in source:
        first, second, *_ = [*line.lower().split(maxsplit=2), ""]
        if line.startswith(SIGNATURE):
            by_extension = None  # an exported file may have been given either extension
        elif first == "p" and second in DIALECTS:
            return (by_extension or second) if second == "cnf" else second
        elif first != "c" and not by_extension and (line[0] == "*" or ";" in line):
            return "opb"
        elif first[0] != "c" and by_extension:
            break
        elif first == "h":
            return "wcnf"
    if by_extension is None:
        source.line = 0
        raise source.error(f"cannot tell the format; give it as one of {', '.join(FORMATS)}")
    return by_extension


class Instance:
    """A file's ``model``, and its ``variables`` by their numbers in the ``formula``."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.variables: dict[int, BoolVar] = {}
        self._negations: dict[int, BoolVar] = {}
        self._taken = {*formula.names.values(), *(x.name for x in formula.integers)}
        constraints = [self._joined("or", clause) for clause in formula.clauses]
        constraints += map(self._row, formula.rows)
        for x in formula.integers:
            variable = new_variable(self._usable(x.name), (x.lb, x.ub))
            constraints.append(variable == self._sum(x.weights, self._all(x.literals), x.offset))
        # A named variable that no constraint has should still get a value.
        unused = self._all(sorted(formula.names.keys() - self.variables.keys()))
        self.model = cp.Model()
        self.model.constraints = constraints + [x | ~x for x in unused]
        if formula.objective:
            self.model.objective(self._objective(formula.objective), formula.objective.minimize)

    def _literal(self, literal: int) -> BoolVar:
        if literal < 0:
            if literal not in self._negations:
                self._negations[literal] = ~self._literal(-literal)
            return self._negations[literal]
        if literal not in self.variables:
            name = self.formula.names.get(literal)
            name = self._free(f"x{literal}") if name is None else self._usable(name)
            self.variables[literal] = new_variable(name)
        return self.variables[literal]

    def _all(self, literals: Iterable[int]) -> list[BoolVar]:
        return list(map(self._literal, literals))

    def _usable(self, name: str) -> str:
        # CPMpy tells expressions apart by name, and would take a variable "and" for the operator.
        return self._free(name) if name in OPERATOR_NAMES else name

    def _free(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        return name

    def _joined(self, operator: str, literals: list[int]) -> Expression:
        if len(literals) > 1:
            return Operator(operator, self._all(literals))
        return self._literal(literals[0]) if literals else cp.BoolVal(operator == "and")

    def _row(self, row: Row) -> Expression:
        if not row.literals:
            return cp.BoolVal(not Tally.of([]).compared(row.relation, row.bound).gaps)
        return Comparison(row.relation, self._sum(row.weights, self._all(row.literals)), row.bound)

    def _objective(self, objective: Objective) -> Expression:
        offset = objective.offset + sum(weight for weight, term in objective.terms if not term)
        terms = [(weight, term) for weight, term in objective.terms if term]
        parts = [self._joined("and", term) for _, term in terms]
        total = self._sum([weight for weight, _ in terms], parts, offset)
        return total if parts else Operator("sum", [offset])

    @staticmethod
    def _sum(weights: list[int], terms: list[Expression], offset: int = 0) -> Any:
        if not terms:
            return offset
        if all(weight == 1 for weight in weights):
            return Operator("sum", terms) + offset
        return Operator("wsum", [weights, terms]) + offset

"""``load``: a file's formula as a CPMpy model."""

import os
import warnings
from collections.abc import Iterable
from operator import itemgetter, mul
from typing import Any

import cpmpy as cp
from cpmpy.expressions.core import Comparison, Expression, Operator

from ..encoding.normal import OPPOSITE
from ..encoding.parity import xor_tree
from ..encoding.sink import collector_paused
from ..formats.counting import changes_the_count
from ..formats.formula import Formula, Objective, Row
from ..formats.readers import read_formula
from ..formats.source import MAX_BYTES
from ..frontends.internals import (
    OPERATOR_NAMES,
    BoolVar,
    IntVar,
    quick_boolean,
    quick_negation,
    quick_operator,
    reserve_name,
)

_XOR_PIECE = 8  # CPMpy's decomposition of a Xor recurses once for each argument.


def load(
    path: str | os.PathLike[str], format: str | None = None, *, max_bytes: int = MAX_BYTES
) -> cp.Model:
    """Read an OPB, WBO, KNF, CNF+, DIMACS CNF or WCNF file, compressed or not, as a CPMpy model.

    ``format`` is "opb", "wbo", "knf", "cnf+", "cnf", "wcnf", or "maxsat" for a CNF whose clauses
    are all soft; without it the header or the extension decides. The path ``-`` is standard input.
    A bad file raises ``FormatError``.
    """
    with collector_paused():
        formula = read_formula(path, format, max_bytes)
        if changes_the_count(formula):
            lost = "the shown variables, weights or other lines for a model counter"
            remedy = "to convert the file for one, use the command 'encode'"
            warnings.warn(f"{path}: a CPMpy model leaves out {lost}; {remedy}", stacklevel=2)
        return Instance(formula).model


class Instance:
    """A file's ``model``, and its ``variables`` by their numbers in the ``formula``."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self._literals = _CpmpyLiterals(formula)
        self.variables = self._literals.variables
        self.model = cp.Model()
        with collector_paused():
            self.model.constraints = constraints = self._constraints()
            if objective := formula.objective:
                self.model.objective(self._objective(objective), objective.minimize)
                if objective.top is not None:
                    constraints.append(Comparison("<", self.model.objective_, objective.top))

    def _constraints(self) -> list[Expression]:
        formula = self.formula
        constraints = [self._joined("or", clause) for clause in formula.clauses]
        constraints += map(self._row, formula.rows)
        for xor in formula.xors:
            constraints += xor_tree(self._all(xor) or [cp.BoolVal(False)], _XOR_PIECE, cp.Xor)
        for x in formula.integers:
            reserve_name(x.name)
            variable = IntVar(x.lb, x.ub, name=self._literals.usable(x.name))
            constraints.append(variable == _sum(x.weights, self._all(x.literals), x.offset))
        # A variable that no constraint has should still get a value.
        unused = {*formula.names, *range(1, formula.declared + 1)} - self.variables.keys()
        return constraints + [self._joined("or", [x, -x]) for x in sorted(unused)]

    def _all(self, literals: Iterable[int]) -> list[BoolVar]:
        return list(map(self._literals.__getitem__, literals))

    def _joined(self, operator: str, literals: list[int]) -> Expression:
        if len(literals) > 1:
            return quick_operator(operator, itemgetter(*literals)(self._literals))
        return self._literals[literals[0]] if literals else cp.BoolVal(operator == "and")

    def _row(self, row: Row) -> Expression:
        weights, terms = list(row.weights), self._all(row.literals)
        for weight, factors in row.products:
            weights.append(weight)
            terms.append(self._joined("and", factors))
        if not terms:
            return cp.BoolVal(row.holds(set()))
        return Comparison(row.relation, _sum(weights, terms), row.bound)

    def _objective(self, objective: Objective) -> Expression:
        terms = [(w, self._joined("and", factors)) for w, factors in objective.terms]
        terms += [(w, self._joined("and", [-x for x in c])) for w, c in objective.soft_clauses]
        for weight, row in objective.soft_rows:
            terms.append((weight, self._row(row._replace(relation=OPPOSITE[row.relation]))))
        offset = objective.offset + sum(w for w, x in terms if type(x) is cp.BoolVal and x.value())
        terms = [term for term in terms if type(term[1]) is not cp.BoolVal]
        total = _sum([weight for weight, _ in terms], [x for _, x in terms], offset)
        return total if terms else Operator("sum", [offset])


class _CpmpyLiterals(dict[int, BoolVar]):
    """Gives CPMpy's literal for each of the file's, and makes it on the first request."""

    def __init__(self, formula: Formula) -> None:
        self.variables: dict[int, BoolVar] = {}
        self._names = formula.names
        self._taken = {*formula.names.values(), *(x.name for x in formula.integers)}

    def __missing__(self, literal: int) -> BoolVar:
        if literal < 0:
            made = quick_negation(self[-literal])
        else:
            name = self._names.get(literal)
            name = self._free(f"x{literal}") if name is None else self.usable(name)
            made = self.variables[literal] = quick_boolean(name)
        self[literal] = made
        return made

    def usable(self, name: str) -> str:
        # CPMpy tells expressions apart by name, and would take a variable "and" for the operator.
        return self._free(name) if name in OPERATOR_NAMES else name

    def _free(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        return name


class _ExactSum(Operator):
    """A weighted sum that may pass 64 bits, where CPMpy's ``value`` would wrap around or round."""

    def value(self) -> int | None:
        weights, values = self.args[0], [term.value() for term in self.args[1]]
        return None if None in values else sum(map(mul, weights, map(int, values)))


def _sum(weights: list[int], terms: list[Expression], offset: int = 0) -> Any:
    if not terms:
        return offset
    if weights.count(1) == len(weights):
        total = quick_operator("sum", tuple(terms))
    elif sum(map(abs, weights)) < 2**63:
        total = quick_operator("wsum", (weights, terms))
    else:
        total = _ExactSum("wsum", (weights, terms))
    return total + offset if offset else total

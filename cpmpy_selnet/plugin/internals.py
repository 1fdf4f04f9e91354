"""Every use of CPMpy's private names and of its pipelines: the file to mend for a new release."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from secrets import randbits
from threading import RLock
from typing import Any

from cpmpy.expressions.core import Expression, Operator
from cpmpy.expressions.variables import NegBoolView
from cpmpy.expressions.variables import _BoolVarImpl as BoolVar  # a NegBoolView is one too
from cpmpy.expressions.variables import _IntVarImpl as IntVar  # and so is every BoolVar
from cpmpy.transformations import int2bool, linearize
from cpmpy.transformations.cse import CSEMap
from cpmpy.transformations.decompose_global import decompose_in_tree, decompose_objective
from cpmpy.transformations.flatten_model import flatten_constraint, flatten_objective
from cpmpy.transformations.negation import push_down_negation, push_down_negation_objective
from cpmpy.transformations.normalize import simplify_boolean
from cpmpy.transformations.reification import only_bv_reifies, only_implies
from cpmpy.transformations.safening import no_partial_functions, safen_objective

from .decompositions import OWN_DECOMPOSITIONS

LITERAL_TYPES = frozenset({BoolVar, NegBoolView})
Constraints = list[Expression]

# The names by which the pipelines recognise an expression, without asking if it is a variable.
OPERATOR_NAMES = frozenset(Operator.allowed) | {
    *("abs", "boolval", "div", "element", "max", "min", "mod", "mul", "nd_element", "pow", "table")
}


def variable_of(literal: Any) -> Any:
    return literal._bv if isinstance(literal, NegBoolView) else literal


def named_literal(literal: BoolVar) -> tuple[str, bool]:
    """The name of a literal's variable, and whether the literal is positive."""
    return (literal._bv.name, False) if isinstance(literal, NegBoolView) else (literal.name, True)


def numbered(
    literals: Iterable[Any], ids: dict[str, int], new_id: Callable[[BoolVar], int]
) -> list[int] | None:
    """Integer literals, or None if an item is no literal. The hottest loop of posting a model."""
    numbers = []
    for x in literals:  # for a short clause, a comprehension costs more to start than it saves
        if type(x) is BoolVar:
            numbers.append(ids.get(x.name) or new_id(x))
        elif type(x) is NegBoolView:
            numbers.append(-(ids.get(x._bv.name) or new_id(x._bv)))
        else:
            return None
    return numbers


def set_value(variable: IntVar, value: int | None) -> None:
    variable._value = value


def new_variable(name: str, bounds: tuple[int, int] | None = None) -> IntVar:
    """A variable of any name, Boolean unless it has bounds. CPMpy will not reuse the name."""
    if automatic := re.fullmatch(r"(BV|IV)([0-9]{1,18})", name):
        kind = BoolVar if automatic[1] == "BV" else IntVar
        kind.counter = max(kind.counter, int(automatic[2]) + 1)
    return IntVar(*bounds, name=name) if bounds else BoolVar(name=name)


def name_counters() -> tuple[int, int]:
    """How far CPMpy's automatic names have got."""
    return BoolVar.counter, IntVar.counter


def continue_names_from(counters: tuple[int, int]) -> None:
    BoolVar.counter, IntVar.counter = map(max, counters, name_counters())


_naming = RLock()


@contextmanager
def fresh_names() -> Iterator[None]:
    """Have CPMpy name new variables from a range that no model holds, whatever process built it."""
    with _naming:
        counters = BoolVar.counter, IntVar.counter
        BoolVar.counter = IntVar.counter = 10**30 + randbits(96)
        try:
            yield
        finally:
            BoolVar.counter, IntVar.counter = counters


@contextmanager
def undone_on_error(csemap: CSEMap, *more: dict[Any, Any]) -> Iterator[None]:
    """Forget the subexpressions of a refused constraint, whose definitions were never posted."""
    tables = [csemap.flat_map, csemap.decomp_map, *more]
    lengths = list(map(len, tables))
    try:
        yield
    except BaseException:
        for table, length in zip(tables, lengths, strict=True):
            while len(table) > length:
                table.popitem()
        raise


_LINEAR_DECOMPOSITIONS = linearize.get_linear_decompositions() | OWN_DECOMPOSITIONS


def open_for_sat(constraints: Constraints, csemap: CSEMap) -> Constraints:
    """The first half of ``CPM_pysat.transform``, after which every sum is in sight."""
    constraints = decompose_in_tree(
        push_down_negation(no_partial_functions(constraints)),
        csemap=csemap,
        decompose_custom=_LINEAR_DECOMPOSITIONS,
        decompose_custom_positive=linearize.get_linear_positive_decompositions(),
    )
    return simplify_boolean(constraints)


def open_objective_for_sat(objective: Expression, csemap: CSEMap) -> tuple[Any, Constraints]:
    objective, defined = safen_objective(objective)
    objective, decomposed = decompose_objective(
        push_down_negation_objective(objective),
        csemap=csemap,
        decompose_custom=_LINEAR_DECOMPOSITIONS,
    )
    return simplify_boolean([objective], num_context=True)[0], defined + decomposed


def finish_for_sat(constraints: Constraints, csemap: CSEMap, integers: "Integers") -> Constraints:
    """The second half: down to clauses, and linear constraints over literals."""
    constraints = flatten_constraint(constraints, csemap=csemap)
    constraints = linearize.linearize_reified_variables(
        constraints, min_values=2, csemap=csemap, ivarmap=integers.encodings
    )
    constraints = only_implies(only_bv_reifies(constraints, csemap=csemap), csemap=csemap)
    constraints = linearize.linearize_constraint(
        constraints, supported=frozenset({"sum", "wsum", "->", "and", "or"}), csemap=csemap
    )
    return int2bool.int2bool(constraints, integers.encodings, integers.kind, csemap=csemap)


def flat_objective_for_ortools(objective: Any, solver: Any) -> tuple[Any, Constraints]:
    """The steps of ``CPM_ortools.objective``: a sum of variables, and what defines them."""
    objective, safe = safen_objective(objective)
    objective, decomposed = decompose_objective(
        push_down_negation_objective(objective),
        supported=solver.supported_global_constraints,
        supported_reified=solver.supported_reified_global_constraints,
        csemap=solver._csemap,
        decompose_custom=OWN_DECOMPOSITIONS,
    )
    objective, flat = flatten_objective(objective, csemap=solver._csemap)
    return objective, safe + decomposed + flat


def post_to_ortools(transformed: Constraints, solver: Any) -> None:
    for constraint in transformed:
        solver._post_constraint(constraint)


@contextmanager
def undone_in_ortools(solver: Any) -> Iterator[None]:
    """On an error, have ``CPM_ortools`` forget the variables that it has made in the block."""
    had_true = hasattr(solver, "_true_var")
    try:
        with undone_on_error(solver._csemap, solver._varmap):
            yield
    except BaseException:
        if not had_true:
            vars(solver).pop("_true_var", None)
        raise


def csemap_of(solver: Any) -> CSEMap:
    return solver._csemap


def set_proof_prefix(solver: Any, prefix: str | None) -> None:
    """What ``CPM_pysat.get_proof_files`` and ``verify`` read."""
    solver._proof = prefix


class Integers:
    """CPMpy's Boolean encodings of integer variables."""

    def __init__(self) -> None:
        self.encodings: dict[str, Any] = {}
        self.kind = "auto"

    def encode(self, variables: Iterable[IntVar], csemap: CSEMap) -> Constraints:
        """Encode those that have no encoding yet, and return what keeps them in their domains."""
        domains: Constraints = []
        for x in variables:
            kind = int2bool._decide_encoding(x, None, self.kind)
            domains += int2bool._encode_int_var(self.encodings, x, kind, csemap=csemap)[1]
        return domains

    def terms(self, x: IntVar) -> tuple[Sequence[tuple[int, BoolVar]], int]:
        """``x`` as weighted literals and a constant."""
        return self.encodings[x.name].encode_term()

    def literals_for(self, x: IntVar, value: int) -> list[BoolVar]:
        """The literals that together say ``x == value``."""
        encoding = self.encodings[x.name]
        terms, lowest = encoding.encode_term()
        if isinstance(encoding, int2bool.IntVarEncOrder):
            are_true = [place < value - lowest for place in range(len(terms))]
        elif isinstance(encoding, int2bool.IntVarEncDirect):
            are_true = [weight == value - lowest for weight, _ in terms]
        else:
            are_true = [weight & value - lowest != 0 for weight, _ in terms]
        return [b if is_true else ~b for (_, b), is_true in zip(terms, are_true, strict=True)]

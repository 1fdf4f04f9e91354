"""The private names of CPMpy that we use without inheriting them. A release may break these."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from cpmpy.expressions.core import Comparison, Expression, Operator
from cpmpy.expressions.variables import NegBoolView
from cpmpy.expressions.variables import _BoolVarImpl as BoolVar  # A NegBoolView is one too.
from cpmpy.expressions.variables import _IntVarImpl as IntVar  # Every BoolVar is one too.
from cpmpy.transformations import int2bool
from cpmpy.transformations.flatten_model import flatten_objective
from cpmpy.transformations.negation import push_down_negation_objective

LITERAL_TYPES = frozenset({BoolVar, NegBoolView})
Constraints = list[Expression]

# CPMpy tells expressions apart by name, and would take a variable named so for an operator.
OPERATOR_NAMES = frozenset(Operator.allowed) | {
    *("abs", "boolval", "div", "element", "max", "min", "mod", "mul", "nd_element", "pow", "table")
}


def variable_of(literal: Any) -> Any:
    """Return the variable of a literal, which may be negated."""
    return literal._bv if isinstance(literal, NegBoolView) else literal


def named_literal(literal: BoolVar) -> tuple[str, bool]:
    """Return the name of a literal's variable, and whether the literal is positive."""
    return (literal._bv.name, False) if isinstance(literal, NegBoolView) else (literal.name, True)


def numbered(
    literals: Iterable[Any], ids: dict[str, int], new_id: Callable[[BoolVar], int]
) -> list[int] | None:
    """Number the literals, or return None if an item is no literal. This is the hottest loop."""
    numbers = []
    for x in literals:  # For a short clause, a comprehension costs more to start than it saves.
        if type(x) is BoolVar:
            numbers.append(ids.get(x.name) or new_id(x))
        elif type(x) is NegBoolView:
            numbers.append(-(ids.get(x._bv.name) or new_id(x._bv)))
        else:
            return None
    return numbers


def set_value(variable: IntVar, value: int | None) -> None:
    """Set what ``variable.value()`` returns."""
    variable._value = value


def reserve_name(name: str) -> None:
    """Keep CPMpy from giving this name to a later variable of its own."""
    if name.startswith(("BV", "IV")) and re.fullmatch(r"[0-9]{1,18}", name[2:]):
        kind = BoolVar if name[0] == "B" else IntVar
        # With a call between reading and writing, another thread's step could be undone.
        if (number := int(name[2:])) >= kind.counter:
            kind.counter = number + 1


# CPMpy's constructors spend most of their time on checks. These make the same objects.


def quick_boolean(name: str) -> BoolVar:
    """Make a Boolean variable, and keep CPMpy from using its name again."""
    reserve_name(name)
    x = BoolVar.__new__(BoolVar)
    x.lb, x.ub, x.name, x._value = 0, 1, name, None
    return x


def quick_integer(name: str, lb: int, ub: int) -> IntVar:
    """Make an integer variable with these bounds."""
    x = IntVar.__new__(IntVar)
    x.lb, x.ub, x.name, x._value = lb, ub, name, None
    return x


def quick_comparison(relation: str, left: Any, right: Any) -> Comparison:
    """Make a comparison, with no simplification."""
    comparison = Comparison.__new__(Comparison)
    Expression.__init__(comparison, relation, (left, right))
    return comparison


def quick_negation(variable: BoolVar) -> BoolVar:
    """Make the negation of a Boolean variable."""
    x = NegBoolView.__new__(NegBoolView)
    x._bv, x.lb, x.ub, x.name, x._value = variable, 0, 1, f"~{variable.name}", None
    return x


def quick_operator(name: str, flat_arguments: tuple[Any, ...]) -> Operator:
    """Make an operator, with no flattening of its arguments."""
    operator = Operator.__new__(Operator)
    Expression.__init__(operator, name, flat_arguments)
    return operator


def flat_objective_for_ortools(objective: Expression, solver: Any) -> tuple[Any, Constraints]:
    """Flatten an objective as ``CPM_ortools`` does, into a sum and its variables' definitions."""
    return flatten_objective(push_down_negation_objective(objective), csemap=solver._csemap)


def parameter_for_ortools(name: str, value: Any, solver: Any) -> Any:
    """Turn a keyword's value into what CP-SAT's parameter of that name takes."""
    return solver._convert_to_enum(name, value)


def post_to_ortools(transformed: Constraints, solver: Any) -> None:
    """Have a ``CPM_ortools`` post constraints that it has already transformed."""
    for constraint in transformed:
        solver._post_constraint(constraint)


def tables_of_ortools(solver: Any) -> list[dict[Any, Any]]:
    """Return the tables in which a ``CPM_ortools`` keeps its variables and subexpressions."""
    return [solver._varmap, solver._csemap.flat_map, solver._csemap.decomp_map]


def forget_true_variable(solver: Any) -> None:
    """Have a ``CPM_ortools`` make a new variable when an XOR next needs the constant True."""
    vars(solver).pop("_true_var", None)


def share_tables(solver: Any, owner: Any) -> None:
    """Let a CPMpy solver see the variables and subexpressions that ``owner`` makes."""
    solver._varmap, solver._csemap = owner._varmap, owner._csemap


def set_proof_prefix(solver: Any, prefix: str | None) -> None:
    """Set the path that ``CPM_pysat.get_proof_files`` and ``verify`` read."""
    solver._proof = prefix


def cpmpy_encoding(x: IntVar, kind: str, booleans: Sequence[BoolVar]) -> Any:
    """Make an entry of ``CPM_pysat.ivarmap``, over Booleans that are there already."""
    classes = {"direct": "IntVarEncDirect", "order": "IntVarEncOrder", "binary": "IntVarEncLog"}
    encoding = object.__new__(getattr(int2bool, classes[kind]))
    int2bool.IntVarEnc.__init__(encoding, x, booleans)
    return encoding


# What ``register`` needs of CPMpy's own SAT solvers.

POST_METHOD = "_post_constraint"  # It posts one constraint that has been transformed.
SUM_METHODS = ("_pysat_cardinality", "_pysat_pseudoboolean")  # They encode a sum for PySAT.
POSTING_METHODS = ("add", POST_METHOD, *SUM_METHODS, "_append_formula", "_add_clause")
PYSAT_NAMES = (*POSTING_METHODS, "_proof")


def append_to_pysat(clauses: list[list[int]], solver: Any) -> None:
    """Give clauses to a ``CPM_pysat`` or a ``CPM_rc2``, which keeps them for a proof's formula."""
    solver._append_formula(clauses)


def logs_proof(solver: Any) -> bool:
    """Tell whether a ``CPM_pysat`` writes a proof."""
    return solver._proof is not None


def tables_of_sat_solver(solver: Any) -> list[dict[Any, Any]]:
    """Return what one of CPMpy's SAT solvers remembers of the constraints it has transformed."""
    return [solver._csemap.flat_map, solver._csemap.decomp_map, solver.ivarmap]

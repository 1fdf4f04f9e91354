"""CPMpy's way of posting to CP-SAT, made exact: what it would get wrong is lowered or refused."""

from collections.abc import Sequence
from typing import Any

from cpmpy import BoolVal
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.expressions.utils import flatlist
from cpmpy.solvers.ortools import CPM_ortools
from ortools.sat.python.cp_model import LinearExpr

from ...cpsat.objective import objective_of, restore_objective
from ...cpsat.proto import discard, sizes
from ...frontends import internals
from ...frontends.expressions.meanings import global_name
from ...frontends.expressions.reading import Linear, conjuncts
from ...frontends.expressions.terms import bounds_of
from ...frontends.internals import BoolVar, Constraints, IntVar, named_literal, variable_of
from ...frontends.lowering.lowering import Lowering
from ...frontends.names import check_namesakes, fresh_names
from ...frontends.savepoints import Savepoint
from .magnitudes import LIMIT, TooLargeError, checked, fitted, magnitude, reach

HARMLESS = 2**44  # A change with smaller numbers is not worth validating the whole model for.


def is_native(expr: Any, must_hold: bool) -> bool:
    """Tell whether CPMpy posts this global to CP-SAT with the meaning that its value has."""
    name = global_name(expr) or ""
    if name not in CPM_ortools.supported_global_constraints or (expr.is_bool() and not must_hold):
        return False
    if name == "regular":  # CP-SAT refuses two moves on one symbol; CPMpy, a state with no move
        _, moves, start, accepting = expr.args
        is_sound = len(moves) == len(expr.trans_dict) and {start, *accepting} <= set(expr.node_map)
        return is_sound and bool(accepting) and _are_variables(expr.args[0])
    leaves = flatlist(expr.args[:1] if name.endswith("table") else expr.args)
    if not leaves or any(isinstance(x, BoolVal | bool) for x in leaves):
        return False
    if name in ("div", "mod"):  # Where the divisor can be 0, CPMpy's bounds are too tight.
        lb, ub = bounds_of(expr.args[1])
        return lb > 0 or ub < 0
    if name.endswith("table"):
        return _are_variables(leaves) and len(expr.args[1]) > 0
    if name in ("inverse", "circuit"):  # These take no constant or Boolean.
        return all(type(x) is IntVar for x in leaves)
    if name.startswith(("cumulative", "no_overlap")):  # CPMpy mishandles negative amounts
        is_optional = name.endswith("optional")
        numbers = expr.args[:-1] if is_optional else expr.args
        amounts = flatlist([numbers[1], numbers[-2:] if name[0] == "c" else []])
        return len(numbers[0]) > 0 and all(bounds_of(x)[0] >= 0 for x in amounts)
    return name != "pow" or expr.args[1] >= 2


def _are_variables(items: Any) -> bool:
    return len(items) > 0 and all(type(x) in (IntVar, BoolVar) for x in items)


class Poster(CPM_ortools):
    """CPMpy's ``ortools``, used only to write into a CP-SAT model.

    While it posts, CPMpy calls ``add`` again and reads ``ort_model``. Here those are the plain
    versions, so that the user's solver sees only the user's own calls.
    """

    def __init__(self) -> None:
        self._lowering = Lowering(is_native)
        self._declared: dict[str, IntVar] = {}  # These are the user's variables.
        self._largest = 0  # This is the largest number in the present change.
        super().__init__()

    def savepoint(self) -> Savepoint:
        """Begin a change. The result takes back all that is posted in its block, on an error."""
        tables = internals.tables_of_ortools(self)
        savepoint = Savepoint(self._declared, self._lowering.known, *tables)
        savepoint.on_error(discard, self.ort_model, sizes(self.ort_model))
        savepoint.on_error(internals.forget_true_variable, self)
        self._largest = 0
        return savepoint

    def declare(self, variables: list[IntVar]) -> None:
        """Give the user's variables their places in the model, in this order."""
        self._largest = max(self._largest, magnitude(variables))
        for x in variables:
            if (known := self._declared.setdefault(x.name, x)) is not x:
                check_namesakes(known, x)
            # CPMpy keeps the negation of x under the name "~x".
            if f"~{x.name}" in self._declared or (
                x.name[:1] == "~" and x.name[1:] in self._declared
            ):
                raise NotSupportedError(f"CPMpy cannot keep {x.name!r} apart from a negation")
        self.solver_vars(variables)

    def check_names(self, literals: Sequence[BoolVar]) -> None:
        """Raise if one of these literals has the name of an integer variable."""
        for x in map(variable_of, literals):
            if (known := self._declared.get(x.name, x)) is not x:
                check_namesakes(known, x)

    def flattened(self, constraints: Any) -> Constraints:
        """Return the constraints as ``post`` would write them, and write nothing."""
        with self.savepoint() as savepoint, fresh_names():
            flat = self.transform(self._lowering.constraints(conjuncts(constraints)))
            # A later ``post`` would otherwise take the definitions for written.
            savepoint.roll_back()
        return flat

    def post(self, constraints: Constraints) -> None:
        """Write the user's constraints."""
        lowered = self._lowering.constraints(constraints)
        with fresh_names():
            self.add(lowered)
        self._check_model()

    def post_objective(self, expr: Any, minimize: bool, savepoint: Savepoint) -> int | None:
        """Set the objective. Returns its exact constant, which CP-SAT holds only as a float."""
        model = self.ort_model
        savepoint.on_error(restore_objective, model, objective_of(model))
        if isinstance(expr, FloatSum):
            self.objective(expr, minimize)
            self._check_model()
            return None
        flat, definitions = self._lowering.objective(expr)
        with fresh_names():
            if not all(isinstance(x, IntVar) for x in Linear.of(flat).terms):
                flat, more = internals.flat_objective_for_ortools(flat, self)
                definitions += more
            self.add(definitions)
        terms, offset = self._native_sum(Linear.of(flat))
        (model.minimize if minimize else model.maximize)(terms + offset)
        self._check_model()
        return offset

    def transform(self, cpm_expr: Any) -> Constraints:
        """Flatten lowered constraints, and keep their sums within 64 bits."""
        return list(map(fitted, super().transform(conjuncts(cpm_expr))))

    def add(self, cpm_expr: Any) -> "Poster":
        """Write lowered constraints, or those by which CPMpy defines variables of its own."""
        transformed = self.transform(cpm_expr)
        self._largest = max(self._largest, magnitude(transformed))
        internals.post_to_ortools(transformed, self)
        return self

    __add__ = add

    def _native_sum(self, linear: Linear) -> tuple[Any, int]:
        self._largest = max(self._largest, checked(reach(linear) + abs(linear.constant)))
        weights, offset = [], linear.constant
        for weight, x in zip(linear.weights, linear.terms, strict=True):
            is_negated = isinstance(x, BoolVar) and not named_literal(x)[1]
            weights.append(-weight if is_negated else weight)
            offset += weight * is_negated
        variables = self.solver_vars(list(map(variable_of, linear.terms)))
        return LinearExpr.weighted_sum(variables, weights), offset

    def _check_model(self) -> None:
        """Have CP-SAT validate the model, if the change has brought in large numbers."""
        if self._largest > HARMLESS and (problem := self.ort_model.validate().partition("\n")[0]):
            if any(word in problem for word in ("overflow", "int64", "large")):
                raise TooLargeError(LIMIT)
            raise ValueError(f"the CP-SAT model is invalid: {problem}")

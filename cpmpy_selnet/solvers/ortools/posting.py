"""CPMpy's way of posting to CP-SAT, made exact: what it would get wrong is lowered or refused."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cpmpy import BoolVal
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.expressions.utils import flatlist
from cpmpy.solvers.ortools import CPM_ortools
from ortools.sat.python.cp_model import LinearExpr

from ...cpsat.proto import discard_since, sizes
from ...frontends import internals
from ...frontends.expressions.intake import accepted, check_objective
from ...frontends.expressions.reading import Linear, conjuncts, global_name, variables_in
from ...frontends.expressions.terms import bounds_of
from ...frontends.internals import BoolVar, Constraints, IntVar, named_literal, variable_of
from ...frontends.lowering.lowering import Lowering
from .magnitudes import LIMIT, TooLargeError, checked, fitted, magnitude, reach

HARMLESS = 2**44  # below this, a change is not worth validating the whole model for


def is_native(expr: Any, must_hold: bool) -> bool:
    """Whether CP-SAT's own constraint, as CPMpy posts it, means what this global's value does."""
    name = global_name(expr) or ""
    if name not in CPM_ortools.supported_global_constraints or (expr.is_bool() and not must_hold):
        return False
    if name == "regular":  # CP-SAT refuses two moves on one symbol, and CPMpy states with no move
        _, moves, start, accepting = expr.args
        is_sound = len(moves) == len(expr.trans_dict) and {start, *accepting} <= set(expr.node_map)
        return is_sound and bool(accepting) and _are_variables(expr.args[0])
    leaves = flatlist(expr.args[:1] if name.endswith("table") else expr.args)
    if not leaves or any(isinstance(x, BoolVal | bool) for x in leaves):
        return False
    if name in ("div", "mod"):  # CPMpy's own way round a divisor of 0 has too tight bounds
        lb, ub = bounds_of(expr.args[1])
        return lb > 0 or ub < 0
    if name.endswith("table"):
        return _are_variables(leaves) and len(expr.args[1]) > 0
    if name in ("inverse", "circuit"):  # these take no constant or Boolean
        return all(type(x) is IntVar for x in leaves)
    if name.startswith(("cumulative", "no_overlap")):  # CPMpy's links of negative ones can clash
        is_optional = name.endswith("optional")
        numbers = expr.args[:-1] if is_optional else expr.args
        amounts = flatlist([numbers[1], numbers[-2:] if name[0] == "c" else []])
        return len(numbers[0]) > 0 and all(bounds_of(x)[0] >= 0 for x in amounts)
    return name != "pow" or expr.args[1] >= 2


def _are_variables(items: Any) -> bool:
    return len(items) > 0 and all(type(x) in (IntVar, BoolVar) for x in items)


class PostingOrtools(CPM_ortools):
    """CPMpy's ``ortools``, but a refused constraint or objective leaves it as it was."""

    def __init__(self, cpm_model: Any = None, subsolver: None = None) -> None:
        self._lowering = Lowering(is_native)
        self._offset: int | None = None  # the objective's constant, which CP-SAT holds as a float
        self._is_posting = self._needs_validating = False
        super().__init__(cpm_model, subsolver)

    def transform(self, cpm_expr: Any) -> Constraints:
        constraints = conjuncts(cpm_expr)
        lowered = constraints if self._is_posting else self._lowering.constraints(constraints)
        with internals.fresh_names():
            return list(map(fitted, super().transform(lowered)))

    def add(self, cpm_expr: Any) -> "PostingOrtools":
        """Add constraints: all of them, or on an error none."""
        constraints = conjuncts(cpm_expr)
        if self._is_posting:  # CPMpy is defining variables of its own
            self._post(constraints)
        else:
            with self._posting(accepted(constraints, takes_direct=True).variables):
                self._post(self._lowering.constraints(constraints))
        return self

    __add__ = add

    def objective(self, expr: Any, minimize: bool) -> None:
        """Set the objective. It stays a linear expression of CP-SAT's own."""
        if isinstance(expr, FloatSum):
            with self._posting(variables_in([expr.components()[1]])):
                super().objective(expr, minimize)
            self._offset = None
            return
        check_objective(expr)
        with self._posting(accepted([expr]).variables):
            flat, definitions = self._lowering.objective(expr)
            if not all(isinstance(x, IntVar) for x in Linear.of(flat).terms):
                with internals.fresh_names():
                    flat, more = internals.flat_objective_for_ortools(flat, self)
                definitions += more
            self._post(definitions)
            terms, offset = self._native_sum(Linear.of(flat))
            if self._needs_validating:  # on a copy, so that a refusal leaves the old objective
                trial = self.ort_model.clone()
                trial.minimize(terms)
                _validate(trial)
            (self.ort_model.minimize if minimize else self.ort_model.maximize)(terms + offset)
        self.objective_, self._offset = expr, offset

    def _native_sum(self, linear: Linear) -> tuple[Any, int]:
        self._needs_validating |= checked(reach(linear) + abs(linear.constant)) > HARMLESS
        weights, offset = [], linear.constant
        for weight, x in zip(linear.weights, linear.terms, strict=True):
            is_negated = isinstance(x, BoolVar) and not named_literal(x)[1]
            weights.append(-weight if is_negated else weight)
            offset += weight * is_negated
        variables = self.solver_vars(list(map(variable_of, linear.terms)))
        return LinearExpr.weighted_sum(variables, weights), offset

    @contextmanager
    def _posting(self, variables: dict[str, IntVar]) -> Iterator[None]:
        """One change to the model, over these variables of the user's."""
        self._is_posting = True
        before = sizes(self.ort_model)
        try:
            with internals.undone_in_ortools(self), internals.undone_on_error(self._lowering.known):
                self._needs_validating = magnitude(list(variables.values())) > HARMLESS
                with self._extending(variables):
                    self.solver_vars(variables.values())
                    yield
                    if self._needs_validating:
                        _validate(self.ort_model)
            self.user_vars.update(variables.values())
        except BaseException:
            discard_since(self.ort_model, *before)
            raise
        finally:
            self._is_posting = False

    def _post(self, lowered: Constraints) -> None:
        transformed = self.transform(lowered)
        self._needs_validating |= magnitude(transformed) > HARMLESS
        with internals.fresh_names():
            internals.post_to_ortools(transformed, self)

    @contextmanager
    def _extending(self, variables: dict[str, IntVar]) -> Iterator[None]:
        """For a subclass: around each change to the model, which it can still refuse."""
        yield


def _validate(model: Any) -> None:
    if problem := model.validate().partition("\n")[0]:
        if any(word in problem for word in ("overflow", "int64", "large")):
            raise TooLargeError(LIMIT)
        raise ValueError(f"the CP-SAT model is invalid: {problem}")

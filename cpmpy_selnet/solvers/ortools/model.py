"""``PostedModel``: a CPMpy solver's constraints, objective and hint, kept in a CP-SAT model."""

from collections.abc import Callable
from typing import Any

from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.solvers.ortools import CPM_ortools
from cpmpy.solvers.solver_interface import SolverInterface

from ...cpsat.hints import set_hint
from ...cpsat.objective import ProtoObjective, sign_of
from ...cpsat.parameters import (
    has_holes,
)
from ...cpsat.proto import sizes
from ...frontends.expressions.intake import accepted, check_objective, user_variables
from ...frontends.expressions.reading import conjuncts
from ...frontends.internals import (
    Constraints,
    IntVar,
    named_literal,
    share_tables,
    variable_of,
)
from ...frontends.savepoints import Savepoint
from ...frontends.translation.variables import Values
from ...search.reports import Report
from ..arguments import check_sense
from ..base import SolverBase
from .posting import Poster


class PostedModel(SolverBase, CPM_ortools):
    """Takes each change whole or not at all. A subclass searches the model."""

    def __init__(self, cpm_model: Any, subsolver: None) -> None:
        self._poster = Poster()
        self.assumption_dict = self.objective_ = None
        self._offset: int | None = None  # CP-SAT holds this constant of the objective as a float.
        self._has_holes = False
        self._scanned = 0, 0  # So many variables and constraints were searched for holes.
        SolverInterface.__init__(self, "ortools", None, subsolver)
        share_tables(self, self._poster)
        self._take_model(cpm_model)

    @property
    def ort_model(self) -> Any:
        """The CP-SAT model."""
        return self._model

    def solver_var(self, cpm_var: Any) -> Any:
        """Return CP-SAT's variable for one of CPMpy's."""
        return self._poster.solver_var(cpm_var)

    def transform(self, cpm_expr: Any) -> Constraints:
        """Return the flat constraints that ``add`` would post."""
        return self._poster.flattened(cpm_expr)

    def add(self, cpm_expr: Any) -> "PostedModel":
        """Add constraints: all of them, or on an error or an interrupt none."""
        constraints = conjuncts(cpm_expr)
        variables = accepted(constraints, takes_direct=True).variables
        self._extend(variables, lambda _: self._poster.post(constraints))
        return self

    __add__ = add

    def objective(self, expr: Any, minimize: bool) -> None:
        """Set the objective. It stays a linear expression of CP-SAT's own."""
        check_sense(minimize)
        if isinstance(expr, FloatSum):
            variables = user_variables([expr.components()[1]])
        else:
            check_objective(expr)
            variables = accepted([expr]).variables

        def post(savepoint: Savepoint) -> None:
            savepoint.set(self, "_offset", self._poster.post_objective(expr, minimize, savepoint))
            savepoint.set(self, "objective_", expr)

        self._extend(variables, post)

    def has_objective(self) -> bool:
        return self._model.has_objective()

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        """Suggest values for later calls. A solution for all variables is the first one found."""
        super().solution_hint(cpm_vars, vals)
        self._write_hint(self._hint)
        self._hint = ()

    @property
    def _model(self) -> Any:
        """The CP-SAT model for our own use, which is not handing it out to the user."""
        return self._poster.ort_model

    def _extend(self, variables: dict[str, IntVar], post: Callable[[Savepoint], None]) -> None:
        """Make one change to the model, over these variables of the user's: all of it or none."""
        with self._poster.savepoint() as savepoint:
            self._change(variables, post, savepoint)
            savepoint.add_to(self.user_vars, variables.values())
            self._changes += 1

    def _change(
        self, variables: dict[str, IntVar], post: Callable[[Savepoint], None], savepoint: Savepoint
    ) -> None:
        """Write the change into the model. A subclass may add to that, or refuse it."""
        self._poster.declare(list(variables.values()))
        post(savepoint)
        self._look_for_holes()

    def _look_for_holes(self) -> None:
        self._has_holes = self._has_holes or has_holes(self._model, *self._scanned)
        self._scanned = sizes(self._model)

    def _in_own_terms(self, report: Report, objective: ProtoObjective | None) -> Report:
        """Turn CP-SAT's costs into values of the user's objective."""

        def own(cost: Any) -> Any:
            if cost is None or objective is None:
                return None
            if objective.is_float:
                return objective.scaled(cost)
            return self._sign * cost + self._exact_offset(objective)

        return report._replace(value=own(report.value), bound=own(report.bound))

    def _cost_of(self, value: int, objective: ProtoObjective) -> int:
        """Turn a value of the user's objective into CP-SAT's cost, which is minimised."""
        return self._sign * (value - self._exact_offset(objective))

    def _exact_offset(self, objective: ProtoObjective) -> int:
        shown = objective.scaled(0)  # The user may have set another objective on the native model.
        if self._offset is not None and float(self._offset) == shown:
            return self._offset
        return round(shown)

    @property
    def _sign(self) -> int:
        return sign_of(self._model)

    def _write_hint(self, hint: Values) -> None:
        values: dict[int, int] = {}
        for x, value in hint:
            if x.lb <= value <= x.ub:
                is_negated = x.is_bool() and not named_literal(x)[1]
                index = self.solver_var(variable_of(x)).index
                values[index] = 1 - value if is_negated else int(value)
        set_hint(self._model, values)

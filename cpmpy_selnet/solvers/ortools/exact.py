"""``ExactOrtools``: CPMpy's OR-Tools solver, exact or refusing, and within reach of a ``Stop``."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.solvers.ortools import CPM_ortools, OrtSolutionPrinter
from cpmpy.transformations.normalize import toplevel_list

from ...cpsat.proto import discard_since, sizes
from ...reading import internals
from ...reading.expressions import Linear, variables_in
from ...reading.internals import Constraints, IntVar
from ...reading.screening import LIMIT, fitted, magnitude, with_sums_for
from ...support.stopping import Stop, Stopped
from .objective import ExactObjective
from .side import Search

HARMLESS = 2**44  # below this, a change is not worth validating the whole model for


class ExactOrtools(CPM_ortools):
    """Native CP-SAT. A constraint or an objective that is refused leaves the solver as it was."""

    _expanded_globals = frozenset({"among"})  # CPMpy counts a value twice that is listed twice

    def __init__(self, cpm_model: Any = None, subsolver: None = None) -> None:
        self._objective: ExactObjective | None = None
        self._latest: Search | None = None
        self._is_posting = self._needs_validating = False
        super().__init__(cpm_model, subsolver)

    def transform(self, cpm_expr: Any) -> Constraints:
        with internals.fresh_names():
            constraints = with_sums_for(self._expanded_globals, toplevel_list(cpm_expr))
            return list(map(fitted, super().transform(constraints)))

    def add(self, cpm_expr: Any) -> "ExactOrtools":
        """Add constraints: all of them, or on an error none."""
        if self._is_posting:  # CPMpy is defining variables of its own
            self._post(cpm_expr)
        else:
            with self._posting(variables_in([cpm_expr])):
                self._post(cpm_expr)
        return self

    __add__ = add

    def objective(self, expr: Any, minimize: bool) -> None:
        """Set the objective. It stays a linear expression of CP-SAT's own."""
        if isinstance(expr, FloatSum):
            with self._posting(variables_in([expr.components()[1]])):
                super().objective(expr, minimize)
            self._objective = self._latest = None
            return
        with self._posting(variables_in([expr])):
            flat, definitions = internals.flat_objective_for_ortools(expr, self)
            self._post(definitions)
            linear = Linear.of(flat)
            linear.check_integral()
            exact = ExactObjective.of(linear, minimize, self)
            if exact.size > HARMLESS:  # on a copy, so that a refusal leaves the old objective
                trial = self.ort_model.clone()
                trial.minimize(exact.terms)
                _validate(trial)
            total = exact.terms + exact.offset
            (self.ort_model.minimize if minimize else self.ort_model.maximize)(total)
        self.objective_, self._objective, self._latest = expr, exact, None
        if not exact.fits_floats and self.ort_solver.parameters.absolute_gap_limit < 1:
            self.ort_solver.parameters.absolute_gap_limit = 0  # the gap is measured in floats

    def objective_bound(self) -> int | None:
        """The best bound that the last ``solve`` has proved. A float for a ``FloatSum``."""
        return self._latest.bound if self._latest else None

    def get_core(self) -> list[Any]:
        """The assumptions that the last ``solve`` found unsatisfiable together."""
        # CP-SAT's presolve names a negated assumption without its sign, which CPMpy trips over.
        with suppress(KeyError):
            super().get_core()  # for its checks
        named = set(self.ort_solver.sufficient_assumptions_for_infeasibility())
        return [x for index, x in self.assumption_dict.items() if {index, ~index} & named]

    def solve(
        self,
        time_limit: float | None = None,
        assumptions: Any = None,
        solution_callback: Any = None,
        display: Any = None,
        *,
        verbose: bool = False,
        stop: Stop | None = None,
        **parameters: Any,
    ) -> bool:
        """As ``CPM_ortools.solve``, but ``time_limit`` holds for this call alone.

        ``stop`` takes the place of ``time_limit``, and lets another thread end the search.
        """
        objective = self._objective if self.has_objective() else None
        if solution_callback is None and (verbose or display is not None):
            solution_callback = OrtSolutionPrinter(self, display)
        self.objective_value_ = None
        self._latest = search = Search(
            self,
            objective,
            stop or Stop(time_limit),
            is_watched=stop is not None or callable(signal.getsignal(signal.SIGTERM)),
            assumptions=None if assumptions is None else list(assumptions),
            callback=solution_callback,
            verbose=verbose,
            parameters=parameters,
            bound=objective and objective.first_bound,
        )
        with search.listening():
            try:
                found = self._carry_out(search)
            except Stopped:
                found = search.fall_back()
            self.cpm_status.solve_time = search.stop.elapsed
        return found

    def _carry_out(self, search: Search) -> bool:
        return search.run({})

    @contextmanager
    def _posting(self, variables: dict[str, IntVar]) -> Iterator[None]:
        """One change to the model, over these variables of the user's."""
        self._is_posting = True
        before = sizes(self.ort_model)
        try:
            with internals.fresh_names(), internals.undone_in_ortools(self):
                self._needs_validating = magnitude(list(variables.values())) > HARMLESS
                with self._extending(variables):
                    yield
                    self.solver_vars(variables.values())
                    if self._needs_validating:
                        _validate(self.ort_model)
            self.user_vars.update(variables.values())
        except BaseException:
            discard_since(self.ort_model, *before)
            raise
        finally:
            self._is_posting = False

    def _post(self, constraints: Any) -> None:
        transformed = self.transform(constraints)
        self._needs_validating |= magnitude(transformed) > HARMLESS
        internals.post_to_ortools(transformed, self)

    @contextmanager
    def _extending(self, variables: dict[str, IntVar]) -> Iterator[None]:
        """For a subclass: around each change to the model, which it can still refuse."""
        yield


def _validate(model: Any) -> None:
    if problem := model.validate().partition("\n")[0]:
        is_overflow = any(word in problem for word in ("overflow", "int64", "large"))
        raise ValueError(LIMIT if is_overflow else f"the CP-SAT model is invalid: {problem}")

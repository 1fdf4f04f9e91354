"""``CPM_selnet_ortools``: CPMpy's OR-Tools solver, with its counts rewritten as clauses."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from cpmpy.solvers.solver_interface import SolverStatus
from ortools.sat.python.cp_model import INFEASIBLE

from ...cpsat.hints import STRAIGHT_TO_THE_HINT, hint_completed, hint_covers
from ...cpsat.proto import objective_variables
from ...cpsat.rewriter import Rewriter, checked_keep_linear
from ...cpsat.running import overridden
from ...encoding.options import KEYWORDS, Options, TooManyClausesError
from ...reading.decompositions import COUNTING_GLOBALS
from ...reading.expressions import natural_order
from ...reading.internals import IntVar
from ...support.stopping import Stop
from .exact import ExactOrtools
from .side import Search


class CPM_selnet_ortools(ExactOrtools):
    """CP-SAT with a selection network for each count. All else works as in CPMpy's ``ortools``.

    With ``keep_linear``, each count also stays a linear constraint. That, and the options
    ``network``, ``full_encoding``, ``fuse`` and ``max_clauses``, can also be given to ``solve``,
    and then hold for all that has not been encoded yet.

    >>> import cpmpy as cp
    >>> x = cp.boolvar(shape=6)
    >>> CPM_selnet_ortools(cp.Model(cp.sum(x) <= 2)).solveAll()
    22
    """

    _expanded_globals = COUNTING_GLOBALS

    def __init__(
        self,
        cpm_model: Any = None,
        subsolver: None = None,
        *,
        keep_linear: bool = False,
        **options: Any,
    ) -> None:
        if subsolver is not None:
            raise ValueError(f"selnet_ortools has no subsolvers, got {subsolver!r}")
        self._options = Options().updated(options)
        self._keep_linear = checked_keep_linear(keep_linear)
        self._is_in_use = self._is_handed_out = False
        super().__init__(cpm_model)
        self.name = "selnet_ortools"
        self.cpm_status = SolverStatus(self.name)

    @property
    def ort_model(self) -> Any:
        """The CP-SAT model. It holds every constraint, as a linear row until that is encoded."""
        if not (self._is_posting or self._is_in_use):
            self._is_handed_out = True
            with suppress(TooManyClausesError):
                self._rewriter.complete_networks(self._options)
        return self._model

    @ort_model.setter
    def ort_model(self, model: Any) -> None:
        self._model, self._rewriter = model, Rewriter(model, incremental=True)

    @property
    def native_model(self) -> Any:
        """``ort_model``, with every count encoded."""
        self._is_handed_out = True
        return self._model if self._is_posting or self._is_in_use else encoded_model(self)

    def has_objective(self) -> bool:
        return self._model.has_objective()

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        """Suggest values. A solution for all the user's variables is the first that is found."""
        with self._own_use():
            super().solution_hint(cpm_vars, vals)

    def solver_var(self, cpm_var: Any) -> Any:
        with self._own_use():
            return super().solver_var(cpm_var)

    def solve(self, *args: Any, **keywords: Any) -> bool:
        """As ``CPM_ortools.solve``. Keywords that are not our options are CP-SAT's parameters."""
        before = self._options, self._keep_linear
        self._options, self._keep_linear = (
            self._options.updated({k: keywords.pop(k) for k in KEYWORDS if k in keywords}),
            checked_keep_linear(keywords.pop("keep_linear", self._keep_linear)),
        )
        try:
            with self._own_use():
                return super().solve(*args, **keywords)
        except TooManyClausesError:
            self._options, self._keep_linear = before
            raise

    def _own_use(self) -> AbstractContextManager[None]:
        """While CPMpy reads ``ort_model``, or CP-SAT runs on it, reading it changes nothing."""
        return overridden(self, {"_is_in_use": True})

    @contextmanager
    def _extending(self, variables: dict[str, IntVar]) -> Iterator[None]:
        # A network takes unrelated inputs by their indices, so these follow the declaration.
        booleans = [name for name, x in variables.items() if x.is_bool()]
        self.solver_vars([variables[name] for name in sorted(booleans, key=natural_order)])
        start = len(self._model.proto.constraints)
        yield
        self._rewriter.take(start, self._options)

    def _carry_out(self, search: Search) -> bool:
        model, rewriter = self._model, self._rewriter
        enumerates = search.setting("enumerate_all_solutions")
        is_hinted = hint_covers(model, (self.solver_var(x).index for x in self.user_vars))
        is_float = self.has_objective() and not search.objective
        if is_hinted and not enumerates and not is_float:  # the rows serve until they are encoded
            found = search.run(STRAIGHT_TO_THE_HINT, rewriter.lag / 3)  # there is no presolve
            first_will_do = search.setting("stop_after_first_solution") or not self.has_objective()
            if (found and first_will_do) or self.ort_status == INFEASIBLE:
                return found
        self._flush(search.stop, enumerates)
        rewriter.settle_rows(self._keep_linear, objective_variables(model))
        if is_hinted and search.stop.seconds_left > rewriter.lag:
            with hint_completed(model, search.stop):
                return search.run({}, rewriter.lag)
        return search.run({}, rewriter.lag)

    def _flush(self, stop: Stop, enumerates: bool = False) -> None:
        # CP-SAT enumerates the auxiliary variables too, so they must then follow from the inputs.
        # Whoever holds the model may enumerate on it at any time.
        full = {"full_encoding": True} if enumerates or self._is_handed_out else {}
        self._rewriter.flush(self._options.updated(full), stop)


def encoded_model(solver: CPM_selnet_ortools) -> Any:
    """For measuring: as ``native_model``, but it does not bring on the full encoding."""
    with (stop := Stop()).on_signals():
        solver._flush(stop)
        solver._rewriter.settle_rows(solver._keep_linear)
    return solver._model

"""``CPM_selnet_ortools``: CPMpy's OR-Tools solver, with its counts rewritten as clauses."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.solvers.solver_interface import ExitStatus, SolverStatus

from ...cpsat.booster import Booster
from ...cpsat.hints import STRAIGHT_TO_THE_HINT, hint_covers, with_hint_completed
from ...cpsat.rewriter import Rewriter
from ...encoding.options import Options, TooManyClausesError, check_flag
from ...frontends.expressions.reading import natural_order
from ...frontends.internals import IntVar
from ...frontends.savepoints import Savepoint
from ...search.history import BOOSTING, History
from ...search.reports import Report, Reports, Request
from ...support.stopping import Stop, Stopped
from ...support.text import say
from .search import ExactOrtools

TOLERANCE = 0.2  # An answer may be late by this share of the time limit.
PRESOLVE_LAG = 3  # Presolve overruns a limit by so many times what the networks took to write.
_SUMMED = ("counts", "variables", "clauses")


class CPM_selnet_ortools(ExactOrtools):
    """CP-SAT with a selection network for each count. All else works as in CPMpy's ``ortools``.

    With ``keep_linear``, each count also stays a linear constraint. With ``boost``, every count
    stays, and the longest one gets small networks on its cores if a short search finds it hard.
    These two, and the options ``network``, ``full_encoding``, ``fuse`` and ``max_clauses``, can
    also be given to ``solve``, and then hold for all that has not been encoded yet.

    >>> import cpmpy as cp
    >>> x = cp.boolvar(shape=6)
    >>> CPM_selnet_ortools(cp.Model(cp.sum(x) <= 2)).solveAll()
    22
    """

    def __init__(
        self,
        cpm_model: Any = None,
        subsolver: None = None,
        *,
        keep_linear: bool = False,
        boost: bool = False,
        **options: Any,
    ) -> None:
        if subsolver is not None:
            raise ValueError(f"selnet_ortools has no subsolvers, got {subsolver!r}")
        self._options = Options().updated(options)
        check_flag("keep_linear", keep_linear)
        check_flag("boost", boost)
        self._keep_linear, self._boost = keep_linear, boost
        self._is_handed_out = False  # The user may hold the CP-SAT model.
        super().__init__()
        self._rewrite(self._model)
        self.name = "selnet_ortools"
        self.cpm_status = SolverStatus(self.name)
        self._take_model(cpm_model)

    @property
    def ort_model(self) -> Any:
        """The CP-SAT model. It holds every constraint, as a linear row until that is encoded."""
        self._is_handed_out = True
        if not self._stops:  # During a search, CP-SAT or the encoder may be working on it.
            with suppress(TooManyClausesError):
                self._rewriter.complete_networks(self._options)
                self._booster.complete_networks(self._options)
        return self._model

    @ort_model.setter
    def ort_model(self, model: Any) -> None:
        self._poster.ort_model = model
        self._rewrite(model)

    @property
    def native_model(self) -> Any:
        """``ort_model``, with every count encoded."""
        self._is_handed_out = True
        return self._model if self._stops else encoded_model(self)

    def statistics(self) -> dict[str, Any]:
        plain, boosted = (r.statistics(self._options) for r in (self._rewriter, self._booster))
        named = plain if plain["clauses"] else boosted
        history = History(Counter({BOOSTING: boosted["counts"]} if boosted["counts"] else {}))
        if self.status().exitstatus not in (ExitStatus.NOT_RUN, ExitStatus.UNKNOWN):
            history.answered_by = history.plain_search
        sums = {name: plain[name] + boosted[name] for name in _SUMMED}
        return named | sums | history.statistics()

    def _rewrite(self, model: Any) -> None:
        self._rewriter, self._booster = Rewriter(model, incremental=True), Booster(model)
        self._unread: list[int] = []  # With ``boost``, the rewriter is not shown these positions.

    def _configured(self, keywords: dict[str, Any]) -> Options:
        check_flag("keep_linear", keep_linear := keywords.pop("keep_linear", self._keep_linear))
        check_flag("boost", boost := keywords.pop("boost", self._boost))
        options = super()._configured(keywords)
        self._keep_linear, self._boost = keep_linear, boost
        return options

    def _change(
        self, variables: dict[str, IntVar], post: Callable[[Savepoint], None], savepoint: Savepoint
    ) -> None:
        # A network takes unrelated inputs by their indices, so these follow the declaration.
        booleans = [name for name, x in variables.items() if x.is_bool()]
        self.solver_vars([variables[name] for name in sorted(booleans, key=natural_order)])
        start = len(self._model.proto.constraints)
        super()._change(variables, post, savepoint)
        # What the user adds to the native model may still change, so it is never taken.
        positions = range(start, len(self._model.proto.constraints))
        savepoint.cover(self._unread, *self._booster.growing, *self._rewriter.growing)
        self._booster.take(positions)
        if self._boost:
            self._unread += positions
        else:
            self._rewriter.take(positions, self._options)

    def _take_unread(self, options: Options) -> None:
        with self._poster.savepoint() as savepoint:
            savepoint.cover(*self._rewriter.growing)
            self._rewriter.take(self._unread, options)
            savepoint.set(self, "_unread", [])

    def _prepare(self, request: Request) -> Any:
        self._encode(request.options, request.stop, request.wants_all or self._enumerates)
        if request.verbose and self._boost:
            say(self._booster.summary(request.options))
        return self._model

    def _runs(self, request: Request) -> Reports:
        model, stop, best = self._model, request.stop, Report()
        is_hinted = hint_covers(model, (self.solver_var(x).index for x in self.user_vars))
        is_float = isinstance(self.objective_, FloatSum)
        if is_hinted and not self._enumerates and not is_float:
            # The hint is tried before encoding, on the linear rows and without presolve.
            limit = _time_for(stop, self._writing_seconds)
            for best in self._run_cpsat(model, request, STRAIGHT_TO_THE_HINT | limit):
                yield best
            if best.is_complete or (best.solution and (not self._sign or self.is_enough(best))):
                return
        self._prepare(request)
        lag = PRESOLVE_LAG * self._writing_seconds
        if is_hinted and stop.seconds_left > lag:
            model = with_hint_completed(model, stop)
        elif self._boost:
            model = self._booster.hinted()
        yield from self._run_cpsat(model, request, _time_for(stop, lag))

    @property
    def _enumerates(self) -> bool:
        return bool(self.ort_solver.parameters.enumerate_all_solutions)

    @property
    def _writing_seconds(self) -> float:
        return self._rewriter.seconds + self._booster.seconds

    def _encode(self, options: Options, stop: Stop, enumerates: bool = False) -> None:
        # CP-SAT enumerates the auxiliary variables too, so they must then follow from the inputs.
        # Whoever holds the model may enumerate on it at any time.
        full = {"full_encoding": True} if enumerates or self._is_handed_out else {}
        options = options.updated(full)
        if self._boost:
            self._booster.boost(stop)
            if options.full_encoding:
                self._rewriter.complete_networks(options)
        else:
            if self._unread:
                self._take_unread(options)
            self._rewriter.flush(options, stop)
        self._booster.flush(options, stop)
        self._rewriter.settle_rows(self._keep_linear)


def _time_for(stop: Stop, lag: float) -> dict[str, float]:
    """Return the time limit for a run that may overrun it by ``lag`` seconds."""
    reserve = max(lag - TOLERANCE * (stop.deadline - stop.start), 0)
    if (seconds := stop.seconds_left) <= reserve:
        raise Stopped
    return {"max_time_in_seconds": seconds - reserve}


def encoded_model(solver: CPM_selnet_ortools) -> Any:
    """Return the CP-SAT model as it would be searched, without handing it out to the user."""
    with (stop := Stop()).on_signals():
        solver._encode(solver._options, stop)
    return solver._model

"""``CPM_selnet_race``: our SAT search against other solvers. The first final answer ends all."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from enum import Enum, auto
from functools import cache
from operator import methodcaller
from typing import Any

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.solvers.ortools import CPM_ortools

from ...encoding.options import KEYWORDS, Options
from ...frontends.expressions.reading import conjuncts, variables_in
from ...frontends.internals import Constraints
from ...frontends.savepoints import Savepoint
from ...search.reports import Report, Reports, Request, once, with_solutions_as
from ...support.threads import cached_property
from ..arguments import check_sense
from ..base import SolverBase
from ..ortools.search import ExactOrtools
from ..sat.solver import CPM_selnet
from .kept import KeptAnswer
from .messages import Declined
from .own_side import OwnSide
from .proofs import parameter_for_cp_sat_alone
from .referee import Race
from .rivals import CP_SAT, checked_names, rivals_for
from .tasks import Objective, Question, posted_to_cp_sat
from .traits import has_many_terms, has_many_values, is_clausal, is_schedule

HEAD_START = 0.015  # Our side has so many seconds alone, which is what a fork takes.
MAXSAT_HEAD_START = 0.2  # CP-SAT is seldom the quicker on clauses with an objective.
SCHEDULE_HEAD_START = 0.1  # The rivals go first here, as CP-SAT solves easy schedules far sooner.
_NO_NATIVE_MODEL = (
    "the race has no one native model, as each side makes its own: "
    "use the solver 'selnet' for PySAT's, or 'selnet_ortools' for CP-SAT's"
)


class _Field(Enum):
    """Who takes part in a call."""

    ALL_SIDES = auto()
    CP_SAT_ALONE = auto()  # One of its parameters asks for what no other side would honour.


class CPM_selnet_race(SolverBase):
    """Races ``selnet`` against ``rivals``, which are the names of CPMpy solvers.

    The default rival is "ortools", and each runs in a process of its own. ``winner`` names the side
    that answered. ``subsolver`` and the options are those of ``selnet``. ``solve`` takes the
    options and ``rivals`` too, and its other keywords are CP-SAT's parameters.

    >>> import cpmpy as cp
    >>> x = cp.boolvar(shape=9)
    >>> solver = CPM_selnet_race(cp.Model(cp.sum(x) <= 4, maximize=cp.sum(x[2:])))
    >>> solver.solve(), solver.objective_value(), solver.winner in ("selnet", "ortools")
    (True, 4, True)
    """

    supported = staticmethod(CPM_selnet.supported)
    version = staticmethod(CPM_selnet.version)
    tunable_params = staticmethod(CPM_ortools.tunable_params)
    default_params = staticmethod(CPM_ortools.default_params)

    def __init__(
        self,
        cpm_model: Any = None,
        subsolver: str | None = None,
        *,
        rivals: str | Iterable[str] | None = None,
        **options: Any,
    ) -> None:
        _check_arguments(subsolver, options)
        self._options, self._rivals = Options().updated(options), checked_names(rivals)
        subsolver = (subsolver or "").removeprefix("selnet_race").lstrip(":") or None
        self._ours = OwnSide(subsolver, options)
        # Between calls, the last race's local side may still wind down, and its answer is kept.
        # A change to the model waits for that side, and drops the answer.
        self._race, self._kept = Race(0), KeptAnswer()
        self._field = _Field.ALL_SIDES
        self._constraints: Constraints = []
        self._objective: Objective | None = None
        self._parameters: dict[str, Any] = {}
        super().__init__("selnet_race")
        self._take_model(cpm_model)

    @property
    def winner(self) -> str | None:
        """Who gave the last proof, or else the best solution: "selnet", a rival's name, or None."""
        return self._race.winner

    @property
    def native_model(self) -> Any:
        """Raises an error that names the solvers which have one."""
        raise NotImplementedError(_NO_NATIVE_MODEL)

    def solver_var(self, cpm_var: Any) -> Any:
        """Raises an error that names the solvers which have native variables."""
        raise NotImplementedError(_NO_NATIVE_MODEL)

    def add(self, cpm_expr: Any) -> "CPM_selnet_race":
        """Add constraints. Each side translates them during the next race."""
        constraints = conjuncts(cpm_expr)
        self._change(methodcaller("add", constraints), constraints, None)
        return self

    __add__ = add

    def objective(self, expr: Any, minimize: bool) -> None:
        """Set the objective, in place of any earlier one."""
        check_sense(minimize)
        self._change(methodcaller("objective", expr, minimize), [], Objective(expr, minimize))
        self._bound = None

    def has_objective(self) -> bool:
        return self._objective is not None

    def statistics(self) -> dict[str, Any]:
        """Return the statistics of our own side, whichever side has won."""
        self._race.wait_if_over()
        return self._ours.statistics()

    def _change(
        self, change: methodcaller, constraints: Constraints, objective: Objective | None
    ) -> None:
        """Add constraints or set an objective, for all sides or for none.

        Our side says at once whether it takes the change. If not, CP-SAT has to, or it is an error.
        """
        self._changes += 1
        self._race.call_off()
        ours, count = self._own_side(), len(self._constraints)
        revision, before = ours.revision, (self._objective, self._kept, ours.refusals)

        def take_back() -> None:
            """If our side has kept the change after all, the rivals must get it too."""
            if ours.revision == revision:
                del self._constraints[count:]
                self._objective, self._kept, ours.refusals = before

        with Savepoint() as savepoint:
            savepoint.on_error(take_back)
            self._constraints += constraints
            self._objective, self._kept = objective or self._objective, KeptAnswer()
            if objective:
                ours.refusals = ours.refusals._replace(objective=None)
            if refusal := ours.attempt(change, self._options):
                change(ExactOrtools())
                kind = "objective" if objective else "constraint"
                ours.refusals = ours.refusals._replace(**{kind: refusal})
                savepoint.add_to(self.user_vars, _variables_of(constraints, objective))

    def _configured(self, keywords: dict[str, Any]) -> Options:
        rivals = checked_names(keywords.pop("rivals")) if "rivals" in keywords else self._rivals
        options = self._options.updated({k: v for k, v in keywords.items() if k in KEYWORDS})
        given = {k: v for k, v in keywords.items() if k not in KEYWORDS}
        if (parameters := self._parameters | given) != self._parameters:
            (cp_sat := ExactOrtools()).set_parameters(parameters)
            self._parameters, self._cp_sat = parameters, cp_sat
            is_alone = parameter_for_cp_sat_alone(cp_sat.ort_solver.parameters)
            self._field = _Field.CP_SAT_ALONE if is_alone else _Field.ALL_SIDES
        self._rivals = rivals
        return options

    def _search(self, request: Request) -> Reports:
        if self._parameters:
            seconds, stop = self._cp_sat.ort_solver.parameters.max_time_in_seconds, request.stop
            stop.deadline = min(stop.deadline, stop.start + seconds)
        if self._field is _Field.CP_SAT_ALONE:
            search = self._on_cp_sat
        else:
            search = self._enumerate if request.wants_all else self._run_race
        return search(request) if request.wants_all else self._restarting(search, request)

    @cached_property
    def _cp_sat(self) -> ExactOrtools:
        """This only interprets the parameters. It is slow to make, and many calls need none."""
        return ExactOrtools()

    def _is_enough(self, best: Report) -> bool:
        return bool(self._parameters or self._objective) and self._cp_sat.is_enough(best)

    def _question(self, request: Request) -> Question:
        variables, hint = list(self.user_vars), request.hint()
        return Question(self._constraints, self._objective, variables, request.assumptions, hint)

    def _own_side(self) -> OwnSide:
        self._ours.user_vars = self.user_vars  # People may have replaced the set.
        return self._ours

    def _run_race(self, request: Request) -> Reports:
        self._race.winner = None
        self._race.end_local_side(request.stop)
        sign = 0 if not self._objective else 1 if self._objective.minimize else -1
        ours, head_start, changes = self._own_side(), self._head_start(), self._changes
        question = self._question(request)
        question = question._replace(hint=question.hint or self._kept.hint_for(question))
        self._race = race = Race(sign)
        try:
            yield from race.run(
                replace(request, wants_all=False, hint=once(question.hint)),
                # Each solution is decoded only once, though it is both shown and kept.
                lambda own: with_solutions_as(cache, ours.search(own)),
                rivals_for(self._rivals, question, request, self._parameters),
                self._is_enough,
                head_start,
                earlier=lambda: (self._kept.winner, self._kept.about(question)),
            )
        finally:
            # That some assumptions fail is worth less than a solution that is already kept.
            is_refuted = race.best.is_complete and not self._kept.report.has_solution
            if changes == self._changes and (race.best.has_solution or is_refuted):
                self._kept = KeptAnswer.of(race.winner, race.best, request.assumptions)

    def _head_start(self) -> float:
        """Return the seconds that our side has alone, or if negative, that the rivals have."""
        constraints, is_unencoded = self._constraints, self._race.best.is_blank
        if is_unencoded and has_many_values(self.user_vars):
            return -SCHEDULE_HEAD_START if is_schedule(constraints) else 0
        if self._parameters.get("log_search_progress"):
            return 0
        if self._objective and is_clausal(constraints, self.user_vars):
            return MAXSAT_HEAD_START
        return 0 if is_unencoded and has_many_terms(constraints) else HEAD_START

    def _enumerate(self, request: Request) -> Reports:
        """The race settles whether there is a solution, and the optimum. Then one side goes on."""
        *_, first = Report(), *self._run_race(request)
        if not first.has_solution or (self._objective and not first.is_complete):
            yield first._replace(solution=None, value=None)
            return
        self._race.end_local_side(request.stop)
        request = replace(request, hint=once(first.solution()), bound=lambda: first.bound)
        ours, has_begun = self._own_side(), False
        try:
            with closing(ours.search(request)) as reports:
                for report in reports:
                    has_begun = True
                    yield report
        except Declined as declined:
            if has_begun:
                message = f"solveAll runs on selnet, which refuses what was added: {declined}"
                raise NotSupportedError(message) from declined.refusal
            yield from self._on_cp_sat(request)

    def _on_cp_sat(self, request: Request) -> Reports:
        """Leave the work to CP-SAT, in this process, where it can finish a proof or be added to."""
        self._race.winner, question = None, self._question(request)
        try:
            solver = posted_to_cp_sat(question, self._parameters)
        except Declined as declined:
            raise declined.refusal from None
        posted = len(self._constraints)
        with closing(solver.search(replace(request, hint=once(question.hint)))) as reports:
            for report in reports:
                if report.has_solution or report.is_complete:
                    self._race.winner = CP_SAT
                yield report
                if posted < len(self._constraints):
                    solver.add(self._constraints[posted:])
                    posted = len(self._constraints)


def own_side_of(solver: CPM_selnet_race) -> CPM_selnet:
    """Return the side of a race that runs in this process, in order to measure it."""
    return solver._own_side()


def _variables_of(constraints: Constraints, objective: Objective | None) -> Iterable[Any]:
    expr = objective.expr if objective else None
    return variables_in([constraints, expr.vars if isinstance(expr, FloatSum) else expr]).values()


def _check_arguments(subsolver: Any, options: dict[str, Any]) -> None:
    if not isinstance(subsolver, str | None):
        raise TypeError(f"subsolver must be the name of a SAT solver, got {subsolver!r}")
    if "proof" in options:
        raise TypeError("the race takes no proof, because a rival may win: use the solver 'selnet'")

"""``CPM_selnet_race``: our SAT search against other solvers. The first final answer ends all."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from operator import methodcaller
from typing import Any

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.globalfunctions import FloatSum

from ...encoding.options import KEYWORDS, Options
from ...frontends.expressions.reading import are_literals, conjuncts, operator_name, variables_in
from ...frontends.internals import BoolVar, Constraints
from ...search.reports import Report, Reports, Request, once
from ..base import SolverBase
from ..ortools.search import ExactOrtools
from ..sat.solver import CPM_selnet
from .own_side import OwnSide
from .referee import Declined, Race
from .rivals import checked_names, rivals_for
from .tasks import Question, posted_to_cp_sat

HEAD_START = 0.015  # seconds for our side to answer before any child starts; a fork takes as long
MAXSAT_HEAD_START = 0.2  # seconds; on clauses with an objective, CP-SAT is seldom quicker than we
SCHEDULE_HEAD_START = 0.1  # seconds for the rivals; CP-SAT solves easy schedules far sooner than we
# So many values of integers outlast the head start. One counts for few, as it may name a sum.
SLOW_TO_ENCODE, MOST_A_VARIABLE = 300, 30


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

    def __init__(
        self,
        cpm_model: Any = None,
        subsolver: str | None = None,
        *,
        rivals: str | Iterable[str] | None = None,
        **options: Any,
    ) -> None:
        subsolver = subsolver and subsolver.removeprefix("selnet_race").lstrip(":")
        self._ours, self._rivals = OwnSide(subsolver or None, options), checked_names(rivals)
        self._options, self._race = Options().updated(options), Race(0)
        self._constraints: Constraints = []
        self._objective: tuple[Any, bool] | None = None  # and whether to minimise it
        self._parameters: dict[str, Any] = {}
        self._cp_sat = ExactOrtools()  # empty: it checks the parameters, and says what they mean
        super().__init__("selnet_race", cpm_model)

    @property
    def winner(self) -> str | None:
        """Who gave the last proof, or else the best solution: "selnet", a rival's name, or None."""
        return self._race.winner

    def add(self, cpm_expr: Any) -> "CPM_selnet_race":
        """Add constraints. Each side translates them during the next race."""
        constraints = conjuncts(cpm_expr)
        self._change(methodcaller("add", constraints), constraints, is_objective=False)
        self._constraints += constraints
        return self

    __add__ = add

    def objective(self, expr: Any, minimize: bool) -> None:
        """Set the objective, in place of any earlier one."""
        terms = expr.vars if isinstance(expr, FloatSum) else expr
        self._change(methodcaller("objective", expr, minimize), [terms], is_objective=True)
        self._objective, self._bound = (expr, minimize), None

    def has_objective(self) -> bool:
        return self._objective is not None

    def statistics(self) -> dict[str, Any]:
        """Of our side, whichever has won."""
        return self._ours.statistics()

    def _change(self, change: methodcaller, expressions: list[Any], is_objective: bool) -> None:
        """Our side tells at once whether it takes a change. If not, CP-SAT has to, or raise."""
        self._race.call_off()
        self._changes += 1
        self._ours.user_vars = self.user_vars  # which people may replace
        if not self._ours.offer(change, self._options, is_objective):
            self.user_vars.update(variables_in(expressions).values())

    def _configured(self, keywords: dict[str, Any]) -> Options:
        rivals = checked_names(keywords.pop("rivals")) if "rivals" in keywords else self._rivals
        options = self._options.updated({k: v for k, v in keywords.items() if k in KEYWORDS})
        parameters = {k: v for k, v in keywords.items() if k not in KEYWORDS}
        for name in parameters:
            if not hasattr(self._cp_sat.ort_solver.parameters, name):
                raise TypeError(f"unknown keyword {name!r}: no option, and no parameter of CP-SAT")
        if self._parameters | parameters != self._parameters:
            self._cp_sat.set_parameters(parameters)
        self._rivals, self._parameters = rivals, self._parameters | parameters
        return options

    def _search(self, request: Request) -> Reports:
        self._ours.user_vars = self.user_vars
        if request.wants_all:
            return self._enumerate(request)
        return self._restarting(self._run_race, request)

    def _question(self, request: Request) -> Question:
        variables, hint = list(self.user_vars), request.hint()
        return Question(self._constraints, self._objective, variables, request.assumptions, hint)

    def _run_race(self, request: Request) -> Reports:
        self._race.winner = None
        self._race.join(request.stop)
        sign = 0 if not self._objective else 1 if self._objective[1] else -1
        self._race = Race(sign, self._head_start())
        question = self._question(request)
        rivals = rivals_for(self._rivals, question, request, self._parameters)
        request = replace(request, wants_all=False, hint=once(question.hint))
        yield from self._race.run(request, self._ours.search, rivals, self._cp_sat.is_enough)

    def _head_start(self) -> float:
        """The seconds that our side has alone, or if negative, that the rivals have."""
        unencoded = self.user_vars if self._race.best.is_blank else ()
        if sum(min(x.ub - x.lb - 1, MOST_A_VARIABLE) for x in unencoded) >= SLOW_TO_ENCODE:
            on_tasks = (c.name.startswith(("cumulative", "no_overlap")) for c in self._constraints)
            return -SCHEDULE_HEAD_START if any(on_tasks) else 0
        if self._parameters.get("log_search_progress"):
            return 0
        clauses = (operator_name(c) == "or" or isinstance(c, BoolVar) for c in self._constraints)
        is_maxsat = self._objective and all(clauses) and are_literals(self.user_vars)
        return MAXSAT_HEAD_START if is_maxsat else HEAD_START

    def _enumerate(self, request: Request) -> Reports:
        """The race settles whether there is a solution, and the optimum. Then one side goes on."""
        *_, first = Report(), *self._run_race(request)
        if not first.has_solution or (self._objective and not first.is_complete):
            yield first._replace(solution=None, value=None)
            return
        self._race.join(request.stop)
        request = replace(request, hint=once(first.solution()), bound=lambda: first.bound)
        has_begun = False
        try:
            with closing(self._ours.search(request)) as reports:
                for report in reports:
                    has_begun = True
                    yield report
        except Declined as refusal:
            if has_begun:
                message = f"solveAll runs on selnet, which refuses what was added: {refusal}"
                raise NotSupportedError(message) from refusal.args[0]
            yield from self._enumerate_on_cp_sat(request)

    def _enumerate_on_cp_sat(self, request: Request) -> Reports:
        """In this process, since a callback may add constraints between two solutions."""
        solver = posted_to_cp_sat(self._question(request), self._parameters)
        posted = len(self._constraints)
        with closing(solver.search(request)) as reports:
            for report in reports:
                yield report
                if posted < len(self._constraints):
                    solver.add(self._constraints[posted:])
                    posted = len(self._constraints)

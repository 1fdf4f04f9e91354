"""``CPM_selnet_race``: our SAT search and native CP-SAT at once. The first proof ends both."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

import cpmpy as cp
from cpmpy.exceptions import NotSupportedError
from cpmpy.transformations.normalize import toplevel_list

from ..reading.expressions import has_global, variables_in
from ..reading.internals import fresh_names, set_value
from ..search.reports import Report, Reports
from ..support.stopping import Stopped
from .ortools.exact import ExactOrtools
from .race_heat import Heat
from .race_sides import CpSatSide, Found, SatSide, Side
from .sat.solver import CPM_selnet
from .scaffold import Call, ReportingSolver


class CPM_selnet_race(ReportingSolver):
    """Takes what either ``selnet`` or ``ortools`` takes. ``winner`` names the side that answered.

    ``subsolver`` and the options are those of ``selnet``. Other keywords of ``solve`` are CP-SAT's
    parameters.

    >>> x = cp.boolvar(shape=9)
    >>> solver = CPM_selnet_race(cp.Model(cp.sum(x) <= 4, maximize=cp.sum(x[2:])))
    >>> solver.solve(), solver.objective_value(), solver.winner in ("selnet", "ortools")
    (True, 4, True)
    """

    supported = staticmethod(CPM_selnet.supported)
    version = staticmethod(CPM_selnet.version)

    def __init__(self, cpm_model: Any = None, subsolver: str | None = None, **options: Any) -> None:
        subsolver = subsolver and subsolver.removeprefix("selnet_race").lstrip(":")
        self._sat = SatSide(CPM_selnet(None, subsolver or None, None, **options))
        self._cpsat = CpSatSide(ExactOrtools())
        self._sign = 0  # 1 to minimise, -1 to maximise
        self._heat = Heat(self._sat, self._cpsat, self._sign)
        super().__init__("selnet_race", cpm_model)

    @property
    def winner(self) -> str | None:
        """Who gave the last proof, or else the best solution: "selnet", "ortools" or None."""
        return self._heat.leader

    def add(self, cpm_expr: Any) -> "CPM_selnet_race":
        """Add constraints. One side takes them now, and the other during the next race."""
        constraints = toplevel_list(cpm_expr)
        self._give(constraints, lambda solver: solver.add(constraints)).defer(constraints)
        return self

    __add__ = add

    def objective(self, expr: Any, minimize: bool) -> None:
        """Set the objective, in place of any earlier one."""
        behind = self._give([expr], lambda solver: solver.objective(expr, minimize))
        self._sat.objective = self._cpsat.objective = self._bound = None
        behind.objective = expr, minimize
        self._sign = 1 if minimize else -1

    def has_objective(self) -> bool:
        return self._sign != 0

    def _give(self, expressions: list[Any], post: Callable[[Any], Any]) -> Side:
        """Post to the side that is quicker at it, or else to the other. Returns the one left."""
        self._heat.call_off()
        self._changes += 1
        sides: tuple[Side, Side] = self._sat, self._cpsat
        taker, behind = reversed(sides) if has_global(expressions) else sides
        try:
            post(taker.solver)
        except Exception as refusal:
            taker, behind = behind, taker
            try:
                post(taker.solver)
            except Exception:
                raise refusal from None
        self.user_vars.update(variables_in(expressions).values())
        return behind

    def _assign(self, solution: Found | None) -> None:
        for x, value in solution.values() if solution else [(x, None) for x in self.user_vars]:
            set_value(x, bool(value) if value is not None and x.is_bool() else value)

    def _search(self, call: Call) -> Reports:
        self._cpsat.check(call)
        self._sat.check(call)
        return self._enumerate(call) if call.request.wants_all else self._race(call)

    def _race(self, call: Call) -> Reports:
        """One heat, and another whenever a callback changes the model while it is optimised."""
        while True:
            self._heat.leader = None
            self._heat.join(call.request.stop)
            self._heat = heat = Heat(self._sat, self._cpsat, self._sign)
            yield from heat.run(call, set(self.user_vars))
            if not (heat.is_called_off and self._sign and heat.best.solution):
                return
            call = call._replace(hint=heat.best.solution.values())

    def _enumerate(self, call: Call) -> Reports:
        """The race settles whether there is a solution, and the optimum. Then one side goes on."""
        first = self._result(call)
        if first.solution is None or (self._sign and not first.is_complete):
            yield first._replace(solution=None, value=None)
            return
        self._heat.join(call.request.stop)
        ours, has_begun = self._sat.listening(call, [first.solution], lambda: first.bound), False
        try:
            with closing(self._sat.reports(ours, self.user_vars)) as reports:
                for report in reports:
                    has_begun = True
                    yield report
                    self._sat.catch_up(call.request.stop)
        except Stopped:
            raise
        except Exception as error:
            if has_begun:
                message = f"solveAll runs on selnet, which refuses what was added: {error}"
                raise NotSupportedError(message) from error
            yield from self._enumerate_by_races(call, first)

    def _enumerate_by_races(self, call: Call, report: Report) -> Reports:
        """For a model that only CP-SAT takes. What is ruled out stays so only under a guard."""
        with fresh_names():
            active = cp.boolvar()
        call, optimum = call._replace(assumed=[*call.assumed, active]), report.value
        while True:
            yield report._replace(is_complete=False)
            self.add(active.implies(cp.any([x != v for x, v in report.solution.values()])))
            self.user_vars.discard(active)
            after = self._result(call)
            if after.solution is None or after.value != optimum:
                yield report._replace(is_complete=after.is_complete)
                return
            report = after

    def _result(self, call: Call) -> Report:
        return [Report(), *self._race(call)][-1]

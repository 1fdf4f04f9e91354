"""Any CPMpy solver as a rival: what it is given in its child process, and what we believe of it."""

import inspect
from contextlib import suppress
from math import inf
from typing import Any

from cpmpy import DirectConstraint, Model, SolverLookup
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.solvers.solver_interface import ExitStatus

from ...frontends.expressions.checking import check_solution, exact_value
from ...frontends.expressions.reading import variables_in
from ...frontends.internals import set_value
from ...frontends.lowering.lowering import Lowering
from ...frontends.names import fresh_names
from ...search.reports import Report
from ...support.children import Parcel, Parent
from ...support.stopping import Stop
from ..base import SolverBase
from ..lookup import sat_solver_in, solve_in_time
from ..ortools.posting import is_native
from .messages import Declined
from .proofs import exactness_of
from .tasks import REFUSALS, Question

TIME_SHARE = 0.9  # A rival that shows no solution until it ends gets this share of the time.
# CPMpy's interfaces raise these for a hint or assumptions that they cannot take, or a missing core.
_STUMBLES = (AssertionError, AttributeError, KeyError, TypeError)


class _Stumbled(Exception):
    """The solver's own ``solve`` has failed on a hint or on assumptions."""


def ask_other(
    parcel: Parcel, name: str, options: dict[str, Any], stop: Stop, parent: Parent
) -> None:
    """Send each solution that the user's model confirms, and a proof if it is exact."""
    try:
        with fresh_names():
            _Guest(name, parcel.contents, parent).answer(options, stop)
    except REFUSALS as refusal:
        raise Declined(refusal) from refusal


class _Guest:
    """One call of a CPMpy solver on a question."""

    def __init__(self, name: str, question: Question, parent: Parent) -> None:
        self._name, self._question, self._parent = name, question, parent
        self._exactness = exactness_of(interface := SolverLookup.lookup(name))
        # From one of our own solvers, such an error is a fault, and has to be heard of.
        self._stumbles = () if issubclass(interface, SolverBase) else _STUMBLES
        self._objective = question.objective[0] if question.objective else None
        stated = [question.constraints, self._objective, question.assumptions]
        self._variables = variables_in(stated).values()
        self._model = _lowered(question)

    def answer(self, options: dict[str, Any], stop: Stop) -> None:
        for x in (*self._variables, *self._question.variables):
            set_value(x, x.lb)  # The solver sets only the variables that it gets to see.
        try:
            try:
                self._solve(options, stop, is_plain=False)
            except _Stumbled:
                self._solve(options, stop, is_plain=True)
        except REFUSALS:
            raise
        except Exception as error:
            if not self._exactness or self._exactness.holds_numbers_of(self._expressions):
                raise
            raise NotSupportedError(f"the numbers are too large for it: {error!r}") from error

    @property
    def _expressions(self) -> list[Any]:
        return [*self._model.constraints, self._model.objective_]

    def _solve(self, options: dict[str, Any], stop: Stop, is_plain: bool) -> None:
        """A plain call has no hint, and takes the assumptions as constraints."""
        # Z3 chooses its optimiser only if its constructor is given the objective.
        clock, solver = Stop(), SolverLookup.get(self._name, self._model, **options)
        if hint := () if is_plain else self._question.hint:
            variables, values = map(list, zip(*hint, strict=True))
            with suppress(*REFUSALS, *self._stumbles):
                solver.solution_hint(variables, values)
        keywords = self._prepared(solver, stop, not is_plain and self._can_assume())
        try:
            is_found = solve_in_time(solver, keywords)
        except self._stumbles as error:
            if hint or "assumptions" in keywords:
                raise _Stumbled from error
            raise
        status = solver.status().exitstatus
        if status is ExitStatus.ERROR:
            raise RuntimeError("the solver has ended with the status ERROR")
        is_optimum = status is ExitStatus.OPTIMAL and self._objective is not None
        is_claimed = is_optimum or status is ExitStatus.UNSATISFIABLE
        may_be_cut_short = clock.elapsed >= keywords.get("time_limit", inf)
        doubt = self._doubt(status, may_be_cut_short) if is_claimed else None
        if is_found:
            self._send_solution(is_optimum and not doubt)
        if doubt:
            raise NotSupportedError(f"its proof does not count, as {doubt}")
        if status is ExitStatus.UNSATISFIABLE:
            core = self._core(solver, "assumptions" in keywords)
            self._parent.send(Report(is_complete=True, core=core))

    def _prepared(self, solver: Any, stop: Stop, may_assume: bool) -> dict[str, Any]:
        """Return the keywords for ``solve``. Assumptions that it cannot take become constraints."""
        takes, assumed = inspect.signature(solver.solve).parameters, self._question.assumptions
        keywords = dict(self._exactness.no_gap) if self._exactness else {}
        if assumed and "assumptions" in takes and may_assume:
            keywords["assumptions"] = assumed
            # This makes the solver give each a value.
            solver.add([literal | ~literal for literal in assumed])
        else:
            solver.add(assumed)
        if self._objective is not None and "display" in takes:
            keywords["display"] = self._send_solution
        elif self._objective is not None and stop.deadline < inf:
            keywords["time_limit"] = max(TIME_SHARE * stop.seconds_left, 1e-3)
        return keywords

    def _can_assume(self) -> bool:
        """Kissat ignores assumptions in silence, and Exact keeps only one for each variable."""
        assumed = self._question.assumptions
        is_kissat = (sat_solver_in(self._name) or "").startswith("kissat")
        has_repeats = len(variables_in(assumed)) < len(set(map(str, assumed)))
        return not (is_kissat or has_repeats)

    def _doubt(self, status: ExitStatus, may_be_cut_short: bool) -> str | None:
        """Return why the solver's proof may be wrong, or None if it counts."""
        if not self._exactness:
            return "we do not know this solver to be exact"
        if may_be_cut_short:  # CPMpy's choco and rc2 can mistake the time limit for a proof
            return "it may have reached its time limit"
        return self._exactness.doubt(status, self._expressions)

    def _core(self, solver: Any, has_assumed: bool) -> list[int]:
        """Return the places of the assumptions that failed, or of all if the solver cannot tell."""
        core = assumed = self._question.assumptions
        if has_assumed:
            with suppress(*REFUSALS, *self._stumbles):
                core = list(solver.get_core())
        failed = set(map(str, core))
        return [place for place, literal in enumerate(assumed) if str(literal) in failed]

    def _send_solution(self, is_optimal: bool = False) -> None:
        question = self._question
        check_solution([question.constraints, question.assumptions], self._variables)
        value = None if self._objective is None else exact_value(self._objective)
        numbers = [int(x.value()) for x in question.variables]
        self._parent.send(Report(numbers, value, value if is_optimal else None, is_optimal))


def _lowered(question: Question) -> Model:
    """Our lowering comes first, as CPMpy's decompositions go wrong on some unusual arguments."""
    objective, minimize = question.objective or (None, True)
    if any(isinstance(x, DirectConstraint | FloatSum) for x in (objective, *question.constraints)):
        raise NotSupportedError("only CP-SAT races on a float objective or a DirectConstraint")
    model, lowering = Model(), Lowering(is_native)
    model.constraints = lowering.constraints(question.constraints)
    if objective is not None:
        objective, definitions = lowering.objective(objective)
        model.constraints += definitions
        model.objective(objective, minimize)
    return model

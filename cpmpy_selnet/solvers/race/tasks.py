"""What a rival does in its child process: translate the model, search, and send reports."""

import inspect
from collections.abc import Sequence
from contextlib import suppress
from math import inf
from typing import Any, NamedTuple

from cpmpy import DirectConstraint, SolverLookup
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.solvers.solver_interface import ExitStatus

from ...cpsat.parameters import assign, complementing
from ...encoding.options import TooManyClausesError
from ...encoding.sink import collector_paused
from ...frontends.expressions.checking import check_solution, exact_value
from ...frontends.expressions.reading import variables_in
from ...frontends.internals import Constraints, IntVar, set_value
from ...frontends.lowering.lowering import Lowering
from ...frontends.translation.variables import Values
from ...search.reports import Report, Reports, Request, once
from ...support.children import Parcel, Parent
from ...support.machine import usable_cores
from ...support.stopping import Stop
from ..lookup import solve_in_time
from ..ortools.magnitudes import TooLargeError
from ..ortools.posting import is_native
from ..ortools.search import ExactOrtools
from .referee import Declined

TIME_SHARE = 0.9  # of the time left, for a rival that tells its best solution only when it ends
# These call a solution optimal within a gap of 0.01%, unless they are told otherwise.
_GAPS = {"gurobi": "MIPGap", "highs": "mip_rel_gap", "cplex": "mip.tolerances.mipgap"}
_REFUSALS = (NotSupportedError, NotImplementedError, TooLargeError, TooManyClausesError)


class Question(NamedTuple):
    """What a rival is asked. It answers with a value for each of the ``variables``."""

    constraints: Constraints
    objective: tuple[Any, bool] | None  # and whether to minimise it
    variables: list[IntVar]
    assumptions: Sequence[Any]
    hint: Values


def sendable(reports: Reports, variables: Sequence[IntVar]) -> Reports:
    """Turn each new solution into a list of the values of ``variables``, and leave out repeats."""
    sent = None
    for report in reports:
        if not report.has_solution or (report.solution is sent and not report.is_complete):
            yield report._replace(solution=None, value=None)
        else:
            values, sent = {x.name: int(value) for x, value in report.solution()}, report.solution
            yield report._replace(solution=[values[x.name] for x in variables])


def posted_to_cp_sat(question: Question, parameters: dict[str, Any]) -> ExactOrtools:
    """Return CP-SAT with the model. Raises ``Declined`` if it cannot take that."""
    solver = ExactOrtools()
    solver.set_parameters(parameters)
    for call in question.constraints:
        if isinstance(call, DirectConstraint) and not hasattr(solver.ort_model, call.name):
            raise Declined(NotSupportedError(f"CP-SAT has no method {call.name}"))
    try:
        with collector_paused():
            solver.add(question.constraints)
            if question.objective:
                solver.objective(*question.objective)
    except _REFUSALS as refusal:
        raise Declined(refusal) from refusal
    solver.user_vars = set(question.variables)
    return solver


def ask_cp_sat(parcel: Parcel, parameters: dict[str, Any], parent: Parent) -> None:
    """Send each solution and bound of CP-SAT's, and its log. Any news means that it is to stop."""
    question: Question = parcel.contents
    solver = posted_to_cp_sat(question, parameters)
    native = solver.ort_solver
    assign(native.parameters, complementing(native.parameters, solver.ort_model, usable_cores()))
    if native.parameters.log_to_stdout:  # the parent prints it, so that a notebook shows it too
        native.parameters.log_to_stdout, native.log_callback = False, parent.send
    request = Request(Stop(), assumptions=question.assumptions, hint=once(question.hint))
    parent.on_beat = lambda: request.stop.request() if parent.news else None
    for report in sendable(solver.search(request), question.variables):
        parent.send(report)


def ask_other(
    parcel: Parcel, name: str, options: dict[str, Any], stop: Stop, parent: Parent
) -> None:
    """Send what any CPMpy solver finds, once that is checked against the user's own model."""
    question: Question = parcel.contents
    objective, assumed = question.objective and question.objective[0], question.assumptions
    variables = variables_in([question.constraints, objective, assumed]).values()
    for x in (*variables, *question.variables):
        set_value(x, x.lb)  # for those that the solver never gets to see

    def send(is_optimal: bool = False) -> None:
        check_solution([question.constraints, assumed], variables)
        value = None if objective is None else exact_value(objective)
        numbers = [int(x.value()) for x in question.variables]
        parent.send(Report(numbers, value, value if is_optimal else None, is_optimal))

    try:
        solver = _posted_to(name, question, options)
        takes = inspect.signature(solver.solve).parameters
        keywords: dict[str, Any] = {_GAPS[name]: 0.0} if name in _GAPS else {}
        if has_core := assumed and "assumptions" in takes:
            keywords["assumptions"] = assumed
            solver.add([literal | ~literal for literal in assumed])  # so that each gets a value
        else:
            solver.add(assumed)
        if objective is not None and "display" in takes:
            keywords["display"] = send
        elif objective is not None and stop.deadline < inf:
            keywords["time_limit"] = max(TIME_SHARE * stop.seconds_left, 1e-3)
        is_found, status = solve_in_time(solver, keywords), solver.status().exitstatus
    except _REFUSALS as refusal:
        raise Declined(refusal) from refusal
    if is_found:
        send(objective is not None and status is ExitStatus.OPTIMAL)
    elif status is ExitStatus.UNSATISFIABLE:
        failed = set(map(str, solver.get_core() if has_core else assumed))
        core = [place for place, literal in enumerate(assumed) if str(literal) in failed]
        parent.send(Report(is_complete=True, core=core))


def _posted_to(name: str, question: Question, options: dict[str, Any]) -> Any:
    """Our lowering comes first, as CPMpy's decompositions go wrong on some unusual arguments."""
    objective, minimize = question.objective or (None, True)
    if any(isinstance(x, DirectConstraint | FloatSum) for x in (objective, *question.constraints)):
        raise NotSupportedError("only CP-SAT races on a float objective or a DirectConstraint")
    solver, lowering = SolverLookup.get(name, **options), Lowering(is_native)
    solver.add(lowering.constraints(question.constraints))
    if objective is not None:
        objective, definitions = lowering.objective(objective)
        solver.add(definitions)
        solver.objective(objective, minimize)
    if question.hint:
        with suppress(NotSupportedError, NotImplementedError):  # it has to do without
            solver.solution_hint(*map(list, zip(*question.hint, strict=True)))
    return solver

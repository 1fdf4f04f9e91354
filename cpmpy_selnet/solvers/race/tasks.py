"""The question that each rival is asked, and how CP-SAT answers it in its child process."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from cpmpy import DirectConstraint
from cpmpy.exceptions import NotSupportedError

from ...cpsat.parameters import FEWEST_WORKERS, assign, complementing, names_set_in
from ...encoding.options import TooManyClausesError
from ...encoding.sink import collector_paused
from ...frontends.internals import Constraints, IntVar
from ...frontends.translation.variables import Values
from ...search.reports import Reports, Request, once
from ...support.children import Parcel, Parent
from ...support.machine import usable_cores
from ...support.stopping import Stop
from ..ortools.magnitudes import TooLargeError
from ..ortools.search import ExactOrtools
from .messages import Declined, FinishLog, LogLine
from .rows import Rows

REFUSALS = (NotSupportedError, NotImplementedError, TooLargeError, TooManyClausesError)
# On so many counts and clauses, the later rounds of presolve often take longer than the search.
SLOW_TO_PRESOLVE = 500
_ROUNDS = "max_presolve_iterations"


class Objective(NamedTuple):
    expr: Any
    minimize: bool


class Question(NamedTuple):
    """What a rival is asked. It answers with a value for each of the ``variables``."""

    constraints: Constraints
    objective: Objective | None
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
    except REFUSALS as refusal:
        raise Declined(refusal) from refusal
    solver.user_vars = set(question.variables)
    return solver


def ask_cp_sat(parcel: Parcel, parameters: dict[str, Any], parent: Parent) -> None:
    """Send each solution and bound of CP-SAT's, and its log."""
    question: Question = parcel.contents
    with collector_paused():
        rows = Rows(question.constraints)
        solver = posted_to_cp_sat(question._replace(constraints=rows.bundled()), parameters)
    native = solver.ort_solver
    assign(native.parameters, _our_choices(solver, question, rows))
    if native.parameters.log_to_stdout:
        native.parameters.log_to_stdout = False
        native.log_callback = lambda line: parent.send(LogLine(line))
    request = Request(Stop(), assumptions=question.assumptions, hint=once(question.hint))
    parent.on_beat = lambda: request.stop.request() if isinstance(parent.news, FinishLog) else None
    for report in sendable(solver.search(request), question.variables):
        parent.send(report)


def _our_choices(solver: ExactOrtools, question: Question, rows: Rows) -> dict[str, Any]:
    """Return the parameters that the user has left to us."""
    parameters = solver.ort_solver.parameters
    if question.assumptions:  # CP-SAT then has only one worker, which has to run the strongest LP.
        chosen = complementing(parameters, solver.ort_model, 1)
        if chosen.pop("extra_subsolvers", None):
            chosen["linearization_level"] = 2
        return chosen
    if question.objective or not rows.are_many_counts:
        return complementing(parameters, solver.ort_model, usable_cores())
    # The strongest LP pays by bounding a cost. Without one, it only holds the search up.
    chosen = {}
    if not (parameters.num_workers or parameters.num_search_workers):
        chosen["num_workers"] = max(usable_cores(), FEWEST_WORKERS)
    if len(question.constraints) >= SLOW_TO_PRESOLVE and _ROUNDS not in names_set_in(parameters):
        chosen[_ROUNDS] = 1
    return chosen

"""The linear relaxation: the model's counts, sums and clauses, with any value from 0 to 1.

No network can count in two directions at once, as a roster's rows and columns need. Adding the rows
up can. GLOP, which comes with OR-Tools, finds out how, and only exact integers decide anything. If
the rows can hold together, their values guide a short search.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from heapq import nlargest
from math import inf, isfinite
from typing import NamedTuple

from ortools.linear_solver import linear_solver_pb2 as lp
from ortools.linear_solver.python.model_builder_helper import ModelSolverHelper

from ...backends.backend import Outcome
from ...encoding.backlog import Stated
from ...encoding.normal import LinearConstraint, LinearSum
from ...support.stopping import Stop, each, in_background
from ..history import RELAXATION
from ..oracle import Oracle
from ..tuning import Relaxing

DUAL_BITS = 30  # A dual is rounded to so many binary places.
WHOLE = 1e-6  # A value this near to 0 or 1 is taken for that.
TERM, SECOND = 5, 1_000_000  # The work for one term of a row, and for a second as GLOP counts it.
REST_AFTER_SUCCESS = 0.25  # After a run in vain, the plain search gets all of that run's work.


class Row(NamedTuple):
    """If all of the ``guard`` holds, the true literals weigh ``least`` or more."""

    literals: Sequence[int]
    weights: Sequence[int]
    least: int
    guard: Sequence[int] = ()

    @property
    def shift(self) -> int:
        """GLOP gets the row divided by 2 to this power, since a weight may exceed any float."""
        return max(self.weights).bit_length() - 1


def relaxation_wait(oracle: Oracle) -> float:
    """Return the work that the other searches get first, so that the relaxation never dominates."""
    stated, limits = oracle.encoder.stated, oracle.tuning.relaxing
    if not stated.constraints:  # Clauses alone hold if every open variable is a half.
        return inf
    terms = sum(len(constraint.linear.literals) for constraint in stated.constraints)
    terms += sum(map(len, stated.clauses[: limits.most_clauses]))
    rest = oracle.history.relaxation_rests_until - oracle.solver_work
    return limits.wait_a_term * max(min(terms, limits.most_terms), rest)


def relax(oracle: Oracle) -> Outcome:
    """Refute the model under the user's assumptions, or try the values that the rows suggest."""
    stated, limits, start = oracle.encoder.stated, oracle.tuning.relaxing, oracle.solver_work
    units = [clause[0] for clause in each(stated.clauses, oracle.stop) if len(clause) == 1]
    fixed = {*units, *oracle.assumptions}
    rows, outcome = rows_of(stated, fixed, limits, oracle.stop), Outcome.UNDECIDED
    if rows:
        oracle.history.steps[RELAXATION] += 1
        values, duals = solve_rows(rows, fixed, limits, oracle.stop)
        if (reasons := contradiction(rows, duals, fixed)) is not None:
            outcome = oracle.refute(reasons)
        else:
            outcome = _follow(oracle, values)
    work = oracle.solver_work - start + TERM * sum(len(row.literals) for row in rows)
    rest = work if outcome is Outcome.UNDECIDED else REST_AFTER_SUCCESS * work
    oracle.history.relaxation_rests_until = oracle.solver_work + rest
    return outcome


def rows_of(stated: Stated, fixed: Collection[int], limits: Relaxing, stop: Stop) -> list[Row]:
    """Return the bounds that are in force while the ``fixed`` literals hold, and some clauses."""
    in_force = (c for c in each(stated.constraints, stop) if all(x in fixed for x in c.guard))
    if not (rows := _tightest(in_force)):
        return []
    # A short clause says least, since halves satisfy it with nothing to spare for a count.
    for clause in nlargest(limits.most_clauses, stated.clauses, key=len):
        if len(clause) > 1:
            rows.append(Row(clause, (1,) * len(clause), 1))
    room, kept = limits.most_terms, []
    for row in rows:
        if len(row.literals) <= room:
            room -= len(row.literals)
            kept.append(row)
    return kept


def _tightest(constraints: Iterable[LinearConstraint]) -> list[Row]:
    """Keep one lower bound for each sum, and one for its negation."""
    rows: dict[Hashable, Row] = {}

    def note(linear: LinearSum, least: int, guard: Sequence[int]) -> None:
        if (
            key := frozenset(zip(linear.literals, linear.weights, strict=True))
        ) not in rows or least > rows[key].least:
            rows[key] = Row(linear.literals, linear.weights, least, guard)

    for linear, gaps, guard in constraints:
        for first, last in gaps if linear.literals else ():
            if first == 0:
                note(linear, last + 1, guard)
            elif last == linear.total:
                note(linear.negated, linear.total - first + 1, guard)
    return list(rows.values())


def solve_rows(
    rows: Sequence[Row], fixed: Collection[int], limits: Relaxing, stop: Stop
) -> tuple[dict[int, float], Sequence[float]]:
    """Let the rows fall short by as little as can be. Returns the values and each row's dual."""
    request = lp.MPModelRequest(solver_type=lp.MPModelRequest.GLOP_LINEAR_PROGRAMMING)
    # GLOP counts its own steps, so that a run repeats itself.
    request.solver_specific_parameters = (
        f"max_deterministic_time: {limits.simplex_work / SECOND} {EXTRA}"
    )
    model, column = request.model, dict[int, int]()
    for variable in sorted({abs(literal) for row in rows for literal in row.literals}):
        column[variable] = len(column)
        low = variable in fixed
        model.variable.add(lower_bound=low, upper_bound=low or -variable not in fixed)
    for row in each(rows, stop):
        least, scale, terms = row.least, 1 << row.shift, defaultdict[int, int](int)
        for literal, weight in zip(row.literals, row.weights, strict=True):
            terms[column[abs(literal)]] += weight if literal > 0 else -weight
            least -= 0 if literal > 0 else weight
        terms[len(model.variable)] = scale
        model.variable.add(lower_bound=0, objective_coefficient=1)
        coefficients = [weight / scale for weight in terms.values()]
        model.constraint.add(var_index=terms, coefficient=coefficients, lower_bound=least / scale)
    response = _run_glop(request, stop)
    if response.status != lp.MPSOLVER_OPTIMAL:
        return {}, ()
    return dict(zip(column, response.variable_value, strict=False)), response.dual_value


EXTRA = ""


def _run_glop(request: lp.MPModelRequest, stop: Stop) -> lp.MPSolutionResponse:
    glop, text = ModelSolverHelper("glop"), request.SerializeToString()
    solving = in_background(lambda: glop.solve_serialized_request(text), glop.interrupt_solve)
    try:
        return lp.MPSolutionResponse.FromString(stop.wait_for(solving))
    finally:
        glop.interrupt_solve()
        solving.thread.join()


def contradiction(
    rows: Sequence[Row], duals: Sequence[float], fixed: Collection[int]
) -> list[int] | None:
    """Add the rows up, each times its dual. If that sum cannot hold, return the literals to blame.

    Any factors that are not negative give a true row, so wrong duals can only miss a proof.
    """
    used = [(row, y) for row, y in zip(rows, duals, strict=False) if isfinite(y) and y > 0]
    top_shift = max((row.shift for row, _ in used), default=0)
    needed, weight_of, reasons = 0, defaultdict[int, int](int), list[int]()
    for row, dual in used:
        if factor := round(min(dual, 1) * 2**DUAL_BITS) << (top_shift - row.shift):
            reasons += row.guard
            needed += factor * row.least
            for literal, weight in zip(row.literals, row.weights, strict=True):
                weight_of[abs(literal)] += factor * weight if literal > 0 else -factor * weight
                needed -= 0 if literal > 0 else factor * weight
    reachable = 0
    for variable, weight in weight_of.items():
        harmful = -variable if weight > 0 else variable
        if weight and harmful in fixed:
            reasons.append(harmful)
            reachable += min(weight, 0)
        else:
            reachable += max(weight, 0)
    return list(dict.fromkeys(reasons)) if reachable < needed else None


def _follow(oracle: Oracle, values: dict[int, float]) -> Outcome:
    """Assume the whole values, and let go of those that the solver finds at fault."""
    backend, limits, given = oracle.backend, oracle.tuning.relaxing, set(oracle.assumptions)
    counted = {abs(x) for c in oracle.encoder.stated.constraints for x in c.linear.literals}
    whole = [
        x if value > 0.5 else -x
        for x, value in values.items()
        if min(value, 1 - value) < WHOLE and x in counted
    ]
    end = oracle.work + limits.guided_work
    for _ in range(limits.guided_tries):
        if not whole or oracle.work > end:
            break
        outcome = backend.solve(oracle.assumptions + whole, oracle.stop, oracle.turn_conflicts)
        if outcome is not Outcome.UNSATISFIABLE:
            return outcome
        if (core := set(backend.core())) <= given:
            return outcome
        whole = [literal for literal in whole if literal not in core]
    return Outcome.UNDECIDED

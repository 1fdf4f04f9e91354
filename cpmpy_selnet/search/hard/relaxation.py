"""The linear relaxation: the model's counts, sums and clauses, with any value from 0 to 1.

No network can count in two directions at once, as a roster's rows and columns need. Adding the rows
up can. GLOP, which comes with OR-Tools, finds out how, and only exact integers decide anything. If
the rows can hold together, their values guide a short search.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence, Set
from heapq import nlargest
from math import inf, isfinite
from typing import NamedTuple

from ortools.linear_solver import linear_solver_pb2 as lp
from ortools.linear_solver.python.model_builder_helper import ModelSolverHelper

from ...backends.backend import Outcome
from ...encoding.backlog import Stated
from ...encoding.normal import LinearConstraint
from ...support.stopping import Stop, each, in_background
from ..history import RELAXATION
from ..oracle import CLAUSE, Oracle
from ..problem import Problem
from ..tuning import Relaxing
from .budget import SecondSolver

DUAL_BITS = 30  # A dual is rounded to so many binary places.
PLACES = 9  # GLOP gets so many decimal places of a factor, as it may cycle on tinier ones.
WHOLE = 1e-6  # A value this near to 0 or 1 is taken for that.
TERM, SECOND = 12, 1_000_000  # The work for one term of a row, and for a second as GLOP counts it.
REST_AFTER_SUCCESS = 0.25  # After a run in vain, the plain search gets all of that run's work.


class Row(NamedTuple):
    """If all of the ``guard`` holds, the true literals weigh ``least`` or more."""

    literals: Sequence[int]
    weights: Sequence[int]
    least: int
    guard: Sequence[int] = ()

    def on_variables(self) -> tuple[list[int], list[int], int]:
        """Return the same row without negations: its variables, their factors, and its bound."""
        factors = [w if x > 0 else -w for x, w in zip(self.literals, self.weights, strict=True)]
        negative = (sum(factors) - sum(self.weights)) // 2
        return list(map(abs, self.literals)), factors, self.least + negative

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
    if len(stated.clauses) <= limits.most_clauses:
        terms += sum(map(len, stated.clauses))
    expected = TERM * min(terms, limits.most_terms) + CLAUSE * oracle.backend.clause_count
    return limits.patience * max(expected, oracle.rest_left(RELAXATION))


def relax(oracle: Oracle, problem: Problem) -> Outcome:
    """Refute the model under the user's assumptions, or try the values that the rows suggest."""
    stated, limits, start = oracle.encoder.stated, oracle.tuning.relaxing, oracle.work
    units = [clause[0] for clause in each(stated.clauses, oracle.stop) if len(clause) == 1]
    fixed = {*units, *oracle.assumptions}
    if not (rows := rows_of(stated, fixed, limits, oracle.stop)):
        return Outcome.UNDECIDED
    oracle.history.steps[RELAXATION] += 1
    oracle.count(TERM * sum(len(row.literals) for row in rows))
    values, duals = solve_rows(rows, fixed, limits, oracle.stop)
    reasons = contradiction(rows, duals, fixed)
    outcome = _follow(values, oracle, problem) if reasons is None else oracle.refute(reasons)
    share = 1 if outcome is Outcome.UNDECIDED else REST_AFTER_SUCCESS
    oracle.rest(RELAXATION, share * (oracle.work - start))
    return outcome


def rows_of(stated: Stated, fixed: Set[int], limits: Relaxing, stop: Stop) -> list[Row]:
    """Return the bounds that are in force while the ``fixed`` literals hold, and the clauses."""
    in_force = (c for c in each(stated.constraints, stop) if all(x in fixed for x in c.guard))
    if not (rows := _tightest(in_force)):
        return []
    clauses = [c for c in each(stated.clauses, stop) if c and fixed.isdisjoint(c)]
    if len(clauses) > limits.most_clauses:  # Of too many, the longest are likeliest to be counts.
        clauses = nlargest(limits.longest_clauses, clauses, key=len)
    rows += [Row(clause, (1,) * len(clause), 1) for clause in clauses]
    room, kept = limits.most_terms, []
    for row in rows:
        if len(row.literals) <= room:
            room -= len(row.literals)
            kept.append(row)
    return kept


def _tightest(constraints: Iterable[LinearConstraint]) -> list[Row]:
    """Keep one lower bound for each sum, and one for its negation."""
    rows: dict[Hashable, Row] = {}
    for linear, gaps, guard in constraints:
        for first, last in gaps if linear.literals else ():
            if first == 0:
                row = Row(linear.literals, linear.weights, last + 1, guard)
            elif last == linear.total:
                row = Row(linear.negated.literals, linear.weights, last - first + 1, guard)
            else:
                continue
            key = linear.key, linear.is_mirrored == (first == 0)
            if key not in rows or row.least > rows[key].least:
                rows[key] = row
    return list(rows.values())


def solve_rows(
    rows: Sequence[Row], fixed: Set[int], limits: Relaxing, stop: Stop
) -> tuple[dict[int, float], Sequence[float]]:
    """Let the rows fall short by as little as can be. Returns the values and each row's dual."""
    request = lp.MPModelRequest(solver_type=lp.MPModelRequest.GLOP_LINEAR_PROGRAMMING)
    # This time is a count of GLOP's steps, so a run repeats itself. Its presolve saves no time.
    request.solver_specific_parameters = (
        f"max_deterministic_time: {limits.simplex_work / SECOND} use_preprocessing: false"
    )
    model, column = request.model, dict[int, int]()
    for variable in sorted({abs(literal) for row in rows for literal in row.literals}):
        column[variable], is_true = len(column), variable in fixed
        model.variable.add(lower_bound=is_true, upper_bound=is_true or -variable not in fixed)
    for row in each(rows, stop):
        (variables, factors, least), scale = row.on_variables(), 1 << row.shift
        terms = defaultdict[int, float](float, {len(model.variable): 1})  # That is the slack.
        model.variable.add(lower_bound=0, objective_coefficient=1)
        for variable, factor in zip(variables, factors, strict=True):  # A clause may repeat one.
            terms[column[variable]] += round(factor / scale, PLACES)
        model.constraint.add(var_index=terms, coefficient=terms.values(), lower_bound=least / scale)
    response = _run_glop(request, stop)
    if response.status != lp.MPSOLVER_OPTIMAL:
        return {}, ()
    return dict(zip(column, response.variable_value, strict=False)), response.dual_value


def _run_glop(request: lp.MPModelRequest, stop: Stop) -> lp.MPSolutionResponse:
    glop, text = ModelSolverHelper("glop"), request.SerializeToString()
    solving = in_background(lambda: glop.solve_serialized_request(text), glop.interrupt_solve)
    try:
        return lp.MPSolutionResponse.FromString(stop.wait_for(solving))
    finally:
        glop.interrupt_solve()
        solving.thread.join()


def contradiction(rows: Sequence[Row], duals: Sequence[float], fixed: Set[int]) -> list[int] | None:
    """Add the rows up, each times its dual. If that sum cannot hold, return the literals to blame.

    Any factors that are not negative give a true row, so wrong duals can only miss a proof.
    """
    used = [(row, y) for row, y in zip(rows, duals, strict=False) if isfinite(y) and y > 0]
    top_shift = max((row.shift for row, _ in used), default=0)
    needed, weight_of, reasons = 0, defaultdict[int, int](int), list[int]()
    for row, dual in used:
        if factor := round(min(dual, 1) * 2**DUAL_BITS) << (top_shift - row.shift):
            reasons += row.guard
            variables, weights, least = row.on_variables()
            needed += factor * least
            for variable, weight in zip(variables, weights, strict=True):
                weight_of[variable] += factor * weight
    reachable = 0
    for variable, weight in weight_of.items():
        harmful = -variable if weight > 0 else variable
        if weight and harmful in fixed:
            reasons.append(harmful)
            reachable += min(weight, 0)
        else:
            reachable += max(weight, 0)
    return list(dict.fromkeys(reasons)) if reachable < needed else None


def _follow(values: dict[int, float], main: Oracle, problem: Problem) -> Outcome:
    """Assume the whole values, and let go of those that turn out to be at fault.

    This runs on a second solver, so that a poor guide does not lead the plain search astray.
    """
    log, limits = main.backend.log, main.tuning.relaxing
    counted = {abs(x) for c in main.encoder.stated.constraints for x in c.linear.literals}
    whole = [
        x if value > 0.5 else -x
        for x, value in values.items()
        if min(value, 1 - value) < WHOLE and x in counted
    ]
    if not (whole and log.is_whole):
        return Outcome.UNDECIDED
    shared = sorted(counted.union(problem.own_variables()))
    needed, top = shared + main.assumptions, main.backend.pool.top
    second = SecondSolver(log, top, (), needed, main.options, main.stop)
    oracle, guide = second.oracle, second.numbered(whole)
    oracle.assumptions, end = second.numbered(main.assumptions), oracle.work + limits.guided_work
    for _ in range(limits.guided_tries):
        with second.working_for(main):
            outcome = oracle.solve(guide, oracle.turn_conflicts)
        core = set(oracle.backend.core() if outcome is Outcome.UNSATISFIABLE else ())
        if core.isdisjoint(guide) or oracle.work > end:
            break
        guide = [literal for literal in guide if literal not in core]
    main.count(oracle.work)
    if outcome is Outcome.SATISFIABLE:
        return second.hand_over(oracle.solution(), shared, main)
    return Outcome.UNDECIDED

"""Large neighbourhood search: keep most of a solution, and find the best values for the rest.

From Shaw, "Using Constraint Programming and Local Search Methods to Solve Vehicle Routing
Problems", CP 1998. Each rest is a small *subproblem* for a SAT solver of its own, so that the main
solver collects no litter.
"""

from collections.abc import Callable
from itertools import chain, product
from random import Random

import numpy as np

from ....encoding.encoder import Encoder
from ....encoding.normal import Cost, LinearSum
from ....encoding.options import Options
from ...oracle import LITERAL, Oracle
from ..bounds import solution_improving
from ..cores import core_guided
from ..state import State, Turns
from .neighbourhoods import Kept, Neighbourhood, Outline, Regions
from .residual import Assignment, Ints, ResidualFormula, assign

MOVE_WORK = 20_000  # A subproblem gets little work, as many small moves beat a few large ones.
SETUP_FACTOR = 4  # But it gets at least so many times the work of setting it up.
MOVE_TURN = 200  # That work is checked after so many conflicts.
SIDEWAYS_GAIN = 0.03  # An improvement gains 1, and another solution as good gains this.
# A new solver takes the first amount of work. The others are for one literal in each step.
NEW_SOLVER, LOADED, REMAINING, PROPAGATED, SCANNED = 500, 0.3, 0.125, 0.25, 0.01
NEAR = 2  # A variable that only says what is paid may move by so many values.
_INNER = Options().updated({"network": "auto", "fuse": False})


def neighbourhood_search(oracle: Oracle, state: State, outlined: Callable[[], Outline]) -> Turns:
    """Improve the best solution move by move, and favour the kinds of move that have paid."""
    if not oracle.backend.log.is_whole or not (outline := outlined()).variables:
        return
    walk = _Walk(oracle, state, outline)
    has_slack = 0 < int(walk.is_decision.sum()) < len(walk.own)
    ways = [kept for kept in Kept if has_slack or kept is not Kept.DECISIONS]
    kinds = [Neighbourhood(*way) for way in product(ways, (core_guided, solution_improving))]
    while True:
        yield
        [kind] = walk.random.choices(kinds, [kind.promise for kind in kinds])
        start = oracle.work
        gain, strain = walk.move(kind)
        kind.learn(gain, oracle.work - start, strain)


class _Walk:
    """A solution that moves, also to others that are only as good."""

    def __init__(self, oracle: Oracle, state: State, outline: Outline) -> None:
        self.oracle, self.state, self.random = oracle, state, Random(0)
        self.regions = Regions(outline, self.random)
        self.penalties = np.array(state.penalties.literals, np.intp)
        self.weights = np.array(state.penalties.weights, object)
        # The model's own SAT variables, and the place in the outline that each belongs to.
        self.own = np.fromiter(chain.from_iterable(outline.variables), np.intp)
        self.owners = np.repeat(range(len(outline.variables)), list(map(len, outline.variables)))
        self.is_decision = np.isin(
            self.owners, self.owners[~np.isin(self.own, abs(self.penalties))]
        )
        self.values, self.penalty = self.own, state.paid + 1

        # PySAT tells what follows from assumptions, but not what follows from unit clauses.
        literals, lengths = oracle.backend.log.end_to_end()
        is_unit = np.repeat(lengths == 1, lengths)
        units = list(dict.fromkeys([*literals[is_unit].tolist(), *oracle.assumptions]))
        clauses = ResidualFormula(literals[~is_unit], lengths[lengths > 1])
        self.propagator = clauses.solver(oracle.backend.pool.top, oracle.stop)
        self.root = np.zeros(2 * oracle.backend.pool.top + 1, np.int8)
        self.root = self._propagated(units)
        self.propagator.add_clauses([[literal] for literal in units])
        self.clauses = clauses.under(self.root)
        oracle.count(LOADED * len(literals))

    def move(self, kind: Neighbourhood) -> tuple[float, float]:
        """Return what the move has gained, from 0 to 1, and the part of its allowance it took."""
        if self.state.best and self.state.paid < self.penalty:
            self.values, self.penalty = np.array(self.state.best)[self.own - 1], self.state.paid
        start = self.oracle.work
        assignment = self._propagated(self._kept(kind).tolist())
        rest = self.clauses.under(assignment)
        self.oracle.count(SCANNED * len(self.clauses.literals) + REMAINING * len(rest.literals))
        self.oracle.count(NEW_SOLVER)
        allowance = max(MOVE_WORK, SETUP_FACTOR * (self.oracle.work - start))
        rest = rest.without_pure_literals(assignment, self.penalties)
        penalty, strain = self._solve(rest, assignment, kind, allowance)
        if penalty is None:
            return 0, strain
        values, before = np.where(assignment[self.own] > 0, self.own, -self.own), self.penalty
        has_moved = not np.array_equal(values, self.values)
        self.values, self.penalty = values, penalty
        if penalty < before:
            self._hand_in()
        return (1 if penalty < before else SIDEWAYS_GAIN * has_moved), strain

    def _kept(self, kind: Neighbourhood) -> Ints:
        is_true = self.values > 0
        is_kept = ~is_true if kind.kept is Kept.FALSE else is_true | (kind.kept is not Kept.TRUE)
        seeds = self.owners[is_kept if is_kept.any() else ~is_kept]
        if kind.kept is Kept.DECISIONS:
            firsts, seeds = np.searchsorted(self.owners, self.owners), self.owners[self.is_decision]
            ends = firsts + np.bincount(self.owners, is_true)[self.owners]
            is_kept = self.is_decision | (abs(np.arange(len(self.own)) + 0.5 - ends) > NEAR)
        region = self.regions.draw(kind.share, seeds)
        self.oracle.count(len(region) + LITERAL * len(self.own))
        return self.values[is_kept & ~np.isin(self.owners, region, kind="table")]

    def _propagated(self, literals: list[int]) -> Assignment:
        implied = literals + (self.propagator.implied_by(literals) or [])
        assign(assignment := self.root.copy(), np.array(implied, np.intp))
        self.oracle.count(PROPAGATED * len(implied))
        return assignment

    def _solve(
        self, rest: ResidualFormula, assignment: Assignment, kind: Neighbourhood, allowance: float
    ) -> tuple[int | None, float]:
        """Complete the assignment. Returns the penalty, if that is no worse than before."""
        if (paid := int(self.weights[assignment[self.penalties] > 0].sum())) > self.penalty:
            return None, 0
        # A new order of the variables leads to another of the solutions that are equally good.
        shuffle = np.random.default_rng(self.random.getrandbits(32)).permutation
        variables = shuffle(np.flatnonzero(np.bincount(abs(rest.literals))))
        number = np.zeros(len(assignment), np.intp)
        number[variables] = np.arange(1, len(variables) + 1)
        number[-variables] = -number[variables]
        is_open = (penalties := number[self.penalties]) != 0
        linear = LinearSum.of(penalties[is_open].tolist(), self.weights[is_open].tolist())

        stop, given = self.oracle.stop, self.oracle.options
        backend = ResidualFormula(number[rest.literals], rest.lengths).solver(len(variables), stop)
        options = _INNER.updated({"network": given.network}) if given.is_pinned else _INNER
        oracle = Oracle(backend, Encoder(backend, reorder=False), options, stop, [], MOVE_TURN)
        state = State(Cost(linear, True, {}), budget=(self.penalty - paid) // linear.scale)
        start = oracle.work
        for _ in kind.strategy(oracle, state):
            if oracle.work - start > allowance:
                break
        strain = (oracle.work - start) / allowance
        self.oracle.count(oracle.work)
        if state.best is None or not state.is_within_budget:
            return None, strain
        assign(assignment, -self.penalties[assignment[self.penalties] == 0])
        assign(assignment, variables * np.sign(state.best[: len(variables)]).astype(np.intp))
        return paid + linear.scale * state.paid, strain

    def _hand_in(self) -> None:
        """The main solver has the last word: the user may have given it clauses of their own."""
        self.oracle.backend.aim_at(self.state.penalties)
        if self.oracle.can_complete(self.values.tolist()):
            self.state.offer(self.oracle)
        if self.penalty < self.state.paid:
            self.penalty = self.state.paid + 1

"""Large neighbourhood search: keep most of a solution, and find the best for the rest.

Each rest is a small formula for a solver of its own, so that the main solver collects no litter.
"""

from collections.abc import Callable
from itertools import chain
from random import Random

import numpy as np
from numpy.typing import NDArray

from ..encoding.encoder import Encoder
from ..encoding.normal import Cost, Tally
from ..encoding.options import Options
from ..stopping import Stop
from .calls import LITERAL, Calls
from .cores import core_guided
from .engine import Engine
from .log import ClauseLog
from .neighbourhoods import Kept, Neighbourhood, Outline, Region, Regions
from .oracle import Outcome
from .state import State, Steps

Ints = NDArray[np.integer]
Truth = NDArray[np.int8]  # 1, -1 or 0 for each literal; a negative one counts from the end
MOVE_WORK = 20_000
CHECK_CONFLICTS = 1000


def improving(calls: Calls, state: State, outlined: Callable[[], Outline]) -> Steps:
    if not calls.oracle.log or not (outline := outlined()).variables:
        return
    walk, kinds = _Walk(calls, state, outline), [Neighbourhood(r, k) for k in Kept for r in Region]
    kinds = [kind for kind in kinds if walk.can_keep(kind.kept)]
    while True:
        yield
        [kind] = walk.random.choices(kinds, [(kind.gain + 0.02) / kind.work for kind in kinds])
        start = calls.work
        gain, was_solved = walk.move(kind)
        kind.learn(gain, calls.work - start, was_solved)


class _Clauses:
    """Clauses end to end, none of them empty."""

    def __init__(self, literals: Ints, lengths: Ints) -> None:
        self.literals, self.lengths = literals.astype(np.intp), lengths
        self.starts = lengths.cumsum() - lengths

    def under(self, truth: Truth) -> "_Clauses":
        """Without the clauses that hold, and without the false literals."""
        values = truth.take(self.literals)
        is_open = np.maximum.reduceat(values, self.starts) == 0 if len(values) else values == 0
        kept = np.repeat(is_open, self.lengths) & (values == 0)
        lengths = np.add.reduceat(kept, self.starts, dtype=np.intp) if len(values) else self.lengths
        return _Clauses(self.literals[kept], lengths[is_open])

    def solver(self, variables: int, stop: Stop) -> Engine:
        engine, log = Engine(None), ClauseLog(self.literals, self.lengths)
        engine.log, engine.pool.top = None, variables
        for batch in log.batches():
            stop.check()
            engine.add_clauses(batch)
        return engine


class _Walk:
    """A solution that moves, also to others that are only as good."""

    def __init__(self, calls: Calls, state: State, outline: Outline) -> None:
        assert calls.oracle.log
        self.calls, self.state, self.random = calls, state, Random(0)
        self.regions = Regions(outline, self.random)
        self.own = np.fromiter(chain.from_iterable(outline.variables), np.intp)
        self.owners = np.repeat(range(len(outline.variables)), list(map(len, outline.variables)))
        self.penalties = np.array(state.penalties.literals, np.intp)
        self.weights = np.array(state.penalties.weights, object)
        self.is_decision = ~np.isin(self.own, abs(self.penalties))
        self.is_decision = np.isin(self.owners, self.owners[self.is_decision])
        self.values, self.penalty = self.own, state.upper + 1
        self.top = calls.oracle.pool.top
        self.root = np.zeros(2 * self.top + 1, np.int8)

        # PySAT tells what follows from assumptions, but not what follows from unit clauses.
        literals, lengths = np.array(calls.oracle.log.literals), np.array(calls.oracle.log.lengths)
        is_unit = np.repeat(lengths == 1, lengths)
        units = list(dict.fromkeys([*literals[is_unit].tolist(), *calls.assumptions]))
        clauses = _Clauses(literals[~is_unit], lengths[lengths > 1])
        self.propagator = clauses.solver(self.top, calls.stop)
        facts = units + (self.propagator.implied_by(units) or [])
        self.propagator.add_clauses([[literal] for literal in units])
        self.root = self._with(facts)
        self.clauses = clauses.under(self.root)
        calls.overhead += 6 * LITERAL * len(literals)

    def can_keep(self, kept: Kept) -> bool:
        return kept is not Kept.DECISIONS or 0 < self.is_decision.sum() < len(self.own)

    def move(self, kind: Neighbourhood) -> tuple[float, bool]:
        """How much it paid, from 0 to 1, and whether the rest was solved to the end."""
        if self.state.best and self.state.upper < self.penalty:
            self.values, self.penalty = np.array(self.state.best)[self.own - 1], self.state.upper
        is_kept = {
            Kept.ALL: True,
            Kept.TRUE: self.values > 0,
            Kept.FALSE: self.values < 0,
            Kept.DECISIONS: self.is_decision,
        }[kind.kept] & np.ones(len(self.own), bool)
        seeds = self.owners[is_kept] if is_kept.any() else self.owners
        region = self.regions.draw(kind, seeds.tolist())
        kept = self.values[is_kept & ~np.isin(self.owners, region)].tolist()
        implied = self.propagator.implied_by(kept) or []
        truth = self._with(kept + implied)
        overhead = 300 + len(region) + 5 * LITERAL * len(implied) + len(self.clauses.literals) / 100
        self.calls.overhead += overhead
        penalty, was_solved = self._solve_rest(truth, max(MOVE_WORK, 4 * overhead))
        if penalty is None:
            return 0, was_solved
        values, before = np.where(truth[self.own] > 0, self.own, -self.own), self.penalty
        has_moved = not np.array_equal(values, self.values)
        self.values, self.penalty = values, penalty
        if penalty < before:
            self._hand_in()
        return (1 if penalty < before else 0.03 * has_moved), was_solved

    def _with(self, literals: list[int]) -> Truth:
        truth, true = self.root.copy(), np.array(literals, np.intp)
        truth[true], truth[-true] = 1, -1
        return truth

    def _solve_rest(self, truth: Truth, work: float) -> tuple[int | None, bool]:
        """Fill ``truth`` in. Returns the penalty, if that is no worse than before."""
        rest = self.clauses.under(truth)
        is_open = np.zeros(self.top + 1, bool)
        is_open[abs(rest.literals)] = True
        # A new order of the variables leads to another of the solutions that are equally good.
        shuffle = np.random.default_rng(self.random.getrandbits(32)).permutation
        variables = shuffle(np.flatnonzero(is_open))
        number = np.zeros(len(truth), np.intp)
        number[variables] = np.arange(1, len(variables) + 1)
        number[-variables] = -number[variables]
        at_stake = number[self.penalties] != 0
        tally = Tally.of(number[self.penalties[at_stake]].tolist(), self.weights[at_stake].tolist())
        paid = int(self.weights[truth[self.penalties] > 0].sum())

        rest.literals = number[rest.literals]
        engine = rest.solver(len(variables), self.calls.stop)
        encoder = Encoder(engine, reorder=False)
        calls = Calls(engine, encoder, Options("auto"), self.calls.stop, [])
        state = State(Cost(tally, True, {}))
        state.upper = min(state.upper, (self.penalty - paid) // tally.scale + 1)
        work += calls.work
        if paid <= self.penalty:
            for _ in core_guided(calls, state):
                if calls.work > work:
                    break
        self.calls.overhead += calls.work
        if state.best is None:
            return None, state.lower == state.upper
        spared = self.penalties[truth[self.penalties] == 0]
        truth[spared], truth[-spared] = -1, 1
        truth[variables] = np.sign(state.best[: len(variables)])
        truth[-variables] = -truth[variables]
        return paid + tally.scale * state.upper, state.lower == state.upper

    def _hand_in(self) -> None:
        """The main solver has the last word: the user may have given it clauses of their own."""
        self.calls.oracle.aim_at(self.state.penalties)
        if self.calls.solve(self.values.tolist(), CHECK_CONFLICTS) is Outcome.SATISFIABLE:
            self.state.offer(self.calls)
        if self.penalty < self.state.upper:
            self.penalty = self.state.upper + 1

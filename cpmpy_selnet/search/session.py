"""A formula that grows, its objective, and the searches on it: for one, all or the best."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain
from typing import Any
from warnings import warn

from ..backends.backend import Backend, Outcome
from ..encoding.encoder import Encoder
from ..encoding.normal import Cost
from ..encoding.options import Options, TooManyClausesError
from ..encoding.sink import collector_paused
from ..support.stopping import Stop
from ..support.text import say
from .enumeration import Enumeration
from .hard.boosting import flush_boosted
from .hard.deciding import decide
from .history import BOOSTING, History
from .optimising.bounds import at_optimum, solution_improving
from .optimising.cores import core_guided
from .optimising.portfolio import portfolio
from .optimising.state import State, Turns
from .oracle import Oracle
from .problem import Problem
from .progress import encoding_bar
from .reports import Report, Reports, Request
from .tuning import Tuning

CALLS_A_LOOK = 64  # After so many easy calls, we look whether they add up to a hard search.


@dataclass
class Session:
    """Searches a problem on one SAT solver, and keeps what it has proved for the next search."""

    backend: Backend
    encoder: Encoder
    problem: Problem
    history: History = field(default_factory=History)
    _cost: Cost | None = None
    _state: State | None = None
    _enumeration: Enumeration | None = None
    _ready: tuple[int, Options] | None = None  # The solver has this revision, under these options.
    _easy_calls: int = 0

    @property
    def has_report_ready(self) -> bool:
        """Whether the next report of the running search takes no time."""
        return self._enumeration is not None and self._enumeration.has_one_ready

    def statistics(self, options: Options) -> dict[str, Any]:
        """What has been encoded, which steps have run, and which gave the latest answer."""
        return self.encoder.statistics(options) | self.history.statistics()

    def solve_if_easy(self, assumptions: list[int], options: Options, tuning: Tuning) -> Outcome:
        """Make the first try alone, if the problem has not changed since it was encoded.

        Most calls under assumptions are over before a whole search could be set up.
        """
        backend, ready = self.backend, self._ready
        conflicts = tuning.hardness.first_try_conflicts
        is_unchanged = ready == (self.problem.revision, options) and not self.encoder.backlog
        if self.history.solution or not (is_unchanged and conflicts and backend.takes_turns):
            return Outcome.UNDECIDED
        self._easy_calls += 1
        if self._easy_calls % CALLS_A_LOOK == 0:
            oracle = self._oracle(Request(Stop(), options, tuning=tuning))
            if oracle.conflicts_to_reencoding <= 0:
                return Outcome.UNDECIDED
        self._ready = None  # Ctrl-C may spoil the solver, which a whole search would notice.
        outcome = backend.solve_briefly(assumptions, conflicts)
        self._ready, self.history.answered_by = ready, self.history.plain_search
        return outcome

    def search(self, request: Request) -> Reports:
        """Report each new solution and each move of the bound. May raise ``Stopped``."""
        self._enumeration = self.history.answered_by = None
        self.flush(request)
        oracle, history = self._oracle(request), self.history
        find = self._optimise if self._cost else self._decide
        reports = (self._enumerate if request.wants_all else find)(oracle, request)
        has_solution = False
        try:
            with closing(reports):
                for report in reports:
                    is_first_answer = not has_solution and history.answered_by
                    if not (is_first_answer or report.is_blank):
                        history.answered_by = history.plain_search
                    has_solution |= report.has_solution
                    yield report
        except TooManyClausesError as error:
            if request.wants_all or not has_solution:
                raise
            warn(f"the best solution is not proved optimal: {error}", stacklevel=2)

    def report(self, outcome: Outcome, assumptions: Sequence[int]) -> Report:
        """Tell how the SAT solver's last call has ended."""
        if outcome is not Outcome.UNSATISFIABLE:
            return Report(self.backend.solution() if outcome is Outcome.SATISFIABLE else None)
        failed = set(self.backend.core() if assumptions else ())
        core = [place for place, literal in enumerate(assumptions) if literal in failed]
        return Report(is_complete=True, core=core)

    def prepare(self, request: Request) -> None:
        """Encode a problem without an objective, and make it ready for ``solve_if_easy``."""
        self.flush(request)
        self.backend.start_on(self._branching_order)
        self._ready = self.problem.revision, request.options

    def flush(self, request: Request, must_boost: bool = False) -> None:
        """Encode all that is waiting. With ``must_boost``, even an easy bound is boosted."""
        backend, options, stop = self.backend, request.options, request.stop
        self._ready = None
        may_draft = options.allow_reencoding and backend.takes_reencoding
        with collector_paused(), encoding_bar(self.encoder.outbox, request.verbose):
            self._cost = self.problem.post(options, stop)
            with backend.taking_the_model():
                if not (must_boost or backend.takes_boosting):
                    self.encoder.flush(options, stop, may_draft)
                    return
                boosting = flush_boosted(self.encoder, backend.log, options, stop, not must_boost)
        if not boosting.why_not:
            self.history.steps[BOOSTING] += 1
        if request.verbose and (must_boost or not boosting.why_not):
            say(str(boosting))

    def _oracle(self, request: Request) -> Oracle:
        backend, assumptions = self.backend, list(request.assumptions)
        oracle = Oracle(backend, self.encoder, request.options, request.stop, assumptions)
        oracle.tuning, oracle.history = request.tuning, self.history
        return oracle

    def _first(self, oracle: Oracle, request: Request, hint: Sequence[int]) -> Outcome:
        """Find any solution: the hint, if it is one."""
        backend = self.backend
        backend.start_on(self._branching_order)
        if self._cost:
            backend.aim_at(self._cost.penalties)
        if hint:
            can_assume = backend.can.solve_incrementally and not backend.writes_formula
            if can_assume and oracle.can_complete(hint):
                return Outcome.SATISFIABLE
            backend.prefer(hint)
        if request.first_conflicts:
            return oracle.solve((), request.first_conflicts)
        return decide(oracle, self.problem, with_budget=not self._cost)

    def _branching_order(self) -> list[int]:
        """Put the objective last, since fixing it at its best first can make any solution hard."""
        costly = set(map(abs, self._cost.linear.literals)) if self._cost else set()
        return sorted(self.problem.own_variables(), key=costly.__contains__)

    def _decide(self, oracle: Oracle, request: Request) -> Reports:
        outcome = self._first(oracle, request, request.hint())
        self._ready = self.problem.revision, request.options
        yield self.report(outcome, request.assumptions)

    def _optimise(self, oracle: Oracle, request: Request) -> Reports:
        state, self._state = self._state, None  # A callback may start a search of its own.
        assumptions = frozenset(oracle.assumptions)
        assert self._cost
        if not (state and state.cost is self._cost and state.assumptions <= assumptions):
            state = State(self._cost)
        state.assumptions = assumptions
        last, best = Report(), state.best or []
        try:
            own = self.problem.own_variables() if best else []
            earlier = [best[x - 1] for x in own if x <= len(best)]
            outcome = self._first(oracle, request, request.hint() or earlier)
            if outcome is not Outcome.SATISFIABLE:
                yield self.report(outcome, request.assumptions)
                return
            state.restart(oracle)
            for _ in chain([None], self._strategy(oracle, state, request), [None]):
                _listen(oracle, state, request)
                value, bound = map(state.cost.value, (state.upper, state.lower))
                report = Report(state.best, value, bound, value == bound)
                if report.has_moved(last):
                    yield (last := report)
                if report.is_complete:
                    return
        finally:
            self._state = state

    def _strategy(self, oracle: Oracle, state: State, request: Request) -> Turns:
        if request.strategy == "bounds" or not self.backend.can.give_cores:
            return solution_improving(oracle, state)
        if request.strategy == "cores" or not self.backend.can.limit_conflicts:
            return core_guided(oracle, state)
        return portfolio(
            oracle, state, lambda: self.problem.outline(request.stop), request.is_greedy
        )

    def _enumerate(self, oracle: Oracle, request: Request) -> Reports:
        report, hint = Report(), request.hint()
        if self._cost:
            *_, report = self._optimise(oracle, request)
            if not report.has_solution:
                yield report
                return
            assert self._state
            oracle.assumptions += at_optimum(oracle, self._state)
        if (outcome := self._first(oracle, request, hint)) is not Outcome.SATISFIABLE:
            yield self.report(outcome, request.assumptions)
            return
        self._enumeration = Enumeration(oracle, self.problem, lambda: self.flush(request))
        with closing(self._enumeration.solutions(oracle.solution())) as solutions:
            for solution in solutions:
                yield Report(solution, report.value, report.bound)
        yield Report(solution, report.value, report.bound, is_complete=True)


def _listen(oracle: Oracle, state: State, request: Request) -> None:
    """Take in a rival's latest solution and bound."""
    if (hint := request.hint()) and oracle.can_complete(hint):
        state.offer(oracle)
    if (bound := request.bound()) is not None:
        state.prove(state.cost.penalty(bound))

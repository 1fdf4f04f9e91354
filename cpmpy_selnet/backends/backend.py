"""What the search asks of a SAT solver, be it one of PySAT's or another program."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from itertools import chain
from math import inf
from typing import IO, NamedTuple

from ..encoding.normal import LinearSum
from ..encoding.sink import Clauses, Ids, Sink
from ..formats.export import clause_lines, hard_prefix, header, soft_lines
from ..support.stopping import Stop
from .log import ClauseLog

Solution = list[int]  # The true literal of variable v is at index v - 1.
LONGEST_LOG = 8_000_000  # A log of this many literals takes at most 64 MB.


class Outcome(Enum):
    """How one call of a SAT solver has ended."""

    SATISFIABLE = "satisfiable"
    UNSATISFIABLE = "unsatisfiable"
    UNDECIDED = "out of conflicts"  # Running out of time raises Stopped instead.


class Abilities(NamedTuple):
    """What a SAT solver can do, in the words of RustSAT's traits."""

    solve_incrementally: bool = True
    limit_conflicts: bool = False  # It also tells how many it has met, and can go on afterwards.
    interrupt: bool = False
    set_phases: bool = False
    give_cores: bool = False


class Backend(Sink, ABC):
    """A SAT solver as the search sees it: a sink of clauses that solves under assumptions.

    ``refusal`` is the kind of exception by which it says what it cannot do. A back end that
    ``writes_formula`` to a file, for a program or a proof checker, keeps every clause in ``log``.
    """

    name: str
    can = Abilities()
    logs_proof = False
    is_optimal = False  # The solver itself has proved that its last solution is the best.

    def __init__(self, refusal: type[Exception], writes_formula: bool) -> None:
        super().__init__()
        self.refusal = refusal
        self.writes_formula = writes_formula
        # The model's clauses go to ``log``, and those that a search adds go to ``search_log``.
        self.log = ClauseLog(inf if writes_formula else LONGEST_LOG)
        self.search_log = self.log if writes_formula else ClauseLog(LONGEST_LOG)
        self._open_log = self.search_log
        self.earlier_clauses = 0  # The solver that ``renew`` replaced had this many.
        self.conflicts_elsewhere = 0  # Second solvers have met this many on its behalf.
        self.is_held = False  # The user has the solver, and may add clauses that no log has.

    @contextmanager
    def taking_the_model(self) -> Iterator[None]:
        """The clauses that are added in this block are the model's, and go to ``log``."""
        self._open_log = self.log
        try:
            yield
        finally:
            self._open_log = self.search_log

    def add_clauses(self, clauses: Clauses) -> None:
        super().add_clauses(clauses)
        self._open_log.add(clauses)

    @property
    def needs_worker(self) -> bool:
        """Whether a call may outlast the stop, and so has to run in a thread.

        A solver that cannot be stopped at all stays on the main thread, where Ctrl-C reaches it.
        """
        return self.can.interrupt or self.can.limit_conflicts

    @property
    def keeps_time(self) -> bool:
        """Whether a call ends at the time limit."""
        return self.needs_worker

    @property
    def takes_outside_proofs(self) -> bool:
        """Whether it may be told what was proved elsewhere. A proof log has no step for that."""
        return not (self.logs_proof or self.is_held)

    @property
    def takes_turns(self) -> bool:
        """Whether a hard search can rest, while the relaxation or another solver has a try."""
        return self.takes_outside_proofs and self.can.limit_conflicts

    @property
    def takes_boosting(self) -> bool:
        """A solver that cannot take turns with a search on the budget gets that search's cores."""
        return self.takes_outside_proofs and not self.can.limit_conflicts

    @property
    def takes_reencoding(self) -> bool:
        """Whether a hard search can move to a fresh solver, which needs all the clauses."""
        return self.takes_turns and self.log.is_whole and self.search_log.is_whole

    @abstractmethod
    def solve(self, assumptions: list[int], stop: Stop, conflicts: int | None = None) -> Outcome:
        """Search under the assumptions. ``conflicts`` is ignored if it cannot be limited."""

    @abstractmethod
    def solution(self) -> Solution:
        """After a satisfiable call, return a value for every variable of the pool."""

    @abstractmethod
    def core(self) -> list[int]:
        """After an unsatisfiable call, return assumptions that cannot all hold."""

    def write(
        self, file: IO[bytes], stop: Stop, units: Sequence[int] = (), soft: LinearSum | None = None
    ) -> None:
        """If it ``writes_formula``, write that as CNF, or with ``soft`` literals as WCNF."""
        file.write(header(self.pool.top, self.clause_count + len(units), soft))
        for batch in chain(self.log.batches(), [[[literal] for literal in units]]):
            stop.check()
            file.write(clause_lines(batch, hard_prefix(soft)))
        file.write(soft_lines(soft))

    def cannot(self, action: str) -> Exception:
        """Make the exception which says that this solver cannot do something."""
        return self.refusal(f"{self.name} cannot {action}; selnet:glucose4 can")

    # A back end need not override the methods below.

    @property
    def is_usable(self) -> bool:
        """Whether the solver can take a further clause or call."""
        return True

    def check_usable(self) -> None:
        """Raise if the solver can take no further clause or call."""
        return

    def check_call(self, stop: Stop) -> None:
        """Raise if the solver cannot search under this stop."""
        self.check_usable()
        if stop.deadline < inf and not self.keeps_time:
            raise self.cannot("keep a time limit")

    def solve_briefly(self, assumptions: list[int], conflicts: int) -> Outcome:
        """If it ``takes_turns``, search for a few conflicts, with no stop and little to set up."""
        raise NotImplementedError

    def renew(self, retired: Ids) -> int:
        """Start again from the logs, without the networks' clauses on these variables.

        Returns how many clauses were left out.
        """
        raise NotImplementedError

    def interrupt(self) -> None:
        """From another thread, cut the running call short."""
        return

    def prefer(self, literals: Sequence[int]) -> None:
        """Try these values first."""
        return

    def aim_at(self, penalties: LinearSum) -> None:
        """Try to avoid these literals."""
        self.prefer(penalties.negated.literals)

    def start_on(self, variables: Callable[[], Sequence[int]]) -> None:
        """Have the first call branch on these, in this order, until it meets conflicts."""
        return

    def implied_by(self, literals: list[int]) -> list[int] | None:
        """Return what the solver derives by unit propagation, or None on a conflict."""
        return []

    @property
    def effort(self) -> tuple[int, int]:
        """The propagations and the conflicts so far."""
        return 0, 0

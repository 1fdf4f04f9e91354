"""The SAT oracle of one search, which counts the work that the search takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..backends.backend import Backend, Outcome, Solution
from ..encoding.encoder import Encoder
from ..encoding.normal import LinearSum
from ..encoding.options import Options
from ..encoding.weighted.sums import AtMost
from ..support.stopping import Stop
from .reencoding import solve_reencoding

# Work is counted and not timed, so that a run repeats itself. Its unit is about a microsecond.
# Each constant is the work that one such thing takes.
PROPAGATION = 0.12
CONFLICT = 15
CLAUSE = 1.5  # It is written, and given to the solver.
CALL = 30
PROBE = 6  # This is a call that only propagates.
NETWORK = 300  # This is for finding or planning one, and its clauses come on top.
LITERAL = 0.05  # Python reads or writes it.
EXCHANGED_LITERAL = 0.15  # It also passes between Python and the solver.


@dataclass
class Oracle:
    """Gives the strategies a SAT solver under the user's assumptions, and an encoder of sums."""

    backend: Backend
    encoder: Encoder
    options: Options
    stop: Stop
    assumptions: list[int]  # These are the user's.
    turn_conflicts: int = 1000  # After so many, a strategy lets the others have a turn.
    is_optimal: bool = False  # The solver itself has proved that its last solution is the best.
    # Of the user's assumptions, these have had a part in some proof.
    failed_assumptions: set[int] = field(default_factory=set)
    _python_work: float = 0

    @property
    def work(self) -> float:
        """The work so far. Only the difference between two readings has a meaning."""
        propagations, conflicts = self.backend.effort
        searching = PROPAGATION * propagations + CONFLICT * conflicts
        clauses = self.backend.earlier_clauses + self.backend.clause_count
        return self._python_work + searching + CLAUSE * clauses

    def count(self, work: float) -> None:
        """Take in work that was done without this oracle, as on the solver of a subproblem."""
        self._python_work += work

    def solve(self, assumptions: Sequence[int] = (), conflicts: int | None = None) -> Outcome:
        """Solve under these assumptions and the user's, giving up after so many conflicts."""
        self.count(CALL + EXCHANGED_LITERAL * len(assumptions))
        assumed = [*self.assumptions, *assumptions]
        outcome = solve_reencoding(
            self.backend, self.encoder, self.options, self.stop, assumed, conflicts
        )
        if self.assumptions and outcome is Outcome.UNSATISFIABLE:
            self.failed_assumptions |= set(self.backend.core()).intersection(self.assumptions)
        # Under an assumption of the search's own, an optimum need not be the model's.
        self.is_optimal = self.backend.is_optimal and not assumptions
        return outcome

    def can_complete(self, hint: Sequence[int]) -> bool:
        """Tell whether one turn finds a solution in which these literals hold."""
        return self.solve(hint, self.turn_conflicts) is Outcome.SATISFIABLE

    def implied_by(self, literal: int) -> list[int] | None:
        """Return what unit propagation derives from the literal, or None for a conflict."""
        self.stop.check()
        implied = self.backend.implied_by([literal])
        self.count(PROBE + EXCHANGED_LITERAL * len(implied or ()))
        return implied

    def solution(self) -> Solution:
        """Return the solution that the last call has found."""
        self.count(LITERAL * self.backend.pool.top)
        return self.backend.solution()

    def steer(self, solution: Solution, penalties: LinearSum) -> None:
        """Search near this solution, but try to avoid each penalty first."""
        self.count(LITERAL * (len(solution) + 2 * len(penalties.literals)))
        self.backend.prefer(solution)
        self.backend.aim_at(penalties)

    def new_literal(self) -> int:
        return int(self.backend.new_variables(1)[0])

    def upper_bounds(self, linear: LinearSum, ubound: int, is_plain: bool = False) -> AtMost:
        """Encode a sum, and return what gives the assumptions for any bound up to ``ubound``."""
        self.count(NETWORK)
        # Each core has a size of its own, and fusing its network takes longer than it saves.
        options = replace(self.options, fuse=False) if is_plain else self.options
        return self.encoder.upper_bounds(linear, ubound, options, self.stop, is_plain)

"""The SAT oracle of one search, which counts the work that the search takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import inf

from ..backends.backend import Backend, Outcome, Solution
from ..encoding.encoder import Encoder
from ..encoding.normal import LinearSum
from ..encoding.options import Options
from ..encoding.sink import collector_paused
from ..encoding.weighted.sums import AtMost
from ..support.stopping import Stop
from .history import REENCODING, History
from .tuning import TUNED, Tuning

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
    tuning: Tuning = TUNED
    history: History = field(default_factory=History)
    is_optimal: bool = False  # The solver itself has proved that its last solution is the best.
    # Of the user's assumptions, these have had a part in some proof.
    failed_assumptions: set[int] = field(default_factory=set)
    _python_work: float = 0

    @property
    def work(self) -> float:
        """The work so far. Only the difference between two readings has a meaning."""
        return self._python_work + self.solver_work

    @property
    def solver_work(self) -> float:
        """The SAT solver's part of the work, in this search and in the earlier ones."""
        propagations, conflicts = self.backend.effort
        clauses = self.backend.earlier_clauses + self.backend.clause_count
        return PROPAGATION * propagations + CONFLICT * conflicts + CLAUSE * clauses

    @property
    def conflicts_to_reencoding(self) -> float:
        """After so many more conflicts, the search counts as hard enough to re-encode."""
        backend = self.backend
        if self.encoder.is_reencoded or not (
            self.options.allow_reencoding and backend.takes_reencoding
        ):
            return inf
        met = backend.effort[1] - self.history.excused_conflicts
        return self.tuning.hardness.reencoding_at(backend.clause_count) - met

    def count(self, work: float) -> None:
        """Take in work that was done without this oracle, as on the solver of a subproblem."""
        self._python_work += work

    def solve(self, assumptions: Sequence[int] = (), conflicts: int | None = None) -> Outcome:
        """Solve under these assumptions and the user's, giving up after so many conflicts.

        It re-encodes on the way if the search turns out to be hard.
        """
        self.count(CALL + EXCHANGED_LITERAL * len(assumptions))
        assumed = [*self.assumptions, *assumptions]
        outcome = self._solve_or_reencode(assumed, conflicts)
        if outcome is Outcome.UNDECIDED:
            outcome = self.backend.solve(assumed, self.stop, conflicts)
        if self.assumptions and outcome is Outcome.UNSATISFIABLE:
            self.failed_assumptions |= set(self.backend.core()).intersection(self.assumptions)
        # Under an assumption of the search's own, an optimum need not be the model's.
        self.is_optimal = self.backend.is_optimal and not assumptions
        return outcome

    def refute(self, reasons: Sequence[int]) -> Outcome:
        """Tell the solver that these literals, which hold now, were proved not to hold together."""
        self.backend.add_clauses([[-literal for literal in reasons]])
        return self.backend.solve(self.assumptions, self.stop)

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

    def _solve_or_reencode(self, assumed: list[int], conflicts: int | None) -> Outcome:
        """If re-encoding falls due within these conflicts, search until then and re-encode."""
        backend, left = self.backend, self.conflicts_to_reencoding
        if left == inf or left > (conflicts or inf):
            return Outcome.UNDECIDED
        outcome = backend.solve(assumed, self.stop, int(left)) if left > 0 else Outcome.UNDECIDED
        # Another thread may have taken the solver meanwhile.
        if outcome is Outcome.UNDECIDED and backend.takes_reencoding:
            self.history.steps[REENCODING] = 1
            with collector_paused():
                self.encoder.reencode(self.options, self.stop, backend.renew)
            backend.search_log.discard()
        return outcome

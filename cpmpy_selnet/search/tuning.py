"""When a search changes course, and how it shares its work: one frozen value for each strategy.

No answer depends on these numbers, only its time. They were chosen on the public benchmark. Work is
in the unit of ``oracle.py``, which is about a microsecond.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Hardness:
    """When a search counts as hard. A larger formula waits longer, as each step takes longer."""

    first_try_conflicts: int = 50  # A call that needs no more is over before any step could pay.
    reencoding_conflicts: int = 200  # These may be spread over several calls.
    clauses_a_conflict: int = 200
    # A sum of so many clauses gets no first try, if the rest of the model is this part of it.
    huge_sum: int = 200_000
    small_rest: float = 0.02

    def reencoding_at(self, clauses: int) -> int:
        """Return the conflicts after which a solver with so many clauses is re-encoded."""
        return self.reencoding_conflicts + clauses // self.clauses_a_conflict


@dataclass(frozen=True)
class Relaxing:
    """The limits of the linear relaxation."""

    patience: float = 1  # The other searches first get so many times the work that it may take.
    most_clauses: int = 5000
    longest_clauses: int = 500  # It takes only these if there are more.
    most_terms: int = 150_000
    simplex_work: int = 400_000
    guided_tries: int = 30
    guided_work: int = 100_000


@dataclass(frozen=True)
class BudgetTurns:
    """Cores mostly pay soon or never, so the budget leads at first, and then gets half the work."""

    # It goes alone for about the work that re-encoding the sum's network takes.
    lead: float = 30_000
    lead_a_clause: float = 12
    # It then gets so many further shares, until the plain search has done this much work.
    early_shares: float = 3
    early_work: float = 500_000
    relaxation_patience: float = 8  # Cores add up much of what the relaxation would, so it waits.

    def allowance(self, sum_clauses: int, plain_work: float) -> float:
        """Return the work that the budget may do, once the plain search has done so much."""
        early = self.early_shares * min(plain_work, self.early_work)
        return self.lead + self.lead_a_clause * sum_clauses + plain_work + early


@dataclass(frozen=True)
class Shares:
    """How the strategies of an optimisation share the work."""

    cores: float = 1
    cores_of_a_count: float = 3  # Cores do best where all penalties are alike.
    lns: float = 1
    lns_of_a_budget: float = 2  # A solution within a budget needs no proof after it.
    bounds: float = 0.5
    # Across a narrow gap, one proof on the bound replaces all further cores.
    narrow_gap: int = 8
    narrow_bounds: float = 8
    # The cores go alone for so much work, which is several times what the others take to set up.
    lead: float = 15_000
    lead_a_clause: float = 4
    lead_a_penalty: float = 50
    # The longer a proof takes, the likelier it is that the user gets only a value. So the share of
    # the neighbourhood search grows by 1 with each long search, but only so often.
    long_search: float = 1_500_000
    most_lateness: float = 2


@dataclass(frozen=True)
class Merit:
    """A strategy earns merit by the part of the gap that it closes, and merit earns it work."""

    bonus: float = 3  # A strategy that has all the merit gets so many further shares.
    greedy_bonus: float = 25  # This is for a search that only helps CP-SAT.
    half_life: float = 300_000  # After so much work, half of the merit is forgotten.
    most: float = 0.1  # One turn earns no more, as the first solutions close a wide gap easily.
    negligible: float = 0.002  # Less merit than this earns next to no bonus.


@dataclass(frozen=True)
class Guessing:
    """When a model with wide domains is searched under a guess, and which guesses are made."""

    narrow_domain: int = 64  # A domain with so few values is not worth narrowing.
    wide_model: int = 5000  # A model of less width is encoded in a moment.
    worthwhile: int = 2  # A guess may fail, so it has to divide the width by at least this.
    worth_a_new_copy: int = 4  # To give up a copy, and all that was learnt on it, takes more.
    conflicts: int = 2000  # A guess is then dropped, as refuting it may be as hard as solving.
    first_steps: int = 64  # The first ceiling is at 1/64 of the range, so few doublings follow.
    stride: int = 8  # A first ceiling that leaves a domain too wide is lowered by this factor.
    reaches: tuple[int, ...] = (64, 400, 2000)  # The last of these still gets the order encoding.

    def is_far_narrower(self, new_width: int, old_width: int) -> bool:
        return old_width >= self.wide_model and self.worth_a_new_copy * new_width <= old_width


@dataclass(frozen=True)
class Tuning:
    """All the values that one search goes by."""

    hardness: Hardness = Hardness()
    relaxing: Relaxing = Relaxing()
    budget: BudgetTurns = BudgetTurns()
    shares: Shares = Shares()
    merit: Merit = Merit()
    guessing: Guessing = Guessing()
    unrounded_terms: int = 64  # An objective this short is cheap without rounding its weights.
    largest_part: int = 700  # An enumeration splits a part that has so many solutions.


TUNED = Tuning()

"""``strategy="auto"``: the strategies take turns, and the one that pays gets more of the work."""

from collections.abc import Callable
from dataclasses import dataclass

from ...encoding.options import TooManyClausesError
from ..oracle import Oracle
from .bounds import solution_improving
from .cores import core_guided
from .lns.neighbourhoods import Outline
from .lns.search import neighbourhood_search
from .state import State, Turns

# Each strategy has a share of the work.
LNS_SHARE, LNS_SHARE_OF_A_BUDGET = 1, 2  # A solution within a budget needs no proof after it.
CORES_SHARE, CORES_SHARE_OF_A_COUNT = 1, 3  # Cores do best where all penalties are alike.
BOUNDS_SHARE, NARROW_BOUNDS_SHARE = 0.5, 8
NARROW_GAP = 8  # Across a gap this narrow, one proof on the bound replaces all further cores.
# The cores go alone for so much work, which is several times what the other two take to set up.
HEAD_START, HEAD_START_A_CLAUSE, HEAD_START_A_PENALTY = 15_000, 4, 50
# The longer a proof takes, the likelier it is that the user gets only a value. So the share of the
# neighbourhood search grows by 1 with each long search, but only so often.
LONG_SEARCH, MOST_LATENESS = 1_500_000, 2

# A strategy earns merit by the part of the gap that it closes, and merit earns it more work.
BONUS = 3  # A strategy that has all the merit gets so many further shares.
GREEDY_BONUS = 25  # This is for a search that only helps CP-SAT, which tries other things anyway.
HALF_LIFE = 300_000  # After so much work, half of the merit is forgotten.
MOST_MERIT = 0.1  # One turn earns no more, since the first solutions close much of the gap easily.
NEGLIGIBLE = 0.002  # Less merit than this earns next to no bonus.


@dataclass
class _Member:
    turns: Turns
    share: float
    due: float = 0  # This is its work over its share. The member with the least goes next.
    merit: float = 0


def portfolio(
    oracle: Oracle, state: State, outline: Callable[[], Outline], is_greedy: bool
) -> Turns:
    """Share the work among core-guided, solution-improving and neighbourhood search."""
    bonus, first_work = GREEDY_BONUS if is_greedy else BONUS, oracle.work
    is_count = oracle.encoder.structure.is_cardinality(state.penalties)
    cores = _Member(core_guided(oracle, state), CORES_SHARE_OF_A_COUNT if is_count else CORES_SHARE)
    lns_share = LNS_SHARE_OF_A_BUDGET if state.budget < state.penalties.total else LNS_SHARE
    lns = _Member(neighbourhood_search(oracle, state, outline), lns_share)
    bounds = _Member(solution_improving(oracle, state), BOUNDS_SHARE)
    lns.due = HEAD_START + HEAD_START_A_CLAUSE * oracle.backend.clause_count
    bounds.due = HEAD_START + HEAD_START_A_PENALTY * len(state.penalties.literals)
    members = [cores, lns, bounds]
    while members:
        member = min(members, key=lambda member: member.due)
        start, gaps = oracle.work, _gaps(state)
        try:
            next(member.turns)
        except StopIteration:
            members.remove(member)
        except TooManyClausesError:
            members.remove(member)
            if members in ([], [lns]):  # The neighbourhood search alone can prove nothing.
                raise
        work = oracle.work - start + 1
        closed = max(1 - new / max(old, 1) for old, new in zip(gaps, _gaps(state), strict=True))
        member.merit = member.merit * 0.5 ** (work / HALF_LIFE) + min(closed, MOST_MERIT)
        merits = NEGLIGIBLE + sum(member.merit for member in members)
        is_narrow = state.upper - state.lower <= NARROW_GAP
        lateness = min((oracle.work - first_work) / LONG_SEARCH, MOST_LATENESS)
        bounds.share = NARROW_BOUNDS_SHARE if is_narrow else BOUNDS_SHARE
        lns.share = lns_share + lateness * (2 if is_narrow else 1)  # It keeps up with the bounds.
        member.due += work / (member.share * (1 + bonus * member.merit / merits))
        yield


def _gaps(state: State) -> tuple[int, int]:
    """Return the gap to the best bound, and that to the cores' own, which a rival's may hide."""
    return state.paid - state.lower, state.gap + 1

"""``strategy="auto"``: the strategies take turns, and the one that pays gets more of the work."""

from collections.abc import Callable
from dataclasses import dataclass

from ..encoding.options import TooManyClausesError
from .bounds import solution_improving
from .cores import core_guided
from .lns.neighbourhoods import Outline
from .lns.search import neighbourhood_search
from .oracle import Oracle
from .state import State, Turns

BONUS = 3  # times its usual share, for a strategy that alone narrows the gap
GREEDY_BONUS = 25  # for a search that only helps CP-SAT, which tries other things anyway
HALF_LIFE = 300_000  # work, after which half of a success is forgotten
MOST_MERIT = 0.1  # of the gap, for one turn; the first solutions close much of it with ease
NEGLIGIBLE = 0.002  # of the gap; less progress earns next to no bonus
# The work that the cores get alone: several times what the other two take to set up.
HEAD_START, HEAD_START_A_CLAUSE, HEAD_START_A_PENALTY = 15_000, 4, 50
# Across a gap this narrow, one proof on the bound does for all the cores that are left.
NARROW_GAP = 8
BOUNDS_SHARE, NARROW_BOUNDS_SHARE = 0.5, 8  # times the cores' share
LONG_SEARCH = 1_500_000  # work; the longer a proof takes, the likelier the user gets only a value
MOST_LATENESS = 2  # long searches; then the share of LNS stops growing, so the proofs keep a part


@dataclass
class _Member:
    turns: Turns
    share: float  # of the work, before any bonus
    due: float = 0  # its work over its share; the member with the least goes next
    merit: float = 0  # how much of the gap it has closed of late


def portfolio(
    oracle: Oracle, state: State, outline: Callable[[], Outline], is_greedy: bool
) -> Turns:
    """Share the work among core-guided, solution-improving and neighbourhood search."""
    bonus, first_work = GREEDY_BONUS if is_greedy else BONUS, oracle.work
    cores = _Member(core_guided(oracle, state), 1)
    lns = _Member(neighbourhood_search(oracle, state, outline), 1)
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
            if members in ([], [lns]):  # which proves nothing
                raise
        work = oracle.work - start + 1
        closed = max(1 - new / max(old, 1) for old, new in zip(gaps, _gaps(state), strict=True))
        member.merit = member.merit * 0.5 ** (work / HALF_LIFE) + min(closed, MOST_MERIT)
        merits = NEGLIGIBLE + sum(member.merit for member in members)
        bounds.share = NARROW_BOUNDS_SHARE if gaps[0] <= NARROW_GAP else BOUNDS_SHARE
        lateness = min((oracle.work - first_work) / LONG_SEARCH, MOST_LATENESS)
        lns.share = 1 + lateness * (2 if gaps[0] <= NARROW_GAP else 1)  # to keep up with bounds
        member.due += work / (member.share * (1 + bonus * member.merit / merits))
        yield


def _gaps(state: State) -> tuple[int, int]:
    """The second is the cores' own, whose progress a rival's better bound would hide."""
    return state.paid - state.lower, state.gap + 1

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
    shares, merit, first_work = oracle.tuning.shares, oracle.tuning.merit, oracle.work
    bonus = merit.greedy_bonus if is_greedy else merit.bonus
    is_count = oracle.encoder.structure.is_cardinality(state.penalties)
    cores_share = shares.cores_of_a_count if is_count else shares.cores
    lns_share = shares.lns_of_a_budget if state.budget < state.penalties.total else shares.lns
    cores = _Member(core_guided(oracle, state), cores_share)
    lns = _Member(neighbourhood_search(oracle, state, outline), lns_share)
    bounds = _Member(solution_improving(oracle, state), shares.bounds)
    lns.due = shares.lead + shares.lead_a_clause * oracle.backend.clause_count
    bounds.due = shares.lead + shares.lead_a_penalty * len(state.penalties.literals)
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
        member.merit = member.merit * 0.5 ** (work / merit.half_life) + min(closed, merit.most)
        merits = merit.negligible + sum(member.merit for member in members)
        is_narrow = state.upper - state.lower <= shares.narrow_gap
        lateness = min((oracle.work - first_work) / shares.long_search, shares.most_lateness)
        bounds.share = shares.narrow_bounds if is_narrow else shares.bounds
        lns.share = lns_share + lateness * (2 if is_narrow else 1)  # It keeps up with the bounds.
        member.due += work / (member.share * (1 + bonus * member.merit / merits))
        yield


def _gaps(state: State) -> tuple[int, int]:
    """Return the gap to the best bound, and that to the cores' own, which a rival's may hide."""
    return state.paid - state.lower, state.gap + 1

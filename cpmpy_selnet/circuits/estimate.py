"""A low estimate of an encoding's size, so that a huge one is refused without being built."""

from functools import lru_cache
from math import log2

from .planner import selection
from .template import Demand, Shape

# These keep the estimate below the real size for every network, n and k, as the tests check.
CLAUSES_PER_COMPARATOR = {True: 1.8, False: 2.2}  # The key is the option ``fuse``.
SHARE_OF_PLAN = 0.3  # Pruning and fusing leave at least this share of the planned clauses.
TRUSTED_FROM = 100_000  # With fewer clauses, building is quick and the estimate is rough.


def fewest_clauses(shape: Shape, demand: Demand) -> int:
    """Return a number of clauses that this network exceeds, or 0 where that is hard to tell."""
    if shape.first_run:
        return 0
    # Outputs near either end depend on little of the network.
    n, k = shape.n, max(min(t, shape.n + 1 - t) for t in demand.thresholds)
    if shape.network == "auto":
        half = SHARE_OF_PLAN * selection(n, k).clauses
    else:
        half = CLAUSES_PER_COMPARATOR[shape.fuse] * (_comparators(n, k) - n)
    return int(half) * len(demand.directions) if half >= TRUSTED_FROM else 0


@lru_cache(maxsize=1 << 14)
def _comparators(n: int, k: int) -> float:
    """Apply the recurrence of ``pw_hbit_sel``, the smallest network, to any n and k."""
    if k == 1:
        return n - 1
    if k >= n:
        return n * (log2(n) ** 2 - log2(n) + 4) / 4 - 1
    halves = _comparators(n - n // 2, k) + _comparators(n // 2, k // 2)
    return n // 2 + halves + k * log2(k) / 2

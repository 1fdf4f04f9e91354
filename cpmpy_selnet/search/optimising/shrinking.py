"""Making a core smaller. Small cores get small networks, and keep the later proofs easy."""

from collections.abc import Collection

import numpy as np

from ...backends.backend import Outcome
from ..oracle import LITERAL, Oracle
from .state import State

RETRIES, RETRY_CONFLICTS = 5, 100
LONGEST_PAUSE = 16  # cores
MINIMISING_CONFLICTS = 100
# Any core gets the first amount of work, which falls to the second while it gains nothing.
MINIMISING_WORK, LEAST_MINIMISING_WORK = 30_000, 2000
MINIMISING_FACTOR = 5  # A hard core also gets so many times the work of finding it.


class Shrinker:
    """Shrinks the cores of one search, and spends less on a step while that step does not pay."""

    def __init__(self, oracle: Oracle, state: State) -> None:
        self._oracle, self._state = oracle, state
        self._random = np.random.default_rng(0)
        self._pause = self._cores_to_skip = 0
        self._minimising_work = MINIMISING_WORK

    def shrunk(self, core: list[int], assumed: Collection[int], finding_work: float) -> list[int]:
        """Return a core that is no larger than this one, which was found among ``assumed``."""
        if not self._oracle.backend.can.limit_conflicts:
            return core
        if self._cores_to_skip:
            self._cores_to_skip -= 1
        elif len(core) > 2:
            before, core = core, self._smallest_of_several(core, assumed)
            self._pause = 0 if len(core) < len(before) else min(2 * self._pause + 1, LONGEST_PAUSE)
            self._cores_to_skip = self._pause // 2
        if len(core) > 1:
            work = self._minimising_work + MINIMISING_FACTOR * finding_work
            before, core = core, self._minimised(core, work)
            less = max(self._minimising_work // 2, LEAST_MINIMISING_WORK)
            self._minimising_work = MINIMISING_WORK if len(core) < len(before) else less
        return core

    def _smallest_of_several(self, core: list[int], assumed: Collection[int]) -> list[int]:
        """A solver stops at the first core that it meets, so another order gives another core."""
        oracle, literals = self._oracle, np.fromiter(assumed, np.int64)
        for _ in range(RETRIES):
            self._random.shuffle(literals)
            oracle.count(2 * LITERAL * len(literals))
            if (failed := self._failed(literals.tolist(), RETRY_CONFLICTS)) is not None:
                core = min(core, [-x for x in failed if x in assumed], key=len)
            if len(core) <= 2:
                break
        return core

    def _minimised(self, core: list[int], work: float) -> list[int]:
        """Try to do without each literal of the core, the lightest first."""
        untried = sorted(core, key=self._state.objective.weights.__getitem__, reverse=True)
        needed, end = list[int](), self._oracle.work + work
        while untried and len(untried) + len(needed) > 1 and self._oracle.work < end:
            literal = untried.pop()
            failed = self._failed([-x for x in (*needed, *untried)], MINIMISING_CONFLICTS)
            if failed is None:
                needed.append(literal)
            else:
                needed, untried = ([x for x in part if -x in failed] for part in (needed, untried))
        return needed + untried

    def _failed(self, assumed: list[int], conflicts: int) -> dict[int, None] | None:
        """Those of the assumptions that cannot hold together, if that is found in time."""
        oracle = self._oracle
        if oracle.solve([*self._state.guard, *assumed], conflicts) is Outcome.UNSATISFIABLE:
            return dict.fromkeys(oracle.backend.core())
        return None

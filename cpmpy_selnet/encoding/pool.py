"""Fresh variables from PySAT's ``top_id`` or ``IDPool``, without a silent clash."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np
from pysat.formula import IDPool

from .options import integer
from .sink import ClauseList, Clauses, Ids


def take(pool: IDPool, count: int) -> Ids:
    """Fresh ids, none of them in a range that the pool's owner has occupied."""
    if getattr(pool, "_occupied", True):
        return np.array([pool.id() for _ in range(count)], np.int64)
    pool.top += count
    return np.arange(pool.top - count + 1, pool.top + 1, dtype=np.int64)


class NumberedSink:
    """The base of sinks whose variables come from a pool that the user can reach."""

    def __init__(self) -> None:
        self.pool = IDPool()
        self.clause_count = 0

    def new_variables(self, count: int) -> Ids:
        return take(self.pool, count)

    def add_clauses(self, clauses: Clauses) -> None:
        self.clause_count += len(clauses)


@dataclass
class _Ledger:
    """Which ids of one pool we have used up inside networks."""

    names: object  # the pool's ``obj2id``, which ``restart`` replaces
    is_hidden: bytearray = field(default_factory=bytearray)
    first: int = 0  # the id that ``is_hidden`` starts at

    def hide(self, ids: Ids) -> None:
        self.first = self.first or int(ids[0])
        self.is_hidden += bytes(max(0, int(ids[-1]) + 1 - self.first - len(self.is_hidden)))
        np.frombuffer(self.is_hidden, np.uint8)[ids[ids >= self.first] - self.first] = 1

    def reveal(self, variable: int) -> None:
        if self.hides(variable):
            self.is_hidden[variable - self.first] = 0

    def hides(self, variable: int) -> bool:
        place = variable - self.first
        return 0 <= place < len(self.is_hidden) and self.is_hidden[place] == 1


_ledgers: "WeakKeyDictionary[IDPool, _Ledger]" = WeakKeyDictionary()


class PoolSink(ClauseList):
    """Collects clauses over ``literals``, and takes its variables from the caller's pool."""

    def __init__(self, literals: Sequence[int], vpool: IDPool) -> None:
        super().__init__(max(map(abs, literals), default=0))
        self._pool = vpool
        if vpool not in _ledgers or _ledgers[vpool].names is not vpool.obj2id:
            _ledgers[vpool] = _Ledger(vpool.obj2id)
        self._ledger = _ledgers[vpool]
        for variable in map(abs, literals):
            if variable <= vpool.top and self._ledger.hides(variable):
                raise ValueError(
                    f"clash of variable ids: {variable} in lits is an auxiliary variable that "
                    "vpool gave to an earlier constraint. Take your own variables from the pool, "
                    "or start it above them with IDPool(start_from=...)"
                )

    def new_variables(self, count: int) -> Ids:
        self.reserve_literals()
        ids = take(self._pool, count)
        if count:
            self._ledger.hide(ids)
        self.top = self._pool.top
        return ids

    def reserve_literals(self) -> None:
        """Move the pool past the caller's literals, which it may not know."""
        self._pool.top = self.top = max(self._pool.top, self.top)

    def hand_over(self, literals: Iterable[int]) -> None:
        """Let the caller use these auxiliary variables in later constraints."""
        for literal in literals:
            self._ledger.reveal(abs(literal))


def sink_for(literals: Sequence[int], top_id: int | None, vpool: IDPool | None) -> ClauseList:
    """The sink that PySAT's two ways of numbering ask for. As in PySAT, a top of 0 means none."""
    top = 0 if top_id is None else integer("top_id", top_id)
    if vpool is not None:
        if not isinstance(vpool, IDPool):
            raise TypeError(f"vpool must be a pysat.formula.IDPool, got {vpool!r}")
        if top:
            raise ValueError("give either top_id or vpool, not both")
        return PoolSink(literals, vpool)
    largest = max(map(abs, literals), default=0)
    if top and top < largest:
        raise ValueError(
            f"clash of variable ids: top_id is {top}, but lits holds the variable {largest}. "
            "top_id must be the largest id that your formula uses"
        )
    return ClauseList(max(top, largest))

"""Clauses for PySAT's users, numbered by ``top_id`` or by an ``IDPool`` without a silent clash."""

from bisect import bisect
from collections.abc import Sequence
from warnings import warn
from weakref import WeakKeyDictionary, ref

import numpy as np
from pysat.formula import CNFPlus, IDPool

from .options import integer
from .sink import Clause, Clauses, Ids, Sink, as_lists

LARGEST_ID = 2**31 - 1  # SAT solvers keep a literal in 32 bits.


class _Ledger:
    """Which ids of one pool we have used up inside networks."""

    def __init__(self, pool: IDPool) -> None:
        self._run = ref(_run_of(pool))
        self.top = pool.top  # This is where we have left the pool.
        self.revealed: set[int] = set()
        self._edges: list[int] = []  # Each range of hidden ids has its start, and then its stop.
        self._doubted = 0  # The pool may have given the ids up to this one out again.

    def is_void(self, pool: IDPool) -> bool:
        """Whether the pool has been restarted or set back, so that our ids are the user's again."""
        return (
            pool.top < self.top
            or self._run() is not _run_of(pool)
            or (bool(self._edges) and self._edges[-1] - 1 in pool.id2obj)
        )

    def hide(self, start: int, stop: int) -> None:
        if self._edges and self._edges[-1] == start:
            self._edges[-1] = stop
        else:
            self._edges += start, stop
        self.top = stop - 1

    def catch_up(self, pool: IDPool) -> None:
        """A pool that has given out ids without names may have been set back before it did."""
        if not all(map(pool.id2obj.__contains__, range(self.top + 1, pool.top + 1))):
            self._doubted = self.top
        self.top = pool.top

    def check(self, pool: IDPool, literals: Sequence[int]) -> None:
        hidden = {x for x in map(abs, literals) if bisect(self._edges, x) % 2}
        if clashes := hidden and [x for x in hidden - self.revealed if x not in pool.id2obj]:
            certain = [x for x in clashes if x > self._doubted]
            cause = (
                f"{min(certain or clashes)} is an auxiliary variable that vpool gave to an earlier "
                "constraint. Take your own variables from the pool, or start it above them with "
                "IDPool(start_from=...)"
            )
            if certain:
                raise ValueError(f"clash of variable ids: {cause}")
            warn(f"clash of variable ids, unless you have set vpool back: {cause}", stacklevel=5)


_ledgers: "WeakKeyDictionary[IDPool, _Ledger]" = WeakKeyDictionary()


def _run_of(pool: IDPool) -> object:
    """An object that ``restart`` replaces. It refers to the pool, so it must be held weakly."""
    return getattr(pool.obj2id, "default_factory", None) or pool


def _ledger_of(pool: IDPool) -> _Ledger:
    if (ledger := _ledgers.get(pool)) is None or ledger.is_void(pool):
        ledger = _ledgers[pool] = _Ledger(pool)
    elif pool.top > ledger.top:
        ledger.catch_up(pool)
    return ledger


class CnfSink(Sink):
    """Collects clauses over ``literals`` as a PySAT formula. A ``top_id`` of 0 means none.

    Unless ``is_strict``, it looks for no clash, and so takes whatever ids PySAT's encoders take.
    """

    def __init__(
        self,
        literals: Sequence[int],
        top_id: int | None = None,
        vpool: IDPool | None = None,
        is_strict: bool = True,
    ) -> None:
        self.clauses: list[Clause] = []
        self._largest = max(map(abs, literals), default=0)
        top = (top_id or 0) if top_id is None or type(top_id) is int else integer("top_id", top_id)
        if vpool is not None and not isinstance(vpool, IDPool):
            raise TypeError(f"vpool must be a pysat.formula.IDPool, got {vpool!r}")
        if vpool is not None and top:
            raise ValueError("give either top_id or vpool, not both")
        if not 0 <= top <= LARGEST_ID:
            raise ValueError(f"top_id must be from 0 to {LARGEST_ID}, got {top}")
        if is_strict and 0 < top < self._largest:
            raise ValueError(
                f"clash of variable ids: top_id is {top}, but the constraint has the variable "
                f"{self._largest}. top_id must be the largest id that your formula uses"
            )
        super().__init__(IDPool(top + 1) if vpool is None else vpool)
        self._ledger = None if vpool is None else _ledger_of(vpool)
        if self._ledger and is_strict:
            self._ledger.check(self.pool, literals)

    def new_ids(self, count: int) -> Sequence[int]:
        """Like ``new_variables``, but with no array, which costs more than a small network."""
        pool = self.pool
        pool.top = top = max(pool.top, self._largest)  # The pool may not know the literals.
        if getattr(pool, "_occupied", True):  # Only the pool knows how to skip its occupied ranges.
            ids = [pool.id() for _ in range(count)]
            if self._ledger:
                for variable in ids:
                    self._ledger.hide(variable, variable + 1)
            return ids
        pool.top += count
        if self._ledger and count:
            self._ledger.hide(top + 1, pool.top + 1)
        return range(top + 1, pool.top + 1)

    def new_variables(self, count: int) -> Ids:
        return np.fromiter(self.new_ids(count), np.int64, count)

    def add_clauses(self, clauses: Clauses) -> None:
        self.clauses += as_lists(clauses)

    def hand_out(self, literal: int) -> int:
        """Return an auxiliary literal, which the user may from now on put in other constraints."""
        if self._ledger:
            self._ledger.revealed.add(abs(literal))
        return literal

    def finish(self) -> CNFPlus:
        """The formula, whose ``nv`` is the largest id so far."""
        cnf = CNFPlus()
        cnf.clauses = self.clauses
        cnf.nv = self.pool.top = max(self.pool.top, self._largest)
        if self._ledger:
            self._ledger.top = cnf.nv
        return cnf

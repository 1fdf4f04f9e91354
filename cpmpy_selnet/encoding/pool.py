"""Clauses for PySAT's users, numbered by ``top_id`` or by an ``IDPool`` without a silent clash."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary, ref

import numpy as np
from pysat.formula import CNFPlus, IDPool

from .options import integer
from .sink import Clause, Clauses, Ids, Sink, as_lists

LARGEST_ID = 2**31 - 1  # SAT solvers keep a literal in 32 bits.


@dataclass
class _Ledger:
    """Which ids of one pool we have used up inside networks."""

    run: Callable[[], object]  # A weak reference to what ``_run_of`` gave for the pool.
    is_hidden: bytearray = field(default_factory=bytearray)
    first: int = 0  # The id that ``is_hidden`` starts at.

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


def _run_of(pool: IDPool) -> object:
    """An object that ``restart`` replaces. It refers to the pool, so it must be held weakly."""
    return getattr(pool.obj2id, "default_factory", None) or pool


class CnfSink(Sink):
    """Collects clauses over ``literals`` as a PySAT formula. A ``top_id`` of 0 means none."""

    def __init__(
        self, literals: Sequence[int], top_id: int | None = None, vpool: IDPool | None = None
    ) -> None:
        self.clauses: list[Clause] = []
        self._largest = max(map(abs, literals), default=0)
        top = 0 if top_id is None else integer("top_id", top_id)
        if vpool is not None and not isinstance(vpool, IDPool):
            raise TypeError(f"vpool must be a pysat.formula.IDPool, got {vpool!r}")
        if vpool is not None and top:
            raise ValueError("give either top_id or vpool, not both")
        if not 0 <= top <= LARGEST_ID:
            raise ValueError(f"top_id must be from 0 to {LARGEST_ID}, got {top}")
        if top and top < self._largest:
            raise ValueError(
                f"clash of variable ids: top_id is {top}, but the constraint has the variable "
                f"{self._largest}. top_id must be the largest id that your formula uses"
            )
        super().__init__(pool := IDPool(top + 1) if vpool is None else vpool)
        if pool not in _ledgers or _ledgers[pool].run() is not _run_of(pool):
            _ledgers[pool] = _Ledger(ref(_run_of(pool)))
        self._ledger = _ledgers[pool]
        for variable in map(abs, literals) if self._ledger.is_hidden else ():
            if variable <= pool.top and self._ledger.hides(variable):
                raise ValueError(
                    f"clash of variable ids: {variable} is an auxiliary variable that "
                    "vpool gave to an earlier constraint. Take your own variables from the pool, "
                    "or start it above them with IDPool(start_from=...)"
                )

    def new_variables(self, count: int) -> Ids:
        self.pool.top = max(self.pool.top, self._largest)  # The pool may not know the literals.
        ids = super().new_variables(count)
        if count:
            self._ledger.hide(ids)
        return ids

    def add_clauses(self, clauses: Clauses) -> None:
        self.clauses += as_lists(clauses)

    def hand_out(self, literal: int) -> int:
        """Return an auxiliary literal, which the user may from now on put in other constraints."""
        self._ledger.reveal(abs(literal))
        return literal

    def finish(self) -> CNFPlus:
        """The formula, whose ``nv`` is the largest id so far."""
        cnf = CNFPlus()
        cnf.clauses = self.clauses
        cnf.nv = self.pool.top = max(self.pool.top, self._largest)
        return cnf

"""Many bounds on one sum, in the manner of ``pysat.card.ITotalizer``."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from pysat.formula import CNFPlus, IDPool

from ..encoding.encoder import Encoder
from ..encoding.normal import LinearSum
from ..encoding.options import Options, TooManyClausesError, integer
from ..encoding.pool import LARGEST_ID, CnfSink
from ..encoding.sink import Sink
from ..encoding.writing import AtMost
from ..support.stopping import Stop
from .arguments import checked_literals, checked_weights, whole_number

GROWTH = 5  # Spare room may make a network so many times as large as the one before it.


class _Built(NamedTuple):
    """One network of a ``Counter``, which serves the bounds up to ``reach`` in the normal form."""

    reach: int
    at_most: AtMost
    clauses: int


class Counter:
    """A network that serves every bound up to ``ubound`` on ``lits``, or on their ``weights``.

    Give ``cnf`` to a solver, then assume ``at_most(k)`` or add it as a unit clause.

    >>> from pysat.solvers import Solver
    >>> counter = Counter([1, 2, 3, 4], ubound=1)
    >>> solver = Solver(bootstrap_with=[*counter.cnf, [1], [2, 3]])
    >>> solver.solve([counter.at_most(1)])
    False
    >>> solver.append_formula(counter.increase(2))
    >>> solver.solve([counter.at_most(2)])
    True
    """

    def __init__(
        self,
        lits: Iterable[int],
        ubound: int,
        top_id: int | None = None,
        vpool: IDPool | None = None,
        *,
        weights: Iterable[int] | None = None,
        **options: Any,
    ) -> None:
        self._options, literals = Options().updated(options), checked_literals(lits)
        self._sum = LinearSum.of(literals, checked_weights(weights, literals))
        self.ubound = whole_number("ubound", ubound)
        if self.ubound < (least := min(self._sum.offset, 0)):
            raise ValueError(f"ubound must be at least {least}, got {ubound}")
        self._vpool = vpool
        self._built: list[_Built] = []
        self._sink = CnfSink(literals, top_id, vpool)
        self._build(self._weight(self.ubound), self._sink)
        # A bound that always holds, or never, needs a literal too.
        self._true = int(self._sink.new_variables(1)[0])
        self._sink.add_clauses([[self._true]])
        self.cnf = self._sink.finish()

    def at_most(self, k: int) -> int:
        """The literal that keeps the count, or the weight of the true literals, at most ``k``."""
        k = whole_number("k", k)
        return self._within(k, asked=k)

    def at_least(self, k: int) -> int:
        """The literal that makes it at least ``k``. This needs ``full_encoding=True``."""
        if not self._options.full_encoding:
            raise ValueError("at_least needs a counter that was built with full_encoding=True")
        k = whole_number("k", k)
        return -self._within(k - 1, asked=k)

    def increase(self, ubound: int, top_id: int | None = None) -> CNFPlus:
        """Serve the bounds up to ``ubound``, and return the clauses to add. ``cnf`` gets them too.

        Without a ``vpool``, new variables follow ``cnf.nv``, or ``top_id`` if that is larger.
        """
        ubound = whole_number("ubound", ubound)
        if self._vpool is None:
            top_id = max(self.cnf.nv, 0 if top_id is None else integer("top_id", top_id))
        sink = CnfSink([], top_id, self._vpool)
        reach = self._built[-1].reach if self._built else -1
        if (needed := min(self._weight(ubound), self._sum.total - 1)) > reach:
            self._build(self._with_room(needed), sink)
        added = sink.finish()
        self.cnf.clauses += added.clauses
        self.cnf.nv, self.ubound = added.nv, max(self.ubound, ubound)
        return added

    def _with_room(self, needed: int) -> int:
        """A network cannot grow, so a new one leaves room for the next calls.

        It reaches twice as far as the last, unless that takes too many clauses, as weights may.
        """
        if not self._built:
            return needed
        last = self._built[-1]
        allowed = min(self._options.max_clauses, GROWTH * (last.clauses + len(self._sum.literals)))
        options = replace(self._options, max_clauses=allowed)
        room = min(2 * last.reach + 1, self._sum.total - 1) - needed
        while room > 0:
            trial = Encoder(Sink(IDPool(LARGEST_ID + 1)))  # It only counts the clauses.
            try:
                trial.upper_bounds(self._sum, needed + room, options, Stop(), True)
            except TooManyClausesError:
                room //= 2
            else:
                return needed + room
        return needed

    def _build(self, reach: int, sink: CnfSink) -> None:
        if (reach := min(reach, self._sum.total - 1)) >= 0:
            at_most = Encoder(sink).upper_bounds(self._sum, reach, self._options, Stop(), True)
            self._built.append(
                _Built(reach, lambda k: list(map(sink.hand_out, at_most(k))), len(sink.clauses))
            )

    def _within(self, bound: int, asked: int) -> int:
        weight = self._weight(bound)
        if weight < self._sum.total and bound > self.ubound:
            raise ValueError(f"k is {asked}, but this counter was built with ubound={self.ubound}")
        if not 0 <= weight < self._sum.total:
            return self._sink.hand_out(-self._true if weight < 0 else self._true)
        # The earliest network that serves a bound keeps serving it, so its literal stays the same.
        return next(built for built in self._built if weight <= built.reach).at_most(weight)[0]

    def _weight(self, bound: int) -> int:
        """The bound on the sum in normal form that means the same as the user's."""
        return (bound - self._sum.offset) // self._sum.scale

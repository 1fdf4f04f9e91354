"""A stand-in for PySAT's ``ITotalizer``."""

from collections.abc import Iterable

from pysat.formula import CNF

from ..encoding.options import integer
from .arguments import checked_literals, whole_number
from .counter import Counter


class ITotalizer:
    """In place of ``pysat.card.ITotalizer``: ``-rhs[k]`` lets at most k of ``lits`` be true.

    ``rhs`` serves the bounds up to ``ubound``. After each change, the last ``nof_new`` clauses of
    ``cnf`` are new, and ``top_id`` is the largest id so far.

    >>> from pysat.solvers import Solver
    >>> total = ITotalizer([1, 2, 3, 4], ubound=1)
    >>> total.increase(2)
    >>> solver = Solver(bootstrap_with=[*total.cnf, [1], [2, 3]])
    >>> [solver.solve([-literal]) for literal in total.rhs]
    [False, False, True]
    """

    def __init__(
        self, lits: Iterable[int] = (), ubound: int = 1, top_id: int | None = None
    ) -> None:
        self.delete()
        if literals := checked_literals(lits):
            self.new(literals, ubound, top_id)

    def new(self, lits: Iterable[int] = (), ubound: int = 1, top_id: int | None = None) -> None:
        """Start again, on these literals."""
        literals, ubound = checked_literals(lits), whole_number("ubound", ubound)
        top = _largest(literals, top_id)
        self._outputs = self._count(literals, max(ubound, 0), top, cnf := CNF())
        self.lits, self.cnf, self._room = literals, cnf, max(ubound, 0)
        self._publish(ubound, 0)

    def delete(self) -> None:
        """Forget the literals and the clauses."""
        self.lits, self.cnf = [], CNF()
        self.rhs: list[int] = []
        self.ubound = self.top_id = self.nof_new = 0
        # A network cannot grow, so its outputs serve the bounds up to ``_room``, past ``ubound``.
        self._outputs, self._room = [], 0

    def __enter__(self) -> "ITotalizer":
        return self

    def __exit__(self, *exception: object) -> None:
        self.delete()

    def increase(self, ubound: int = 1, top_id: int | None = None) -> None:
        """Serve the bounds up to ``ubound``. The literals that ``rhs`` has stay as they are."""
        ubound, top = whole_number("ubound", ubound), _largest([self.top_id], top_id)
        if ubound <= self.ubound or self.ubound >= len(self.lits):
            self.top_id, self.nof_new = top, 0
            return
        known, room = len(self.cnf.clauses), self._room_for(ubound)
        if not self._serves(room):
            self._outputs += self._count(self.lits, room, top, self.cnf)[len(self._outputs) :]
        self.cnf.nv, self._room = max(self.cnf.nv, top), room
        self._publish(ubound, known)

    def extend(
        self, lits: Iterable[int] = (), ubound: int | None = None, top_id: int | None = None
    ) -> None:
        """Also count those of ``lits`` that are not counted yet. This gives a new ``rhs``."""
        ubound = self._at_least_own(ubound)
        if not (literals := sorted(set(checked_literals(lits)).difference(self.lits))):
            return self.increase(ubound, top_id)
        known, room = len(self.cnf.clauses), self._room_for(ubound)
        top = _largest([*literals, self.top_id], top_id)
        self._outputs = self._count(self._summary(room) + literals, room, top, self.cnf)
        self.lits += literals
        self._room = room
        self._publish(ubound, known)

    def merge_with(
        self, another: "ITotalizer", ubound: int | None = None, top_id: int | None = None
    ) -> None:
        """Also count the literals of ``another``, whose clauses are among the new ones."""
        if not isinstance(another, ITotalizer):
            raise TypeError(f"another must be a cpmpy_selnet.ITotalizer, got {another!r}")
        ubound = max(self._at_least_own(ubound), another.ubound)
        larger = self if len(self.lits) >= len(another.lits) else another
        known, room = len(self.cnf.clauses), larger._room_for(ubound)
        top = _largest([self.top_id, another.top_id], top_id)
        inputs = self._summary(room) + another._summary(room)
        self._outputs = self._count(inputs, room, top, self.cnf)
        self.cnf.clauses[known:known] = another.cnf.clauses
        self.lits += another.lits
        self._room = room
        self._publish(ubound, known)

    def _at_least_own(self, ubound: int | None) -> int:
        return self.ubound if ubound is None else max(self.ubound, whole_number("ubound", ubound))

    def _room_for(self, ubound: int) -> int:
        """The room doubles when it runs out, so that many small steps cost only a few networks."""
        return self._room if ubound <= self._room else max(ubound, 2 * self._room + 1)

    def _serves(self, ubound: int) -> bool:
        return len(self._outputs) >= min(ubound + 1, len(self.lits))

    def _summary(self, ubound: int) -> list[int]:
        """As few literals as there are that count like ``lits``, for bounds up to ``ubound``."""
        return self._outputs[: ubound + 1] if self._serves(ubound) else self.lits

    @staticmethod
    def _count(inputs: list[int], ubound: int, top: int, cnf: CNF) -> list[int]:
        """Add a network to ``cnf``. Its output k is true if more than k inputs are."""
        counter = Counter(inputs, ubound, top)
        cnf.clauses += counter.cnf.clauses
        cnf.nv = counter.cnf.nv
        outputs: dict[int, None] = {}
        for k in range(min(ubound + 1, len(inputs))):
            # Callers such as RC2 tell bounds apart by their variables, so each gets its own.
            if (output := -counter.at_most(k)) <= top or output in outputs:
                cnf.nv += 1
                cnf.clauses.append([-output, cnf.nv])
                output = cnf.nv
            outputs[output] = None
        return list(outputs)

    def _publish(self, ubound: int, known_clauses: int) -> None:
        self.ubound, self.rhs = ubound, self._outputs[: max(ubound + 1, 0)]
        self.top_id, self.nof_new = self.cnf.nv, len(self.cnf.clauses) - known_clauses


def _largest(literals: list[int], top_id: int | None) -> int:
    return max([0 if top_id is None else integer("top_id", top_id), *map(abs, literals)])

"""Stand-ins for PySAT's ``CardEnc`` and ``PBEnc``."""

import sys
from collections.abc import Iterable
from typing import Any

import pysat.card
from pysat.card import CardEnc as TheirCardEnc
from pysat.card import EncType, NoSuchEncodingError, UnsupportedBound
from pysat.formula import CNFPlus, IDPool

from ..encoding.pool import CnfSink
from .arguments import checked_literals, checked_weights, whole_number
from .writing import Bound, write

ENCODINGS = range(10)  # Each of the two classes has these numbers, with meanings of its own.
WITHOUT_VARIABLES = (EncType.pairwise, EncType.native)
FOR_ONE = (EncType.bitwise, EncType.ladder)
# These are PBEnc's numbers. Their module cannot be imported without a further package.
PB_BEST, PB_NATIVE = 0, 6


class CardEnc:
    """In place of ``pysat.card.CardEnc``, with its arguments and its kind of result.

    ``pairwise`` and ``native`` give what PySAT gives, since their callers may have left no room
    for new variables. Every other ``encoding`` gives the network of ``atmost``.

    >>> len(CardEnc.atmost(range(1, 101), 16).clauses) < 1100
    True
    """

    @classmethod
    def atmost(
        cls,
        lits: Iterable[int],
        bound: int = 1,
        top_id: int | None = None,
        vpool: IDPool | None = None,
        encoding: int = EncType.seqcounter,
    ) -> CNFPlus:
        """At most ``bound`` of ``lits`` are true."""
        return _count(lits, "<=", bound, top_id, vpool, encoding)

    @classmethod
    def atleast(
        cls,
        lits: Iterable[int],
        bound: int = 1,
        top_id: int | None = None,
        vpool: IDPool | None = None,
        encoding: int = EncType.seqcounter,
    ) -> CNFPlus:
        """At least ``bound`` of ``lits`` are true."""
        return _count(lits, ">=", bound, top_id, vpool, encoding)

    @classmethod
    def equals(
        cls,
        lits: Iterable[int],
        bound: int = 1,
        top_id: int | None = None,
        vpool: IDPool | None = None,
        encoding: int = EncType.seqcounter,
    ) -> CNFPlus:
        """Exactly ``bound`` of ``lits`` are true."""
        return _count(lits, "==", bound, top_id, vpool, encoding)


def _count(
    lits: Iterable[int],
    relation: str,
    bound: int,
    top_id: int | None,
    vpool: IDPool | None,
    encoding: int,
) -> CNFPlus:
    literals, bound = checked_literals(lits), whole_number("bound", bound)
    if encoding not in ENCODINGS:
        raise NoSuchEncodingError(encoding)
    if (bound < 0 and relation != ">=") or (bound > len(literals) and relation != "<="):
        raise ValueError(f"Wrong bound: {bound}, on {len(literals)} literals")
    if encoding in FOR_ONE and 1 < bound < len(literals) - 1:
        raise UnsupportedBound(encoding, bound)
    sink = CnfSink(literals, top_id, vpool, is_strict=False)
    if encoding in WITHOUT_VARIABLES:
        name = {"<=": "atmost", ">=": "atleast", "==": "equals"}[relation]
        return getattr(TheirCardEnc, name)(literals, bound, top_id, vpool, encoding)
    write(Bound(literals, None, relation, bound, []), sink)
    return sink.finish()


class PBEnc:
    """In place of ``pysat.pb.PBEnc``, with its arguments, and with no need of a further package.

    Without ``weights``, ``lits`` may be pairs of a literal and its weight. ``native`` gives
    ``atmosts``, as in PySAT. Every other ``encoding`` gives the clauses of ``atmost``.

    >>> PBEnc.leq([1, 2, 3], weights=[2, 2, 5], bound=4).clauses
    [[-3]]
    """

    @classmethod
    def leq(
        cls,
        lits: Iterable[Any],
        weights: Iterable[int] | None = None,
        bound: int = 1,
        top_id: int | None = None,
        vpool: IDPool | None = None,
        encoding: int = PB_BEST,
        conditionals: Iterable[int] | None = None,
    ) -> CNFPlus:
        """If all ``conditionals`` are true, the true ``lits`` weigh at most ``bound``."""
        return _sum(lits, weights, "<=", bound, top_id, vpool, encoding, conditionals)

    @classmethod
    def geq(
        cls,
        lits: Iterable[Any],
        weights: Iterable[int] | None = None,
        bound: int = 1,
        top_id: int | None = None,
        vpool: IDPool | None = None,
        encoding: int = PB_BEST,
        conditionals: Iterable[int] | None = None,
    ) -> CNFPlus:
        """If all ``conditionals`` are true, the true ``lits`` weigh at least ``bound``."""
        return _sum(lits, weights, ">=", bound, top_id, vpool, encoding, conditionals)

    @classmethod
    def equals(
        cls,
        lits: Iterable[Any],
        weights: Iterable[int] | None = None,
        bound: int = 1,
        top_id: int | None = None,
        vpool: IDPool | None = None,
        encoding: int = PB_BEST,
        conditionals: Iterable[int] | None = None,
    ) -> CNFPlus:
        """If all ``conditionals`` are true, the true ``lits`` weigh exactly ``bound``."""
        return _sum(lits, weights, "==", bound, top_id, vpool, encoding, conditionals)

    atmost, atleast = leq, geq


def _sum(
    lits: Iterable[Any],
    weights: Iterable[int] | None,
    relation: str,
    value: int,
    top_id: int | None,
    vpool: IDPool | None,
    encoding: int,
    conditionals: Iterable[int] | None,
) -> CNFPlus:
    if encoding not in ENCODINGS:
        # A program that catches the error of ``pysat.pb`` has imported that module.
        raise sys.modules.get("pysat.pb", pysat.card).NoSuchEncodingError(encoding)
    if (value := whole_number("bound", value)) < 0:
        raise ValueError(f"Wrong bound: {value}")
    guard = [] if conditionals is None else checked_literals(conditionals, "conditionals")
    bound = Bound(*_terms(lits, weights), relation, value, guard)
    sink = CnfSink(bound.inputs, top_id, vpool, is_strict=False)
    if encoding != PB_NATIVE:
        write(bound, sink)
        return sink.finish()
    cnf = CNFPlus()
    cnf.atmosts, cnf.nv = _native(bound), max([sink.pool.top, *map(abs, bound.inputs)])
    return cnf


def _terms(lits: Any, weights: Any) -> tuple[list[int], list[int] | None]:
    """The literals and their weights. As in PySAT, an empty list of weights means none."""
    if weights is None or (isinstance(weights, list | tuple) and not weights):
        lits, weights = list(lits) if isinstance(lits, Iterable) else lits, None
        if lits and isinstance(lits, list) and all(map(_is_pair, lits)):
            lits, weights = zip(*lits, strict=True)
    literals = checked_literals(lits)
    return literals, checked_weights(weights, literals)


def _is_pair(item: object) -> bool:
    return isinstance(item, list | tuple) and len(item) == 2


def _native(bound: Bound) -> list[tuple[list[int], int, list[int]]]:
    """Triples of literals, the most that the true ones may weigh, and their weights."""
    weights = bound.weights or [1] * len(bound.literals)
    at_most = bound.literals, bound.value
    at_least = [-x for x in bound.literals], sum(weights) - bound.value
    sides, triples = {"<=": [at_most], ">=": [at_least], "==": [at_most, at_least]}, []
    for literals, most in sides[bound.relation]:
        if literals or most < 0:
            # PySAT would drop the guard. Here each false literal of it makes room for all the rest.
            room = [max(sum(w for w in weights if w > 0) - most, 0)] * len(bound.guard)
            triples.append((literals + bound.guard, most + sum(room), weights + room))
    return triples

"""One bound on a sum, in the manner of ``pysat.card.CardEnc``."""

from collections.abc import Iterable, Iterator
from itertools import combinations
from math import comb
from typing import Any
from warnings import warn

from pysat.card import EncType
from pysat.formula import CNFPlus, IDPool

from ..encoding.options import Options
from ..encoding.pool import CnfSink
from ..encoding.sink import Clause
from .arguments import checked_literals, checked_weights, whole_number
from .writing import DEFAULT_OPTIONS, Bound, write


def atmost(
    lits: Iterable[int],
    bound: int = 1,
    top_id: int | None = None,
    vpool: IDPool | None = None,
    encoding: int | None = None,
    *,
    weights: Iterable[int] | None = None,
    conditionals: Iterable[int] | None = None,
    **options: Any,
) -> CNFPlus:
    """Clauses that let at most ``bound`` of ``lits`` be true, or their ``weights`` add up to it.

    With ``conditionals``, the bound holds only if all of those literals are true. Auxiliary
    variables come from ``vpool``, or follow ``top_id``, or else follow the literals. The options
    are ``network``, ``full_encoding``, ``fuse`` and ``max_clauses``. ``CardEnc``'s ``encoding`` is
    ignored, except that ``pairwise`` makes no variables and ``native`` needs a ``vpool``.

    The network is the small ``pw_hbit``, and nothing re-encodes it later. For a hard search, pass
    ``network="auto"``, which has more clauses but is often quicker to solve.

    >>> atmost([1, 2, 3], 1).clauses
    [[-1, -2], [-1, -3], [-2, -3]]
    """
    return _encode(lits, weights, conditionals, "<=", bound, top_id, vpool, encoding, options)


def atleast(
    lits: Iterable[int],
    bound: int = 1,
    top_id: int | None = None,
    vpool: IDPool | None = None,
    encoding: int | None = None,
    *,
    weights: Iterable[int] | None = None,
    conditionals: Iterable[int] | None = None,
    **options: Any,
) -> CNFPlus:
    """Clauses that make at least ``bound`` of ``lits`` true. The arguments are as for ``atmost``.

    >>> atleast([1, -2, 3], 1).clauses
    [[1, -2, 3]]
    """
    return _encode(lits, weights, conditionals, ">=", bound, top_id, vpool, encoding, options)


def equals(
    lits: Iterable[int],
    bound: int = 1,
    top_id: int | None = None,
    vpool: IDPool | None = None,
    encoding: int | None = None,
    *,
    weights: Iterable[int] | None = None,
    conditionals: Iterable[int] | None = None,
    **options: Any,
) -> CNFPlus:
    """Clauses that make exactly ``bound`` of ``lits`` true, on one fully encoded network.

    >>> from pysat.solvers import Solver
    >>> solver = Solver(bootstrap_with=equals(range(1, 6), 2))
    >>> len(list(solver.enum_models()))
    10
    """
    return _encode(lits, weights, conditionals, "==", bound, top_id, vpool, encoding, options)


class _WithNativeCounts(CNFPlus):
    """Has a constraint both in ``clauses`` and in ``atmosts``. A solver gets only the clauses."""

    def __iter__(self) -> Iterator[Clause]:
        return iter(self.clauses)


def _encode(
    lits: Iterable[int],
    weights: Iterable[int] | None,
    conditionals: Iterable[int] | None,
    relation: str,
    bound: int,
    top_id: int | None,
    vpool: IDPool | None,
    encoding: int | None,
    options: dict[str, Any],
) -> CNFPlus:
    settings = DEFAULT_OPTIONS.updated(options) if options else DEFAULT_OPTIONS
    literals = checked_literals(lits)
    factors, bound = checked_weights(weights, literals), whole_number("bound", bound)
    guard = [] if conditionals is None else checked_literals(conditionals, "conditionals")
    sink = CnfSink([*literals, *guard], top_id, vpool)
    # With these two encodings, CardEnc makes no variable, so the caller may have left no room.
    is_as_for_cardenc = factors is None and not guard and encoding is not None
    is_native = is_as_for_cardenc and encoding == EncType.native
    if is_as_for_cardenc and encoding == EncType.pairwise and not 1 < bound < len(literals) - 1:
        sink.add_clauses(_pairwise(_upper_bounds(literals, relation, bound), settings))
        return sink.finish()
    if is_native and vpool is None:
        raise ValueError(
            "encoding=EncType.native makes no auxiliary variables, but a network needs them and "
            "they may clash with yours. Give a vpool, or leave native counts to CardEnc"
        )
    if is_as_for_cardenc:
        warn("encoding= is ignored; network= chooses the encoding", stacklevel=3)
    elif encoding is not None:
        warn(
            "encoding= is ignored with weights or conditionals, so even a native one gives clauses "
            "with new variables; cpmpy_selnet.PBEnc reads the numbers of PySAT's PBEnc",
            stacklevel=3,
        )
    write(Bound(literals, factors, relation, bound, guard), sink, settings)
    cnf = sink.finish()
    if is_native:
        both = _WithNativeCounts()
        both.clauses, both.nv = cnf.clauses, cnf.nv
        both.atmosts = _upper_bounds(literals, relation, bound)
        return both
    return cnf


def _upper_bounds(literals: list[int], relation: str, bound: int) -> list[tuple[list[int], int]]:
    """A count as pairs of literals and the most of them that may be true, as PySAT has them."""
    at_most, at_least = (literals, bound), ([-x for x in literals], len(literals) - bound)
    return {"<=": [at_most], ">=": [at_least], "==": [at_least, at_most]}[relation]


def _pairwise(bounds: list[tuple[list[int], int]], options: Options) -> list[Clause]:
    """A clause against each smallest set of literals that breaks a bound."""
    sets = [(literals, max(most + 1, 0)) for literals, most in bounds]
    options.check_size(sum(comb(len(lits), size) for lits, size in sets), len(bounds[0][0]))
    return [[-x for x in chosen] for lits, size in sets for chosen in combinations(lits, size)]

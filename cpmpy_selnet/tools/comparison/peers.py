"""PySAT's encodings behind our own front end, so that only the encoding of counts differs."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from pysat.card import CardEnc, EncType, ITotalizer
from pysat.formula import CNF
from pysat.pb import PBEnc

from ...encoding.encoder import Encoder
from ...encoding.normal import Count, Tally
from ...encoding.options import Options
from ...encoding.sink import Clause, Sink, renumbered
from ...encoding.weighted import by_upper_bounds, write_weighted
from ...plugin.compiler import Compiler
from ...plugin.sat_solver import CPM_selnet

PEERS = (
    "seqcounter",
    "totalizer",
    "kmtotalizer",
    "cardnetwrk",
    "sortnetwrk",
    "mtotalizer",
    "pindakaas",
)


def peer_solver(peer: str, model: Any, subsolver: str | None) -> CPM_selnet:
    class PeerSolver(CPM_selnet):
        _new_compiler = partial(_PeerCompiler, peer)

    return PeerSolver(model, subsolver)


class _PeerEncoder(Encoder):
    def __init__(self, peer: str, sink: Sink) -> None:
        super().__init__(sink)
        self._peer = peer

    def _plan(self, counts: Iterable[Count], options: Options) -> list[Callable[[], None]]:
        return [partial(self._write, count) for count in counts]

    def _write(self, count: Count) -> None:
        self.sink.add_clauses(by_upper_bounds(count, self._at_most, self.sink))

    def _at_most(self, tally: Tally, bound: int, unless: Clause, sink: Sink) -> list[Clause]:
        places = list(range(1, tally.total + 1))
        if self._peer == "pindakaas":
            cnf = PBEnc.atmost(places, bound=bound)  # Pindakaas's own choice for a count
        else:
            cnf = CardEnc.atmost(places, bound, encoding=getattr(EncType, self._peer))
        return renumbered(cnf, tally.repeated(), unless, sink)


class _PeerCompiler(Compiler):
    def __init__(self, peer: str, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._peer = peer
        self._encoder = _PeerEncoder(peer, self)
        self._last_bound: tuple[int, int] | None = None

    def upper_bounds(self, tally: Tally, ubound: int) -> Callable[[int], list[int]]:
        if self._peer != "totalizer" or not tally.is_count:
            return partial(self._encoded_anew, tally)
        # The one encoding of which PySAT has an incremental form.
        with ITotalizer(list(range(1, tally.total + 1)), ubound) as totalizer:
            outputs = [[output] for output in totalizer.rhs]
            cnf = CNF(from_clauses=outputs + totalizer.cnf.clauses)
        clauses = renumbered(cnf, tally.repeated(), [], self)
        self.add_clauses(clauses[len(outputs) :])
        return lambda bound: [-clauses[bound][0]]

    def _encoded_anew(self, tally: Tally, bound: int) -> list[int]:
        if self._last_bound:
            # The search asks for less only after a success, and then the last bound can stay.
            last, guard = self._last_bound
            self.add_clauses([[guard if bound < last else -guard]])
        guard = int(self.new_variables(1)[0])
        self._last_bound = bound, guard
        count = Tally(tally.literals, tally.weights).compared("<=", bound, [guard])
        if tally.is_count:
            self._encoder.add([count])
            self._encoder.flush(self.options)
        else:
            write_weighted(count, self._encoder, self.options)
        return [guard]

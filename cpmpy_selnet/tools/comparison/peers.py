"""Other encodings behind our own front end and search, so that only the counts differ."""

from functools import partial
from importlib.util import find_spec
from typing import Any

from pysat.card import CardEnc, EncType
from pysat.formula import CNF, IDPool

from ...encoding.counts.foreign import AtMostFunction, ByFunction, ByTotalizer
from ...encoding.encoder import Encoder
from ...encoding.options import Options
from ...encoding.sink import Sink
from ...solvers.sat.solver import CPM_selnet


def _pindakaas(lits: list[int], bound: int, vpool: IDPool) -> CNF:
    from pysat.pb import PBEnc  # This import fails without the optional pindakaas.

    return PBEnc.atmost(lits, bound=bound, vpool=vpool)


_OF_CARDENC = ("seqcounter", "totalizer", "kmtotalizer", "cardnetwrk", "sortnetwrk", "mtotalizer")
PEERS: dict[str, AtMostFunction] = {
    **{name: partial(CardEnc.atmost, encoding=getattr(EncType, name)) for name in _OF_CARDENC},
    "pindakaas": _pindakaas,
}


def peer_solver(peer: str | AtMostFunction, model: Any, subsolver: str | None) -> CPM_selnet:
    """A ``selnet`` solver whose counts are written by one of the ``PEERS``, or by a function."""
    if peer == "pindakaas" and not find_spec("pindakaas"):
        raise ImportError("this contender needs the package pindakaas, which is not installed")
    atmost = PEERS[peer] if isinstance(peer, str) else peer
    new_writer = ByTotalizer if peer == "totalizer" else ByFunction

    class PeerSolver(CPM_selnet):
        @staticmethod
        def _new_encoder(sink: Sink, incremental: bool) -> Encoder:
            return Encoder(sink, incremental, counts=new_writer(atmost))

    # Naming the network of the weighted sums keeps the search from re-encoding them.
    return PeerSolver(model, subsolver, network=Options.network)

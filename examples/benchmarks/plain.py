"""A plain SAT solver on clauses that are written once, as a user of an exported file has them."""

from dataclasses import replace
from functools import partial

from cpmpy_selnet import CPM_selnet
from cpmpy_selnet.encoding.counts.foreign import ByFunction
from cpmpy_selnet.encoding.counts.ordering import FEWEST_OUTPUTS, Ordering
from cpmpy_selnet.encoding.encoder import Encoder
from cpmpy_selnet.tools.comparison.kinds import OnBoostedClauses, OnSelnet
from cpmpy_selnet.tools.comparison.peers import PEERS

PREFIX = "Glucose on "


class InOurOrder(ByFunction):
    """One of PySAT's encodings, with the order of inputs that our networks get."""

    ordering: Ordering

    def write(self, counts, writing):
        super().write([count._replace(linear=self._arranged(count)) for count in counts], writing)

    def _arranged(self, count):
        literals = self.ordering.arrange(count.linear, FEWEST_OUTPUTS)
        return replace(count.linear, literals=tuple(literals))


def _encoder_with(peer, sink, incremental):
    encoder = Encoder(sink, incremental, counts=(writer := InOurOrder(PEERS[peer])))
    writer.ordering = encoder.ordering
    return encoder


class OnPlainClauses(OnSelnet):
    def build(self, model):
        class WithPeer(CPM_selnet):
            _new_encoder = partial(_encoder_with, self.name)

        solver = WithPeer(model) if self.name in PEERS else CPM_selnet(model, network=self.name)
        _ = solver.native_model  # A solver that has been handed out keeps its clauses as they are.
        return solver


def plain_contender(label):
    name = label.removeprefix(PREFIX)
    return (OnBoostedClauses if name == "boost" else OnPlainClauses)(name, "selnet", "glucose4")

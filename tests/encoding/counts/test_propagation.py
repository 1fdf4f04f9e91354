import random

import cpmpy as cp
import pytest
from helpers.truth import ENCODERS, RELATIONS, SAMPLED_NETWORKS, slow
from pysat.card import CardEnc, EncType

import cpmpy_selnet as sn
from cpmpy_selnet.backends.pysat import PysatBackend
from cpmpy_selnet.encoding.encoder import Encoder
from cpmpy_selnet.encoding.options import Options
from cpmpy_selnet.encoding.sink import as_lists
from cpmpy_selnet.frontends.compiler import Compiler
from cpmpy_selnet.frontends.expressions.reading import conjuncts
from cpmpy_selnet.support.stopping import Stop


def clauses_after(steps, **options):
    """The solver's clauses when each step is encoded before the next is added."""
    engine, settings = PysatBackend(None), Options(**options)
    encoder = Encoder(engine, incremental=True)
    compiler = Compiler(encoder)
    for constraint in steps:
        compiler.add(conjuncts(constraint))
        compiler.post(settings, Stop())
        encoder.flush(settings)
    return [clause for batch in engine.search_log.batches() for clause in as_lists(batch)]


@pytest.mark.parametrize("network", SAMPLED_NETWORKS)
@pytest.mark.parametrize("fuse", [True, *slow(False)])
@pytest.mark.parametrize("full_encoding", [False, *slow(True)])
def test_every_network_relation_and_option(network, fuse, full_encoding):
    rng = random.Random(f"{network}{fuse}{full_encoding}")
    options = {"network": network, "fuse": fuse, "full_encoding": full_encoding}
    for relation, holds in RELATIONS.items():
        for n, trials in [(6, 3**6), (rng.randint(7, 30), 60), (rng.randint(31, 120), 12)]:
            k = rng.randint(1, n - 1)
            cnf = clauses_after([holds(cp.sum(cp.boolvar(shape=n)), k)], **options)
            lits = range(1, n + 1)
            assert sn.check_arc_consistency(cnf, lits, relation, k, trials=trials) is None, (n, k)


@pytest.mark.parametrize("relation", ["<=", *slow(">=", "==")])
@pytest.mark.parametrize(("n", "k"), [(700, 330), pytest.param(1500, 260, marks=pytest.mark.slow)])
def test_auto_where_it_plans_recursive_merges(relation, n, k):
    cnf = ENCODERS[relation](range(1, n + 1), k, network="auto")
    assert sn.check_arc_consistency(cnf, range(1, n + 1), relation, k, trials=3) is None


@pytest.mark.parametrize("network", SAMPLED_NETWORKS)
def test_later_tightening_and_a_later_second_half(network):
    total, lits = cp.sum(cp.boolvar(shape=40)), range(1, 41)
    cnf = clauses_after([total <= 15, total <= 9], network=network)
    assert sn.check_arc_consistency(cnf, lits, "<=", 9, trials=60) is None
    cnf = clauses_after([total <= 15, total <= 9, total >= 9], network=network)
    assert sn.check_arc_consistency(cnf, lits, "==", 9, trials=60) is None


@pytest.mark.parametrize("relation", ["<=", ">="])
def test_any_one_clause_taken_out_is_caught(relation):
    lits = range(1, 9)
    clauses = ENCODERS[relation](lits, 3, fuse=False).clauses
    for place in range(len(clauses)):
        damaged = clauses[:place] + clauses[place + 1 :]
        assert sn.check_arc_consistency(damaged, lits, relation, 3), clauses[place]


def test_other_encoders():
    lits = list(range(1, 13))
    counter = CardEnc.atmost(lits, 5, encoding=EncType.seqcounter)
    assert sn.check_arc_consistency(counter, lits, "<=", 5) is None
    modular = CardEnc.atmost(lits, 5, encoding=EncType.kmtotalizer)
    assert "forced literal" in sn.check_arc_consistency(modular, lits, "<=", 5).reason


def test_too_strong_an_encoding_is_caught():
    found = sn.check_arc_consistency(sn.atmost(range(1, 7), 2), range(1, 7), "<=", 3)
    assert found.reason == "derives a literal that is not forced"
    assert "finds a conflict" in sn.check_arc_consistency([[]], [1], "<=", 1).reason

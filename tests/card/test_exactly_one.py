"""A count of exactly one takes one half of a network, and still has each solution once."""

from itertools import islice

import pytest
from helpers.truth import NETWORKS, slow
from pysat.card import CardEnc
from pysat.solvers import Solver

import cpmpy_selnet as sn


@pytest.mark.parametrize("n", [6, 9, 20, 100, 1000])
def test_it_is_no_larger_than_pysats_default(n):
    lits = list(range(1, n + 1))
    for k in (1, n - 1):
        assert len(sn.equals(lits, k).clauses) <= len(CardEnc.equals(lits, 1).clauses)


@pytest.mark.parametrize("fuse", [False, True])
@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("sizes", [range(3, 20), *slow(range(20, 140))], ids=str)
def test_the_inputs_determine_every_variable(sizes, network, fuse):
    for n in sizes:
        for k in (1, n - 1):
            cnf = sn.equals(range(1, n + 1), k, network=network, fuse=fuse)
            with Solver(bootstrap_with=cnf) as solver:
                models = list(islice(solver.enum_models(), n + 1))
            assert [sum(x > 0 for x in model[:n]) for model in models] == [k] * n


def test_it_is_arc_consistent():
    lits = list(range(1, 8))
    assert sn.check_arc_consistency(sn.equals(lits, 1), lits, "==", 1, trials=3**7) is None

"""The parts of planning and fusing that small inputs would not reach on their own."""

import os
import pickle
import random
import threading

import pytest
from helpers.children import exit_code_of, wait_until
from helpers.truth import (
    ENCODERS,
    NETWORKS,
    RELATIONS,
    SAMPLED_NETWORKS,
    accepted,
    assignments,
    slow,
    true_count,
)

import cpmpy_selnet as sn
from cpmpy_selnet.circuits import estimate, fusing, planner, template
from cpmpy_selnet.circuits.circuit import BOTH
from cpmpy_selnet.circuits.template import Demand, Shape, Template, template_for
from cpmpy_selnet.encoding import outbox
from cpmpy_selnet.encoding.sink import Sink
from cpmpy_selnet.support.stopping import Stop, Stopped


@pytest.fixture
def tuned(monkeypatch):
    """Sets tuning constants, and keeps their templates out of other tests."""

    def forget():
        template.cache.clear()
        for cache in (planner.selection, planner._merger):
            cache.cache_clear()

    forget()
    yield monkeypatch.setattr
    forget()


def assert_exact_and_arc_consistent(network, sizes):
    rng = random.Random(4)
    for n in sizes:
        for relation, encode in ENCODERS.items():
            for k in range(1, n) if n < 10 else rng.sample(range(2, n - 1), 3):
                lits = range(1, n + 1)
                cnf = encode(lits, k, network=network)
                assert sn.check_arc_consistency(cnf, lits, relation, k, trials=40) is None, (n, k)
                if n < 10:
                    expected = {
                        a for a in assignments(n) if RELATIONS[relation](true_count(lits, a), k)
                    }
                    assert accepted(cnf, n) == expected


@pytest.mark.parametrize("only", ["_pairwise", "_odd_even"])
def test_each_plan_of_auto_on_small_inputs(tuned, only):
    real, used = getattr(planner, only), []

    def free(*arguments):
        plan = real(*arguments)
        return planner.Plan(-(10**6), 0, lambda *inner: used.append(1) or plan.wire(*inner))

    tuned(planner, only, free)
    tuned(planner, "SMALLEST_PAIRWISE", 2 if only == "_pairwise" else 10**6)
    assert_exact_and_arc_consistent("auto", [7, 9, 18, 35])
    assert used


@pytest.mark.parametrize("network", [NETWORKS[0], *slow(*NETWORKS[1:])])
def test_fusing_as_for_large_circuits(tuned, network):
    tuned(fusing, "SMALL_CIRCUIT", 0)
    tuned(fusing, "ORDERLY_ROUNDS", 1)
    assert_exact_and_arc_consistent(network, [8, 33, 70])


def test_the_cache_is_used(tuned):
    built, real = [], Shape.circuit
    tuned(Shape, "circuit", lambda shape, halves: built.append(shape) or real(shape, halves))
    sn.atmost(range(1, 301), 41)
    sn.atmost(range(501, 801), 41)
    assert len(built) == 1


def test_the_cache_drops_the_oldest_template_when_it_is_full(tuned):
    def first_of(n):
        return template_for(Shape("pw_hbit", n, 1, True), (Demand((1,), BOTH),))

    tuned(Template, "memory", template.CACHE_BYTES // 3)
    oldest, *others = map(first_of, range(5, 9))
    assert len(template.cache) == 3
    assert list(map(first_of, range(6, 9))) == others
    assert first_of(5) is not oldest


def test_a_stopped_build_rests_and_goes_on_where_it_was(tuned):
    stop, rounds, real = Stop(), [], fusing._eliminate
    tuned(outbox, "SMALLEST_APART", 0)
    tuned(fusing, "_eliminate", lambda *both: (rounds.append(stop.request()), real(*both))[1])
    box, wanted = outbox.Outbox(Sink()), (Shape("pw_hbit", 99, 30, True), (Demand((30,), BOTH),))
    before = set(threading.enumerate())
    with pytest.raises(Stopped):
        box.template(*wanted, stop)
    wait_until(lambda: set(threading.enumerate()) <= before)
    assert len(rounds) == 1
    size, in_two_parts = box.template(*wanted, Stop()).size, len(rounds)
    template.cache.clear()
    assert (template_for(*wanted).size, len(rounds)) == (size, 2 * in_two_parts)


def test_a_template_knows_its_memory():
    made = template_for(Shape("pw_hbit", 2000, 40, True), (Demand((40,), BOTH),))
    assert made.memory == pytest.approx(len(pickle.dumps(made)), rel=0.02)


@pytest.mark.parametrize("network", SAMPLED_NETWORKS)
@pytest.mark.parametrize("fuse", [True, *slow(False)])
@pytest.mark.parametrize(("n", "k"), [(3000, 30), pytest.param(2000, 900, marks=pytest.mark.slow)])
def test_the_estimate_is_below_the_size_but_not_far(n, k, network, fuse, tuned):
    tuned(estimate, "TRUSTED_FROM", 0)
    shape, demand = Shape(network, n, k, fuse), Demand((k,), BOTH[:1])
    size = template_for(shape, (demand,)).size
    assert size / 5 < estimate.fewest_clauses(shape, demand) <= size


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks a child")
def test_a_fork_waits_for_the_thread_that_is_updating_the_cache():
    is_updating = threading.Event()

    def update():
        with template._cache_lock:
            is_updating.set()
            threading.Event().wait(0.1)
            is_updating.clear()

    def in_the_child():
        assert not is_updating.is_set()
        assert not template._cache_lock.locked()
        assert sn.atmost(range(1, 20), 4).clauses

    threading.Thread(target=update).start()
    is_updating.wait()
    assert exit_code_of(in_the_child) == 0
    assert not template._cache_lock.locked()

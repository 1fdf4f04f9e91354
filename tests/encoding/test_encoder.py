"""The parts of the encoding layer that small inputs would not reach on their own."""

import random
from itertools import pairwise

import cpmpy as cp
import pytest
from truth import ENCODERS, NETWORKS, RELATIONS, accepted, assignments, true_count

import cpmpy_selnet as sn
from cpmpy_selnet.circuits import fusing, planner
from cpmpy_selnet.circuits.template import template_for
from cpmpy_selnet.encoding.encoder import Encoder
from cpmpy_selnet.encoding.normal import Tally
from cpmpy_selnet.encoding.options import Options
from cpmpy_selnet.encoding.ordering import Ordering
from cpmpy_selnet.encoding.sink import ClauseList


@pytest.fixture
def tuned(monkeypatch):
    """Sets tuning constants, and keeps their templates out of other tests."""

    def forget():
        for cache in (template_for, planner.selection, planner._merger):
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


@pytest.mark.parametrize("only", ["_odd_even", "_pairwise", "two-way _odd_even"])
def test_each_plan_of_auto_on_small_inputs(tuned, only):
    real, used = getattr(planner, only.split()[-1]), []

    def free(*arguments):
        plan = real(*arguments)
        if only.startswith("two") and len(arguments[0]) > 2:
            return planner.Plan(10**12, 0, plan.wire)
        return planner.Plan(-(10**6), 0, lambda *inner: used.append(1) or plan.wire(*inner))

    tuned(planner, only.split()[-1], free)
    tuned(planner, "SMALLEST_PAIRWISE", 2 if only == "_pairwise" else 10**6)
    assert_exact_and_arc_consistent("auto", [7, 9, 18, 35])
    assert used


@pytest.mark.parametrize("network", NETWORKS)
def test_fusing_as_for_large_circuits(tuned, network):
    tuned(fusing, "SMALL_CIRCUIT", 0)
    tuned(fusing, "ORDERLY_ROUNDS", 1)
    assert_exact_and_arc_consistent(network, [8, 33, 70])


@pytest.mark.parametrize("seed", range(60))
def test_any_sequence_of_bounds_on_the_same_literals(seed):
    rng, n = random.Random(seed), 7
    sink = ClauseList(n + 2)
    encoder, expected = Encoder(sink, incremental=True), set(assignments(n + 2))
    for _ in range(6):
        sign = rng.choice([1, -1])
        lits = [sign * v for v in rng.sample(range(1, n + 1), n)]
        relation, k = rng.choice(list(RELATIONS)), rng.randint(1, n - 1)
        guard = rng.sample([n + 1, -(n + 2), -(n + 1)], rng.choice([0, 1, 1, 1, 2]))
        encoder.add([Tally.of(lits).compared(relation, k, guard)])
        holds = RELATIONS[relation]
        expected = {a for a in expected if not a.issuperset(guard) or holds(true_count(lits, a), k)}
        if rng.random() < 0.7:
            encoder.flush(Options(rng.choice(NETWORKS), rng.random() < 0.2, rng.random() < 0.8))
            assert accepted(sink.clauses, n + 2) == expected


def test_the_cache_is_bounded_and_used():
    sn.atmost(range(1, 301), 41)
    held = len(template_for.cache)
    sn.atmost(range(501, 801), 41)
    assert len(template_for.cache) == held
    assert 0 < template_for.cache.currsize <= template_for.cache.maxsize


def test_ordering_recovers_a_hidden_path():
    path = random.Random(5).sample(range(1, 41), 40)
    ordering = Ordering()
    ordering.observe([[u, -v] for u, v in pairwise(path)])
    assert ordering.arrange(Tally.of(sorted(path))) in (path, path[::-1])


@pytest.mark.parametrize("network", ["pw_hbit", "auto"])
def test_a_shuffled_sum_gives_the_same_clauses(network, tmp_path):
    x = list(cp.boolvar(shape=60, name="x"))
    links = [x[i] | x[i * 7 % 60 - 1] for i in range(30)]
    for name, terms in (("a", x), ("b", random.Random(6).sample(x, 60))):
        sn.write_dimacs(cp.Model(links, cp.sum(terms) <= 20), tmp_path / name, network=network)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()

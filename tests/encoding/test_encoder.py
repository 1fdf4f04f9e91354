"""The parts of the encoding layer that small inputs would not reach on their own."""

import random
from itertools import pairwise

import cpmpy as cp
import pytest
from helpers.truth import NETWORKS, RELATIONS, accepted, assignments, seeds, true_count

import cpmpy_selnet as sn
from cpmpy_selnet.encoding.counts.ordering import Ordering
from cpmpy_selnet.encoding.encoder import Encoder
from cpmpy_selnet.encoding.normal import LinearSum
from cpmpy_selnet.encoding.options import Options
from cpmpy_selnet.encoding.pool import CnfSink


@pytest.mark.parametrize("seed", seeds(15, 60))
def test_any_sequence_of_bounds_on_the_same_literals(seed):
    rng, n = random.Random(seed), 7
    sink = CnfSink([], n + 2)
    encoder, expected = Encoder(sink, incremental=True), set(assignments(n + 2))
    for _ in range(6):
        sign = rng.choice([1, -1])
        lits = [sign * v for v in rng.sample(range(1, n + 1), n)]
        relation, k = rng.choice(list(RELATIONS)), rng.randint(1, n - 1)
        guard = rng.sample([n + 1, -(n + 2), -(n + 1)], rng.choice([0, 1, 1, 1, 2]))
        encoder.add([LinearSum.of(lits).compared(relation, k, guard)])
        holds = RELATIONS[relation]
        expected = {a for a in expected if not a.issuperset(guard) or holds(true_count(lits, a), k)}
        if rng.random() < 0.7:
            encoder.flush(Options(rng.choice(NETWORKS), rng.random() < 0.2, rng.random() < 0.8))
            assert accepted(sink.clauses, n + 2) == expected


def test_ordering_recovers_a_hidden_path():
    path = random.Random(5).sample(range(1, 41), 40)
    ordering = Ordering()
    ordering.observe([[u, -v] for u, v in pairwise(path)])
    assert ordering.arrange(LinearSum.of(sorted(path)), 5) in (path, path[::-1])


@pytest.mark.parametrize("network", ["pw_hbit", "auto"])
def test_a_shuffled_sum_gives_the_same_clauses(network, tmp_path):
    x = list(cp.boolvar(shape=60, name="x"))
    links = [x[i] | x[i * 7 % 60 - 1] for i in range(30)]
    for name, terms in (("a", x), ("b", random.Random(6).sample(x, 60))):
        sn.write_dimacs(cp.Model(links, cp.sum(terms) <= 20), tmp_path / name, network=network)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_the_limit_of_one_constraint_is_not_held_against_a_later_one():
    many, x, y = cp.boolvar(shape=100), cp.intvar(0, 1000), cp.intvar(0, 40)
    solver = sn.CPM_selnet(cp.Model(cp.sum(many) <= 16), max_clauses=2500)
    assert solver.solve()
    solver += x * y == 1295
    assert solver.solve()
    assert x.value() * y.value() == 1295
    assert many.value().sum() <= 16

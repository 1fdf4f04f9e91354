"""Counts that overlap share their work under ``auto``, and lose no propagation by it."""

import random

import cpmpy as cp
import pytest
from helpers.truth import RELATIONS, seeds
from pysat.solvers import Solver

import cpmpy_selnet as sn
from cpmpy_selnet.encoding.encoder import Encoder
from cpmpy_selnet.encoding.normal import LinearSum
from cpmpy_selnet.encoding.options import Options
from cpmpy_selnet.encoding.pool import CnfSink
from cpmpy_selnet.encoding.weighted import overlaps


def encoded(rules, n):
    encoder = Encoder(sink := CnfSink([], n))
    encoder.add([LinearSum.of(literals).compared(*bound) for literals, *bound in rules])
    encoder.flush(Options(network="auto"))
    return sink.clauses


def windows(rng, n):
    width = rng.randint(7, 10)
    return [(start, start + width) for start in range(n - width + 1)]


def prefixes(rng, n):
    return [(0, end) for end in range(6, n + 1)]


def suffixes(rng, n):
    return [(n - end, n) for _, end in prefixes(rng, n)]


def forced(rules, assumed):
    """What the rules force one by one, again and again; None if one of them breaks."""
    known, size = set(assumed), None
    while size != (size := len(known)):
        for literals, relation, bound in rules:
            sign, room = (1, bound) if relation == "<=" else (-1, len(literals) - bound)
            if (used := sum(sign * x in known for x in literals)) > room:
                return None
            known |= {-sign * x for x in literals if used == room and sign * x not in known}
    return known


@pytest.mark.parametrize("seed", seeds(6, 60))
@pytest.mark.parametrize("relations", [["<="], [">="], ["<=", ">="]])
@pytest.mark.parametrize("slices", [windows, prefixes, suffixes])
def test_sharing_keeps_the_meaning_and_arc_consistency(slices, relations, seed, monkeypatch):
    rng, n = random.Random(seed), 16
    row = [x if rng.random() < 0.8 else -x for x in range(1, n + 1)]
    if seed % 2 and slices is not suffixes:
        rng.shuffle(row)
    rules = [
        (row[a:b], relation, (b - a) // 2 + (1 if relation == "<=" else -1) * rng.randint(0, 1))
        for a, b in slices(rng, n)
        for relation in relations
    ]
    clauses = encoded(rules, n)
    monkeypatch.setattr(overlaps, "LEAST_SHARING", n)
    assert clauses != encoded(rules, n)
    with Solver(bootstrap_with=clauses) as solver:
        for _ in range(100):
            chosen = [rng.choice([x, -x]) for x in rng.sample(row, n)]
            counts = [(len(set(part) & set(chosen)), *bound) for part, *bound in rules]
            assert solver.solve(chosen) == all(RELATIONS[r](count, k) for count, r, k in counts)
    switch = 1000  # PySAT does not tell what follows from unit clauses
    with Solver(bootstrap_with=[[*clause, -switch] for clause in clauses]) as solver:
        for _ in range(200):
            assumed = [rng.choice([x, -x]) for x in rng.sample(row, rng.randint(2, 9))]
            is_consistent, implied = solver.propagate([switch, *assumed])
            if is_consistent:
                assert forced(rules, assumed) <= set(implied)


def test_ten_of_any_fifty_in_a_row():
    x = cp.boolvar(shape=2000)
    solver = sn.CPM_selnet(cp.Model([cp.sum(x[i : i + 50]) <= 10 for i in range(1951)]))
    assert solver.solve(network="auto")
    apart = 1951 * len(sn.atmost(range(1, 51), 10, network="auto").clauses)
    assert 0 < solver.statistics()["clauses"] < min(150_000, apart / 5)

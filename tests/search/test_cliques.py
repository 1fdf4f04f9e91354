"""Covers by cliques, on graphs whose best cover is planted."""

import random
from itertools import combinations, islice

import pytest

from cpmpy_selnet.search.optimising.cliques import covers


@pytest.mark.parametrize("seed", range(4))
def test_covers_are_partitions_into_cliques_and_reach_the_planted_one(seed):
    rng, groups, size = random.Random(seed), 12, 6
    vertices = rng.sample(range(1, groups * size + 1), groups * size)
    graph = {vertex: set() for vertex in vertices}
    for (i, a), (j, b) in combinations(enumerate(vertices), 2):
        # The first vertices of the groups have no edge between them, so no cover is smaller.
        if i // size == j // size or (rng.random() < 0.3 and (i % size or j % size)):
            graph[a].add(b)
            graph[b].add(a)
    some = list(islice(covers(graph), 60))
    for cover in some:
        assert sorted(vertex for clique in cover for vertex in clique) == sorted(vertices)
        assert all(a in graph[b] for clique in cover for a, b in combinations(clique, 2))
    sizes = list(map(len, some))
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[-1] == groups

"""A cover of a graph by few disjoint cliques.

The method is the iterated greedy colouring of Culberson, "Iterated Greedy Graph Coloring and the
Difficulty Landscape", 1992, on the complement of the graph.
"""

from collections.abc import Iterator
from itertools import chain, count
from random import Random

Graph = dict[int, set[int]]  # Each vertex has its neighbours.
Cover = list[list[int]]
MOST_COMPARED = 200  # Finding the densest of more candidates takes too long, as it is quadratic.


def covers(graph: Graph) -> Iterator[Cover]:
    """Yield one cover after another, without end. None has more cliques than the one before."""
    by_degree = sorted(graph, key=lambda vertex: (len(graph[vertex]), vertex))
    cover, random = _first_fit(graph, by_degree, prefers_dense=True), Random(0)
    for attempt in count():
        yield cover
        # As long as each clique stays together in the order, first-fit needs no further clique.
        if attempt % 3 == 0:
            cover = cover[::-1]
        elif attempt % 3 == 1:
            cover = sorted(cover, key=len, reverse=True)
        else:
            cover = random.sample(cover, len(cover))
        cover = _first_fit(graph, list(chain.from_iterable(cover)))


def _first_fit(graph: Graph, order: list[int], prefers_dense: bool = False) -> Cover:
    """Start a clique at the first vertex that is left, and grow it by the first that fit.

    With ``prefers_dense``, it grows by the vertex that leaves the most others to choose from.
    """
    place, cover = {vertex: at for at, vertex in enumerate(order)}, []
    for start in order:
        if place.pop(start, None) is None:
            continue
        clique, candidates = [start], place.keys() & graph[start]
        while candidates:
            if prefers_dense and len(candidates) <= MOST_COMPARED:
                vertex = min((-len(candidates & graph[x]), place[x], x) for x in candidates)[-1]
            else:
                vertex = min(candidates, key=place.__getitem__)
            clique.append(vertex)
            candidates &= graph[vertex]
            del place[vertex]
        cover.append(clique)
    return cover

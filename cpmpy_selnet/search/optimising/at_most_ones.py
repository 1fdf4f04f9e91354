"""Intrinsic at-most-one constraints: sets of penalties of which at most one can be avoided.

From Ignatiev, Morgado and Marques-Silva, "RC2: An Efficient MaxSAT Solver", JSAT 11, 2019.
"""

from collections import defaultdict
from collections.abc import Generator
from itertools import pairwise

from ...encoding.normal import LinearSum
from ..oracle import LITERAL, Oracle
from .cliques import Cover, Graph, covers
from .state import Reformulation, Threshold, Turns

PROBING_WORK = 1_500_000  # Probing needs a limit, as it is quadratic if each literal implies many.
PROBES_A_TURN = 256
SAMPLE = 4000  # If so many probes find no pair, the objective is taken to have none.
COVERING_WORK = 150_000
VERTEX = 1.2  # The work of placing one vertex in a cover.
PATIENCE = 4  # Each cover that is the best so far earns so many further tries.


def relax_at_most_ones(oracle: Oracle, objective: Reformulation) -> Turns:
    """Raise the lower bound by each such set at once, where cores would find it pair by pair."""
    graph = yield from _pairs(oracle, objective)
    for clique in _best_cover(oracle, graph, objective.weights):
        oracle.stop.check()
        if len(clique) > 1:
            _relax(clique, objective, oracle)
    objective.has_at_most_ones = True


def _pairs(oracle: Oracle, objective: Reformulation) -> Generator[None, None, Graph]:
    """Join two penalties if propagation shows that avoiding one means paying the other."""
    weights, end = objective.weights, oracle.work + PROBING_WORK
    graph: Graph = defaultdict(set)
    for count, literal in enumerate(list(weights), 1):
        if (implied := oracle.implied_by(-literal)) is None:
            objective.lower += weights.pop(literal)
            objective.cores.append([literal])
        for other in weights.keys() & implied if implied else ():
            graph[literal].add(other)
            graph[other].add(literal)
        if count % PROBES_A_TURN == 0:
            yield
            if oracle.work > end or (count > SAMPLE and not graph):
                break
    return {literal: others for literal, others in graph.items() if literal in weights}


def _best_cover(oracle: Oracle, graph: Graph, weights: dict[int, int]) -> Cover:
    """In each clique only the heaviest penalty can be avoided, so look for the least of those."""
    work = VERTEX * len(graph) + LITERAL * sum(map(len, graph.values()))
    best, least, tries, end = Cover(), None, 1, oracle.work + COVERING_WORK
    for cover in covers(graph):
        oracle.stop.check()
        oracle.count(work)
        avoidable = sum(max(map(weights.__getitem__, clique)) for clique in cover)
        tries -= 1
        if least is None or avoidable < least:
            best, least, tries = cover, avoidable, tries + PATIENCE
        if not tries or oracle.work > end or not graph:
            break
    return best


def _relax(clique: list[int], objective: Reformulation, oracle: Oracle) -> None:
    """All but the heaviest are paid. More is due for each step down to the one that is avoided."""
    clique.sort(key=objective.weights.__getitem__, reverse=True)
    weights = [objective.weights.pop(literal) for literal in clique]
    objective.lower += sum(weights[1:])
    so_far = []
    for literal, (weight, lighter) in zip(clique, pairwise([*weights, 0]), strict=True):
        so_far.append(literal)
        if weight > lighter:
            if len(so_far) > 1:
                all_true = oracle.new_literal()
                oracle.backend.add_clauses([[all_true, *(-x for x in so_far)]])
                objective.meanings[all_true] = Threshold(LinearSum.of(so_far), len(so_far))
                so_far = [all_true]
            objective.add_weight(so_far[0], weight - lighter)

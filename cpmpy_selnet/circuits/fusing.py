"""Fusing: removing auxiliary variables by resolution, wherever that adds no clause.

Unit propagation loses nothing, because a resolvent fires whenever its two parents would have fired
one after the other. With two halves, a node goes from both or from neither, so that they still
run over the same variables.
"""

from collections.abc import Generator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..networks.builder import Nodes
from .circuit import Mask, Rules, ranges, side_by_side
from .conjunctions import inline_conjunctions

MAX_LITERALS = 6  # No fused clause is longer, as a solver propagates long ones more slowly.
# Of equally good nodes, taking those near the inputs first saves the most clauses. But a chain of
# such nodes then loses only one node in each round, so later rounds take them in a scrambled order.
ORDERLY_ROUNDS = 16
# Only a small circuit gets further sweeps, because a large one gains next to nothing from them.
MORE_SWEEPS = 3
SMALL_CIRCUIT = 30_000  # nodes

# Fusing yields after each round, so that it can be stopped. It returns the rules of each half.
Rounds = Generator[None, None, list[Rules]]


def fuse(halves: Sequence[Rules], removable: Mask, of_comparators: bool) -> Rounds:
    """Resolve away as many ``removable`` nodes as a greedy choice finds."""
    if len(removable) >= SMALL_CIRCUIT:
        if of_comparators and len(halves) == 1:
            rules, removable = inline_conjunctions(halves[0], removable, MAX_LITERALS - 1)
            halves = [rules]
        return (yield from _sweep(halves, removable))
    fused = yield from _sweep(halves, removable)
    for again in range(MORE_SWEEPS):
        distinct = list(map(_without_repeats, fused))
        if again and all(a.shape == b.shape for a, b in zip(fused, distinct, strict=True)):
            break
        fused = yield from _sweep(distinct, removable)
    return fused


def _without_repeats(rules: Rules) -> Rules:
    rules = rules.take(np.lexsort(rules[::-1]), axis=1)
    return rules.compress(np.diff(rules, prepend=0).any(axis=0), axis=1)


def _sweep(halves: Sequence[Rules], removable: Mask) -> Rounds:
    """Give each node one try. A round takes many nodes, of which no two share a rule."""
    open_rules, heads = list(halves), np.bincount(halves[0][0], minlength=len(removable))
    candidates = np.flatnonzero(removable & (heads > 0))
    finished: list[list[Rules]] = [[] for _ in halves]
    rounds = 0
    while len(candidates):
        priority = _priorities(open_rules, candidates, len(removable), rounds < ORDERLY_ROUNDS)
        chosen = priority > 0
        for half, rules in enumerate(open_rules):
            ranks = priority.take(rules)
            best = ranks.max(axis=0)
            chosen[rules[(ranks < best) & (ranks > 0)]] = False
            finished[half].append(rules.compress(best == 0, axis=1))
            open_rules[half] = rules.compress(best > 0, axis=1)
        candidates = candidates[(priority[candidates] > 0) & ~chosen[candidates]]
        open_rules = _eliminate(open_rules, chosen)
        rounds += 1
        yield
    return [side_by_side([*done, rules]) for done, rules in zip(finished, open_rules, strict=True)]


def _priorities(
    halves: Sequence[Rules], candidates: NDArray[np.intp], nodes: int, orderly: bool
) -> NDArray[np.int32]:
    """Rank the nodes without ties. Those that save clauses are high, and those that add get 0."""
    saved = np.zeros_like(candidates)
    for rules in halves:
        defining = np.bincount(rules[0], minlength=nodes)[candidates]
        using = np.bincount(rules[1:].ravel(), minlength=nodes)[candidates]
        saved += defining + using - defining * using
    tie_break = (-candidates if orderly else candidates * 0x9E3779B1) % 2**29
    priority = np.zeros(nodes, np.int32)
    priority[candidates] = np.where(saved < 0, 0, np.where(saved > 0, 2**30, 2**29) + tie_break)
    return priority


def _eliminate(halves: Sequence[Rules], chosen: Mask) -> list[Rules]:
    """Replace the rules of each chosen node by their resolvents, unless one would be too long."""
    trials = [_resolve(rules, chosen) for rules in halves]
    for resolvents, pivots in trials:
        if len(resolvents) > MAX_LITERALS:
            chosen[pivots[resolvents[MAX_LITERALS] != 0]] = False
    kept = (rules.compress(~chosen.take(rules).any(axis=0), axis=1) for rules in halves)
    added = (rules[:MAX_LITERALS].compress(chosen[pivots], axis=1) for rules, pivots in trials)
    return list(map(side_by_side, zip(kept, added, strict=True)))


def _resolve(rules: Rules, chosen: Mask) -> tuple[Rules, Nodes]:
    """Write each rule of a chosen node into each rule that uses it. Also return that node."""
    marked = chosen.take(rules)
    definitions = rules.compress(marked[0], axis=1)
    definitions = definitions.take(np.argsort(definitions[0], kind="stable"), axis=1)
    uses = marked[1:].any(axis=0)
    users, holes = rules.compress(uses, axis=1), marked.compress(uses, axis=1)
    pivots = (users * holes).max(axis=0)
    first = np.searchsorted(definitions[0], pivots)
    number = np.bincount(definitions[0], minlength=len(chosen))[pivots]
    filling = definitions.take(ranges(first, number), axis=1)
    return _tidy(np.vstack([(users * ~holes).repeat(number, axis=1), filling[1:]])), filling[0]


def _tidy(rules: Rules) -> Rules:
    """Move the nodes of each body to the top, each once, and cut off the empty rows."""
    body: list[Nodes] = []
    for row in rules[1:]:
        for place, other in enumerate(body):  # This is an insertion sort of all the rules at once.
            body[place], row = np.maximum(row, other), np.minimum(row, other) * (row != other)
        if row.any():
            body.append(row)
    return np.array([rules[0], *body])

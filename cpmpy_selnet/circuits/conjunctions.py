"""A short cut for most of the work of fusing one half of a large comparator network."""

import numpy as np

from ..networks.builder import join
from .circuit import Mask, Rules


def inline_conjunctions(rules: Rules, removable: Mask, longest: int) -> tuple[Rules, Mask]:
    """Write conjunctions into the rules that use them. Also returns the nodes still to be tried.

    A wire enters one comparator, so the conjunctions form trees. From the leaves up, each one takes
    in its two children, unless it would outgrow ``longest``: then the longer child stays a node.
    """
    conjunctions = waiting = rules.compress(rules[2], axis=1)
    nodes = len(removable)
    length = np.ones(nodes, np.int32)
    length[waiting[0]] = 0  # The length 0 marks a conjunction that is still waiting.
    inlined = removable & (length == 0)
    untried = removable & ~inlined
    # Column x holds x alone, and column nodes + x holds the leaves of the conjunction x.
    bodies = np.zeros((longest, 2 * nodes), np.int32)
    bodies[0, :nodes] = np.arange(nodes)
    while waiting.size:
        is_ready = length.take(waiting[1:]).all(axis=0)
        heads, a, b = waiting.compress(is_ready, axis=1).astype(np.intp)
        waiting = waiting.compress(~is_ready, axis=1)
        while True:
            from_a, from_b = (np.where(inlined[x], length[x], 1) for x in (a, b))
            if not (too_long := from_a + from_b > longest).any():
                break
            inlined[np.where(from_a > from_b, a, b)[too_long]] = False
        length[heads] = from_a + from_b
        a, b = (x + nodes * inlined[x] for x in (a, b))
        for row in range(longest):
            source_row = np.where(row < from_a, row, row - from_a)
            bodies[row, nodes + heads] = bodies[source_row, np.where(row < from_a, a, b)]
    kept = conjunctions[0].compress(~inlined.take(conjunctions[0]))
    heads, body, _ = rules.compress(rules[2] == 0, axis=1)
    columns = join(body + nodes * inlined.take(body), kept + nodes)
    return np.vstack([join(heads, kept), bodies.take(columns, axis=1)]), untried

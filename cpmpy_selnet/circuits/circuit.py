"""Counting circuits as Horn rules, the one form that every network is encoded from.

An upward rule says "if all of the body is true, so is the head"; a downward rule says the same of
false. A comparator has three of each. A set of rules is a matrix with one column for each rule:
the head in row 0, and the body below it, filled up with 0.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from ..networks import Network
from ..networks.builder import Nodes, node_range

Rules = NDArray[np.int32]
Mask = NDArray[np.bool_]


class Direction(Enum):
    """One half of an encoding. The upward half serves upper bounds, and the other lower ones."""

    UP = "inputs imply outputs"
    DOWN = "outputs imply inputs"

    @property
    def opposite(self) -> "Direction":
        return Direction.DOWN if self is Direction.UP else Direction.UP


BOTH = (Direction.UP, Direction.DOWN)
Halves = Collection[Direction]


@dataclass(frozen=True)
class Circuit:
    """A counting network as rules over numbered nodes, of which 1..inputs are the inputs.

    ``outputs[t - 1]`` says that t or more of them are true.
    """

    inputs: int
    nodes: int  # All nodes are below this number.
    outputs: Nodes
    rules: dict[Direction, Rules]
    of_comparators: bool = False


def from_network(network: Network, directions: Halves) -> Circuit:
    """Make a network's circuit, which has three rules for each comparator in each half."""
    a, b = network.pairs
    results = node_range(network.n + 1, 2 * network.size)
    maxima, minima, nothing = results[0::2], results[1::2], np.zeros_like(a)
    rules = {}
    for direction in directions:
        either, both = (maxima, minima) if direction is Direction.UP else (minima, maxima)
        rows = [(either, either, both), (a, b, a), (nothing, nothing, b)]
        rules[direction] = np.array([np.stack(row, axis=1).ravel() for row in rows])
    return Circuit(network.n, network.n + 1 + len(results), network.outputs, rules, True)


def side_by_side(parts: Sequence[Rules]) -> Rules:
    """Put all the rules in one matrix, as tall as the tallest part."""
    rules = np.zeros((max(map(len, parts)), sum(part.shape[1] for part in parts)), np.int32)
    start = 0
    for part in parts:
        rules[: len(part), start : start + part.shape[1]] = part
        start += part.shape[1]
    return rules


def ranges(starts: NDArray[np.integer], lengths: NDArray[np.integer]) -> NDArray[np.intp]:
    """Join ``range(start, start + length)`` for each start and length into one array."""
    return np.repeat(starts - lengths.cumsum() + lengths, lengths) + np.arange(lengths.sum())


def needed_nodes(rules: Rules, roots: Nodes, given: Mask) -> Mask:
    """Find the nodes that ``roots`` depend on, without looking past the ``given`` ones."""
    order = np.argsort(rules[0], kind="stable")
    count = np.bincount(rules[0], minlength=len(given))
    first = count.cumsum() - count
    seen, frontier = given.copy(), roots
    while len(frontier := np.sort(frontier[~seen[frontier]])):
        # This drops the repeats, and is quicker than np.unique.
        frontier = frontier[np.diff(frontier, prepend=0) > 0]
        seen[frontier] = True
        frontier = rules[1:].take(order[ranges(first[frontier], count[frontier])], axis=1).ravel()
    return seen & ~given

"""The building blocks of ``network="auto"``, which write rules directly, without comparators.

The direct merge is that of Bailleux and Boufkhad, "Efficient CNF Encoding of Boolean Cardinality
Constraints", CP 2003. Each block is arc-consistent for the same reason as a comparator: when one
more input turns true, no rule sees two nodes of its body change, so propagation can retrace the
change backwards.
"""

from itertools import combinations

import numpy as np

from ..networks.builder import Nodes, interleave, join, node_range
from .circuit import Circuit, Direction, Halves, Rules, side_by_side

ALWAYS, NEVER = -1, -2  # These stand among the nodes for true and false.
UP, DOWN = Direction.UP, Direction.DOWN


class Assembly:
    """Collects the nodes and the rules of a circuit while its blocks are added."""

    def __init__(self, inputs: int, directions: Halves) -> None:
        self.inputs = inputs
        self._next_node = inputs + 1
        self._rules: dict[Direction, list[Rules]] = {
            direction: [np.empty((2, 0), np.int32)] for direction in directions
        }

    def new_nodes(self, count: int) -> Nodes:
        self._next_node += count
        return node_range(self._next_node - count, count)

    def add(self, direction: Direction, heads: Nodes, *body: Nodes) -> None:
        """Add a rule for each of ``heads``. The bodies may hold ALWAYS and NEVER."""
        if direction in self._rules:
            rules = np.array([heads, *body], np.int32)
            never = NEVER if direction is UP else ALWAYS
            self._rules[direction].append(rules[:, (rules != never).all(axis=0)].clip(min=0))

    def embed(self, circuit: Circuit, inputs: Nodes) -> Nodes:
        """Copy a finished circuit onto ``inputs``, and return its outputs."""
        inner = self.new_nodes(circuit.nodes - circuit.inputs - 1)
        ours = join(node_range(0, 1), inputs, inner)
        for direction, parts in self._rules.items():
            parts.append(ours[circuit.rules[direction]])
        return ours[circuit.outputs]

    def finish(self, outputs: Nodes) -> Circuit:
        rules = {direction: side_by_side(parts) for direction, parts in self._rules.items()}
        return Circuit(self.inputs, self._next_node, outputs, rules)


def _reaches(run: Nodes, count: Nodes) -> Nodes:
    """For each count, return the node which says that the sorted run has so many true."""
    return np.array([ALWAYS, *run, NEVER], np.int32).take(count, mode="clip")


def direct_sort(circuit: Assembly, x: Nodes, k: int) -> Nodes:
    """Select the k largest of a handful of inputs, with a rule for every subset of them."""
    z = circuit.new_nodes(k)
    for t, head in enumerate(z, 1):
        for direction, size in ((UP, t), (DOWN, len(x) - t + 1)):
            subsets = np.array(list(combinations(x, size)))
            circuit.add(direction, np.full(len(subsets), head), *subsets.T)
    return z


def direct_merge(circuit: Assembly, a: Nodes, b: Nodes, k: int, dominating: bool = False) -> Nodes:
    """Merge two sorted runs as a totalizer does, with a rule for each pair of counts.

    If ``a`` is known to dominate ``b``, the pairs in which ``b`` is ahead cannot occur.
    """
    z = circuit.new_nodes(k)
    i, j = np.indices((len(a) + 1, len(b) + 1), np.int32).reshape(2, -1)
    possible = j <= i if dominating else True
    up, down = possible & (i + j > 0) & (i + j <= k), possible & (i + j < k)
    circuit.add(UP, z[(i + j)[up] - 1], _reaches(a, i[up]), _reaches(b, j[up]))
    circuit.add(DOWN, z[(i + j)[down]], _reaches(a, i[down] + 1), _reaches(b, j[down] + 1))
    return z


def compare(circuit: Assembly, a: Nodes, b: Nodes) -> tuple[Nodes, Nodes]:
    """Add a row of comparators, and return the maxima and the minima."""
    maxima, minima = circuit.new_nodes(2 * len(a)).reshape(-1, 2).T
    for direction, either, both in ((UP, maxima, minima), (DOWN, minima, maxima)):
        circuit.add(direction, either, a)
        circuit.add(direction, either, b)
        circuit.add(direction, both, a, b)
    return maxima, minima


def combine(circuit: Assembly, even: Nodes, odd: Nodes, k: int) -> Nodes:
    """Do the last step of Batcher's merge, given the merged even and odd positions of two runs."""
    pairs = min(len(odd), len(even) - 1)
    middle = interleave(*compare(circuit, odd[:pairs], even[1 : pairs + 1]))
    return join(even[:1], middle, odd[pairs:], even[pairs + 1 :])[:k]

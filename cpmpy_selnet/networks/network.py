"""A finished comparator network."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support.threads import cached_property
from .builder import Nodes
from .diagram import notebook_svg


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A comparator network on ``n`` wires that leaves the ``k`` largest values first, sorted."""

    name: str
    n: int
    k: int
    # As the builder numbers them: the nodes that enter each comparator, and the k results.
    pairs: Nodes
    stages: NDArray[np.int8]
    outputs: Nodes

    @property
    def size(self) -> int:
        """The number of comparators."""
        return len(self.stages)

    @cached_property
    def comparators(self) -> tuple[tuple[int, int], ...]:
        """Pairs of wires ``i < j``, in order of use. The maximum goes to wire ``i``."""
        wire_of_node = list(range(-1, self.n))
        for a, b in self.pairs.T.tolist():
            wire_of_node += sorted((wire_of_node[a], wire_of_node[b]))
        results = wire_of_node[self.n + 1 :]
        return tuple(zip(results[0::2], results[1::2], strict=True))

    @cached_property
    def depth(self) -> int:
        """The most comparators on a path from an input to an output."""
        passed = [0] * self.n
        for i, j in self.comparators:
            passed[i] = passed[j] = max(passed[i], passed[j]) + 1
        return max(passed)

    def apply(self, values: Iterable[Any]) -> list[Any]:
        """Send ``n`` comparable values through the network, and return all ``n`` wires."""
        wires = list(values)
        if len(wires) != self.n:
            raise ValueError(f"values: {self.name} has {self.n} inputs, got {len(wires)} values")
        for i, j in self.comparators:
            if wires[i] < wires[j]:
                wires[i], wires[j] = wires[j], wires[i]
        return wires

    def __repr__(self) -> str:
        return f"<{self.name} n={self.n} k={self.k}: {self.size} comparators>"

    def _repr_svg_(self) -> str | None:
        return notebook_svg(self)

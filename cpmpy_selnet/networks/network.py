"""A finished comparator network."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support import pictures
from ..support.threads import cached_property
from .builder import Nodes, Stage
from .diagram import MAX_WIRES, Comparator, check_readable, diagram


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A comparator network on ``n`` wires that leaves the ``k`` largest values first, sorted."""

    name: str
    n: int
    k: int
    # These hold the builder's nodes: the two that enter each comparator, and the k results.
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
        return max(self._layers(), default=0)

    def apply(self, values: Iterable[Any]) -> list[Any]:
        """Send ``n`` comparable values through the network, and return all ``n`` wires."""
        if not isinstance(values, Iterable):
            raise TypeError(f"values must be an iterable of {self.n} values, got {values!r}")
        wires = list(values)
        if len(wires) != self.n:
            raise ValueError(f"values: {self.name} has {self.n} inputs, got {len(wires)} values")
        try:
            for i, j in self.comparators:
                if wires[i] < wires[j]:
                    wires[i], wires[j] = wires[j], wires[i]
        except (TypeError, ValueError) as error:
            raise TypeError(f"values must be comparable with each other: {error}") from error
        return wires

    def __repr__(self) -> str:
        return f"<{self.name} n={self.n} k={self.k}: {self.size} comparators>"

    def _repr_svg_(self) -> str | None:
        """Give a notebook the diagram, or None, which makes it show the text form."""
        if self.n > MAX_WIRES:
            return None
        try:
            return pictures.rendered(figure_of(self), "svg").decode()
        except ModuleNotFoundError:  # Matplotlib is optional.
            return None

    def _layers(self) -> Iterator[int]:
        """Yield for each comparator the most comparators on a path that ends with it."""
        passed = [0] * self.n
        for i, j in self.comparators:
            passed[i] = passed[j] = max(passed[i], passed[j]) + 1
            yield passed[i]


def figure_of(network: Network, values: Iterable[Any] | None = None) -> Any:
    """Make the network's wire diagram, with ``values`` along the wires if they are given."""
    check_readable(network.n)
    inputs = list(values) if isinstance(values, Iterable) else values
    if inputs is not None:
        network.apply(inputs)  # This refuses values that do not suit the network.
    described = zip(network.comparators, network._layers(), network.stages, strict=True)
    comparators = [Comparator(i, j, layer, Stage(stage)) for (i, j), layer, stage in described]
    title = f"{network.name}({network.n}, {network.k}): {network.size} comparators"
    return diagram(title, network.n, network.k, comparators, inputs)

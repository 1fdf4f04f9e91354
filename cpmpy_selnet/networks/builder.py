"""Records comparators while a construction runs.

Constructions pass arrays of *nodes* around. A node is a stretch of wire: an input, or one result
of a comparator. Inputs are 1..n, and comparator c makes n + 2c + 1 (maximum) and n + 2c + 2.
"""

from collections.abc import Callable
from enum import IntEnum
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Nodes = NDArray[np.int32]
Construction = TypeVar("Construction", bound=Callable[..., Nodes])

PADDING = 0
"""The node that is smaller than every input. Comparing with it costs no comparator."""


LARGEST_KEPT_PART = 64  # wires


class Stage(IntEnum):
    """The step of a construction that a comparator belongs to."""

    SPLIT = 0
    MAX = 1
    SORT = 2
    BIT_SPLIT = 3
    MERGE = 4


def node_range(first: int, count: int) -> Nodes:
    """Return ``count`` consecutive nodes, from ``first`` on."""
    return np.arange(first, first + count, dtype=np.int32)


def join(*runs: Nodes) -> Nodes:
    """Put sequences of nodes end to end: the paper's ``::``."""
    return np.concatenate(runs)


def pad(x: Nodes, length: int) -> Nodes:
    """Fill a sequence up to ``length`` with nodes that are smaller than every input."""
    return join(x, np.full(length - len(x), PADDING, np.int32))


def interleave(even: Nodes, odd: Nodes) -> Nodes:
    """Return the sequence that has ``even`` at its even positions and ``odd`` at the others."""
    both = np.empty(len(even) + len(odd), np.int32)
    both[0::2], both[1::2] = even, odd
    return both


class Builder:
    """A comparator network under construction."""

    def __init__(self, inputs: int, parts: dict[Any, Any] | None = None) -> None:
        self.parts = {} if parts is None else parts
        self._next_node = inputs + 1
        self._pairs = [np.empty((2, 0), np.int32)]
        self._stages = [np.empty(0, np.int8)]

    def compare(self, a: Nodes, b: Nodes, stage: Stage = Stage.MERGE) -> tuple[Nodes, Nodes]:
        """Join ``a[i]`` with ``b[i]`` for every i. Returns the maxima and the minima."""
        real = (a != PADDING) & (b != PADDING)
        pairs = np.array([a[real], b[real]])
        results = self._record(pairs, np.full(pairs.shape[1], stage, np.int8))
        maxima, minima = np.maximum(a, b), np.full_like(a, PADDING)
        maxima[real], minima[real] = results[0::2], results[1::2]
        return maxima, minima

    def embed(self, inputs: Nodes, pairs: Nodes, stages: NDArray[np.int8]) -> Nodes:
        """Copy a finished network onto ``inputs``. Returns our node for each of its nodes."""
        ours = join(node_range(PADDING, 1), inputs, node_range(self._next_node, 2 * len(stages)))
        self._record(ours[pairs], stages)
        return ours

    def finish(self) -> tuple[Nodes, NDArray[np.int8]]:
        """Return the two nodes that enter each comparator, as two rows, and each one's stage."""
        return np.concatenate(self._pairs, axis=1), np.concatenate(self._stages)

    def _record(self, pairs: Nodes, stages: NDArray[np.int8]) -> Nodes:
        self._pairs.append(pairs)
        self._stages.append(stages)
        results = node_range(self._next_node, 2 * len(stages))
        self._next_node += len(results)
        return results


def part(stage: Stage | None = None) -> Callable[[Construction], Construction]:
    """Run ``construction(net, x, *settings)`` once for each shape of ``x``, and copy it after that.

    A recursion with millions of calls has only hundreds of different shapes, so the constructions
    can stay as plain as the paper's. ``stage`` relabels all the comparators of the part.
    """

    def decorate(construction: Construction) -> Construction:
        @wraps(construction)
        def build_or_copy(net: Builder, x: Nodes, *settings: Any) -> Nodes:
            real = x != PADDING
            shape = (construction, stage, real.tobytes(), settings)
            if shape not in net.parts:
                is_small = len(x) <= LARGEST_KEPT_PART
                net.parts[shape] = _kept_part(*shape) if is_small else _part(*shape, net.parts)
            pairs, stages, outputs = net.parts[shape]
            return net.embed(x[real], pairs, stages)[outputs]

        return cast(Construction, build_or_copy)

    return decorate


def _part(
    construction: Callable[..., Nodes],
    stage: Stage | None,
    is_real: bytes,
    settings: tuple[Any, ...],
    parts: dict[Any, Any] | None = None,
) -> tuple[Nodes, NDArray[np.int8], Nodes]:
    """Build a part by itself. Returns its comparators, their stages, and its outputs."""
    real = np.frombuffer(is_real, bool)
    alone = Builder(int(real.sum()), parts)
    outputs = construction(alone, real.cumsum(dtype=np.int32) * real, *settings)
    pairs, stages = alone.finish()
    if stage is not None:
        stages[:] = stage
    return pairs, stages, outputs


# The counts of a model have many sizes, but their networks have the same small parts.
_kept_part = lru_cache(maxsize=2048)(_part)

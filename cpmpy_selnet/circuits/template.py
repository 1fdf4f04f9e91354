"""Templates: the clauses of a network with placeholders for its literals, made once and cached."""

import os
from collections.abc import Collection, Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from operator import attrgetter
from threading import Lock
from typing import Any

import numpy as np
from cachetools import LRUCache
from numpy.typing import NDArray

from ..networks.builder import Nodes, join, node_range
from ..networks.catalogue import BY_KEYWORD, merger
from .circuit import Circuit, Direction, Halves, Rules, from_network, needed_nodes, side_by_side
from .fusing import Rounds, fuse
from .planner import plan_circuit

CACHE_BYTES = 128 * 2**20  # This holds about ten million clauses.
BYTES_AN_OUTPUT, BYTES_A_TEMPLATE = 100, 1000  # Their Python objects take about this much.
SMALLEST_FUSED = 200  # nodes

cache: LRUCache[Any, "Template"] = LRUCache(CACHE_BYTES, getsizeof=attrgetter("memory"))
_cache_lock = Lock()
if hasattr(os, "register_at_fork"):
    # Otherwise a child could inherit a half-updated cache, locked by a thread that it lacks.
    os.register_at_fork(
        before=_cache_lock.acquire,
        after_in_parent=_cache_lock.release,
        after_in_child=_cache_lock.release,
    )


@dataclass(frozen=True)
class Shape:
    """Says which network to build: one that counts ``n`` inputs up to ``k``."""

    network: str
    n: int
    k: int
    fuse: bool
    first_run: int = 0  # Unless this is 0, the inputs are two sorted runs, the first this long.

    def circuit(self, directions: Halves) -> Circuit:
        if self.network == "auto":
            return plan_circuit(self.n, self.k, directions, self.first_run)
        if self.first_run:
            return from_network(merger(self.network, self.first_run, self.n, self.k), directions)
        return from_network(BY_KEYWORD[self.network](self.n, self.k), directions)


@dataclass(frozen=True)
class Demand:
    """The outputs that are wanted of a network, each as its count, and in which halves.

    Upward clauses make an output follow from the count; downward ones, the count from the output.
    """

    thresholds: Collection[int]
    directions: Halves


@dataclass(frozen=True, eq=False)
class Template:
    """A network's clauses over places in a table of variables: inputs from 1 on, then the rest.

    ``nodes`` has the circuit's node for each place, and ``outputs`` the place of each threshold.
    ``clauses`` has a matrix for each length of clause, with a row for each clause.
    """

    nodes: Nodes
    outputs: dict[int, int]
    clauses: tuple[NDArray[np.int32], ...]

    @property
    def size(self) -> int:
        return sum(map(len, self.clauses))

    @property
    def memory(self) -> int:
        arrays = self.nodes.nbytes + sum(matrix.nbytes for matrix in self.clauses)
        return arrays + BYTES_AN_OUTPUT * len(self.outputs) + BYTES_A_TEMPLATE


def template_for(shape: Shape, demands: tuple[Demand, ...]) -> Template:
    """Return the clauses that the last demand adds to the earlier ones, whose places stay."""
    return next(filter(None, building(shape, demands)))


def building(shape: Shape, demands: tuple[Demand, ...]) -> Iterator[Template | None]:
    """Yield None wherever the work can be stopped, and at last the template."""
    with _cache_lock:
        template = cache.get((shape, demands))
    if not template:
        template = yield from _built(shape, demands)
        with _cache_lock, suppress(ValueError):  # The cache refuses what is larger than itself.
            cache[shape, demands] = template
    yield template


def _built(shape: Shape, demands: tuple[Demand, ...]) -> Generator[None, None, Template]:
    demand, earlier = demands[-1], demands[:-1]
    known = template_for(shape, earlier).nodes if earlier else node_range(0, shape.n + 1)
    # A second half has to be written for the variables of the first, so it cannot stop at them.
    same_halves = not earlier or earlier[-1].directions == demand.directions
    given = known if same_halves else known[: shape.n + 1]

    circuit = shape.circuit(demand.directions)
    outputs, node_count = circuit.outputs[np.array(demand.thresholds) - 1], circuit.nodes
    fused = shape.fuse and _is_worth_fusing(circuit)
    halves = yield from _cut_down(circuit, join(outputs, known), given, fused)
    del circuit  # It takes as much memory as everything else together.

    place = np.zeros(node_count, np.int32)
    place[halves[0][0]] = 1
    place[known] = 0
    nodes = join(known, np.flatnonzero(place).astype(np.int32))
    place[nodes] = node_range(0, len(nodes))
    clauses = [
        matrix
        for direction, rules in zip(demand.directions, halves, strict=True)
        for matrix in _clauses(place.take(rules), direction)
    ]
    places = dict(zip(demand.thresholds, place[outputs].tolist(), strict=True))
    return Template(nodes, places, tuple(clauses))


def _is_worth_fusing(circuit: Circuit) -> bool:
    """Fuse all but a small ``auto`` network with both halves, where it saves too few clauses."""
    return circuit.of_comparators or len(circuit.rules) == 1 or circuit.nodes > SMALLEST_FUSED


def _cut_down(circuit: Circuit, kept: Nodes, given: Nodes, fused: bool) -> Rounds:
    """For each half, find the rules that lead from the ``given`` nodes to the ``kept`` ones."""
    is_given = np.zeros(circuit.nodes, bool)
    is_given[given] = True
    needed = needed_nodes(side_by_side(list(circuit.rules.values())), kept, is_given)
    halves = [rules.compress(needed[rules[0]], axis=1) for rules in circuit.rules.values()]
    needed[kept] = False
    return (yield from fuse(halves, needed, circuit.of_comparators)) if fused else halves


def _clauses(rules: Rules, direction: Direction) -> list[NDArray[np.int32]]:
    rules[slice(1, None) if direction is Direction.UP else 0] *= -1
    lengths = (rules != 0).sum(axis=0, dtype=np.int32)
    matrices = []
    for length in np.flatnonzero(np.bincount(lengths)):
        rows = rules.compress(lengths == length, axis=1).T
        matrices.append(rows[rows != 0].reshape(-1, length))
    return matrices

"""``network="auto"``: the cheapest way to do each sub-problem, by dynamic programming.

The choice between direct and recursive steps follows Abío, Nieuwenhuis, Oliveras and
Rodríguez-Carbonell, "A Parametric Approach for Smaller and Better Encodings of Cardinality
Constraints", CP 2013.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import comb

from ..networks.builder import Nodes, join, node_range
from . import blocks
from .blocks import Assembly
from .circuit import Circuit, Halves

# A variable costs as much as this many clauses. That keeps merges direct up to about 64 outputs,
# and a solver is quicker on direct merges.
VARIABLE_COST = 15
# A direct sort of more inputs would give a solver no variable for a part of them to learn about.
LARGEST_DIRECT_SORT = 3
# A splitter scatters the neighbours that the ordering has brought together, and a solver can no
# longer reason about their count. For small k that costs more than the clauses it saves.
SMALLEST_PAIRWISE = 65  # outputs

Build = Callable[["Plan", Nodes], Nodes]


@dataclass(frozen=True, eq=False)
class Plan:
    """One way to get the k largest of some inputs: ``wire(circuit, x, build)`` builds it.

    ``build(plan, nodes)`` stands for a sub-problem. The size is that of the upward half.
    """

    variables: int
    clauses: int
    wire: Callable[[Assembly, Nodes, Build], Nodes]

    @property
    def cost(self) -> float:
        return VARIABLE_COST * self.variables + self.clauses


def plan_circuit(n: int, k: int, halves: Halves, first_run: int = 0) -> Circuit:
    """Build the cheapest selection of k from n, or from two sorted runs of at most k each."""
    plan = _merger(first_run, n - first_run, k) if first_run else selection(n, k)
    return _build(plan, n, halves, {})


def _build(plan: Plan, inputs: int, halves: Halves, built: dict[Plan, Circuit]) -> Circuit:
    """Build a plan's circuit. Equal sub-problems are built once and copied."""
    circuit = Assembly(inputs, halves)

    def build(inner: Plan, x: Nodes) -> Nodes:
        if inner is _NOTHING:
            return x
        if inner not in built:
            built[inner] = _build(inner, len(x), halves, built)
        return circuit.embed(built[inner], x)

    return circuit.finish(plan.wire(circuit, node_range(1, inputs), build))


_NOTHING = Plan(0, 0, lambda circuit, x, build: x)


def _plan(parts: Sequence[Plan], variables: int, clauses: int, wire: Callable[..., Nodes]) -> Plan:
    variables += sum(part.variables for part in parts)
    return Plan(variables, clauses + sum(part.clauses for part in parts), wire)


@lru_cache(maxsize=1 << 14)
def selection(n: int, k: int) -> Plan:
    """Find the cheapest plan for the k largest of n unsorted inputs."""
    if k > n:
        return selection(n, n)
    if n == 1:
        return _NOTHING
    plans = [_merge_sort(n, k)]
    if n <= LARGEST_DIRECT_SORT:
        plans.append(_direct_sort(n, k))
    if k >= SMALLEST_PAIRWISE:
        plans.append(_pairwise(n, k))
    return min(plans, key=lambda plan: plan.cost)


@lru_cache(maxsize=1 << 14)
def _merger(a: int, b: int, k: int) -> Plan:
    """Find the cheapest plan for the k largest of two sorted runs, each at most k long."""
    if not a or not b:
        return _NOTHING
    if k > a + b:
        return _merger(a, b, a + b)
    if a == b == 1:
        return _direct_sort(2, k)
    return min(_direct_merge(a, b, k), _odd_even(a, b, k), key=lambda plan: plan.cost)


def _merge(a: int, b: int, k: int) -> tuple[Plan, Callable[[Build, Nodes, Nodes], Nodes]]:
    """Plan a merger for runs of any length. The function cuts two runs to k, and builds it."""
    plan = _merger(min(a, k), min(b, k), k)
    return plan, lambda build, left, right: build(plan, join(left[:k], right[:k]))


def _direct_sort(n: int, k: int) -> Plan:
    clauses = sum(comb(n, t) for t in range(1, k + 1))
    return Plan(k, clauses, lambda circuit, x, build: blocks.direct_sort(circuit, x, k))


def _merge_sort(n: int, k: int) -> Plan:
    half = n - n // 2
    left, right = selection(half, k), selection(n - half, k)
    merger, merge = _merge(half, n - half, k)

    def wire(circuit: Assembly, x: Nodes, build: Build) -> Nodes:
        return merge(build, build(left, x[:half]), build(right, x[half:]))

    return _plan([left, right, merger], 0, 0, wire)


def _pairwise(n: int, k: int) -> Plan:
    pairs = n // 2
    left, right = selection(n - pairs, k), selection(pairs, k // 2)
    a, b = min(n - pairs, k), min(pairs, k // 2)

    def wire(circuit: Assembly, x: Nodes, build: Build) -> Nodes:
        maxima, minima = blocks.compare(circuit, x[0 : 2 * pairs : 2], x[1::2])
        larger = build(left, join(maxima, x[2 * pairs :]))
        return blocks.direct_merge(circuit, larger, build(right, minima), k, dominating=True)

    merge_clauses = sum(min(a, k - j) - j + 1 for j in range(b + 1)) - 1
    return _plan([left, right], 2 * pairs + k, 3 * pairs + merge_clauses, wire)


def _direct_merge(a: int, b: int, k: int) -> Plan:
    beyond_k = comb(a + b - k + 1, 2)
    clauses = (a + 1) * (b + 1) - 1 - beyond_k
    return Plan(k, clauses, lambda circuit, x, build: blocks.direct_merge(circuit, x[:a], x[a:], k))


def _odd_even(a: int, b: int, k: int) -> Plan:
    evens, merge_even = _merge(a - a // 2, b - b // 2, min(k, k // 2 + 1))
    odds, merge_odd = _merge(a // 2, b // 2, k // 2)

    def wire(circuit: Assembly, x: Nodes, build: Build) -> Nodes:
        even, odd = merge_even(build, x[:a:2], x[a::2]), merge_odd(build, x[1:a:2], x[a + 1 :: 2])
        return blocks.combine(circuit, even, odd, k)

    return _plan([evens, odds], k - 1, (k - 1) * 3 // 2, wire)

"""The constructions as functions of n and k.

To add a network:

1. Write it in ``selection.py``. It takes a ``Builder``, an array of wires and k, and returns wires
   whose first k carry the largest values, sorted. With ``@part()``, each size in a recursion is
   built only once. Keep the recursion's depth logarithmic.
2. Add a function here that calls ``_build``, and give it a keyword in ``BY_KEYWORD``. Weighted sums
   also need its merger: write ``<keyword>_merge`` in ``selection.py`` if it is pairwise, or else
   add a case to ``_merge_runs``. Every entry point now knows the network.
3. Add its size to ``sizes.py``, export it in ``__init__.py``, and list it in ``docs/api.md``.
4. Add it to ``NETWORKS`` in ``tests/helpers/truth.py``, and to the tables in ``tests/networks``. If
   it is smaller than ``pw_hbit_sel``, lower the estimates in ``circuits/estimate.py``.
"""

from collections.abc import Callable
from numbers import Integral
from typing import Any

from . import classic, selection
from .builder import Builder, Nodes, join, node_range, pad
from .network import Network

PAIRINGS = {"neighbours": classic.split_neighbours, "paper": classic.split}
MAX_INPUTS = 2**31 // 3  # Even a maximum has three nodes for each input, numbered in 32 bits.


def pw_hbit_sel(n: int, k: int, *, pairing: str = "neighbours") -> Network:
    """The paper's smallest network: pairwise selection with the half-bitonic merger.

    ``pairing="paper"`` makes the splitters join wire i with i + n/2 instead of its neighbour.

    >>> pw_hbit_sel(8, 2).apply([3, 1, 4, 1, 5, 9, 2, 6])[:2]
    [9, 6]
    """
    return _pairwise("pw_hbit_sel", n, k, pairing, selection.pw_hbit_merge)


def pw_bit_sel(n: int, k: int, *, pairing: str = "neighbours") -> Network:
    """Pairwise selection with the bitonic merger."""
    return _pairwise("pw_bit_sel", n, k, pairing, selection.pw_bit_merge)


def pw_sel(n: int, k: int, *, pairing: str = "neighbours") -> Network:
    """The pairwise selection network of Codish and Zazon-Ivry."""
    return _pairwise("pw_sel", n, k, pairing, selection.pw_merge)


def bit_sel(n: int, k: int) -> Network:
    """The bitonic selection network."""
    return _build("bit_sel", n, k, selection.bit_sel)


def oe_sel(n: int, k: int) -> Network:
    """The odd-even selection network."""
    return _build("oe_sel", n, k, selection.oe_sel)


def oe_sort(n: int) -> Network:
    """Batcher's odd-even sorting network."""
    return _build("oe_sort", n, n, selection.oe_sel)


BY_KEYWORD: dict[str, Callable[..., Network]] = {
    "pw_hbit": pw_hbit_sel,
    "pw": pw_sel,
    "pw_bit": pw_bit_sel,
    "bitonic": bit_sel,
    "odd_even": oe_sel,
}
"""The networks by the value of ``network=`` that chooses them."""


def merger(keyword: str, first: int, n: int, k: int) -> Network:
    """A network's own merger, for two sorted runs: the ``first`` of the n inputs, and the rest."""
    return _build(f"{keyword} merger", n, k, _merge_runs, keyword, first)


def _merge_runs(net: Builder, x: Nodes, k: int, keyword: str, first: int) -> Nodes:
    a, b = x[:first][:k], x[first:][:k]
    if keyword == "odd_even" or k == 1:
        return classic.oe_merge(net, a, b, k)
    if keyword == "bitonic":
        gap = selection.next_power_of_two(len(a) + len(b)) - len(b)
        return classic.bit_merge(net, join(pad(a, gap), b[::-1]))
    # After one splitter the first run dominates the second, as the pairwise mergers need.
    maxima, minima = net.compare(pad(a, k), pad(b, k))
    return getattr(selection, f"{keyword}_merge")(net, maxima, minima, k)


def check_shape(n: int, k: int) -> None:
    """Raise unless a network can select k of n inputs."""
    for name, value in (("n", n), ("k", k)):
        if not isinstance(value, Integral) or isinstance(value, bool):
            raise TypeError(f"{name} must be an integer, got {value!r}")
    if n < 1 or not 0 <= k <= n:
        raise ValueError(f"n must be at least 1 and k between 0 and n, got n={n}, k={k}")


def _pairwise(name: str, n: int, k: int, pairing: str, merge: selection.Merger) -> Network:
    if not isinstance(pairing, str) or pairing not in PAIRINGS:
        raise ValueError(f"pairing must be one of {', '.join(PAIRINGS)}, got {pairing!r}")
    return _build(name, n, k, selection.pairwise_sel, PAIRINGS[pairing], merge)


def _build(name: str, n: int, k: int, select: Callable[..., Nodes], *settings: Any) -> Network:
    check_shape(n, k)
    if n > MAX_INPUTS:
        raise ValueError(f"n must be at most {MAX_INPUTS:,} for a network to be built, got {n}")
    n, k = int(n), int(k)
    net, inputs = Builder(n), node_range(1, n)
    outputs = select(net, inputs, k, *settings) if k else inputs
    return Network(name, n, k, *net.finish(), outputs[:k])

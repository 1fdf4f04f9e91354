"""The paper's size formulas, as exact integers. Nothing is built.

Every function takes the numbers of inputs and outputs themselves, which must be powers of two.
The paper writes some of the formulas in their logarithms.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from math import comb, floor

from .catalogue import check_shape


def oe_sort_size(n: int) -> int:
    """The comparators of ``oe_sort``, by Batcher's closed form."""
    log_n, _ = _logarithms(n, n)
    return (log_n * log_n - log_n + 4) * (1 << log_n) // 4 - 1


def oe_sel_size(n: int, k: int) -> int:
    """n/k sorted blocks, and a merger that stops at k results for each pair of runs."""
    log_n, log_k = _logarithms(n, k)
    blocks = 1 << (log_n - log_k)
    return blocks * oe_sort_size(k) + (blocks - 1) * _cut_oe_merge_size(1 << log_k, 1 << log_k)


def bit_sel_size(n: int, k: int) -> int:
    """The closed form for the bitonic selection network."""
    log_n, log_k = _logarithms(n, k)
    n, k = 1 << log_n, 1 << log_k
    return (n * log_k * (log_k + 1) - 2 * k * log_k) // 4 + 2 * n - k - n // k


def pw_sel_size(n: int, k: int) -> int:
    """The pairwise recurrence, with mergers of k log k - k + 1 comparators."""
    return _pairwise_size(*_logarithms(n, k), _pw_merge_size)


def pw_bit_sel_size(n: int, k: int) -> int:
    """The pairwise recurrence, with mergers of k log k / 2 + k / 2 comparators."""
    return _pairwise_size(*_logarithms(n, k), _pw_bit_merge_size)


def pw_hbit_sel_size(n: int, k: int) -> int:
    """The pairwise recurrence, with mergers of k log k / 2 comparators.

    >>> pw_hbit_sel_size(1024, 512)
    20979
    """
    return _pairwise_size(*_logarithms(n, k), _pw_hbit_merge_size)


def size_difference(n: int, k: int) -> int:
    """SD, the comparators that ``pw_hbit_sel`` saves on ``pw_sel``, by its closed form."""
    n, k = _logarithms(n, k)
    s = sum(comb(n - k + j, j) * 2 ** (k - j) for j in range(k + 1))
    return int((comb(n, k) * (n + 1) - s * (n - 2 * k + 1)) // 2 - 2**k * (k - 1) - 1)


def half_size_difference(n: int) -> int:
    """The corollary: ``size_difference(n, n // 2)``."""
    log_n, _ = _logarithms(n, n)
    if log_n == 0:
        raise ValueError("n must be at least 2, got 1")
    return (1 << log_n) * (log_n - 4) // 2 + log_n + 2


def upper_bound(n: int, k: int) -> int:
    """The paper's closed upper bound on ``pw_hbit_sel_size``."""
    n, k = _logarithms(n, k)
    m = min(k, n - k)
    growth = Fraction(3, 2) ** m
    square = (k - Fraction(m, 2) - Fraction(7, 4)) ** 2
    return floor(
        Fraction(2**n, 4) * (square + Fraction(9 * k, 2) + Fraction(79, 16))
        + 2**k * growth * (Fraction(k, 2) - Fraction(m, 6))
        - 2**k * (k + 1)
        - 2 ** (n - k) * growth
    )


def _logarithms(n: int, k: int) -> tuple[int, int]:
    check_shape(n, k)
    if int(n).bit_count() != 1 or int(k).bit_count() != 1:
        raise ValueError(f"the size formulas need powers of two, got n={n}, k={k}")
    return int(n).bit_length() - 1, int(k).bit_length() - 1


@cache
def _pairwise_size(log_n: int, log_k: int, merge_size: Callable[[int], int]) -> int:
    n = 1 << log_n
    if log_k == 0:
        return n - 1
    if log_k == log_n:
        return oe_sort_size(n)
    left = _pairwise_size(log_n - 1, log_k, merge_size)
    right = _pairwise_size(log_n - 1, log_k - 1, merge_size)
    return n // 2 + left + right + merge_size(log_k)


def _pw_merge_size(log_k: int) -> int:
    return ((log_k - 1) << log_k) + 1


def _pw_bit_merge_size(log_k: int) -> int:
    return (log_k + 1) << (log_k - 1)


def _pw_hbit_merge_size(log_k: int) -> int:
    return log_k << (log_k - 1)


@cache
def _cut_oe_merge_size(run: int, k: int) -> int:
    """Count the comparators that merge two equal runs up to result k, which is run or run + 1."""
    if run == 1:
        return 1
    return k // 2 + _cut_oe_merge_size(run // 2, k // 2 + 1) + _cut_oe_merge_size(run // 2, k // 2)

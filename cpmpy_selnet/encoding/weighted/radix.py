"""Large weights in a mixed radix: each digit is added up in unary, and carries into the next.

A *tare* lifts the sum so that the bound falls on a multiple of the top digit's value, and then only
the top digit has to be compared. With variables for a tare, the bound can be moved without another
clause: Paxian, Reimer and Becker, "Dynamic Polynomial Watchdog Encoding for Solving Weighted
MaxSAT", SAT 2018.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import log2

from .structure import Summand, reweighted

PRIMES = (2, 3, 5, 7)  # These are the radices, as a larger one would make long unary digits.


def radices_for(weights: Sequence[int]) -> list[int]:
    """The radix of each digit for these weights, from the lowest up.

    Each is the prime with the least sum of digits for each bit that it takes off the weights.
    """
    radices, left = [], Counter(weights)
    while (largest := max(left)) > 1:
        costs = {
            p: (p + sum(weight % p * times for weight, times in left.items())) / log2(p)
            for p in PRIMES
            if p <= largest
        }
        radices.append(min(costs, key=costs.__getitem__))
        before, left = left, Counter()
        for weight, times in before.items():
            left[weight // radices[-1]] += times
    return radices


def columns(parts: Sequence[Summand], radices: Sequence[int]) -> Iterator[Sequence[Summand]]:
    """For each digit from the lowest to the top, the summands with that digit as their weights."""
    for radix in radices:
        yield reweighted(parts, radix.__rmod__)
        parts = reweighted(parts, radix.__rfloordiv__)
    yield parts


def tare_for(bound: int, radices: Sequence[int]) -> tuple[list[int], int]:
    """The digits of the tare that a bound needs, and the bound on the top digit that results."""
    digits = []
    for radix in radices:
        bound, digit = divmod(bound, radix)
        digits.append(radix - 1 - digit)
    return digits, bound

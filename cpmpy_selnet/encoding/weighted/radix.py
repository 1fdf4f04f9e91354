"""Large weights in a mixed radix: a run for each digit, whose carries merge into the next.

A *tare* lifts the sum so that the bound falls on a multiple of the top digit's value, and then only
the top digit has to be compared. With variables for a tare, the bound can be moved without another
clause: the dynamic polynomial watchdog of Paxian, Reimer and Becker.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import log2

from .structure import Part, reweighted

PRIMES = (2, 3, 5, 7)


def radices_for(weights: Sequence[int]) -> list[int]:
    """From the lowest digit up, the prime with the least sum of digits for what it takes off."""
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


def columns(parts: Sequence[Part], radices: Sequence[int]) -> Iterator[Sequence[Part]]:
    """The parts with one digit of their weights, from the lowest to the top."""
    for radix in radices:
        yield reweighted(parts, radix.__rmod__)
        parts = reweighted(parts, radix.__rfloordiv__)
    yield parts


def tare_for(bound: int, radices: Sequence[int]) -> tuple[list[int], int]:
    """The tare's digits, and the bound on the top digit."""
    digits = []
    for radix in radices:
        bound, digit = divmod(bound, radix)
        digits.append(radix - 1 - digit)
    return digits, bound

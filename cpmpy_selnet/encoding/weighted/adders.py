"""Sums in binary, by a tree of full adders: the smallest encoding, and the weakest.

See Eén and Sörensson, "Translating Pseudo-Boolean Constraints into SAT", JSAT 2, 2006.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from itertools import combinations, product

from ..outbox import Outbox
from ..sink import FALSE, TRUE, Clause
from ..unary import Unary
from ..writing import Writing


def add_up(numbers: Sequence[Unary], outbox: Outbox | Writing) -> list[int]:
    """Write adders, and return the bits of how far the sum is above its least, lowest first."""
    clauses: list[Clause] = []
    places: dict[int, deque[int]] = defaultdict(deque)
    for unary in numbers:
        steps = [value - unary.least for value in unary.values]
        for place in range(steps[-1].bit_length()):
            if any(is_set := [bool(step >> place & 1) for step in steps]):
                places[place].append(_bit_of(unary, is_set, clauses, outbox))
    bits: list[int] = []
    while places:
        waiting = places.pop(len(bits), deque([FALSE]))
        while len(waiting) > 1:
            inputs = [waiting.popleft() for _ in range(min(3, len(waiting)))]
            total, carry = outbox.new_literals(2)
            clauses += _adder(inputs, total, carry)
            waiting.append(total)
            places[len(bits) + 1].append(carry)
        bits.append(waiting[0])
    outbox.add(clauses)
    return bits


def bits_within(bits: Sequence[int], bound: int, unless: Clause) -> list[Clause]:
    """The clauses which keep a binary number at most ``bound``. A bit may be TRUE or FALSE."""
    if bound < 0 or bound >> len(bits):
        return [unless] if bound < 0 else []
    clauses: list[Clause] = []
    for place, bit in reversed(list(enumerate(bits))):
        is_set = bound >> place & 1
        if bit in (TRUE, FALSE):
            if (bit == TRUE) != is_set:
                return clauses if is_set else [*clauses, unless]
        elif is_set:
            unless = [*unless, -bit]
        else:
            clauses.append([*unless, -bit])
    return clauses


def _bit_of(
    unary: Unary, is_set: Sequence[bool], clauses: list[Clause], outbox: Outbox | Writing
) -> int:
    if len(unary.literals) == 1:
        return unary.literals[0]
    [bit] = outbox.new_literals(1)
    changes = [i for i in range(len(unary.literals)) if is_set[i] != is_set[i + 1]]
    unless: Clause = []
    for i in changes:  # Each stretch of values on which the bit stays the same gets one clause.
        clauses.append([*unless, unary.literals[i], bit if is_set[i] else -bit])
        unless = [-unary.literals[i]]
    clauses.append([*unless, bit if is_set[-1] else -bit])
    return bit


def _adder(inputs: Sequence[int], total: int, carry: int) -> list[Clause]:
    clauses = [[-a, -b, carry] for a, b in combinations(inputs, 2)]
    clauses += [[*others, -carry] for others in combinations(inputs, len(inputs) - 1)]
    for signs in product((1, -1), repeat=len(inputs)):
        unless = [sign * x for sign, x in zip(signs, inputs, strict=True)]
        clauses.append([*unless, total if signs.count(-1) % 2 else -total])
    # These follow from the others, but let the outputs propagate to the inputs.
    clauses += [[carry, total, -x] for x in inputs]
    clauses += [[-carry, -total, x] for x in inputs] if len(inputs) == 3 else [[-carry, -total]]
    return clauses

"""A count compared with an integer variable, as guarded bounds on one network."""

from collections.abc import Callable, Sequence

from .normal import Count, Tally


def is_worth_tying(terms: int, domain: tuple[int, int]) -> bool:
    """A tie asks for a literal for each value, which a wide domain is not worth."""
    return domain[1] - domain[0] <= 100 + 4 * terms


def tie(
    tally: Tally,
    factor: int,
    constant: int,
    domain: tuple[int, int],
    reaches: Callable[[int], int],
    relation: str,
    guard: Sequence[int],
) -> list[Count]:
    """``tally ~ factor * y + constant``, where ``reaches(v)`` is the literal for ``y >= v``."""
    lowest, highest = domain
    # Outside this window the outcome is the same as at its nearer end.
    ends = [(tally.offset + tally.scale * t - constant) // factor for t in (0, tally.total)]
    first, last = (min(max(v, lowest), highest) for v in (min(ends) - 1, max(ends) + 1))

    counts = []
    for value in range(first, last + 1):
        from_here = [reaches(value)] if value > first else []
        up_to_here = [-reaches(value + 1)] if value < last else []
        # A limit that holds for one value of y holds for all those that make it tighter.
        lower_side, higher_side = (up_to_here, from_here) if factor > 0 else (from_here, up_to_here)
        for part in ("<=", ">=") if relation == "==" else (relation,):
            values = {"<": lower_side, ">": higher_side, "!": from_here + up_to_here}[part[0]]
            counts.append(tally.compared(part, factor * value + constant, [*guard, *values]))
    return counts

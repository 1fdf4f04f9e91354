"""Counts that overlap, as sliding windows and nested prefixes do, share their work.

The counts that reach across one point of a row are each a part to its left and a part to its right.
Both sides are counted once, outwards from that point. For at-most-one constraints, this is the idea
of Fazekas, Sinnl, Biere and Parragh, "Duplex Encoding of Staircase At-Most-One Constraints for the
Antibandwidth Problem", 2020.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, pairwise, repeat
from typing import NamedTuple

from ..counts.shared import thresholds_for
from ..normal import LinearConstraint, LinearSum
from ..unary import ZERO, Unary
from ..writing import Writing
from .merging import Merging
from .structure import Summand

LEAST_SHARING = 2  # Sharing pays if a literal is in so many counts on average.

Share = Sequence[LinearConstraint]  # A share is all the counts on one set of literals.
Slices = list[tuple[list[int], Share]]  # Each share comes with its literals, in a row's order.


class Window(NamedTuple):
    """The counts on one slice of a row of literals."""

    start: int
    end: int
    counts: Share


class Bundle(NamedTuple):
    """Windows that share their work, since all touch the point before ``row[middle]``."""

    row: list[int]
    middle: int
    windows: list[Window]

    def counted(
        self, merging: Merging, writing: Writing
    ) -> Iterator[tuple[LinearSum, tuple[Unary, Unary]]]:
        """For each window, two unary numbers that add up to it."""
        directions, most_true, most_false = set(), 0, 0
        sums = [LinearSum.of(self.row[start:end]) for start, end, _ in self.windows]
        for linear, (_, _, counts) in zip(sums, self.windows, strict=True):
            gaps = [gap for each in counts for gap in each.gaps_of(linear)]
            for direction, thresholds in thresholds_for(gaps, linear.total).items():
                directions.add(direction)
                most_true = max(most_true, *thresholds)
                most_false = max(most_false, linear.total + 1 - min(thresholds))

        def outwards(edges: list[int]) -> dict[int, Unary]:
            numbers, inner = {self.middle: ZERO}, self.middle
            for edge in sorted(set(edges) - {inner}, key=lambda edge: abs(edge - self.middle)):
                more = [Summand([x], [1]) for x in self.row[min(inner, edge) : max(inner, edge)]]
                window = abs(edge - self.middle) - most_false, most_true
                [numbers[edge]] = merging.added(more, [numbers[inner]], window, directions, writing)
                inner = edge
            return numbers

        left = outwards([window.start for window in self.windows])
        right = outwards([window.end for window in self.windows])
        return zip(sums, [(left[w.start], right[w.end]) for w in self.windows], strict=True)


def by_variable(shares: Sequence[Share]) -> Slices:
    """The counts as slices in the order of their variables, however they were written."""
    sums = (c[0].linear.negated if c[0].linear.is_mirrored else c[0].linear for c in shares)
    slices = zip((sorted(linear.literals, key=abs) for linear in sums), shares, strict=True)
    return sorted(slices, key=lambda pair: (abs(pair[0][0]), len(pair[0])))


def as_written(shares: Sequence[Share]) -> Slices:
    """The counts as slices in the order of their terms, however the variables were declared."""
    return [(list(counts[0].linear.literals), counts) for counts in shares]


def bundles(slices: Slices) -> Iterator[Bundle]:
    """Group the slices that overlap enough for sharing to pay, and leave out the others."""
    for row, windows in _rows(slices):
        if len(windows) == 1:
            continue
        # Widths are kept apart, because narrow windows would cut the wide ones too often.
        by_width: dict[int, list[Bundle]] = defaultdict(list)
        for window in sorted(windows, key=lambda window: window.end):
            similar = by_width[(window.end - window.start).bit_length()]
            if not similar or window.start > similar[-1].middle:
                similar.append(Bundle(row, window.end, []))
            similar[-1].windows.append(window)
        for bundle in (bundle for similar in by_width.values() for bundle in similar):
            span = bundle.windows[-1].end - min(window.start for window in bundle.windows)
            if sum(end - start for start, end, _ in bundle.windows) >= LEAST_SHARING * span:
                yield bundle


def _rows(slices: Slices) -> list[tuple[list[int], list[Window]]]:
    """Rows of literals, and the windows that are slices of each."""
    rows: list[tuple[list[int], list[Window]]] = []
    # For two neighbouring literals, this gives their row and the place of the first.
    places: dict[tuple[int, int], tuple[int, int]] = {}
    for literals, counts in slices:
        number, start = places.get((literals[0], literals[1]), (-1, 0))
        common = rows[number][0][start : start + len(literals)] if number >= 0 else None
        if common is None or common != literals[: len(common)]:
            number, start, common = len(rows), 0, []
            rows.append(([], []))
        row, windows = rows[number]
        joint = max(len(row) - 1, 0)
        row += literals[len(common) :]
        places.update(zip(pairwise(row[joint:]), zip(repeat(number), count(joint)), strict=False))
        windows.append(Window(start, start + len(literals), counts))
    return rows

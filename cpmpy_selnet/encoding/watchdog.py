"""Upper bounds on a weighted sum that can be moved without writing another clause.

This is the dynamic polynomial watchdog of Paxian, Reimer and Becker: one counter for each binary
digit of the weights, whose every second output carries into the next. A *tare* variable in each
lower digit lifts the sum so that the bound falls on a multiple of the top digit's value.
A count has one digit and no tare, and is then the paper's incremental strengthening.
"""

from .encoder import Encoder
from .normal import Tally
from .options import Options


class Watchdog:
    """Serves every bound from 0 to ``ubound`` on the weight of the true literals of ``tally``."""

    def __init__(self, tally: Tally, ubound: int, encoder: Encoder, options: Options) -> None:
        self._total = tally.total
        top_digit = 0 if tally.is_count else max(tally.weights).bit_length() - 1
        self._tare = encoder.sink.new_variables(top_digit).tolist()
        terms = list(zip(tally.literals, tally.weights, strict=True))
        carries: list[int] = []
        for digit, tare in enumerate(self._tare):
            column = Tally.of([*(x for x, weight in terms if weight >> digit & 1), *carries, tare])
            # Carries past this many would break the loosest bound on their own.
            most = min(column.total, ((ubound >> top_digit) + 1) << (top_digit - digit))
            carries = encoder.outputs(column, range(2, most + 1, 2), options)
        if top_digit:
            tally = Tally.of([*(x for x, weight in terms if weight >> top_digit), *carries])
        thresholds = range(1, min(tally.total, (ubound >> top_digit) + 1) + 1)
        self._reached = encoder.outputs(tally, thresholds, options)

    def at_most(self, bound: int) -> list[int]:
        """Literals that together keep the weight within ``bound``: the tare, then an output."""
        if bound >= self._total:
            return []
        tare = [-x if bound >> digit & 1 else x for digit, x in enumerate(self._tare)]
        return [*tare, -self._reached[bound >> len(self._tare)]]

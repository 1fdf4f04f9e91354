"""Core boosting on a CP-SAT model: small networks on the cores of its dominant bound.

They are only added. The bound itself stays linear, since CP-SAT's local search and its relaxation
need it so, and every other constraint is left to CP-SAT too.
"""

from collections.abc import Callable, Container, Iterable, Iterator
from functools import partial
from typing import Any

from ortools.sat.python.cp_model import CpSolver
from pysat.formula import IDPool

from ..backends.backend import LONGEST_LOG
from ..backends.log import ClauseLog, LoggingSink
from ..encoding.counts.direct import direct_clauses
from ..encoding.encoder import Encoder
from ..encoding.normal import LinearConstraint, LinearSum
from ..encoding.options import Options
from ..encoding.sink import Clause, collector_paused
from ..search.hard.boosting import (
    EASY,
    NO_BOUND,
    NOT_DOMINANT,
    Boosting,
    flush_for_cores,
    longest_bounded,
    replace_bound,
)
from ..search.hard.budget import DOMINANCE, LEAST_PART
from ..search.reports import Report, Request
from ..support.stopping import Stop, each
from .counts import CountReader
from .hints import hint_of, set_hint
from .networks import NetworkWriter
from .proto import ProtoLinear, is_kind, kind_of, listed, literal_of, sizes
from .running import CpSatRun

RETRY_GROWTH = 1.25  # A bound that was left is tried again once the model has grown so much.
# This limits a sum's length times the slack that its cores leave. Past it, CP-SAT would spend
# seconds on presolving the networks.
LARGEST_REST = 200_000
# CP-SAT gets two short tries first: by local search, and as usual. Both repeat themselves. The
# local search looks at its limit only after a first batch of work, of about a tenth of a second.
_TRIES: tuple[dict[str, Any], ...] = (
    {
        "max_deterministic_time": 0.005,
        "use_ls_only": True,
        "cp_model_presolve": False,
        "cp_model_probing_level": 0,
        "symmetry_level": 0,
    },
    {"max_deterministic_time": 0.03},
)
Counts = dict[int, LinearConstraint]  # Each is under the position of its row.


class Booster(NetworkWriter):
    """Boosts a model, which may grow between two calls: a further constraint spoils no core."""

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.boosting: Boosting | None = None  # This is what the last try has done.
        self._found = Report()  # This is what CP-SAT has found in the last call, if it was asked.
        self._positions: list[int] = []  # Only these constraints are relied on.
        self._scanned = 0  # So many of them have been looked at.
        self._lengths: dict[int, int] = {}  # Each linear row has its number of variables.
        self._boosted: Counts = {}
        self._tried, self._tried_size = set[int](), 0

    @property
    def growing(self) -> list[Any]:
        """The lists that ``take`` appends to. Cutting them back undoes it."""
        return [self._positions]

    def take(self, positions: Iterable[int]) -> None:
        """Rely on these constraints, which must not be weakened from now on."""
        self._positions += positions

    def boost(
        self,
        stop: Stop,
        is_chosen: Callable[[int, int], bool] = lambda *_: True,
        only_if_hard: bool = True,
    ) -> None:
        """Find what ``flush`` is to write. ``is_chosen`` sees a position and a size."""
        self._found = Report()
        if isinstance(counts := self._dominant(is_chosen, stop), str):
            self.boosting = self.boosting if self._boosted else Boosting(counts)
            return
        size = len(self._positions)
        if counts.keys() <= self._tried and size < RETRY_GROWTH * self._tried_size:
            return
        if only_if_hard:  # Only CP-SAT can tell: what is easy for a SAT solver may take it minutes.
            self._found = _tried_briefly(self._model, stop)
        if self._found.has_solution or self._found.is_complete:
            self.boosting = Boosting(EASY)
        else:
            self._replace(counts, stop)
        self._tried, self._tried_size = set(counts), size

    def hinted(self) -> Any:
        """Return the model, or a copy with the short search's solution, to save finding it again.

        That solution must not displace the user's hint, or steer the search for an optimum.
        """
        if not self._found.has_solution or self._model.has_objective() or hint_of(self._model):
            return self._model
        set_hint(copy := self._model.clone(), dict(enumerate(self._found.solution)))
        return copy

    def counted_variables(self) -> set[int]:
        return {abs(x) - 1 for count in self._boosted.values() for x in count.linear.literals}

    def statistics(self, options: Options) -> dict[str, Any]:
        return super().statistics(options) | {"counts": len(self._boosted)}

    def summary(self, options: Options) -> str:
        """Say what the last try has done, or why it has done nothing."""
        clauses = self.statistics(options)["clauses"]
        return f"{self.boosting}; {clauses:,} clauses added"

    def _replace(self, counts: Counts, stop: Stop) -> None:
        log, links = self._clauses_without(counts.keys() | self._boosted.keys(), stop)
        given = list(counts.values())
        slack = LARGEST_REST / len(given[0].linear.literals)
        with self._writing():
            new, _, self.boosting = replace_bound(given, self._encoder, log, stop, most_slack=slack)
            if new:
                self._encoder.ordering.observe(links)
                self._counts += new
                self._boosted |= counts

    def _start_over(self) -> None:
        """The replacement has lost its new variables, so the next call looks for it again."""
        super()._start_over()
        self._counts, self._boosted, self._tried, self.boosting = [], {}, set(), None

    def _dominant(self, is_chosen: Callable[[int, int], bool], stop: Stop) -> Counts | str:
        """Return the counts on the sum that dominates the others, or why there is none.

        Reading a row is slow, so this starts with the longest, and ends as soon as it can.
        """
        constraints = self._model.proto.constraints
        variables = sizes(self._model)[0] - self._encoder.outbox.variables
        for position in each(self._positions[self._scanned :], stop):
            if is_kind(constraint := constraints[position], "linear"):
                self._lengths[position] = len(constraint.linear.vars)
        self._scanned = len(self._positions)
        reader = CountReader(self._model, self._encoder, takes_integers=False)
        counts: Counts = {}
        key, longest = None, max(map(self._lengths.__getitem__, self._boosted), default=0)
        for position in each(sorted(self._lengths, key=lambda p: -self._lengths[p]), stop):
            if DOMINANCE * self._lengths[position] <= longest:
                break
            if not counts and self._lengths[position] < LEAST_PART * variables:
                return NOT_DOMINANT
            # A rewriter may have emptied the row.
            if position in self._boosted or not is_kind(constraints[position], "linear"):
                continue
            row = ProtoLinear.read(constraints[position])
            count = reader.read(row, partial(is_chosen, position))
            if isinstance(count, str) or direct_clauses(count) is not None:
                continue
            if counts and count.linear.key != key:
                return NOT_DOMINANT
            key, longest = count.linear.key, max(longest, len(count.linear.literals))
            counts[position] = count
        return counts if longest_bounded([list(counts.values())]) else NO_BOUND

    @collector_paused()
    def _clauses_without(
        self, left_out: Container[int], stop: Stop
    ) -> tuple[ClauseLog, list[Clause]]:
        """Return clauses that follow from the other constraints, and the literals that those link.

        Whatever is no clause or count is left out. That only loses some cores.
        """
        log, constraints = ClauseLog(LONGEST_LOG), self._model.proto.constraints
        pool = IDPool(start_from=sizes(self._model)[0] + 1)
        encoder = Encoder(LoggingSink(log, pool), reorder=False)
        reader, links = CountReader(self._model, encoder, takes_integers=False), []
        for position in each([p for p in self._positions if p not in left_out], stop):
            for part in _meaning(constraints[position], reader):
                if isinstance(part, list):
                    encoder.add_clauses([part])
                    links.append(part)
                else:
                    encoder.add([part])
                    links.append(list(part.linear.literals))
        flush_for_cores(encoder, stop)
        return log, links


def _tried_briefly(model: Any, stop: Stop) -> Report:
    """Return a solution or a refutation, if CP-SAT finds one at once."""
    question = model.clone()
    question.clear_objective()
    question.clear_assumptions()
    for settings in _TRIES:
        run = CpSatRun(CpSolver(), question)
        *_, report = Report(), *run.reports(Request(stop), settings | {"num_workers": 1})
        stop.check()
        if report.has_solution or report.is_complete:
            break
    return report


def _meaning(constraint: Any, reader: CountReader) -> Iterator[Clause | LinearConstraint]:
    """Yield the clauses or the count that a constraint stands for, if it is of such a kind."""
    if (kind := kind_of(constraint)) == "linear":
        if not isinstance(count := reader.read(ProtoLinear.read(constraint), lambda _: True), str):
            yield count
    elif kind in ("bool_or", "bool_and", "at_most_one", "exactly_one"):
        literals = list(map(literal_of, listed(getattr(constraint, kind).literals)))
        unless = [-literal_of(x) for x in listed(constraint.enforcement_literal)]
        if kind == "bool_or":
            yield unless + literals
        elif kind == "bool_and":
            yield from ([*unless, literal] for literal in literals)
        else:
            relation = "==" if kind == "exactly_one" else "<="
            yield LinearSum.of(literals).compared(relation, 1, [-x for x in unless])

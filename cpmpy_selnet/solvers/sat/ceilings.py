"""Optimising over wide domains: under a *ceiling* on the objective, they can be far narrower.

A schedule that ends by some time leaves each task a short window. So a copy of the model is encoded
under a guessed ceiling. Its solutions and its optimum are the model's own. If it has none that are
easy to find, the ceiling rises. The model itself is never narrowed by a guess.
"""

from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

from cpmpy.expressions.core import Comparison

from ...backends.pysat import PysatBackend
from ...encoding.numbers.integers import size_of
from ...encoding.sink import collector_paused
from ...reading.domains import Domains
from ...reading.expressions import global_name, variables_in
from ...reading.internals import Constraints, quick_comparison
from ...reading.lowering import Lowering
from ...reading.scheduling import task_links
from ...reading.translator import is_translated
from ...reading.variables import Values
from ...search.reports import Report, Reports, Request, merged, once
from .model import SatModel

NARROW_DOMAIN = 64  # values; such a domain is not worth narrowing
WIDE_MODEL = 5000  # values, in all the other domains together
WORTHWHILE = 2  # how many times narrower the domains have to become
GUESS_CONFLICTS = 2000
FIRST_STEPS = 64  # the first guess is at least this part of the way up


class Extent(NamedTuple):
    """What is known of a model without encoding it. A cost is an objective that is minimised."""

    least: int
    most: int
    width: int  # the values of its wide domains


class Ceilings:
    """Searches on ``model``, or on a narrower copy of it."""

    def __init__(self, model: SatModel) -> None:
        self.model = self.latest = model  # the one that was searched last
        self._ceiling: int | None = None
        self._constraints_seen = 0
        self._objective: Any = None
        self._bounding: tuple[int | None, Any, Constraints] = None, 0, []  # after its revision

    def search(self, request: Request) -> Reports:
        compiler, backend = self.model.compiler, self.model.backend
        self.model.session.worker.join(request.stop)
        can_copy = backend.has_budget and not (backend.is_held or backend.needs_log)
        can_copy &= not (compiler.has_posted or request.wants_all or compiler.variables.chosen)
        if can_copy and compiler.objective and self._width(Domains()) >= WIDE_MODEL:
            yield from self._search_copies(request)
        else:
            self.latest = self.model
            yield from self.model.search(request)

    def _search_copies(self, request: Request) -> Reports:
        revision = None
        while revision != (revision := self.model.session.revision):  # a callback may change it
            with closing(self._climb(request)) as reports:
                for report in reports:
                    yield report
                    if revision != self.model.session.revision:
                        request = replace(request, hint=once(report.solution(), request.hint))
                        break

    def _climb(self, request: Request) -> Reports:
        sign, hint = self._sign, request.hint()
        whole = self._extent()
        step = max(abs(whole.least) // 2, (whole.most - whole.least) // FIRST_STEPS, 1)
        ceiling = self._first_ceiling(hint, whole.least + step)
        best = Report()
        while True:
            request.stop.check()
            width = whole.width if ceiling is None else self._extent(ceiling).width
            if ceiling is not None and (ceiling >= whole.most or width * WORTHWHILE > whole.width):
                ceiling, width = None, whole.width
            conflicts = None if ceiling is None or best.solution else GUESS_CONFLICTS
            attempt = replace(request, hint=once(hint, request.hint), first_conflicts=conflicts)
            looked_at = whole.most if ceiling is None else ceiling
            with closing(self._copy(ceiling).search(attempt)) as reports:
                for report in reports:
                    if report.solution is None and ceiling is not None:
                        break
                    if best is not (best := merged(best, report, sign)):
                        yield best
                    if best.is_complete or best.value is None:
                        return
                    # Each look costs a pass over the model, so only after half of the way down.
                    if 2 * (sign * best.value - whole.least) <= looked_at - whole.least:
                        looked_at = sign * best.value
                        narrower = self._extent(looked_at).width
                        if width >= WIDE_MODEL and 2 * WORTHWHILE * narrower <= width:
                            break
                else:
                    return
            if best.solution:
                ceiling, hint = looked_at, best.solution()
            elif ceiling is not None:
                ceiling += max(ceiling - whole.least, step)

    def _first_ceiling(self, hint: Values, guess: int) -> int | None:
        if hint:
            hinted = self._extent(values=hint)
            if hinted.width == 0:
                return hinted.most
        return self._ceiling if self._has_copy else guess

    def _copy(self, ceiling: int | None) -> SatModel:
        """The last one is kept, so that the next ``solve`` carries on."""
        model, compiler = self.model, self.model.compiler
        if not self._has_copy or ceiling != self._ceiling:
            backend = PysatBackend(model.backend.name, refusal=model.backend.refusal)
            self.latest = SatModel(backend, model.shown, model.new_encoder, model.session.worker)
            self.latest.variables.declare(model.variables.declared)
            assert compiler.objective
            self.latest.add(self._under(ceiling, compiler.objective[0]))
            self.latest.set_objective(*compiler.objective)
            self._ceiling, self._objective, self._constraints_seen = ceiling, compiler.objective, 0
        self.latest.add(compiler.constraints[self._constraints_seen :])
        self._constraints_seen = len(compiler.constraints)
        return self.latest

    @property
    def _has_copy(self) -> bool:
        return self.latest is not self.model and self._objective is self.model.compiler.objective

    @property
    def _sign(self) -> int:
        assert self.model.compiler.objective
        return 1 if self.model.compiler.objective[1] else -1

    def _under(self, ceiling: int | None, objective: Any) -> Constraints:
        if ceiling is None:
            return []
        return [quick_comparison("<=" if self._sign > 0 else ">=", objective, self._sign * ceiling)]

    def _extent(self, ceiling: int | None = None, values: Values = ()) -> Extent:
        """Under a ceiling, or with some variables at given values."""
        with collector_paused():
            if self._bounding[0] != (revision := self.model.session.revision):
                self._bounding = revision, *self._bounding_constraints()
            (_, objective, constraints), domains = self._bounding, Domains()
            fixed = [quick_comparison("==", x, int(value)) for x, value in values]
            domains.learn(constraints + self._under(ceiling, objective) + fixed)
        least, most = sorted(self._sign * end for end in domains.bounds(objective))
        return Extent(least, most, 0 if domains.is_empty else self._width(domains))

    def _bounding_constraints(self) -> tuple[Any, Constraints]:
        """The objective, and all but the global constraints, whose decompositions take long."""
        compiler = self.model.compiler
        assert compiler.objective
        lowering = Lowering(lambda expr, top: expr.is_bool() or is_translated(expr, top))
        objective, constraints = lowering.objective(compiler.objective[0])
        for constraint in compiler.constraints:
            if isinstance(constraint, Comparison) or global_name(constraint) == "indomain":
                constraints += lowering.constraints(constraint)
            constraints += task_links(constraint)
        return objective, constraints

    def _width(self, domains: Domains) -> int:
        """The objective's own variables do not count, as they are mostly names for sums."""
        own = variables_in([self.model.compiler.objective])
        declared = (x for name, x in self.model.variables.declared.items() if name not in own)
        return sum(size_of(domains.of(x)) - 1 for x in declared if x.ub - x.lb > NARROW_DOMAIN)

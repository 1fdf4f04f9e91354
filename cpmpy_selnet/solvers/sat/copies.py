"""The CPMpy side of ``search/guessing.py``: a guess as constraints, and a copy under them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cpmpy.expressions.core import Comparison

from ...backends.pysat import PysatBackend
from ...encoding.numbers.integers import size_of
from ...encoding.options import TooManyClausesError
from ...encoding.sink import collector_paused
from ...frontends.decompositions.scheduling import task_links
from ...frontends.expressions.meanings import global_name
from ...frontends.internals import Constraints, IntVar, quick_comparison
from ...frontends.lowering.domains import Domains
from ...frontends.lowering.lowering import Lowering
from ...frontends.translation.translator import is_translated
from ...frontends.translation.variables import WIDEST_UNARY
from ...search.guessing import NO_GUESS, WIDE_MODEL, DomainSummary, Guess, search_under_guesses
from ...search.reports import Reports, Request
from ...support.stopping import Stop, Stopped, each, in_steps
from .model import SatModel

NARROW_DOMAIN = 64  # A domain with so few values is not worth narrowing.


class NarrowedCopies:
    """Searches ``model`` itself, or copies of it under guesses if its domains are wide.

    The last copy is kept, so that the next search carries on.
    """

    def __init__(self, model: SatModel) -> None:
        self.model = self.latest = model  # The latest is the one that was searched last.
        self._kept: DomainSummary | None = None  # The latest copy was made for this.
        self._kept_objective: Any = None
        self._searched_objective: Any = None  # This is the last one that had the model's solver.
        self._copied = 0  # The latest copy has so many of the model's constraints.
        # These hold for one revision of the model.
        self._revision: int | None = None
        self._lowered: tuple[Any, Constraints] = 0, []
        self._unguessed = Domains()
        self._summaries: dict[int | None, DomainSummary] = {}  # Each is under its ceiling.

    @property
    def sign(self) -> int:
        return 0 if not self.model.objective else 1 if self.model.objective[1] else -1

    @property
    def kept(self) -> DomainSummary | None:
        return self._kept if self._kept_objective is self.model.objective else None

    def search(self, request: Request) -> Reports:
        """Search the model, under guesses where that is safe and may pay."""
        with self.encoding():
            yield from self._search(request)

    @contextmanager
    def encoding(self) -> Iterator[None]:
        """Guard a block that writes clauses: after an error in it, the next one starts afresh.

        The encoder can carry on after a stop or a refusal, but any other error may have struck in
        the middle of a constraint.
        """
        if self.model.has_failed or self.latest.has_failed:
            self._kept = None
            self.model = self.latest = self.model.restarted()
        try:
            yield
        except (Stopped, TooManyClausesError, GeneratorExit):
            raise
        except BaseException:
            self.model.has_failed = True
            raise

    def _search(self, request: Request) -> Reports:
        model, backend = self.model, self.model.backend
        can_copy = backend.takes_turns and not (request.wants_all or model.variables.chosen)
        if can_copy and (model.objective or not model.has_posted):
            declared = self._summary_of(NO_GUESS, Domains(), 0, request.stop)
            if declared.width >= WIDE_MODEL if model.objective else declared.needs_binary:
                yield from search_under_guesses(self, request)
                return
            if model.objective and self._is_littered:
                kept = self.kept if self.kept and self.kept.guess is NO_GUESS else declared
                yield from self.search_within(kept, request)
                return
        self._searched_objective = model.objective
        self.latest, self._kept = model, None
        yield from model.search(request)

    @property
    def _is_littered(self) -> bool:
        """Whether most clauses are those of earlier objectives, which slow every call down."""
        encoder, is_new = self.model.encoder, self.model.objective is not self._searched_objective
        return is_new and 2 * encoder.objective_clauses > encoder.outbox.total

    def interrupt(self) -> None:
        """From another thread, cut short the SAT call of the model or copy that is searched."""
        self.latest.backend.interrupt()

    def search_within(self, domains: DomainSummary, request: Request) -> Reports:
        """Search the copy for this summary, which first gets the constraints that it lacks."""
        model = self.model
        if domains.guess is NO_GUESS and not model.objective:
            self.latest, self._kept = model, None
        else:
            if domains is not self.kept:
                self.latest, self._copied = self._empty_copy(domains.guess), 0
                self._kept, self._kept_objective = domains, model.objective
            for some in in_steps(model.constraints[self._copied :], request.stop):
                self.latest.add(list(some))
                self._copied += len(some)
        return self.latest.search(request)

    def summary(self, guess: Guess, stop: Stop) -> DomainSummary:
        """Propagate a guess, without the global constraints."""
        with collector_paused():
            if self._revision != self.model.revision:
                self._lower(stop)
            if guess.reach or guess.hint:
                return self._propagated(guess, stop)
            if guess.ceiling not in self._summaries:
                self._summaries[guess.ceiling] = self._propagated(guess, stop)
            return self._summaries[guess.ceiling]

    def _lower(self, stop: Stop) -> None:
        """Lower and propagate all but the global constraints, whose decompositions take long."""
        lowering = Lowering(lambda expr, top: expr.is_bool() or is_translated(expr, top))
        objective, constraints = lowering.objective(self._goal, stop)
        for constraint in each(self.model.constraints, stop):
            if isinstance(constraint, Comparison) or global_name(constraint) == "indomain":
                constraints += lowering.constraints(constraint, stop)
            constraints += task_links(constraint)
        (domains := Domains()).learn(constraints, stop)
        self._summaries = {None: self._summary_of(NO_GUESS, domains, objective, stop)}
        self._lowered, self._unguessed = (objective, constraints), domains
        self._revision = self.model.revision

    def _propagated(self, guess: Guess, stop: Stop) -> DomainSummary:
        (objective, constraints), domains = self._lowered, Domains()
        domains.learn(constraints + self._constraints_of(guess, objective), stop)
        return self._summary_of(guess, domains, objective, stop)

    def _summary_of(self, guess: Guess, domains: Domains, cost: Any, stop: Stop) -> DomainSummary:
        wide = [] if domains.is_empty else [domains.of(x) for x in each(self._wide(), stop)]
        least, most = sorted(self.sign * end for end in domains.bounds(cost))
        if guess.ceiling is not None:
            most = guess.ceiling
        width = sum(size_of(domain) - 1 for domain in wide)
        needs_binary = any(domain[-1] - domain[0] >= WIDEST_UNARY for domain in wide)
        return DomainSummary(guess, domains.is_empty, least, most, width, needs_binary)

    def _empty_copy(self, guess: Guess) -> SatModel:
        """Copy the model's variables and objective, with the guess for the only constraints."""
        model = self.model
        backend = PysatBackend(model.backend.name, refusal=model.backend.refusal)
        copy = SatModel(backend, model.shown, model.new_encoder)
        copy.variables.declare(model.variables.declared)
        copy.add(self._constraints_of(guess, self._goal))
        if model.objective:
            copy.set_objective(*model.objective)
        return copy

    def _constraints_of(self, guess: Guess, objective: Any) -> Constraints:
        declared, sign = self.model.variables.declared, self.sign
        bounds = [("==", x, int(value)) for x, value in guess.hint if x.name in declared]
        if guess.ceiling is not None:
            bounds.append(("<=" if sign > 0 else ">=", objective, sign * guess.ceiling))
        for x in self._wide() if guess.reach else ():
            lb, ub = self._unguessed.bounds(x)
            nearest = min(max(0, lb), ub)
            low = max(nearest - guess.reach // 2, lb) if nearest < ub else ub - guess.reach
            bounds += (">=", x, low), ("<=", x, low + guess.reach)
        return [quick_comparison(*bound) for bound in bounds]

    def _wide(self) -> list[IntVar]:
        """List the wide integers, except one that is the objective, which mostly names a sum."""
        name = self._goal.name if isinstance(self._goal, IntVar) else None
        declared = self.model.variables.declared.values()
        return [x for x in declared if x.ub - x.lb > NARROW_DOMAIN and x.name != name]

    @property
    def _goal(self) -> Any:
        return self.model.objective[0] if self.model.objective else 0

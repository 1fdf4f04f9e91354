"""Search on wide domains under a guessed bound, which can make them far narrower.

A schedule that ends by some time leaves each task a short window. So we guess a *ceiling* on the
cost, and search a copy of the model that is encoded under it. The copy's solutions and its optimum
are the model's own. If it has no solution that is easy to find, we try a higher ceiling. Without
an objective, the guess is that the hint is right, and then that the values are small.

The *cost* is the objective, negated if that is maximised. The *width* of a model is the number of
values of all its wide integers together.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple, Protocol

from ..support.stopping import Stop
from .reports import Report, Reports, Request, merged, once


class Guess(NamedTuple):
    """Constraints that the model does not have, but that a good solution is likely to meet."""

    ceiling: int | None = None  # The cost is at most this.
    reach: int = 0  # Unless this is 0, each wide integer keeps this many values, nearest to 0.
    hint: Sequence[Any] = ()  # These values hold.


NO_GUESS = Guess()


class DomainSummary(NamedTuple):
    """What bounds propagation tells of a model under a guess, without encoding it."""

    guess: Guess
    is_refuted: bool  # There is no solution, and the fields below mean nothing.
    least_cost: int
    most_cost: int
    width: int
    needs_binary: bool  # Some integer is too wide for the order encoding.


class Narrowable(Protocol):
    """A model that can be searched under a guess, and that stays as it is."""

    @property
    def sign(self) -> int:
        """This is 1 to minimise, -1 to maximise, and 0 without an objective."""

    @property
    def kept(self) -> DomainSummary | None:
        """The summary that was last searched for this objective. Its copy can serve again."""

    def summary(self, guess: Guess, stop: Stop) -> DomainSummary:
        """Propagate the guess. That takes a pass over the model."""

    def search_within(self, domains: DomainSummary, request: Request) -> Reports:
        """Search under the guess of this summary."""


def search_under_guesses(model: Narrowable, request: Request) -> Reports:
    """Try one guess after another until there is a solution, and narrow again as that improves."""
    hint = request.hint()
    search = _GuessedSearch(model, request)
    if model.sign and hint:
        yield from search.try_hint(hint)
    narrower = yield from search.try_guesses(hint)
    while narrower:
        narrower = yield from search.search_unlimited(narrower, search.best.solution())


# A search of one copy yields reports. It returns a far narrower summary if the search should move
# to a new copy for that one, and None if the work is done.
_Stage = Generator[Report, None, DomainSummary | None]


class _GuessedSearch:
    """Keeps the best solution and bound, while the search moves from one copy to the next."""

    def __init__(self, model: Narrowable, request: Request) -> None:
        self.model, self.request, self.tuning = model, request, request.tuning.guessing
        self.whole = model.summary(NO_GUESS, request.stop)
        self.best = Report()

    def try_hint(self, hint: Sequence[Any]) -> Reports:
        """Complete a hint that fixes all the wide integers to a first solution."""
        fixed = self.model.summary(Guess(hint=hint), self.request.stop)
        if fixed.is_refuted or fixed.width:
            return
        attempt = replace(self.request, hint=once(hint), first_conflicts=self.tuning.conflicts)
        with closing(self.model.search_within(fixed, attempt)) as reports:
            first = next(reports)
        if first.has_solution:  # The bound is left out, because it holds only under the hint.
            self.best = Report(first.solution, first.value)
            yield self.best

    def try_guesses(self, hint: Sequence[Any]) -> _Stage:
        """Search under the first guess that has an easy solution, or else under none."""
        for domains in self._guesses(hint):
            if domains.guess is NO_GUESS:  # The last search has left a copy of the whole model.
                return (yield from self.search_unlimited(domains, hint))
            with closing(self._search(domains, hint, self.tuning.conflicts)) as reports:
                # That a guess has no solution says nothing about the model, so it is not reported.
                if (first := next(reports)).has_solution:
                    return (yield from self._follow(chain([first], reports), domains))
            hint = self.request.hint() or hint
        return (yield from self.search_unlimited(self.whole, hint))

    def search_unlimited(self, domains: DomainSummary, hint: Sequence[Any]) -> _Stage:
        """Search with no limit on the conflicts, under a ceiling that is safe or under none."""
        with closing(self._search(domains, hint, None)) as reports:
            return (yield from self._follow(reports, domains))

    def _guesses(self, hint: Sequence[Any]) -> Iterable[DomainSummary]:
        model, whole, request = self.model, self.whole, self.request
        if whole.is_refuted:
            return ()
        if model.sign:
            return _ceilings(model, whole, self.best.value, request)
        return _small_values(model, hint, request) if whole.needs_binary else ()

    def _search(
        self, domains: DomainSummary, hint: Sequence[Any], conflicts: int | None
    ) -> Reports:
        hints = once(hint, self.request.hint)
        attempt = replace(self.request, hint=hints, bound=self._bound, first_conflicts=conflicts)
        return self.model.search_within(domains, attempt)

    def _bound(self) -> int:
        """Give the better of a rival's bound and propagation's, which an old copy may not know."""
        sign, least, rivals = self.model.sign, self.whole.least_cost, self.request.bound()
        return sign * (least if rivals is None else max(least, sign * rivals))

    def _follow(self, reports: Iterable[Report], domains: DomainSummary) -> _Stage:
        """Pass on a copy's progress, until a solution is so good that a new copy would pay."""
        sign, least = self.model.sign, self.whole.least_cost
        last_look = domains.most_cost
        for report in reports:
            if (best := merged(self.best, report, sign)) is not self.best:
                self.best = best
                yield best
            if best.is_complete or best.value is None:
                break
            # Each look takes a pass over the model, so the gap has to halve between two of them.
            if 2 * ((cost := sign * best.value) - least) <= last_look - least:
                last_look, narrower = cost, self.model.summary(Guess(cost), self.request.stop)
                if self.tuning.is_far_narrower(narrower.width, domains.width):
                    return narrower
        return None


def _ceilings(
    model: Narrowable, whole: DomainSummary, hinted_value: int | None, request: Request
) -> Iterator[DomainSummary]:
    """Yield the last search's ceiling, and then ever higher ones for as long as they narrow."""
    stop, tuning = request.stop, request.tuning.guessing
    least = failed = whole.least_cost  # ``failed`` is the highest ceiling that has been given up.
    if (kept := model.kept) and not kept.guess.hint:
        now = model.summary(kept.guess, stop)
        if not (now.is_refuted or tuning.is_far_narrower(now.width, kept.width)):
            yield kept
            failed = now.most_cost
    step = _first_step(model, whole, request)
    hinted = None if hinted_value is None else model.summary(Guess(model.sign * hinted_value), stop)
    while True:
        ceiling = failed + max(failed - least, step)
        domains = model.summary(Guess(ceiling), stop)
        # The hint's cost is a safe ceiling, so it goes first unless this one is far narrower.
        if (
            hinted
            and hinted.most_cost >= failed
            and not tuning.is_far_narrower(domains.width, hinted.width)
        ):
            yield hinted
            failed, hinted = hinted.most_cost, None
        elif ceiling >= whole.most_cost or tuning.worthwhile * domains.width > whole.width:
            return
        else:
            if not domains.is_refuted:
                yield domains
            failed = ceiling


def _first_step(model: Narrowable, whole: DomainSummary, request: Request) -> int:
    """Choose how far above the least cost to start: if possible, within the order encoding."""
    stop, tuning = request.stop, request.tuning.guessing

    def needs_binary(step: int) -> bool:
        return model.summary(Guess(whole.least_cost + step), stop).needs_binary

    # The optimum is seldom closer than this to the bound that propagation gives.
    smallest = max(abs(whole.least_cost) // 2, 1)
    step = max((whole.most_cost - whole.least_cost) // tuning.first_steps, smallest)
    if whole.needs_binary and not needs_binary(smallest):
        while step > smallest and needs_binary(step):
            step = max(step // tuning.stride, smallest)
    return step


def _small_values(
    model: Narrowable, hint: Sequence[Any], request: Request
) -> Iterator[DomainSummary]:
    """Yield the hint, and then ever more values around 0, from where the last search got to."""
    kept = model.kept
    first = kept.guess.reach if kept else 0
    guesses = [Guess(hint=hint)] if hint else []
    guesses += [Guess(reach=reach) for reach in request.tuning.guessing.reaches if reach >= first]
    for guess in guesses:
        if not (domains := model.summary(guess, request.stop)).is_refuted:
            yield kept if kept and 0 < first == guess.reach else domains

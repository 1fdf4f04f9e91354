"""Search on wide domains under a guessed bound, which can make them far narrower.

A schedule that ends by some time leaves each task a short window. So we guess a *ceiling* on the
cost, and search a copy of the model that is encoded under it. The copy's solutions and its optimum
are the model's own. If it has no solution that is easy to find, we try a higher ceiling. Without
an objective, the guess is that the hint is right, and then that the values are small.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

from ..support.stopping import Stop
from .reports import Report, Reports, Request, merged, once

WIDE_MODEL = 5000  # values in the wide domains together; fewer are encoded in a moment
WORTHWHILE = 2  # a guess has to make the domains so many times narrower, as it may fail
WORTH_A_NEW_COPY = 4  # and so many times, to give up an encoding and what was learnt on it
GUESS_CONFLICTS = 2000  # for a first solution; to refute a guess can take as long as to solve
FIRST_STEPS = 64  # the first ceiling is this part of the way up, so that few doublings follow
STRIDE = 8  # times lower for each further try to avoid the binary encoding; each costs a pass
REACHES = (64, 400, 2000)  # values around 0; the last still gets the order encoding


class Guess(NamedTuple):
    """Constraints that the model does not have, but that a good solution is likely to meet."""

    ceiling: int | None = None  # on the cost, which is the objective, negated if it is maximised
    reach: int = 0  # if not 0, each wide integer is among so many of its values nearest to 0
    hint: Sequence[Any] = ()  # these values hold


NO_GUESS = Guess()


class DomainSummary(NamedTuple):
    """What bounds propagation tells of a model under a guess, without encoding it."""

    guess: Guess
    is_refuted: bool  # whether there is no solution; the other fields then mean nothing
    least_cost: int
    most_cost: int
    width: int  # the values of the wide integers together
    needs_binary: bool  # whether some integer is too wide for the order encoding


class Narrowable(Protocol):
    """A model that can be searched under a guess, and that stays as it is."""

    @property
    def sign(self) -> int:
        """1 to minimise, -1 to maximise, and 0 without an objective."""

    @property
    def kept(self) -> DomainSummary | None:
        """What the last search on this objective was given. Its encoding can serve again."""

    def summary(self, guess: Guess, stop: Stop) -> DomainSummary:
        """Propagate the guess. That takes a pass over the model."""

    def search_within(self, domains: DomainSummary, request: Request) -> Reports:
        """Search under the guess of this summary."""


def search_under_guesses(model: Narrowable, request: Request) -> Reports:
    """Try one guess after another until there is a solution, and narrow again as that improves."""
    stop, sign, hint, best = request.stop, model.sign, request.hint(), Report()
    whole = model.summary(NO_GUESS, stop)
    is_found = False  # under a ceiling; the hinted solution may lie far above it
    if sign and hint and (best := _hinted_solution(model, hint, request)).solution:
        yield best
    guesses = (
        _ceilings(model, whole, best, stop) if sign else _small_values(model, whole, hint, stop)
    )

    def bound() -> int:
        """A copy that is older than some constraints has not been narrowed by them."""
        rivals = request.bound()
        return sign * max(whole.least_cost, whole.least_cost if rivals is None else sign * rivals)

    domains = whole if whole.is_refuted else next(guesses, whole)
    while True:
        may_fail = domains.guess is not NO_GUESS and not is_found
        conflicts = GUESS_CONFLICTS if may_fail else None
        attempt = replace(
            request, hint=once(hint, request.hint), bound=bound, first_conflicts=conflicts
        )
        looked_at = domains.most_cost - whole.least_cost
        with closing(model.search_within(domains, attempt)) as reports:
            for report in reports:
                if not report.has_solution and may_fail:
                    domains, hint = next(guesses, whole), request.hint() or hint
                    break
                is_found = True
                if best is not (best := merged(best, report, sign)):
                    yield best
                if best.is_complete or best.value is None:
                    return
                # Each look costs a pass over the model, so only after half of the way down.
                if 2 * (height := sign * best.value - whole.least_cost) <= looked_at:
                    looked_at, tighter = height, model.summary(Guess(sign * best.value), stop)
                    if _is_far_narrower(tighter, domains):
                        domains, hint = tighter, best.solution()
                        break
            else:
                return


def _ceilings(
    model: Narrowable, whole: DomainSummary, best: Report, stop: Stop
) -> Iterator[DomainSummary]:
    """The last search's ceiling, and then ever higher ones, with the hint's cost among them."""
    least = failed = whole.least_cost
    if (kept := model.kept) and not kept.guess.hint:
        now = model.summary(kept.guess, stop)
        if not (now.is_refuted or _is_far_narrower(now, kept)):
            yield kept
            failed = now.most_cost
    step = _first_step(model, whole, stop)
    hinted = None if best.value is None else model.summary(Guess(model.sign * best.value), stop)
    while True:
        ceiling = failed + max(failed - least, step)
        domains = model.summary(Guess(ceiling), stop)
        # The cost of a poor hint waits for its turn.
        if hinted and hinted.most_cost >= failed and not _is_far_narrower(domains, hinted):
            yield hinted
            failed, hinted = hinted.most_cost, None
        elif ceiling >= whole.most_cost or WORTHWHILE * domains.width > whole.width:
            return
        else:
            if not domains.is_refuted:
                yield domains
            failed = ceiling


def _first_step(model: Narrowable, whole: DomainSummary, stop: Stop) -> int:
    """How far above the least cost to start: lower, if that avoids the binary encoding."""

    def needs_binary(step: int) -> bool:
        return model.summary(Guess(whole.least_cost + step), stop).needs_binary

    smallest = max(abs(whole.least_cost) // 2, 1)  # propagation's bound is seldom closer
    step = max((whole.most_cost - whole.least_cost) // FIRST_STEPS, smallest)
    if whole.needs_binary and not needs_binary(smallest):
        while step > smallest and needs_binary(step):
            step = max(step // STRIDE, smallest)
    return step


def _hinted_solution(model: Narrowable, hint: Sequence[Any], request: Request) -> Report:
    """Complete a hint that fixes the wide integers. What that copy proves holds for it alone."""
    if (fixed := model.summary(Guess(hint=hint), request.stop)).is_refuted or fixed.width:
        return Report()
    attempt = replace(request, hint=once(hint), first_conflicts=GUESS_CONFLICTS)
    with closing(model.search_within(fixed, attempt)) as reports:
        return Report(*next(reports)[:2])


def _small_values(
    model: Narrowable, whole: DomainSummary, hint: Sequence[Any], stop: Stop
) -> Iterator[DomainSummary]:
    """The hint, and then ever more values around 0, from where the last search got to."""
    first = model.kept.guess.reach if model.kept else 0
    guesses = [Guess(hint=hint)] if hint else []
    guesses += [Guess(reach=reach) for reach in REACHES if reach >= first]
    for guess in guesses if whole.needs_binary else ():
        if not (domains := model.summary(guess, stop)).is_refuted:
            yield model.kept if model.kept and 0 < first == guess.reach else domains


def _is_far_narrower(new: DomainSummary, old: DomainSummary) -> bool:
    return old.width >= WIDE_MODEL and WORTH_A_NEW_COPY * new.width <= old.width

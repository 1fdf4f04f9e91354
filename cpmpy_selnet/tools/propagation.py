"""Checks the paper's theorem, that unit propagation is arc-consistent, on any encoding."""

import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from math import comb

from ..card import checked_literals
from ..encoding.normal import OPPOSITE, LinearConstraint, LinearSum
from ..encoding.options import integer


@dataclass(frozen=True)
class Counterexample:
    """Under the literals ``assumed``, unit propagation goes wrong as ``reason`` says."""

    assumed: tuple[int, ...]
    reason: str
    literal: int | None = None  # This is the one that is missed or wrongly derived.


def check_arc_consistency(
    cnf: Iterable[Iterable[int]],
    lits: Iterable[int],
    relation: str,
    bound: int,
    *,
    trials: int = 1000,
    seed: int = 0,
) -> Counterexample | None:
    """Look for an assignment on which ``cnf`` propagates less or more than ``sum(lits) ~ bound``.

    All partial assignments are tried if there are at most ``trials``. Otherwise about that many
    are, most of them at the bound, so None is then evidence and not proof.

    >>> check_arc_consistency([[-1, -2], [-1, -3], [-2, -3]], [1, 2, 3], "<=", 1) is None
    True
    >>> check_arc_consistency([[-1, -2], [-1, -3]], [1, 2, 3], "<=", 1)
    Counterexample(assumed=(3,), reason='does not derive a forced literal', literal=-2)
    """
    if not isinstance(relation, str) or relation not in OPPOSITE:
        raise ValueError(f"relation must be one of {' '.join(OPPOSITE)}, got {relation!r}")
    if integer("trials", trials) < 1:
        raise ValueError(f"trials must be positive, got {trials}")
    count = LinearSum.of(checked_literals(lits)).compared(relation, integer("bound", bound))
    propagator = _Propagator(_checked_clauses(cnf))
    for assumed in _assignments(count, trials, random.Random(integer("seed", seed))):
        forced, derived = _forced(count, assumed), propagator.closure(assumed)
        if forced is None and derived is not None:
            return Counterexample(assumed, "finds no conflict, though the constraint is broken")
        if forced is not None and derived is None:
            return Counterexample(assumed, "finds a conflict, though the constraint can be met")
        if forced is None or derived is None:
            continue
        for literal in (*count.linear.literals, *count.linear.negated.literals):
            if literal in forced and literal not in derived:
                return Counterexample(assumed, "does not derive a forced literal", literal)
            if literal in derived and literal not in forced:
                return Counterexample(assumed, "derives a literal that is not forced", literal)
    return None


def _checked_clauses(cnf: Iterable[Iterable[int]]) -> list[set[int]]:
    if not isinstance(cnf, Iterable) or isinstance(cnf, str | bytes):
        raise TypeError(f"cnf must be an iterable of clauses, got {cnf!r}")
    clauses = []
    for clause in cnf:
        if not isinstance(clause, Iterable):
            raise TypeError(f"each clause of cnf must be an iterable of literals, got {clause!r}")
        clauses.append({integer("each literal in cnf", x) for x in clause})
        if 0 in clauses[-1]:
            raise ValueError("cnf holds the literal 0, but literals are non-zero integers")
    return clauses


def _assignments(
    count: LinearConstraint, trials: int, rng: random.Random
) -> Iterator[tuple[int, ...]]:
    literals, n = count.linear.literals, len(count.linear.literals)
    if n < 40 and 3**n <= trials:  # The first test spares computing a huge power.
        for signs in product((0, 1, -1), repeat=n):
            yield tuple(sign * x for sign, x in zip(signs, literals, strict=True) if sign)
        return
    # Propagation has work to do where just enough literals are true, or just enough are false.
    edges = [(literals, first - 1) for first, _ in count.gaps if first > 0]
    edges += [(count.linear.negated.literals, count.linear.total - b - 1) for _, b in count.gaps]
    edges = [(side, size) for side, size in edges if 0 <= size <= n]
    share = trials // (len(edges) + 1) + 1
    for side, size in edges:
        if comb(n, size) <= share:
            yield from combinations(side, size)
        else:
            yield from (tuple(rng.sample(side, size)) for _ in range(share))
    for _ in range(share):
        side, size = rng.choice(edges) if edges else (literals, n // 2)
        shuffled = rng.sample(side, n)
        size = min(max(size + rng.randint(-1, 1), 0), n)
        end = rng.choice([rng.randint(size, n), n - 1, n])
        yield (*shuffled[:size], *(-x for x in shuffled[size:end]))


def _forced(count: LinearConstraint, assumed: Sequence[int]) -> set[int] | None:
    """Return the literals that hold in every solution with ``assumed``, or None if it has none."""
    linear, forced = count.linear, set(assumed)
    terms = list(zip(linear.literals, linear.weights, strict=True))
    reached = sum(weight for x, weight in terms if x in forced)
    free = [(x, weight) for x, weight in terms if x not in forced and -x not in forced]
    # A set of sums is an integer, whose bit s is set if the sum s is in it.
    allowed = ~sum((2 << last) - (1 << first) for first, last in count.gaps)

    def can_finish(start: int, weights: list[int]) -> bool:
        sums = 1 << start
        for weight in weights:
            sums |= sums << weight
        return bool(sums & allowed)

    if not can_finish(reached, [weight for _, weight in free]):
        return None
    for weight in {weight for _, weight in free}:
        others = [w for _, w in free]
        others.remove(weight)
        if not can_finish(reached, others):
            forced.update(x for x, w in free if w == weight)
        if not can_finish(reached + weight, others):
            forced.update(-x for x, w in free if w == weight)
    return forced


class _Propagator:
    """Does plain unit propagation, where a SAT solver would simplify the formula first."""

    def __init__(self, clauses: list[set[int]]) -> None:
        self._has_empty_clause = not all(clauses)
        self._units = [next(iter(clause)) for clause in clauses if len(clause) == 1]
        self._weakened_by = defaultdict(list)
        for clause in clauses:
            for literal in clause:
                self._weakened_by[-literal].append(clause)

    def closure(self, assumed: Sequence[int]) -> set[int] | None:
        """Return the literals that follow, or None on a conflict."""
        true: set[int] = set()
        waiting = [*self._units, *assumed]
        while waiting:
            literal = waiting.pop()
            if -literal in true:
                return None
            if literal not in true:
                true.add(literal)
                for clause in self._weakened_by[literal]:
                    still_open = [x for x in clause if -x not in true]
                    if len(still_open) <= 1:
                        waiting.append(still_open[0] if still_open else -literal)
        return None if self._has_empty_clause else true

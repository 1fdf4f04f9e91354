"""Solution-improving search: ask for a better solution than the best, until there is none.

One network serves every bound, which is Karpiński and Piotrów's incremental strengthening. It is
built on the objective as the cores have left it, as in Berg, Demirović and Stuckey, "Core-Boosted
Linear Search for Incomplete MaxSAT", CPAIOR 2019. Varying resolution and solution-guided search
are from Demirović and Stuckey, "Techniques Inspired by Local Search for Incomplete MaxSAT and the
Linear Algorithm", CP 2019.
"""

from ...backends.backend import Outcome
from ...encoding.normal import LinearSum
from ...encoding.sink import FALSE
from ..oracle import Oracle
from .state import State, Turns, weight_in

RESOLUTION = 16  # Large weights are rounded to so many levels, and then so many times finer.


def solution_improving(oracle: Oracle, state: State) -> Turns:
    """Lower the upper bound solution by solution, on ever finer roundings of the weights."""
    unit = None
    while state.lower < state.upper:
        gap = state.gap
        terms = {x: min(w, gap + 1) for x, w in state.objective.terms(oracle, gap).items()}
        if unit is None:
            unit = max(terms.values()) if len(terms) > oracle.tuning.unrounded_terms else 1
        unit = max(unit // RESOLUTION, 1)
        rounded = LinearSum.of(list(terms), [weight // unit for weight in terms.values()])
        yield from _minimise(oracle, state, rounded, unit)


def _minimise(oracle: Oracle, state: State, linear: LinearSum, unit: int) -> Turns:
    """Minimise one rounding. Each of its units costs ``unit`` or more, beyond the cores' bound."""
    lower, unit = state.objective.lower + unit * linear.offset, unit * linear.scale
    guard = list(state.guard)
    low, high, stride = 0, (state.upper - 1 - lower) // unit, 1
    at_most = oracle.upper_bounds(linear, max(high, 0)) if linear.literals else lambda bound: []
    while low <= (high := min(high, (state.upper - 1 - lower) // unit)):
        # While answers come easily, ask for more: a poor start may be millions of steps off.
        bound = max(high + 1 - stride, low)
        outcome, assumed = Outcome.UNSATISFIABLE, [*guard, *at_most(bound)]
        if FALSE not in assumed:
            oracle.steer(state.best or [], state.penalties)
            outcome = oracle.solve(assumed, oracle.turn_conflicts)
        if outcome is Outcome.SATISFIABLE:
            high, stride = min(weight_in(state.offer(oracle), linear), bound) - 1, 2 * stride
        elif outcome is Outcome.UNSATISFIABLE:
            low, stride = bound + 1, max((high - bound) // 2, 1)
            state.prove(lower + unit * low)
        else:
            stride = 1
        yield
    state.prove(lower + unit * low)


def at_optimum(oracle: Oracle, state: State) -> list[int]:
    """Return assumptions that let only those solutions through that are as good as the best."""
    gap = state.upper - state.unhardened.lower
    terms = state.unhardened.terms(oracle, gap)
    light = {literal: weight for literal, weight in terms.items() if weight <= gap}
    linear = LinearSum.of(list(light), list(light.values()))
    bound = (gap - linear.offset) // linear.scale
    assumed = oracle.upper_bounds(linear, bound)(bound) if bound < linear.total else []
    return assumed + [-literal for literal in terms if literal not in light]

"""Core-guided search by OLL: assume that no penalty is paid, and count those that must be.

OLL is from Morgado, Dodaro and Marques-Silva, "Core-Guided MaxSAT with Soft Cardinality
Constraints", CP 2014. Stratification, core minimisation, core exhaustion and hardening are used as
in Ignatiev, Morgado and Marques-Silva, "RC2: An Efficient MaxSAT Solver", JSAT 11, 2019. The sums
are delayed as in Berg and Järvisalo, "Weight-Aware Core Extraction in SAT-Based MaxSAT Solving",
CP 2017.

Stratification assumes the heavy penalties first, and the lighter ones once those have a solution.
Exhaustion raises the bound while it is easy to prove that one more penalty of a core must be paid.
Hardening rules out each penalty that alone costs more than the gap.

A call takes time for each assumption. So if a long objective gives many cores in a row that cannot
be shrunk, the next ones are sought in a *window* of neighbours, which grows whenever it has none.
"""

from itertools import islice

import numpy as np

from ...backends.backend import Outcome
from ...encoding.normal import LinearSum
from ..oracle import Oracle
from .at_most_ones import relax_at_most_ones
from .shrinking import Shrinker
from .state import CoreSum, Reformulation, State, Threshold, Turns

EXHAUSTING_CONFLICTS = 500  # This step is optional, so each of its calls gets less than a turn.
LONG_OBJECTIVE, PLAIN_CORES, FIRST_WINDOW, WINDOW_GROWTH = 1500, 30, 100, 4


def core_guided(oracle: Oracle, state: State) -> Turns:
    """Raise the lower bound core by core, until a solution pays no more than that."""
    objective, shrinker = state.objective, Shrinker(oracle, state)
    if not objective.has_at_most_ones and not state.guard:
        yield from relax_at_most_ones(oracle, objective)
    stratum = _next_stratum(objective, below=state.upper + state.penalties.total)
    while state.lower < state.upper:
        yield from _extract_cores(oracle, state, stratum, shrinker)
        state.harden(oracle)
        is_stratum_done = all(core_sum.weight < stratum for core_sum in objective.delayed)
        yield from _exhaust_sums(oracle, state)
        if is_stratum_done:
            stratum = _next_stratum(objective, below=stratum)


def _next_stratum(objective: Reformulation, below: int) -> int:
    """Return the least weight to assume next, which is over half of the largest one left out."""
    return max((w for w in objective.weights.values() if w < below), default=0) // 2 + 1


def _extract_cores(oracle: Oracle, state: State, stratum: int, shrinker: Shrinker) -> Turns:
    """Relax cores among the weights from ``stratum`` up, until there is a solution."""
    weights = state.objective.weights
    unpaid = dict.fromkeys(-x for x, weight in weights.items() if weight >= stratum)
    width, plain_cores = len(unpaid), 0
    while state.lower < state.upper:
        assumed = unpaid if width >= len(unpaid) else dict.fromkeys(islice(unpaid, width))
        start, assumptions = oracle.work, [*state.guard, *assumed]
        while (outcome := oracle.solve(assumptions, oracle.turn_conflicts)) is Outcome.UNDECIDED:
            yield
        if outcome is Outcome.SATISFIABLE:
            state.offer(oracle)
            yield
            if assumed is unpaid:
                return
            width *= WINDOW_GROWTH
            continue
        found = [-x for x in oracle.backend.core() if x in assumed]
        if not (core := shrinker.shrunk(found, assumed, oracle.work - start)):
            state.prove(state.upper)
            return
        _relax(core, state.objective)
        for literal in core:
            if weights.get(literal, 0) < stratum:
                del unpaid[-literal]
        plain_cores = plain_cores + 1 if len(core) == len(found) else 0
        if plain_cores == PLAIN_CORES and assumed is unpaid and len(unpaid) > LONG_OBJECTIVE:
            unpaid, width = dict.fromkeys(_as_they_occur(list(unpaid), oracle)), FIRST_WINDOW
        elif not plain_cores:
            width = len(unpaid)
        yield


def _as_they_occur(literals: list[int], oracle: Oracle) -> list[int]:
    """Order the literals by their first clause, so that those of one clause are neighbours."""
    variables = abs(oracle.backend.log.end_to_end()[0])
    first = np.full(oracle.backend.pool.top + 1, len(variables))
    np.minimum.at(first, variables, np.arange(len(variables)))
    return [literals[place] for place in first[np.abs(literals)].argsort(kind="stable")]


def _relax(core: list[int], objective: Reformulation) -> None:
    """One literal of the core is paid for now. A sum over the core charges for each further one."""
    weight = min(map(objective.weights.__getitem__, core))
    objective.lower += weight
    objective.cores.append(core)
    for literal in core:
        objective.add_weight(literal, -weight)
        objective.delayed += objective.next_outputs.pop(literal, ())
    if len(core) > 1:
        objective.delayed.append(CoreSum(LinearSum.of(sorted(core, key=abs)), 2, weight))


def _exhaust_sums(oracle: Oracle, state: State) -> Turns:
    """Pay for a delayed sum's outputs while they are easily proved true. The next is a penalty."""
    objective = state.objective
    while objective.delayed and state.lower < state.upper:
        core, first, weight = core_sum = objective.delayed[-1]
        output = core_sum.output(oracle, first)
        is_forced = (
            oracle.backend.can.limit_conflicts
            and oracle.solve([*state.guard, -output], EXHAUSTING_CONFLICTS) is Outcome.UNSATISFIABLE
        )
        objective.delayed.pop()  # A stop in the call above must not lose the sum.
        rest = (CoreSum(core, first + 1, weight),) if first < core.total else ()
        if is_forced:
            objective.lower += weight
            objective.delayed += rest
        else:
            objective.add_weight(output, weight)
            objective.meanings[output] = Threshold(core, first)
            objective.next_outputs[output] = objective.next_outputs.get(output, ()) + rest
        yield

"""The decompositions of the globals on tasks.

CPMpy's let a negative duration or capacity through, and spell out every task at every moment.
A resource has the time or the task decomposition of Schutt, Feydy, Stuckey and Wallace, "Why
Cumulative Decomposition Is Not as Bad as It Sounds", CP 2009.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations
from typing import Any, NamedTuple

import cpmpy as cp

from ..expressions.meanings import global_name
from ..expressions.reading import conjuncts, contents_of
from ..expressions.terms import (
    Decomposed,
    Truth,
    bounds_of,
    compared,
    every,
    implies,
    negation,
    some,
    span_of,
    total,
    truth_of,
    weighted,
)
from ..names import auxiliary

# A resource is checked at each moment, which propagates better, unless there are more moments than
# this for each task. Then it is checked at each task's start.
MOMENTS_A_TASK = 8


class Task(NamedTuple):
    """An interval of time, whose parts are variables or constants."""

    start: Any
    duration: Any
    end: Any
    is_present: Truth

    def runs_at(self, moment: Any) -> Truth:
        return every(
            [self.is_present, compared(self.start, "<=", moment), compared(self.end, ">", moment)]
        )


def no_overlap(expr: Any) -> Decomposed:
    """Decompose ``NoOverlap``: of two tasks that take time, one ends before the other starts."""
    tasks, _, links, definitions = _tasks(expr, 0)
    if not _fit(tasks, [1] * len(tasks), 1):
        return [False], []
    return chain(links, (_apart(a, b) for a, b in combinations(tasks, 2))), definitions


def cumulative(expr: Any) -> Decomposed:
    """Decompose ``Cumulative``: wherever the load can rise, it is within the capacity."""
    tasks, (demands, capacity), links, definitions = _tasks(expr, 2)
    if not _fit(tasks, demands, capacity):
        return [False], []
    return chain(links, _loads_within(tasks, demands, capacity)), definitions


def reservoir(expr: Any) -> Decomposed:
    """Decompose ``Reservoir``, with or without optional events."""
    return levels_within(*expr.args), []


def levels_within(
    times: Sequence[Any], changes: Sequence[int], least: int, most: int, active: Any = None
) -> Iterator[Truth]:
    """Say that the active changes up to any moment add up to between ``least`` and ``most``."""
    presences = [True] * len(times) if active is None else list(map(truth_of, active))
    for moment in _moments(times):
        past = [
            every([p, compared(t, "<=", moment)]) for t, p in zip(times, presences, strict=True)
        ]
        level = weighted(changes, past)
        yield compared(level, ">=", least)
        yield compared(level, "<=", most)


def task_links(constraint: Any) -> list[Any]:
    """Return what a scheduling constraint says of each task alone.

    That narrows the tasks' windows before the constraint is decomposed.
    """
    others = {"no_overlap": 0, "cumulative": 2}.get(global_name(constraint) or "")
    if others is None or not contents_of(constraint.args).is_plain:
        return []
    return conjuncts(_tasks(constraint, others)[2])


def _apart(a: Task, b: Task) -> Truth:
    is_idle = [some([negation(t.is_present), compared(t.duration, "==", 0)]) for t in (a, b)]
    return some([*is_idle, compared(a.end, "<=", b.start), compared(b.end, "<=", a.start)])


def _loads_within(tasks: Sequence[Task], demands: Sequence[Any], capacity: Any) -> Iterator[Truth]:
    # CPMpy also checks idle moments, so a negative capacity fails unless no moment is checked at
    # all. That is so only if every task ends before any starts.
    if (is_real := compared(capacity, ">=", 0)) is not True:
        for a in tasks:
            yield some([is_real, every(compared(a.end, "<", b.start) for b in tasks)])
    users = [(t, d) for t, d in zip(tasks, demands, strict=True) if bounds_of(d) != (0, 0)]
    yield from (implies(task.is_present, compared(demand, ">=", 0)) for task, demand in users)
    for moment in _moments([task.start for task, _ in users]):
        running = [(task.runs_at(moment), demand) for task, demand in users]
        loads = [_load(is_on, demand) for is_on, demand in running if is_on is not False]
        load = weighted([weight for weight, _ in loads], [term for _, term in loads])
        yield some([negation(is_real), compared(load, "<=", capacity)])


def _load(is_running: Truth, demand: Any) -> tuple[int, Any]:
    """Return a task's load on the resource, as a weight and a term."""
    least, most = bounds_of(demand)
    if least == most:
        return least, is_running
    return 1, demand if is_running is True else cp.Multiplication(is_running, demand)


def _moments(starts: Sequence[Any]) -> Sequence[Any]:
    """Return the moments at which a load can rise."""
    return span_of(starts, MOMENTS_A_TASK) or starts


def _tasks(expr: Any, others: int) -> tuple[list[Task], Sequence[Any], list[Any], list[Any]]:
    """Read the tasks of a global that has so many ``others`` among its arguments.

    Returns the tasks, those other arguments, the constraints that link each task's start, duration
    and end, and the definitions of new variables for missing ends.
    """
    starts, durations, *rest = expr.args
    presences = rest.pop() if expr.name.endswith("optional") else [True] * len(starts)
    given_ends = rest.pop(0) if len(rest) > others else [None] * len(starts)
    tasks, constraints, definitions = [], [], []
    for start, duration, end, present in zip(starts, durations, given_ends, presences, strict=True):
        finish, is_present = total([start, duration]), truth_of(present)
        if end is None:
            definitions.append(compared(end := auxiliary(bounds_of(finish)), "==", finish))
        else:
            constraints.append(implies(is_present, compared(end, "==", finish)))
        constraints.append(implies(is_present, compared(duration, ">=", 0)))
        tasks.append(Task(start, duration, end, is_present))
    return tasks, rest, constraints, definitions


def _fit(tasks: Sequence[Task], demands: Sequence[Any], capacity: Any) -> bool:
    """Tell whether there is enough time for all the work. A SAT solver is slow to see that."""
    certain = [(t, d) for t, d in zip(tasks, demands, strict=True) if t.is_present is True]
    work = sum(max(bounds_of(t.duration)[0], 0) * max(bounds_of(d)[0], 0) for t, d in certain)
    if not work:
        return True
    first = min(bounds_of(task.start)[0] for task, _ in certain)
    last = max(bounds_of(task.end)[1] for task, _ in certain)
    return work <= max(last - first, 0) * bounds_of(capacity)[1]

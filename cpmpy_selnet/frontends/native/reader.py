"""A native CP-SAT model in CPMpy's terms, so that the one front end serves for both."""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import combinations
from typing import Any

import cpmpy as cp
import numpy as np
from cpmpy.exceptions import NotSupportedError

from ...cpsat.hints import hint_of
from ...cpsat.objective import ProtoObjective
from ...cpsat.proto import ProtoLinear, check_valid, is_kind, kind_of, listed
from ..decompositions.scheduling import Task, levels_within
from ..expressions.reading import conjuncts
from ..expressions.terms import (
    Truth,
    bounds_of,
    compared,
    every,
    mentioning,
    negation,
    some,
    total,
    weighted,
)
from ..internals import quick_comparison, quick_operator
from ..translation.variables import Values
from .operands import UNBOUNDED, Operands, within
from .refusals import constraint_refusal, objective_refusal


class NativeReader(Operands):
    """Reads a ``CpModel`` as CPMpy's variables, constraints and objective.

    ``variables`` are by index. Unless it ``keeps_names``, their names sort by that too. A model
    that CP-SAT calls invalid raises ``ValueError``.
    """

    def __init__(self, model: Any, keeps_names: bool = False) -> None:
        check_valid(model)
        super().__init__(model.proto, keeps_names)
        self._model = model

    @property
    def assumptions(self) -> list[Any]:
        return self._literals(self._proto.assumptions)

    @property
    def hint(self) -> Values:
        pairs = hint_of(self._model).items()
        return [(self.variables[index], value) for index, value in pairs if index >= 0]

    def cost(self) -> Any:
        """Return the sum that CP-SAT minimises, or None if there is no objective."""
        if reason := objective_refusal(self._proto):
            raise NotSupportedError(reason)
        objective = ProtoObjective.of(self._model)
        return objective and self._sum(objective.variables, objective.weights)

    def constraints(self) -> list[Any]:
        """Return the constraints and domains, or raise ``NotSupportedError``."""
        if reason := constraint_refusal(self._proto):
            raise NotSupportedError(reason)
        found = list(map(self._in_domain, range(len(self.variables))))
        if is_kind(self._proto, "objective") and (domain := list(self._proto.objective.domain)):
            found.append(within(self.cost(), domain))
        for constraint in self._proto.constraints:
            if (kind := kind_of(constraint)) is None:
                continue
            read = getattr(self, f"_read_{kind}")
            unless = self._literals(~x for x in listed(constraint.enforcement_literal))
            if kind in ("bool_or", "bool_and"):  # These go straight to clauses.
                found += [some(unless + clause) for clause in read(getattr(constraint, kind))]
            else:
                body = read(constraint if kind == "linear" else getattr(constraint, kind))
                found.append(some([*unless, body]))
        return conjuncts(found + self._definitions)

    def all_constraints(self) -> list[Any]:
        """Return the constraints and the assumptions, in which each variable is mentioned."""
        return mentioning(self.variables, self.constraints() + self.assumptions)

    def set_objective_of(self, model: cp.Model) -> None:
        """Give ``model`` the objective, with the user's own sense and constant."""
        cost, objective = self.cost(), ProtoObjective.of(self._model)
        if objective:
            if abs(objective.factor) != 1 or objective.shift % 1:
                raise NotSupportedError("the objective is scaled, or its constant is not whole")
            sign = int(objective.factor)
            value = weighted([sign, sign * int(objective.shift)], [cost, 1])
            model.objective(quick_operator("sum", (value,)), minimize=sign > 0)

    def _read_bool_or(self, body: Any) -> list[list[Any]]:
        return [self._literals(listed(body.literals))]

    def _read_bool_and(self, body: Any) -> list[list[Any]]:
        return [[literal] for literal in self._literals(listed(body.literals))]

    def _read_at_most_one(self, body: Any) -> Truth:
        return compared(total(self._literals(body.literals)), "<=", 1)

    def _read_exactly_one(self, body: Any) -> Truth:
        return compared(total(self._literals(body.literals)), "==", 1)

    def _read_bool_xor(self, body: Any) -> Truth:
        return len(body.literals) > 0 and cp.Xor(self._literals(body.literals))

    def _read_linear(self, constraint: Any) -> Truth:
        row = ProtoLinear.read(constraint)
        return within(self._sum(row.variables, row.weights), row.domain)

    def _read_lin_max(self, body: Any) -> Truth:
        return len(body.exprs) > 0 and self._is(body.target, cp.Maximum(self._numbers(body.exprs)))

    def _read_int_prod(self, body: Any) -> Truth:
        factors = self._numbers(body.exprs) or [self._integer(1)]
        return self._is(body.target, reduce(cp.Multiplication, factors))

    def _read_int_div(self, body: Any) -> Truth:
        return self._is(body.target, cp.Division(*self._numbers(body.exprs)))

    def _read_int_mod(self, body: Any) -> Truth:
        return self._is(body.target, cp.Modulo(*self._numbers(body.exprs)))

    def _read_all_diff(self, body: Any) -> Truth:
        return cp.AllDifferent(self._numbers(body.exprs))

    def _read_element(self, body: Any) -> Truth:
        if len(body.exprs):
            entries = list(map(self._affine, body.exprs))
            index, target = self._affine(body.linear_index), self._affine(body.linear_target)
        else:  # Older releases write it this way.
            entries = self._referenced(body.vars)
            index, target = self._referenced([body.index, body.target])
        if not entries:
            return False
        return quick_comparison("==", cp.Element(entries, self._integer(index)), target)

    def _read_table(self, body: Any) -> Truth:
        columns = self._numbers(body.exprs) or self._referenced(body.vars)
        rows = np.array(list(body.values), int).reshape(-1, len(columns))
        return (cp.NegativeTable if body.negated else cp.Table)(columns, rows)

    def _read_automaton(self, body: Any) -> Truth:
        symbols = self._numbers(body.exprs) or self._referenced(body.vars)
        moves = list(
            zip(body.transition_tail, body.transition_label, body.transition_head, strict=True)
        )
        return cp.Regular(symbols, moves, body.starting_state, list(body.final_states))

    def _read_inverse(self, body: Any) -> Truth:
        return cp.Inverse(self._referenced(body.f_direct), self._referenced(body.f_inverse))

    def _read_circuit(self, body: Any) -> Truth:
        nodes = {node: place for place, node in enumerate(sorted({*body.tails, *body.heads}))}
        exits: list[dict[int, Any]] = [{} for _ in nodes]
        for tail, head, literal in zip(
            body.tails, body.heads, self._literals(body.literals), strict=True
        ):
            exits[nodes[tail]][nodes[head]] = literal
        successors = [self._new_integer(0, len(nodes) - 1) for _ in nodes]
        links = []
        for successor, own in zip(successors, exits, strict=True):
            links.append(cp.InDomain(successor, list(own)))
            links += [
                compared(arc, "==", compared(successor, "==", head)) for head, arc in own.items()
            ]
        return every([cp.Circuit(successors), *links])

    def _read_reservoir(self, body: Any) -> Truth:
        changes = [bounds_of(self._affine(change))[0] for change in body.level_changes]
        times = self._numbers(body.time_exprs)
        active = self._literals(body.active_literals) or [True] * len(times)
        limits = max(body.min_level, -UNBOUNDED), min(body.max_level, UNBOUNDED)
        return every(levels_within(times, changes, *limits, active))

    def _read_interval(self, body: Any) -> Truth:
        start, size, end = map(self._affine, (body.start, body.size, body.end))
        return every([compared(total([start, size]), "==", end), compared(size, ">=", 0)])

    def _read_no_overlap(self, body: Any) -> Truth:
        tasks = self._tasks(body.intervals)
        if tasks and all(bounds_of(task.duration)[0] > 0 for task in tasks):
            return cp.NoOverlapOptional(*map(list, zip(*tasks, strict=True)))
        return self._apart([tasks])  # For CP-SAT, a task of no length cannot lie within another.

    def _read_no_overlap_2d(self, body: Any) -> Truth:
        return self._apart([self._tasks(body.x_intervals), self._tasks(body.y_intervals)])

    def _read_cumulative(self, body: Any) -> Truth:
        demands, capacity = list(map(self._affine, body.demands)), self._affine(body.capacity)
        if not (tasks := self._tasks(body.intervals)):
            return True
        *times, presences = map(list, zip(*tasks, strict=True))
        return cp.CumulativeOptional(*times, demands, capacity, presences)

    def _tasks(self, positions: Iterable[int]) -> list[Task]:
        tasks = []
        for constraint in (self._proto.constraints[position] for position in positions):
            body = constraint.interval
            is_present = every(self._literals(constraint.enforcement_literal))
            start, size, end = map(self._affine, (body.start, body.size, body.end))
            tasks.append(Task(start, size, end, is_present))
        return tasks

    def _is(self, target: Any, function: Any) -> Truth:
        return quick_comparison("==", function, self._affine(target))

    def _apart(self, axes: Sequence[Sequence[Task]]) -> Truth:
        """Say that of any two present boxes, one ends before the other starts along some axis."""
        pairs = []
        for one, other in combinations(zip(*axes, strict=True), 2):
            is_absent = [negation(task.is_present) for task in (*one, *other)]
            orders = [o for pair in zip(one, other, strict=True) for o in (pair, pair[::-1])]
            pairs.append(some([*is_absent, *(compared(a.end, "<=", b.start) for a, b in orders)]))
        return every(pairs)

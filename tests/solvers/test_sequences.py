"""Random sequences of calls on one solver, each answer against brute force.

``SELNET_SEQUENCES=count:first`` sets how many sequences a test runs, and the seed of the first.
"""

import os
import pickle
import random
from itertools import product

import cpmpy as cp
import numpy as np
import pytest
from cpmpy.solvers.solver_interface import ExitStatus
from helpers.clocks import TickingClock
from helpers.truth import NETWORKS, RELATIONS, values_of
from helpers.tuning import ALWAYS_HARD, tuned

from cpmpy_selnet.search.tuning import Hardness, Tuning

STRATEGIES = ["auto", "cores", "bounds"]


class Sequence:
    """The truth is a table with a row for each assignment, and a mask of the feasible rows."""

    def __init__(self, name, seed, clock):
        self.name, self.clock, self.calls = name, clock, []
        self.tuning = Tuning(Hardness(reencoding_conflicts=seed % 3)) if seed % 2 else ALWAYS_HARD
        self.rng = rng = random.Random(seed)
        self.is_cpsat = name == "selnet_ortools"
        self.booleans = rng.randint(2, 4 if self.is_cpsat else 7)
        self.variables = [cp.boolvar(name=f"b{i}") for i in range(self.booleans)]
        for i in range(rng.randint(0, 2)):
            low = rng.randint(-3, 2)
            self.variables.append(cp.intvar(low, low + rng.randint(1, 3), name=f"z{i}"))
        domains = [range(x.lb, x.ub + 1) for x in self.variables]
        self.table = np.array(list(product(*domains)), np.int64)
        self.rows = {tuple(values): row for row, values in enumerate(self.table.tolist())}
        self.feasible = np.ones(len(self.table), bool)
        self.costs = None  # lower is better: the objective, times its sign
        self.model = cp.Model([x >= x.lb for x in self.variables])
        self.options = {"full_encoding": rng.random() < 0.2}
        if rng.random() < 0.5:  # or else the solver is free to move to the planned networks
            self.options["network"] = rng.choice(NETWORKS)
        self.start_solver()

    def start_solver(self):
        self.solver = cp.SolverLookup.get(self.name, self.model, **self.options)
        if self.name.partition(":")[0] == "selnet":
            self.solver.encoding = self.rng.choice(["auto", "direct", "order", "binary"])
            tuned(self.solver, self.tuning)

    def run(self):
        steps = [self.add, self.solve, self.aim, self.hint, self.enumerate, self.pickle]
        for step in self.rng.choices(steps, [8, 8, 3, 2, 2, 1], k=self.rng.randint(3, 9)):
            step()
        self.solve()

    def term(self, place):
        x, column = self.variables[place], self.table[:, place]
        return (~x, 1 - column) if x.is_bool() and self.rng.random() < 0.4 else (x, column)

    def literals(self, count):
        return [self.term(self.rng.randrange(self.booleans)) for _ in range(count)]

    def clause(self):
        literals, columns = zip(*self.literals(self.rng.randint(2, 3)), strict=True)
        return cp.any(literals), sum(columns) > 0

    def total(self, clauses=0):
        rng, largest = self.rng, self.rng.choice([1, 1, 4, 30, 10**9])
        size = self.booleans if rng.random() < 0.5 else len(self.variables)
        places = (rng.sample if rng.random() < 0.8 else rng.choices)(
            range(size), k=rng.randint(2, size)
        )
        terms = [*map(self.term, places), *(self.clause() for _ in range(clauses))]
        weights = [1 if largest == 1 else rng.randint(-largest, largest) or 1 for _ in terms]
        weighted = list(zip(weights, terms, strict=True))
        return (
            cp.sum([x if weight == 1 else weight * x for weight, (x, _) in weighted]),
            sum(weight * column for weight, (_, column) in weighted),
        )

    def add(self):
        rng = self.rng
        if rng.random() < 0.2:
            constraint, holds = self.clause()
        else:
            (total, values), relation = self.total(), rng.choice(list(RELATIONS.values()))
            bound = int(rng.choice(values))
            constraint, holds = relation(total, bound), relation(values, bound)
            ((literal, column),), kind = self.literals(1), rng.random()
            if kind < 0.25:
                constraint, holds = literal.implies(constraint), holds | (column == 0)
            elif kind < 0.4:
                constraint, holds = literal == constraint, holds == column
        self.calls.append(("add", constraint))
        self.model += constraint
        self.solver += constraint
        self.feasible = self.feasible & holds

    def aim(self):
        total, values = self.total(self.rng.choice([0, 0, 2]))
        self.sign = self.rng.choice([1, -1])
        self.calls.append(("minimise" if self.sign > 0 else "maximise", total))
        self.costs = self.sign * values
        self.model.objective(total, self.sign > 0)
        self.solver.objective(total, self.sign > 0)

    def hint(self):
        values = self.rng.choice(self.table).tolist()[: self.rng.choice([2, None])]
        self.calls.append(("hint", values))
        self.solver.solution_hint(self.variables[: len(values)], values)

    def pickle(self):
        self.calls.append(("pickle",))
        self.model, self.variables = pickle.loads(pickle.dumps((self.model, self.variables)))
        self.start_solver()

    def keywords(self):
        """A time limit is so many looks at the clock."""
        if self.is_cpsat:
            keywords = {"num_workers": 1}
        else:
            keywords = {"strategy": self.rng.choice(STRATEGIES)}
        if self.rng.random() < 0.25:
            keywords["time_limit"] = self.rng.randint(1, self.rng.choice([8, 60])) * self.clock.tick
        return keywords

    def current_row(self):
        return self.rows[values_of(self.variables)]

    def solve(self):
        rng, solver, keywords = self.rng, self.solver, self.keywords()
        assumed = self.literals(rng.choice([0, 0, 1, 3]))
        if assumed:
            keywords["assumptions"] = [literal for literal, _ in assumed]
        adds, seen = self.costs is not None and not self.is_cpsat and rng.random() < 0.2, []
        self.calls.append(("solve", keywords))

        def allowed(literals=assumed):
            return np.all([self.feasible, *(column for _, column in literals)], axis=0)

        def display():
            assert allowed()[self.current_row()]
            seen.append(self.current_row())
            if adds and len(seen) == 1:
                rng.choice([self.add, self.add, self.aim])()

        found = solver.solve(display=display, **keywords)
        status, may_stop = solver.status().exitstatus, "time_limit" in keywords
        if status is ExitStatus.UNSATISFIABLE:
            assert not found
            assert not allowed().any()
            if assumed:
                core = set(map(str, solver.get_core()))
                assert core <= {str(literal) for literal, _ in assumed}
                assert not allowed([pair for pair in assumed if str(pair[0]) in core]).any()
        elif not found:
            assert (status, may_stop) == (ExitStatus.UNKNOWN, True)
        else:
            assert allowed()[self.current_row()]
            assert self.current_row() == seen[-1] or self.is_cpsat
        if found and self.costs is not None:
            cost, best = self.costs[self.current_row()], self.costs[allowed()].min()
            assert self.sign * solver.objective_value() == cost
            assert may_stop or status is ExitStatus.OPTIMAL
            bound = solver.objective_bound()
            assert bound is None or self.sign * bound <= best
            assert status is not ExitStatus.OPTIMAL or cost == best == self.sign * bound
            assert adds or (np.diff(self.costs[seen]) < 0).all()

    def enumerate(self):
        rng, keywords, seen = self.rng, self.keywords(), []
        if self.feasible.sum() > 40 or rng.random() < 0.2:
            keywords["solution_limit"] = rng.randint(1, 9)
        adds = not self.is_cpsat and rng.random() < 0.3
        self.calls.append(("solveAll", keywords))
        wanted = self.feasible
        if self.costs is not None and wanted.any():
            wanted = wanted & (self.costs == self.costs[wanted].min())

        def display():
            assert (wanted & self.feasible)[self.current_row()]
            seen.append(self.current_row())
            if adds and len(seen) <= 2:
                self.add()

        assert self.solver.solveAll(display=display, **keywords) == len(seen) == len(set(seen))
        status = self.solver.status().exitstatus
        if status in (ExitStatus.OPTIMAL, ExitStatus.UNSATISFIABLE):
            assert set(seen) >= set(np.flatnonzero(wanted & self.feasible))
            assert bool(seen) == (status is ExitStatus.OPTIMAL)
        else:
            assert "time_limit" in keywords or len(seen) == keywords.get("solution_limit")


@pytest.mark.parametrize(
    ("name", "count"),
    [
        pytest.param("selnet", 300, id="default"),
        pytest.param("selnet:cadical195", 100, id="cadical"),
        pytest.param("selnet_ortools", 40, id="ortools"),
        pytest.param("selnet_race", 25, id="race"),
    ],
)
def test_sequences(name, count, monkeypatch):
    count, _, first = os.environ.get("SELNET_SEQUENCES", str(count)).partition(":")
    clock = TickingClock(monkeypatch)
    for seed in range(int(first or 0), int(first or 0) + int(count)):
        sequence = Sequence(name, seed, clock)
        try:
            sequence.run()
        except Exception as error:
            story = "\n".join(map(str, [sequence.options, *sequence.calls]))
            raise AssertionError(f"seed {seed}:\n{story}") from error

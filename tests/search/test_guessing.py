"""Narrowed domains, names for sums and guesses never hide a part of the model from later calls."""

import os
import random
import threading

import cpmpy as cp
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.solver_interface import ExitStatus
from helpers.truth import RELATIONS, brute_force, enumerated, seeds, values_of

import cpmpy_selnet as sn
from cpmpy_selnet.frontends.translation import variables as encodings
from cpmpy_selnet.search import guessing
from cpmpy_selnet.search.oracle import Oracle
from cpmpy_selnet.search.reports import Request, once
from cpmpy_selnet.solvers.sat import copies
from cpmpy_selnet.solvers.sat.solver import searched_model
from cpmpy_selnet.support.stopping import Stop, Stopped

SEEDS = seeds(10, int(os.environ.get("SELNET_SEEDS", 60)))
# In the oracle's work. The second is for a hint that is taken, and is far from the optimum.
SMALL_ENCODING, POOR_START = 15_000, 250_000


class System:
    """Three free integers and a Boolean, and two variables that equalities may define."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.free = [cp.intvar(low := rng.randint(-2, 1), low + 3, name=name) for name in "xyz"]
        self.p = cp.boolvar(name="p")
        self.names = [cp.intvar(-3, 4, name="s"), cp.intvar(0, 5, name="t")]
        self.variables = [*self.free, self.p, *self.names]

    def total(self, most=3):
        terms = self.rng.sample(self.variables, self.rng.randint(1, most))
        return cp.sum([self.rng.choice([1, 1, -1, 2]) * x for x in terms]) + self.rng.randint(-1, 1)

    def constraint(self):
        rng = self.rng
        x, y, z = rng.sample(self.free + self.names, 3)
        return rng.choice(
            [
                *[lambda: rng.choice(self.names) == self.total()] * 4,
                *[lambda: rng.choice(list(RELATIONS.values()))(self.total(), self.total(1))] * 3,
                lambda: self.p.implies(x + 2 <= y),
                lambda: cp.InDomain(x, rng.sample(range(-3, 6), 6)),
                lambda: cp.Table([x, y], [rng.sample(range(-1, 4), 2) for _ in range(9)]),
                lambda: cp.AllDifferent(x, y, z),
                lambda: cp.NoOverlap([x, y], [2, 1]),
                lambda: cp.Cumulative([x, y, z], [2, 1, 2], None, [1, 2, 1], 2),
                lambda: x == rng.choice([cp.max([y, z]), y * z, cp.Element([3, 0, 1], y), y // 2]),
            ]
        )()


@pytest.mark.parametrize("seed", SEEDS)
def test_calls_one_after_another(seed, monkeypatch):
    system = System(seed)
    rng, variables = system.rng, system.variables
    if seed % 2:  # small domains count as wide
        for name, value in ("NARROW_DOMAIN", 0), ("WIDE_MODEL", 0), ("WIDEST_UNARY", 3):
            monkeypatch.setattr(copies, name, value)
        narrowing = {"WIDE_MODEL": 1, "WORTHWHILE": 1, "WORTH_A_NEW_COPY": 2, "REACHES": (1, 2)}
        for name, value in narrowing.items():
            monkeypatch.setattr(guessing, name, value)
    if seed % 3 == 0:
        for name in ("ALWAYS_UNARY", "UNARY_ALLOWANCE"):
            monkeypatch.setattr(encodings, name, 4)
    solver = sn.CPM_selnet(cp.Model([x >= x.lb for x in variables]))
    solutions = list(brute_force([], variables))

    def value(expr, values):
        for x, own in zip(variables, values, strict=True):
            x._value = own
        return cp.expressions.utils.argval(expr)

    for turn in range(4):
        for constraint in (system.constraint() for _ in range(rng.randint(0, 2))):
            solver += constraint
            solutions = [values for values in solutions if value(constraint, values)]
        if rng.random() < 0.5:
            guess = [rng.randint(x.lb, x.ub) for x in variables]
            solver.solution_hint(variables, rng.choice([guess, rng.choice(solutions or [guess])]))
        if turn < seed % 4 - 1:
            assert solver.solve() == bool(solutions)
            assert not solutions or values_of(variables) in solutions
            continue
        objective, best = rng.choice([*system.names, system.total()]), rng.choice([min, max])
        solver.objective(objective, minimize=best is min)
        for assumed in rng.sample([[], [system.p], [~system.p]], 2):
            costs = {s: value(objective, s) for s in solutions if value(cp.all(assumed), s)}
            assert solver.solve(assumptions=assumed) == bool(costs)
            status = solver.status().exitstatus
            assert status is (ExitStatus.OPTIMAL if costs else ExitStatus.UNSATISFIABLE)
            if costs:
                found = costs[values_of(variables)]
                assert found == solver.objective_value() == best(costs.values())
                assert found == solver.objective_bound()
    costs = {values: value(objective, values) for values in solutions}
    optimum = best(costs.values(), default=None)
    assert sorted(enumerated(solver, variables)) == [s for s in costs if costs[s] == optimum]


def test_a_table_under_a_guard_follows_its_rows():
    x, p = cp.intvar(0, 1000, shape=2), cp.boolvar()
    solver = sn.CPM_selnet(cp.Model(p.implies(cp.Table(x, [[3, 900], [700, 5]])), x[0] > 3))
    assert (solver.solve(assumptions=[p]), values_of(x)) == (True, (700, 5))
    assert solver.native_model.nof_clauses() < 2100  # 2000 are the two variables' own


@pytest.mark.parametrize("low", [0, -(10**6), 5000])
def test_many_wide_variables_that_only_have_to_differ(low):
    x = cp.intvar(low, low + 10**6, shape=30)
    solver = sn.CPM_selnet(cp.Model(cp.AllDifferent(x)))
    assert solver.solve()
    assert len(set(values_of(x))) == 30


def test_a_job_shop_with_a_loose_horizon():
    start, lengths = cp.intvar(0, 10**6, shape=(2, 2)), [[300, 200], [400, 100]]
    machines = [cp.NoOverlap(start[:, m], [job[m] for job in lengths]) for m in range(2)]
    order = [start[j, 0] + lengths[j][0] <= start[j, 1] for j in range(2)]
    end = cp.max([start[j, 1] + lengths[j][1] for j in range(2)])
    solver = sn.CPM_selnet(cp.Model(machines, order, minimize=end))
    assert (solver.solve(), solver.objective_value()) == (True, 800)
    solver += start[0, 0] >= 500_000
    assert (solver.solve(), solver.objective_value()) == (True, 500_500)


class Effort:
    """The oracles' work and the passes over the model. Far too many passes end the search."""

    def __init__(self, monkeypatch):
        self.oracles, self.passes = {}, 0
        solve, summary = Oracle.solve, copies.NarrowedCopies.summary

        def solving(oracle, *arguments):
            if oracle.backend.refusal is NotSupportedError:  # and so not a neighbourhood's
                start = oracle.work if oracle.backend.effort[0] else 0
                self.oracles.setdefault(id(oracle), (oracle, start))
            return solve(oracle, *arguments)

        def summarising(*arguments):
            self.passes += 1
            assert self.passes < 100, "the guesses crawl"
            return summary(*arguments)

        monkeypatch.setattr(Oracle, "solve", solving)
        monkeypatch.setattr(copies.NarrowedCopies, "summary", summarising)

    def of(self, solver):
        """Solve, and return the status, the value and the work."""
        self.oracles, self.passes = {}, 0
        solver.solve()
        work = sum(oracle.work - start for oracle, start in self.oracles.values())
        return solver.status().exitstatus, solver.objective_value(), work


@pytest.fixture
def effort(monkeypatch):
    return Effort(monkeypatch)


def three_in_a_row():
    a, b, c = x = cp.intvar(0, 10**7, shape=3)
    return x, cp.Model(a < b, b < c, maximize=a + b)


def test_a_stale_guess_costs_nothing(effort):
    x, model = three_in_a_row()
    solver = sn.CPM_selnet(model)
    assert effort.of(solver)[:2] == (ExitStatus.OPTIMAL, 2 * 10**7 - 3)
    solver += x[2] <= 100
    model += x[2] <= 100
    assert effort.of(solver) == effort.of(sn.CPM_selnet(model))
    assert solver.objective_value() == 197


def test_a_hint_that_is_no_solution_costs_next_to_nothing(effort):
    x, model = three_in_a_row()
    model += x[2] <= 100
    solver = sn.CPM_selnet(model)
    solver.solution_hint(x, [10**7 - 2, 10**7 - 1, 10**7])
    status, value, work = effort.of(solver)
    assert (status, value) == (ExitStatus.OPTIMAL, 197)
    assert work < 1.5 * effort.of(sn.CPM_selnet(model))[2]


@pytest.mark.parametrize("seed", seeds(2, 20))
def test_sequences_on_wide_domains_take_about_the_work_of_a_fresh_solver(seed, effort):
    rng, top = random.Random(seed), 10**7
    x = cp.intvar(0, top, shape=4)
    model = cp.Model(x[0] + 3 <= x[1], x[1] + 5 <= x[3], x[2] < x[3], cp.AllDifferent(x))
    if seed % 4:
        model.objective(rng.choice([x[3], x[0] + x[1], x[1] + x[3]]), minimize=seed % 4 > 1)
    solver, work_allowed = sn.CPM_selnet(model), 0
    for _ in range(4):
        low, high = sorted(rng.randrange(10 ** rng.randint(2, 7)) for _ in range(2))
        constraint = rng.choice([x[0] >= low, x[3] <= high, x[1] - x[0] >= low % 50])
        if sn.CPM_selnet(cp.Model(model.constraints, constraint)).solve():
            model += constraint
            solver += constraint
        if rng.random() < 0.7:
            work_allowed += POOR_START
            start = rng.choice([0, low, top - 40])
            solver.solution_hint(x, [start + rng.choice([0, 10]) + 9 * i for i in (0, 1, 1, 3)])
        *answer, work = effort.of(solver)
        assert all(constraint.value() for constraint in model.constraints)
        passes = effort.passes
        *expected, fresh_work = effort.of(sn.CPM_selnet(model))
        assert answer == expected
        assert passes <= effort.passes + 4 + top.bit_length()  # a look for each halving
        work_allowed += 2 * fresh_work + SMALL_ENCODING
        work_allowed -= work
        assert work_allowed >= 0


def shop(duration=30):
    start = cp.intvar(0, 10**6, shape=4)
    return start, cp.Model(cp.NoOverlap(start, [duration] * 4), minimize=cp.max(start))


def ceilings_tried(monkeypatch):
    search, tried = copies.NarrowedCopies.search_within, []

    def searching(self, domains, request):
        tried.append(domains.guess.ceiling)
        assert len(tried) < 12, "the guesses crawl"
        return search(self, domains, request)

    monkeypatch.setattr(copies.NarrowedCopies, "search_within", searching)
    return tried


def test_the_ceiling_doubles_until_there_is_a_solution(monkeypatch):
    (_, model), tried = shop(duration=5000), ceilings_tried(monkeypatch)
    monkeypatch.setattr(guessing, "GUESS_CONFLICTS", 50)
    first = next(sn.CPM_selnet(model)._search(Request(Stop())))
    assert tried == [tried[0] * 2**times for times in range(len(tried))]
    assert tried[0] < 15_000 <= first.value <= tried[-1]


def test_a_far_better_solution_gets_a_narrower_copy(monkeypatch):
    (_, model), tried = shop(), ceilings_tried(monkeypatch)
    assert model.solve(solver="selnet")
    assert 90 == model.objective_value() <= tried[-1] <= tried[0] // 4


@pytest.mark.parametrize(
    ("spacing", "is_used"),
    [(40, True), (300_000, False), (31, False)],
    ids=["good", "poor", "false"],
)
def test_a_hint_is_the_first_ceiling_only_if_it_is_good(spacing, is_used, monkeypatch):
    (start, model), tried = shop(), ceilings_tried(monkeypatch)
    model += start[1] >= 35
    solver = sn.CPM_selnet(model)
    solver.solution_hint(start, [spacing * i for i in range(4)])
    assert (solver.solve(), solver.objective_value()) == (True, 90)
    hinted = next(ceiling for ceiling in tried if ceiling is not None)
    tried.clear()
    assert model.solve(solver="selnet")
    assert hinted == (3 * spacing if is_used else tried[0])


def test_the_next_search_carries_on_with_the_same_copy():
    start, model = shop()
    solver = sn.CPM_selnet(model)
    assert solver.solve()
    copy = searched_model(solver)
    solver += start[0] >= 5
    assert (solver.solve(), solver.objective_value()) == (True, 90)
    assert searched_model(solver) is copy


def test_a_kept_copy_gets_the_bound_that_new_constraints_give():
    x = cp.intvar(0, 10**6, shape=3)
    solver = sn.CPM_selnet(cp.Model(x[0] < x[1], x[1] < x[2], minimize=x[1] + x[2]))
    assert solver.solve()
    copy, bounds = searched_model(solver), []
    solver += x[0] >= 4
    assert solver.solve(display=lambda: bounds.append(solver.objective_bound()))
    assert searched_model(solver) is copy
    assert set(bounds) == {solver.objective_value()} == {11}


def test_a_hint_that_is_a_solution_is_the_answer_on_wide_domains():
    x = cp.intvar(0, 10**6, shape=3)
    solver = sn.CPM_selnet(cp.Model(cp.AllDifferent(x)))
    for values in (7, 500_000, 90_000), (3, 2, 999_999):
        solver.solution_hint(x, values)
        assert (solver.solve(), values_of(x)) == (True, values)


def test_a_rival_is_heard_under_a_guess():
    (start, model), waiting = shop(), []
    solver, rivals = sn.CPM_selnet(model), list(zip(start, (60, 0, 90, 30), strict=True))
    poor = list(zip(start, (0, 100, 200, 300), strict=True))
    hint = once(poor, lambda: waiting.pop() if waiting else ())
    reports = solver._search(Request(Stop(), hint=hint, bound=lambda: 90))
    assert [next(reports)[1:3] for _ in range(2)] == [(300, None), (300, 90)]
    waiting.append(rivals)
    [last] = reports
    assert [value for _, value in last.solution()] == [60, 0, 90, 30]


def test_guessing_looks_at_the_stop_and_leaves_the_caller_free(monkeypatch):
    x = cp.intvar(0, 10**6, shape=50)
    solver = sn.CPM_selnet(cp.Model(x[1:] >= x[:-1] + 3, minimize=x[-1]))
    learn, stop, endings = copies.Domains.learn, Stop(), []

    def learning(*arguments):
        stop.request()
        with pytest.raises(Stopped):
            learn(*arguments)
        endings.append(threading.current_thread())
        raise Stopped

    with monkeypatch.context() as patch:
        patch.setattr(copies.Domains, "learn", learning)
        assert not list(solver._search(Request(stop)))
        solver._worker.join(Stop())
    assert len(endings) == 1
    assert endings[0] is not threading.current_thread()
    assert (solver.solve(), solver.objective_value()) == (True, 147)


def test_even_a_poor_hint_is_the_first_solution():
    a, b = x = cp.intvar(0, 10**7, shape=2)
    solver, seen = sn.CPM_selnet(cp.Model(a + 3 <= b, minimize=b)), []
    solver.solution_hint(x, [5 * 10**6, 9 * 10**6])
    assert solver.solve(display=lambda: seen.append(list(x.value())))
    assert (seen[0], seen[-1], solver.objective_bound()) == ([5 * 10**6, 9 * 10**6], [0, 3], 3)

"""``sn.Solver`` against brute force, MiniCard, and PySAT's own class."""

import os
import random
import signal
import threading
from itertools import combinations, product
from math import inf

import numpy as np
import pytest
from helpers.truth import NETWORKS, seeds
from helpers.tuning import ALWAYS_HARD, tuned
from pysat import solvers
from pysat.card import CardEnc, EncType
from pysat.engines import Propagator
from pysat.formula import CNFPlus

import cpmpy_selnet as sn
from cpmpy_selnet.backends.pysat import usable_solvers
from cpmpy_selnet.backends.pysat.catalogue import ALIASES
from cpmpy_selnet.search.tuning import Hardness, Relaxing, Tuning

NAMES = [ALIASES[name][-1] for name in usable_solvers()]
INCREMENTAL = [name for name in NAMES if not name.startswith("kissat")]


def weight(true, lits, weights):
    return sum(w for x, w in zip(lits, weights or [1] * len(lits), strict=True) if x in true)


def week(solver, people, needed, guards=False):
    """Each works at most five days of seven. With guards, day d needs its people if 1000 + d."""
    cell = np.arange(1, 7 * people + 1).reshape(people, 7)
    for row in cell:
        solver.add_atmost(row, 5)
    for day, column in enumerate(cell.T.tolist()):
        lits, weights = [-x for x in column], [1] * people
        if guards:
            solver.add_atmost([*lits, 1000 + day], people, [*weights, needed])
        else:
            solver.add_atmost(lits, people - needed)
    return solver


def squares(solver, cells):
    """So many cells of a 7 by 7 grid, no four of them the corners of a square. 32 are possible."""
    x = np.arange(1, 50).reshape(7, 7).tolist()
    for d, r, c in product(range(1, 7), range(7), range(7)):
        if max(r, c) + d < 7:
            solver.add_clause([-x[r][c], -x[r + d][c], -x[r][c + d], -x[r + d][c + d]])
    solver.add_atmost(range(-49, 0), 49 - cells)
    return solver


def endless(solver):
    """Pigeons in clauses, which no step of ours helps with, and a count that does not matter."""
    holes = np.arange(1, 15 * 14 + 1).reshape(15, 14)
    solver.append_formula(holes.tolist())
    solver.append_formula([-a, -b] for h in holes.T.tolist() for a, b in combinations(h, 2))
    solver.append_formula([[1000 + x, 1001 + x] for x in range(3000)])
    solver.add_atmost(range(501, 520), 7)
    return solver


@pytest.mark.parametrize("seed", seeds(120, 600))
def test_random_calls_against_brute_force_and_minicard(seed):
    rng, name = random.Random(seed), INCREMENTAL[seed % len(INCREMENTAL)]
    options = {"network": rng.choice(NETWORKS)} if seed % 5 == 0 else {}
    ours, minicard = sn.Solver(name, **options), solvers.Solver("minicard")
    ours.add_clause([1, -1])  # PySAT's MapleSAT crashes if it has no variable.
    if seed % 3:
        tuned(ours, ALWAYS_HARD)
    top, points = 6, [set(p) for p in product(*((x, -x) for x in range(1, 11)))]

    def literals(count):
        return [x * rng.choice([1, -1]) for x in rng.sample(range(1, top + 1), count)]

    for _ in range(rng.randint(4, 14)):
        top, step = min(top + (rng.random() < 0.4), 10), rng.random()
        if step < 0.2:
            clause = literals(rng.randint(1, 4))
            ours.add_clause(clause), minicard.add_clause(clause)
            points = [p for p in points if p.intersection(clause)]
        elif step < 0.55:
            lits = literals(rng.randint(3, top)) + literals(rng.random() < 0.2)
            weights = [rng.randint(-3, 9) for _ in lits] if rng.random() < 0.3 else []
            k = weight(rng.choice(points or [set()]), lits, weights) - (rng.random() < 0.3)
            ours.add_atmost(lits, k, weights)
            points = [p for p in points if weight(p, lits, weights) <= k]
            if weights or k < 0 or len(set(map(abs, lits))) < len(lits):
                minicard.append_formula([[-x for x in p] for p in _breaking(lits, weights, k)])
            else:
                minicard.add_atmost(lits, k)
        else:
            assumed = literals(rng.randint(0, 3))
            left = [p for p in points if p.issuperset(assumed)]
            assert ours.solve(assumed) is ours.get_status() is minicard.solve(assumed) is bool(left)
            if left:
                model = ours.get_model()
                assert list(map(abs, model)) == list(range(1, len(model) + 1))
                assert len(model) <= top
                assert any(p.issuperset(model) for p in left)
            else:
                core = ours.get_core() or []
                assert set(core) <= set(assumed)
                assert not any(p.issuperset(core) for p in points)
    ours.add_clause([top, -top, *range(1, top)])
    ours.add_atmost(range(1, top + 1), top)
    shown = sorted(rng.sample(range(1, top + 1), 4))
    expected = {tuple(x if x in p else -x for x in shown) for p in points}
    assert sorted(map(tuple, ours.enum_models(projection=shown))) == sorted(expected)


def _breaking(lits, weights, k):
    every = product(*((x, -x) for x in set(map(abs, lits))))
    return [point for point in every if weight(point, lits, weights) > k]


def test_each_of_pysats_methods_works_or_is_refused():
    arguments = {
        **dict.fromkeys(("add_clause", "add_xor_clause", "set_phases"), ([1, 2],)),
        **dict.fromkeys(("observe", "ignore", "is_decision", "dec_budget"), (1,)),
        **{"add_atmost": ([1, 2, 9], 2), "append_formula": ([[1, 2]],), "configure": ({},)},
    }
    methods = {name for name in vars(solvers.Solver) if name[0] != "_"} - {"connect_propagator"}
    methods -= {"set_xscope", "xpin", "xunpin"}  # Only some releases have these, and only for Ergo.
    refused = set()
    for name, method in product(("glucose4", "minisat22", "cadical153"), sorted(methods)):
        with sn.Solver(name) as solver:
            solver.add_atmost(range(1, 10), 3)
            try:
                getattr(solver, method)(*arguments.get(method, ()))
            except NotImplementedError:
                refused.add(method)
            if method != "delete":
                assert (solver.solve([1, 2, 3]), solver.solve([1, 2, 3, 4])) == (True, False)
    assert refused.isdisjoint({"add_atmost", "activate_atmost", "interrupt", "nof_clauses"})


@pytest.mark.parametrize("name", NAMES)
def test_a_cnfplus_with_native_counts_on_every_solver(name):
    formula = CardEnc.equals(range(1, 13), 5, encoding=EncType.native)
    formula.extend([[1], [2], [-3]])
    formula.append([[4, 5, 6], 4, [2, 3, 4]], is_atmost=True)
    with sn.Solver(name, bootstrap_with=formula, native_card=True) as solver:
        assert solver.supports_atmost()
        assert solver.solve()
        model = solver.get_model()
    assert (len(model), model[:3], sum(x > 0 for x in model)) == (12, [1, 2, -3], 5)
    assert weight(model, [4, 5, 6], [2, 3, 4]) <= 4
    assert solver.solve() is solver.get_model() is solver.add_clause([1]) is None


@pytest.mark.parametrize("name", ["m22", "glucose4", "cadical195"])
def test_counts_in_two_directions_are_added_up(name):
    solver = week(sn.Solver(name), 30, 22)
    assert (solver.solve(), solver.statistics()["answered_by"]) == (False, "relaxation")
    solver, days = week(sn.Solver(name), 30, 22, guards=True), list(range(1000, 1007))
    assert (solver.solve([2000, *days]), sorted(solver.get_core())) == (False, days)
    assert solver.solve(days[1:])


@pytest.mark.parametrize("name", ["m22", "glucose4", "cadical195"])
def test_the_solver_goes_on_after_reencoding(name):
    solver = sn.Solver(name, use_timer=True)
    assert not squares(solver, 32).solve([1, 7, 43, -25, 2, 3, 4, 5, 6])
    solver.add_atmost([*range(-49, 0), 80], 17)
    assert not solver.solve([80])
    assert solver.statistics()["network"] == "auto"
    assert solver.time_accum() >= solver.time() > 0
    assert solver.accum_stats()["conflicts"] > 200
    solver.add_clause([-90, 91])
    assert solver.solve([90])
    assert {-80, 90, 91} <= set(solver.get_model())
    assert len(solver.get_model()) == solver.nof_vars() == 91


@pytest.mark.parametrize("name", ["m22", "glucose4", "cadical195"])
def test_phases_outlast_reencoding(name):
    solver = tuned(sn.Solver(name), Tuning(Hardness(0, 0), Relaxing(patience=inf)))
    solver.add_clause([30, 31, 32, 33])
    solver.set_phases([30, -31])
    solver.add_atmost(range(1, 10), 4)
    solver.add_atmost(range(10, 19), 4)
    solver.nof_clauses()
    solver.set_phases([32, -33])
    assert (solver.solve(), solver.statistics()["network"]) == (True, "auto")
    assert solver.get_model()[29:] == [30, -31, 32, -33]


def test_calls_with_small_budgets_reach_the_answer():
    solver, calls = squares(sn.Solver("glucose4"), 33), 0
    while (answer := solver.conf_budget(3000) or solver.solve_limited()) is None:
        calls += 1
    assert (answer, 0 < calls < 60) == (False, True)


def test_a_named_network_stays():
    solver = squares(sn.Solver("glucose4", network="odd_even"), 33)
    assert (solver.solve(), solver.statistics()["network"]) == (False, "odd_even")


def test_propagation_sees_waiting_counts_and_shows_only_the_users_variables():
    solver = sn.Solver("glucose4")
    solver.add_atmost(range(1, 10), 2)
    assert 20 < solver.nof_clauses() <= solver.statistics()["clauses"]
    solver.add_clause([9, 10])
    is_consistent, implied = solver.propagate([1, 2])
    assert (is_consistent, sorted(implied)) == (True, [*range(-9, -2), 1, 2, 10])
    assert solver.add_clause([1], no_return=False)
    assert solver.add_atmost([-2, -3, 11], 0, no_return=False) is False


def test_a_propagator_sees_the_old_variables():
    class NotBoth(Propagator):
        waiting = ()

        def check_model(self, model):
            self.waiting = [-1, -2] if {1, 2} <= set(model) else []
            return not self.waiting

        def add_clause(self):
            clause, self.waiting = list(self.waiting), []
            return clause

        def propagate(self):
            return []

    solver = sn.Solver("cadical195")
    solver.add_atmost(range(-8, 0), 6)
    solver.connect_propagator(NotBoth())
    solver.observe(1), solver.observe(2)
    with pytest.raises(NotImplementedError, match="cannot see variable 9"):
        solver.observe(9)
    assert (solver.solve(range(-8, -2)), solver.solve(range(-8, -3))) == (False, True)


@pytest.mark.parametrize("name", ["m22", "cadical195"])
def test_a_budget_covers_the_whole_call(name):
    solver = squares(sn.Solver(name), 33)
    solver.conf_budget(400)
    assert solver.solve_limited() is solver.get_status() is solver.get_model() is None
    assert 50 < solver.accum_stats()["conflicts"] < 450
    solver.conf_budget(-1)
    assert solver.solve_limited() is False


def test_a_budget_of_propagations_ends_a_call_too():
    solver = squares(sn.Solver(), 33)
    solver.prop_budget(1000)
    assert (solver.solve_limited(), solver.solve()) == (None, False)


@pytest.mark.parametrize("name", ["m22", "glucose4", "cadical195"])
def test_an_interrupt_holds_until_it_is_cleared(name):
    solver = endless(sn.Solver(name))
    (timer := threading.Timer(0.2, solver.interrupt)).start()
    assert solver.solve_limited(expect_interrupt=True) is None
    timer.join()
    assert solver.solve_limited([1, 15]) is None
    assert solver.solve([1, 15]) is False
    solver.clear_interrupt()
    assert solver.solve_limited([1, 15]) is False


@pytest.mark.posix
def test_ctrl_c_leaves_the_solver_and_the_handler_as_they_were():
    solver, handler = endless(sn.Solver("glucose4")), signal.getsignal(signal.SIGINT)
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        solver.solve()
    assert signal.getsignal(signal.SIGINT) is handler
    assert solver.solve([1, 15]) is False


@pytest.mark.parametrize("has_count", [False, True])
@pytest.mark.parametrize("name", ["glucose4", "cadical195", "lingeling"])
@pytest.mark.parametrize(
    ("method", "arguments", "cause"),
    [
        ("add_clause", ([-1, 0],), "literal 0"),
        ("add_clause", ([-1, 2.5],), "must be an integer"),
        ("add_clause", ([-1, 2**40],), "past"),
        ("add_clause", (3,), "iterable"),
        ("add_atmost", ([1, "2"], 0), "must be an integer"),
        ("add_atmost", ([1, 2], 0.5), "k must be an integer"),
        ("add_atmost", ([1, 2], 0, [1]), "2 literals, but 1 weights"),
        ("add_atmost", (range(1, 99), 30), "max_clauses"),
        ("append_formula", ([[-1], [[1, 2], 0], [0]],), "literal 0"),
        ("append_formula", ([[-1], [range(1, 99), 30]],), "max_clauses"),
        ("append_formula", (7,), "iterable of clauses"),
    ],
)
def test_a_bad_argument_leaves_the_solver_as_it_was(name, has_count, method, arguments, cause):
    solver = sn.Solver(name, bootstrap_with=[[1, 2]], max_clauses=200)
    if has_count:
        solver.add_atmost([1, 2], 2)
    with pytest.raises((TypeError, ValueError), match=cause):
        getattr(solver, method)(*arguments)
    solver.add_clause([np.int64(-2), np.int64(-1)])
    assert sorted(solver.enum_models()) == [[-1, 2], [1, -2]]


def test_what_cannot_go_with_counts_is_refused():
    with pytest.raises(NotImplementedError, match="proof"):
        sn.Solver("glucose4", with_proof=True).add_atmost([1, 2, 3], 1)
    with pytest.raises(ValueError, match="unknown network"):
        sn.Solver(network="best")
    solver = sn.Solver("glucose4", bootstrap_with=[[1], [-1, 2], [-1, -2]], with_proof=True)
    assert (solver.solve(), solver.supports_atmost()) == (False, False)


@pytest.mark.posix
def test_kissat_gets_one_call_without_assumptions():
    solver = sn.Solver("kissat404", bootstrap_with=CNFPlus(from_string="p cnf+ 9 1\n1 2 3 <= 1"))
    with pytest.raises(NotImplementedError, match="assumptions"):
        solver.solve([1, 2])
    assert solver.solve()
    with pytest.raises(NotImplementedError, match="again"):
        solver.add_clause([1])


def test_a_clause_is_copied_when_it_is_added():
    solver, clause = tuned(sn.Solver(), ALWAYS_HARD), [1, 2]
    solver.add_clause(clause)
    clause[:] = [-1]
    solver.add_atmost(range(1, 10), 3)
    assert (solver.solve([1]), solver.solve([-1, -2])) == (True, False)

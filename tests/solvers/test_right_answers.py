"""Small inputs on which CPMpy, its ``ortools`` interface or a race can go wrong in silence."""

import os
import random
import subprocess
import sys
from itertools import product
from operator import getitem

import cpmpy as cp
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.solvers.solver_interface import ExitStatus
from helpers.sides import make_win

import cpmpy_selnet as sn
from cpmpy_selnet.frontends.expressions.intake import DEEPEST

p = cp.boolvar(name="p")
x, y = cp.intvar(0, 1, shape=2, name="bit")
u, v = cp.intvar(0, 2, shape=2, name="trit")
MOVES = [("a", 0, "a"), ("a", 1, "b"), ("b", 0, "a")]
TASKS = [cp.intvar(low, 1, shape=2, name=name) for name, low in (("s", 0), ("d", -1), ("e", 0))]
COUNTS = [
    (cp.Inverse([x, -1], [0, y]), 0),
    (cp.Inverse([x, 2], [y, 0]), 0),
    (cp.Inverse([p, x], [y, 0]), 1),
    (p | cp.Circuit(-1, x), 2),
    (cp.Table([u, 1], [[0, 1], [1, 0], [2, 1]]), 2),
    (cp.intvar(0, 3, name="dividend") % cp.intvar(0, 0, name="zero") == 1, 0),
    (cp.ShortTable([u, v], [[0, "*"], ["*", 0]]), 5),
    (p.implies(cp.Regular([x, y], MOVES, "a", ["b"])), 5),
    (~cp.Regular([x], MOVES[:2], "a", ["b"]), 1),
    (p | cp.NoOverlapOptional(*TASKS, cp.boolvar(shape=2, name="present")), 800),
]
ON_CPSAT = pytest.mark.parametrize("name", ["selnet_ortools", "selnet_race"])


def knapsack(n):
    rng, taken = random.Random(1), cp.boolvar(shape=n)
    rows = [[rng.randint(1, 1000) for _ in taken] for _ in range(4)]
    fits = [cp.sum(taken * row) <= sum(row) // 2 for row in rows[:3]]
    return cp.Model(fits, maximize=cp.sum(taken * rows[3]))


def nest(depth):
    inner, *others = cp.intvar(0, 2, shape=depth + 1)
    for other in others:
        inner = cp.Maximum([inner, other])
    return inner, others


@pytest.mark.parametrize(("constraint", "count"), COUNTS, ids=range(len(COUNTS)))
def test_a_global_means_its_value(solver_for, constraint, count):
    assert solver_for(constraint).solveAll() == count


@pytest.mark.parametrize(("constraint", "count"), COUNTS, ids=range(len(COUNTS)))
def test_a_global_means_its_value_in_a_file(constraint, count, tmp_path):
    sn.write_dimacs(cp.Model(constraint), tmp_path / "f.cnf", full_encoding=True)
    assert sn.load(tmp_path / "f.cnf").solveAll(solver="selnet") == count


def test_the_cumulative_of_xcsp3_heeds_its_demands(solver_for):
    xcsp3 = pytest.importorskip("cpmpy.tools.xcsp3.globals")
    start, end = (cp.intvar(0, 9, shape=2) for _ in range(2))
    assert solver_for(xcsp3.DynamicCumulative(start, [9, 9], end, [2, 1], 3)).solve()
    assert not solver_for(xcsp3.DynamicCumulative(start, [9, 9], end, [2, 2], 3)).solve()
    with pytest.raises(NotSupportedError, match="negative demand"):
        solver_for(xcsp3.DynamicCumulative(start, [9, 9], end, [2, -1], 3))


def test_a_deep_nest(solver_for):
    largest, variables = nest(200)
    assert solver_for(largest == 2, variables[0] == 2).solve()
    assert not solver_for(largest == 1, variables[0] == 2).solve()


def test_a_nest_past_the_limit_is_refused(solver_for):
    formula = p
    for _ in range(DEEPEST):
        formula = p.implies(formula)
    with pytest.raises(NotSupportedError, match="10,000 deep"):
        solver_for().add(formula)


def test_a_refused_add_leaves_nothing_behind(solver_for):
    solver = solver_for()
    with pytest.raises((AttributeError, NotSupportedError)):
        solver.add([~p, cp.DirectConstraint("no_such", [p])])
    assert solver.add(p).solve()


def test_assumptions_and_workers_do_not_spoil_the_next_call(solver_for):
    solver = solver_for(~p, cp.sum(cp.boolvar(shape=6)) <= 3)
    assert not solver.solve(assumptions=[p])
    assert solver.solve(**({} if solver_for.name == "selnet" else {"num_workers": 2}))
    assert solver.solveAll() == 42


def test_a_core_that_presolve_finds(solver_for):
    b = cp.boolvar(shape=4)
    solver = solver_for(b[0] - 3 * b[1] - 4 * b[2] < -4)
    assert not solver.solve(assumptions=[b[1], ~b[2], ~b[3]])
    assert str(~b[2]) in map(str, solver.get_core())


def test_an_optimum_that_presolve_would_cut_off(solver_for):
    a, b = cp.intvar(-2, 1), cp.intvar(0, 2)
    solver = solver_for((a - b) % 2 != 0)
    solver.maximize(-8 * a - b)
    assert (solver.solve(), solver.objective_value()) == (True, 15)


@pytest.mark.parametrize("seed", range(8))
def test_an_optimum_on_several_workers(solver_for, seed):
    """Only these go wrong if CP-SAT is told to keep a model's symmetries through presolve."""
    rng = random.Random(seed)
    prices = [rng.sample(range(1, 100), 4) for _ in range(4)]
    depots, is_open, opened = cp.intvar(0, 3, shape=4), cp.boolvar(shape=4), cp.intvar(0, 3)
    paid = [cp.intvar(min(row), max(row)) for row in prices]
    solver = solver_for(cp.sum(is_open) == opened)
    for depot, price, row in zip(depots, paid, prices, strict=True):
        solver.add([is_open[depot] == 1, cp.Table([depot, price], list(map(list, enumerate(row))))])
    solver.add([cp.Count(depots, depot) <= 2 for depot in range(4)])
    solver.minimize(cp.sum(paid) + 30 * opened)
    least = min(
        sum(map(getitem, prices, choice)) + 30 * len(set(choice))
        for choice in product(range(4), repeat=4)
        if len(set(choice)) <= 3 and max(map(choice.count, choice)) <= 2
    )
    assert solver.solve(**({} if solver_for.name == "selnet" else {"num_workers": 8}))
    assert solver.objective_value() == least


@pytest.mark.parametrize(("step", "start"), list(product([2, 3, 8], [0, -5])))
@pytest.mark.parametrize("wide_step", [1, -4])
def test_a_product_of_factors_that_skip_values(solver_for, step, start, wide_step):
    """With an even step, no value sets the lowest bit of a factor."""
    x, y = cp.intvar(0, 4), cp.intvar(1, 40)
    area = (step * x + start) * (wide_step * y + 1)
    areas = {(step * a + start) * (wide_step * b + 1) for a in range(5) for b in range(1, 41)}
    limit = sorted(areas)[len(areas) // 3]
    solver = solver_for(area < limit)
    solver.maximize(area)
    assert solver.solve()
    assert solver.objective_value() == area.value() == max(a for a in areas if a < limit)


def test_a_few_values_of_a_wide_domain(solver_for):
    wide = cp.intvar(0, 300_000)
    assert solver_for(cp.InDomain(wide, [5, 77, 299_999]), wide > 5).solve()
    assert wide.value() in (77, 299_999)


def test_cp_sat_takes_variables_that_have_no_value_yet(monkeypatch):
    make_win("ortools", monkeypatch)
    model = knapsack(30)
    assert model.solve(solver="selnet_race")
    assert (model.status().exitstatus, model.objective_value()) == (ExitStatus.OPTIMAL, 12427)


@ON_CPSAT
def test_a_gap_limit_is_no_proof(name):
    solver = cp.SolverLookup.get(name, knapsack(60))
    assert solver.solve(relative_gap_limit=0.5)
    assert solver.objective_bound() >= 24274
    assert (solver.status().exitstatus is ExitStatus.OPTIMAL) <= (solver.objective_value() == 24274)


@ON_CPSAT
def test_a_float_objective(name):
    solver = cp.SolverLookup.get(name)
    solver.maximize(FloatSum([0.5], [p]))
    assert (solver.solve(), p.value()) == (True, True)


@ON_CPSAT
def test_a_bad_parameter_is_raised(name):
    with pytest.raises(TypeError):
        cp.Model(p).solve(solver=name, num_workers="two")


def test_an_optimum_under_our_own_bound_is_not_the_models(tmp_path):
    """The program gives two poor solutions, which make the search assume a rounded bound."""
    program = """
import pathlib, sys
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF
formula, calls = WCNF(from_file=sys.argv[2]), pathlib.Path(sys.argv[1])
calls.write_text(calls.read_text() + "|")
is_poor = len(calls.read_text()) <= 2
solution = RC2(formula).compute()
if is_poor:
    formula.append([-1])
    solution = RC2(formula).compute() or solution
print("s", "UNSATISFIABLE" if not solution else "SATISFIABLE" if is_poor else "OPTIMUM FOUND")
print(*(["v", *solution, 0] if solution else []))
"""
    (calls := tmp_path / "calls").touch()
    others = cp.boolvar(shape=70, name="x")
    model = cp.Model([p | other for other in others], minimize=1600 * p + 99 * cp.sum(others))
    command, seen = [sys.executable, "-c", program, str(calls), "{file}"], []
    solver = sn.CPM_selnet(model, "external", command=command, takes_wcnf=True)
    assert solver.solve(display=lambda: seen.append(solver.objective_value()))
    assert (seen[0], seen[-1], solver.status().exitstatus) == (6930, 1600, ExitStatus.OPTIMAL)


def test_selnet_gives_the_same_solutions_in_every_process():
    script = """
import cpmpy as cp, cpmpy_selnet
x = cp.intvar(0, 6, shape=6, name="x")
gaps = [abs(a - b) for a, b in zip(x, x[1:])]
model = cp.Model(cp.AllDifferent(x), cp.AllDifferent(gaps), minimize=cp.sum(gaps * x[1:]))
model.solve(solver="selnet", display=x)
"""
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": n}
        )
        for n in "12"
    )
    assert first == second
    assert first.count(b"\n") > 1


def test_pypblib_without_pindakaas(tmp_path):
    (tmp_path / "pypblib.py").write_text("pblib = None")
    script = (
        "import sys; sys.modules['pindakaas'] = None; import cpmpy as cp, cpmpy_selnet;"
        "assert cp.Model(cp.sum(cp.boolvar(shape=9)) == 4).solve(solver='selnet')"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 0

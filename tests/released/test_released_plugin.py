"""What commit 7de5f6e added: ``register``, boosting, guarded and growing bounds, and contenders."""

from itertools import product
from pathlib import Path

import cpmpy as cp
import pytest
from cpmpy.transformations.get_variables import get_variables_model
from helpers.truth import enumerated
from pysat.card import CardEnc
from pysat.formula import CNFPlus, IDPool
from pysat.solvers import Solver

import cpmpy_selnet as sn
from cpmpy_selnet.cli import main

STORED = Path(__file__).with_name("map1-7de5f6e.cnf")
OPTIONS = {"network": "odd_even", "full_encoding": True, "fuse": False, "max_clauses": 10**6}
EDGES = [(i, (i + step) % 12) for i in range(12) for step in (1, 2)]
COVERS = [
    on
    for on in product((0, 1), repeat=12)
    if sum(on) <= 9 and all(on[a] or on[b] for a, b in EDGES)
]


def cover():
    """At most nine of twelve nodes touch every edge. ``STORED`` is this model, boosted."""
    x = cp.boolvar(shape=12, name="x")
    return cp.Model([x[a] | x[b] for a, b in EDGES], cp.sum(x) <= 9)


def solutions(model):
    by_name = {x.name: x for x in get_variables_model(model)}
    return sorted(set(enumerated(sn.CPM_selnet(model), [by_name[f"x[{i}]"] for i in range(12)])))


def literals(values):
    return [x if value else -x for x, value in enumerate(values, 1)]


@pytest.mark.parametrize("options", [{}, OPTIONS])
def test_register_as_a_block_and_as_a_call(options):
    def top_variable():
        solver = cp.SolverLookup.get("pysat", cp.Model(cp.sum(cp.boolvar(shape=30)) <= 9))
        assert solver.solve()
        return solver.pysat_solver.nof_vars()

    plain = top_variable()
    with sn.register(**options):
        assert top_variable() != plain
        assert cover().solveAll(solver="pysat") == len(COVERS)
        sn.register(network="auto")
        sn.unregister()
        assert top_variable() != plain
        model = cover()
        model.minimize(cp.sum(get_variables_model(model)))
        assert (model.solve(solver="rc2"), model.objective_value()) == (True, 8)
    sn.unregister()
    assert top_variable() == plain


def test_boost_in_each_way_in(tmp_path):
    plain, path = tmp_path / "plain.cnf", tmp_path / "boosted.cnf"
    assert solutions(cp.Model(sn.decompose_cardinality(cover().constraints, boost=True))) == COVERS
    sn.write_dimacs(cover(), path, boost=True)
    assert solutions(sn.load(path)) == COVERS
    sn.write_dimacs(cover(), plain, boost=False)
    assert main(["encode", str(plain), "--boost", "-o", str(path)]) == 0
    assert solutions(sn.load(path)) == COVERS


def test_a_stored_boosted_export_has_its_solutions_and_keeps_its_shown_variables(tmp_path):
    assert solutions(sn.load(STORED)) == COVERS
    assert main(["encode", str(STORED), "-o", str(tmp_path / "again.cnf")]) == 0
    assert "\nc p show 1 2 3 4 5 6 7 8 9 10 11 12 0\n" in (tmp_path / "again.cnf").read_text()


@pytest.mark.parametrize(
    ("encode", "counts"), [(sn.atmost, {0, 1, 2}), (sn.atleast, {2, 3, 4}), (sn.equals, {2})]
)
def test_conditionals(encode, counts):
    with Solver(bootstrap_with=encode([1, 2, 3, 4], 2, conditionals=[5, -6])) as solver:
        for values in product((0, 1), repeat=6):
            holds = values[4:] != (1, 0) or sum(values[:4]) in counts
            assert solver.solve(literals(values)) == holds


@pytest.mark.parametrize("has_pool", [False, True])
def test_a_weighted_counter_grows(has_pool):
    weights, pool = [1, 2, 2, 3], IDPool(start_from=5) if has_pool else None
    counter = sn.Counter([1, 2, 3, 4], 1, vpool=pool, weights=weights, full_encoding=True)
    with Solver(bootstrap_with=counter.cnf) as solver:
        added = counter.increase(6) if has_pool else counter.increase(6, top_id=99)
        assert (isinstance(added, CNFPlus), counter.ubound) == (True, 6)
        solver.append_formula(added)
        for values, k in product(product((0, 1), repeat=4), range(7)):
            total = sum(w * value for w, value in zip(weights, values, strict=True))
            assert solver.solve([*literals(values), counter.at_most(k)]) == (total <= k)
            assert solver.solve([*literals(values), counter.at_least(k)]) == (total >= k)


def test_the_new_contenders_and_the_bound_of_a_run():
    model = cover()
    model.minimize(cp.sum(get_variables_model(model)))
    contenders = {
        "boosted": "boost",
        "function": (CardEnc.atmost, {"encoding": 1}),
        "plugged in": ("rc2", {"network": "auto"}),
        "quick": ("ortools", {"num_workers": 2}),
    }
    runs = sn.compare(model, 60, contenders=contenders).runs
    assert [(run.contender, run.objective, run.bound) for run in runs] == [
        (label, 8, 8) for label in contenders
    ]


def test_the_command_expands_patterns(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("only.cnf").write_text("p cnf 1 1\n1 0\n")
    assert main(["solve", "on?y.*"]) == 10
    assert main(["compare", "*.cnf", "--contenders", "boost"]) == 0
    assert "only.cnf" in capsys.readouterr().out

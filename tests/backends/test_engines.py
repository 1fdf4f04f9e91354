"""The whole solver interface on every SAT solver of PySAT's."""

import os
import random
from contextlib import nullcontext
from types import SimpleNamespace

import cpmpy as cp
import pysolvers
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.solver_interface import ExitStatus
from cpmpy.transformations.get_variables import get_variables_model
from helpers.children import exit_code_of
from helpers.drat import refutes
from helpers.truth import brute_force, enumerated, pigeons, values_of
from pysat.solvers import Solver

import cpmpy_selnet as sn
from cpmpy_selnet.backends.pysat import catalogue, usable_solvers

NAMES = usable_solvers()
x, z = cp.boolvar(shape=6, name="x"), cp.intvar(-1, 3, name="z")
VARIABLES = [*x, z]
CONSTRAINTS = [cp.sum(x) >= 2, cp.sum(x[:4]) + z <= 2, 3 * x[0] + 5 * x[4] - 2 * z != 5]
OBJECTIVE = cp.sum(x * [3, -4, 5, 7, -1, 2]) + 3 * z


def apart_if_possible(check, *arguments):
    """In a fork, a solver that crashes fails only its own test."""
    if hasattr(os, "fork"):
        assert exit_code_of(check, *arguments) == 0
    else:
        check(*arguments)


def refused_by(name, *prefixes):
    words = r"cannot .*; selnet:glucose4 can"
    is_refused = name.startswith(prefixes)
    return pytest.raises(NotSupportedError, match=words) if is_refused else nullcontext()


def whole_interface(name):
    truth = brute_force(CONSTRAINTS, VARIABLES, OBJECTIVE)

    def new():
        return sn.CPM_selnet(cp.Model(CONSTRAINTS), name)

    assert sn.CPM_selnet(cp.Model(), name).solve()
    assert not sn.CPM_selnet(cp.Model(False), name).solve()
    with refused_by(name, "kissat", "lingeling"):
        assert new().solve(time_limit=99)
    with refused_by(name, "kissat"):
        assert sorted(enumerated(new(), VARIABLES)) == sorted(truth)
    with refused_by(name, "kissat"):
        solver = new()
        assert not solver.solve(assumptions=[x[5], *x[:4]])
        assert not solver.solve(assumptions=solver.get_core())
        assert not solver.solve(assumptions=[x[0], ~x[0]])
        assert len(solver.get_core()) == 2
        assert solver.solve(assumptions=[cp.boolvar()])
        solver += cp.sum(x) < 2
        for _ in range(2):
            assert not solver.solve(assumptions=[x[0]])
            assert not solver.solve(assumptions=solver.get_core())
        assert solver.solveAll() == 0
    for strategy in "auto", "cores", "bounds":
        with refused_by(name, "kissat"):
            solver = new()
            assert solver.solve()
            for minimize, best in (True, min(truth.values())), (False, max(truth.values())):
                solver.objective(OBJECTIVE, minimize)
                assert solver.solve(strategy=strategy)
                assert solver.objective_value() == truth[values_of(VARIABLES)] == best
                assert solver.solveAll(strategy=strategy) == list(truth.values()).count(best)
    with refused_by(name, "kissat", "cadical103", "crypto"):
        solver = new()
        for hint in random.Random(0).sample(sorted(truth), 4):
            solver.solution_hint(VARIABLES, hint)
            assert solver.solve()
            assert values_of(VARIABLES) == hint
    solver = new()
    solver.native_model.delete()
    for call in solver.solve, lambda: solver.add(cp.sum(x) <= 3):
        with pytest.raises(NotSupportedError, match="deleted"):
            call()


@pytest.mark.parametrize("name", NAMES)
def test_the_whole_interface_works_or_is_refused(name):
    apart_if_possible(whole_interface, name)


@pytest.mark.parametrize(
    ("name", "alias", "cause"),
    [("kissat404", "ks", "Wine"), ("ergo", "ergo", "build"), ("cryptosat", "cms", "pycryptosat")],
)
def test_a_solver_that_cannot_run_here_is_unlisted_and_refused(name, alias, cause, monkeypatch):
    monkeypatch.setattr(catalogue, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(catalogue, "find_spec", lambda _: None)
    monkeypatch.delattr(pysolvers, "ergo_new", raising=False)
    assert f"selnet:{name}" not in (listed := cp.SolverLookup.supported())
    assert "selnet:cadical195" in listed
    with pytest.raises(NotSupportedError, match=f"{name} .*{cause}"):
        cp.Model(x[0]).solve(solver=f"selnet:{alias}")


def test_the_users_own_kissat_is_refused_on_windows(monkeypatch):
    monkeypatch.setattr(catalogue, "sys", SimpleNamespace(platform="win32"))
    solver = sn.CPM_selnet()
    with Solver("kissat") as own, pytest.raises(NotSupportedError, match="Wine"):
        solver.pysat_solver = own
    assert solver.add(x[0]).solve()


def proofs(name, prefix):
    grid = cp.boolvar(shape=(4, 6))
    counts = [cp.sum(row) >= 4 for row in grid] + [cp.sum(column) <= 2 for column in grid.T]
    with refused_by(name, "kissat", "mini", "merge", "crypto", "maplesat"):
        for constraints in pigeons(5)[::-1], counts:
            solver = sn.CPM_selnet(cp.Model(constraints[:4]), name, proof=prefix)
            assert solver.solve()
            assert not refutes(*solver.get_proof_files())
            solver += constraints[4:]
            assert not solver.solve()
            assert refutes(*solver.get_proof_files())


@pytest.mark.parametrize("name", NAMES)
def test_proofs_pass_a_checker_or_are_refused(name, tmp_path):
    apart_if_possible(proofs, name, tmp_path / "p")


def test_the_formula_of_a_proof_names_the_users_variables(tmp_path):
    solver = sn.CPM_selnet(cp.Model(CONSTRAINTS), proof=tmp_path / "run")
    assert solver.solve()
    loaded = sn.load(tmp_path / "run.cnf")
    by_name = {variable.name: variable for variable in get_variables_model(loaded)}
    found = enumerated(sn.CPM_selnet(loaded), [by_name[variable.name] for variable in VARIABLES])
    assert set(found) == set(brute_force(CONSTRAINTS, VARIABLES))


def test_the_checker_rejects_a_lemma_that_does_not_follow(tmp_path):
    (formula := tmp_path / "f").write_text("p cnf 2 3\n1 2 0\n1 -2 0\n-1 2 0\n")
    (proof := tmp_path / "p").write_text("-1 0\n0\n")
    assert not refutes(formula, proof)


@pytest.mark.parametrize("name", ["glucose4", "cadical195"])
def test_proof_files_are_written_after_a_time_out(name, tmp_path):
    solver = sn.CPM_selnet(cp.Model(pigeons(11)), name, proof=tmp_path / "p")
    assert not solver.solve(time_limit=0.02)
    assert solver.status().exitstatus is ExitStatus.UNKNOWN
    assert sorted(path.name for path in tmp_path.iterdir()) == ["p.cnf", "p.drat"]

"""``CpSolver`` against CP-SAT itself, with each side made to win.

``SELNET_PROTOS=count:first`` sets how many seeds the slow run takes, and the first of them.
"""

import os

import pytest
from cpmpy.exceptions import NotSupportedError
from helpers.random_protos import KINDS, RandomProto
from helpers.sides import make_win_natively
from helpers.truth import slow
from ortools.sat.python import cp_model

import cpmpy_selnet as sn
from cpmpy_selnet.frontends.native.reader import NativeReader

COUNT, _, FIRST = os.environ.get("SELNET_PROTOS", "10").partition(":")
SEEDS = [0, 1, *slow(*range(int(FIRST or 2), int(FIRST or 2) + int(COUNT)))]


def solved(solver, model):
    solver.parameters.num_workers = 1
    status = solver.solve(model)
    return status, round(solver.objective_value) if status == cp_model.OPTIMAL else None


def is_read(model):
    try:
        return not model.validate() and NativeReader(model).constraints() is not None
    except NotSupportedError:
        return False


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("winner", ["selnet", "ortools"])
def test_the_same_answer_as_cp_sat(winner, kind, seed, monkeypatch):
    model = RandomProto(kind, seed).model
    before, expected = str(model.proto), solved(cp_model.CpSolver(), model)
    is_ours = winner == "selnet" and is_read(model)
    if is_ours or winner == "ortools":
        make_win_natively(winner, monkeypatch)
    solver = sn.CpSolver()
    assert solved(solver, model) == expected
    assert str(model.proto) == before
    if expected[0] == cp_model.OPTIMAL:  # CP-SAT refutes some models in no time at all
        assert solver.winner == ("selnet" if is_ours else "ortools")
    if expected[0] == cp_model.OPTIMAL and model.has_objective():
        assert round(solver.best_objective_bound) == expected[1]
    if expected[0] == cp_model.INFEASIBLE and is_ours:
        core = solver.sufficient_assumptions_for_infeasibility()
        assert set(core) <= set(model.proto.assumptions)
        model.clear_assumptions()
        model.proto.assumptions.extend(core)
        assert solved(cp_model.CpSolver(), model) == expected

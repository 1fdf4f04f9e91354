"""CP-SAT's presolve is safe but for models with holes, and the parameters that we choose.

``SELNET_OPTIMA=count:first`` sets the number of random models, and the first seed. Each is
solved with the parameters that the race would choose, and compared with brute force. About a third
have holes. Without the safer presolve, about one of those in 800 gets a wrong answer. A hole that
holds only under a condition, as in ``b == (x == 3)``, can bring the fault too.
"""

import os

import cpmpy as cp
import pytest
from helpers.random_optima import RandomOptimum
from ortools.sat.python import cp_model

import cpmpy_selnet as sn
from cpmpy_selnet.cpsat.parameters import (
    SAFER_PRESOLVE,
    assign,
    complementing,
    has_holes,
    parameters_with,
)
from cpmpy_selnet.cpsat.proto import refill

COUNT, _, FIRST = os.environ.get("SELNET_OPTIMA", "200").partition(":")
FAULTY = [1005, 6996, 16413, 30355, 45257]  # OR-Tools 9.15 gets these wrong by default


@pytest.mark.parametrize("seeds", [FAULTY, range(int(FIRST or 0), int(FIRST or 0) + int(COUNT))])
def test_the_rule_against_brute_force(seeds):
    for seed in seeds:
        case, solver = RandomOptimum(seed), cp_model.CpSolver()
        assign(solver.parameters, {SAFER_PRESOLVE: has_holes(case.model)})
        assign(solver.parameters, complementing(solver.parameters, case.model, cores=2))
        is_solved = solver.solve(case.model) == cp_model.OPTIMAL
        assert (round(solver.objective_value) if is_solved else None) == case.optimum, seed


def test_a_hole_under_a_condition_counts_too():
    """Presolve may find that the condition holds, and then the fault is back."""
    case, solver = RandomOptimum(16413), cp_model.CpSolver()
    model, is_on = case.model, case.model.new_bool_var("")
    for x, _ in case.integers:
        domain = list(model.proto.variables[x.index].domain)
        refill(model.proto.variables[x.index], "domain", [domain[0], domain[-1]])
        model.add_linear_expression_in_domain(
            x, cp_model.Domain.from_flat_intervals(domain)
        ).only_enforce_if(is_on)
    model.add_bool_or([is_on])
    assign(solver.parameters, {SAFER_PRESOLVE: has_holes(model), "num_workers": 1})
    assert (solver.solve(model), solver.objective_value) == (cp_model.OPTIMAL, case.optimum)


@pytest.mark.parametrize(
    ("holes", "keywords", "is_safer"),
    [(False, {}, False), (True, {}, True), (True, {SAFER_PRESOLVE: False}, False)],
)
def test_only_holes_bring_the_safer_presolve(holes, keywords, is_safer):
    total, log = cp.sum(cp.intvar(0, 5, shape=3)), []
    solver = sn.CPM_selnet_ortools(cp.Model(total != 7 if holes else total <= 7))
    solver.ort_solver.log_callback = log.append
    assert solver.solve(log_search_progress=True, log_to_stdout=False, **keywords)
    assert (f"{SAFER_PRESOLVE}: true" in "".join(log)) == is_safer


@pytest.mark.parametrize(
    ("users", "highest", "cores", "ours"),
    [
        ({}, 1, 1, {"num_workers": 2, "extra_subsolvers": ["max_lp"]}),
        ({}, 1, 8, {"num_workers": 8}),
        ({}, 5, 4, {"num_workers": 4}),
        ({"num_search_workers": 3}, 1, 8, {"extra_subsolvers": ["max_lp"]}),
        ({"num_workers": 2, "linearization_level": 1}, 1, 2, {}),
        ({"subsolvers": ["core"]}, 1, 2, {"num_workers": 2}),
    ],
)
def test_what_the_user_sets_wins(users, highest, cores, ours):
    model = cp_model.CpModel()
    model.add(sum(model.new_int_var(0, highest, "") for _ in range(3)) >= 2)
    assert complementing(parameters_with(users), model, cores) == ours

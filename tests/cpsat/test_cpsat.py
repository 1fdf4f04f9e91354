"""``rewrite_cpsat`` against CP-SAT itself."""

import random

import cpmpy as cp
import pytest
from helpers.truth import NETWORKS
from ortools.sat.python import cp_model

import cpmpy_selnet as sn
from cpmpy_selnet.cpsat.proto import is_kind


def kinds(model, kind):
    return sum(is_kind(constraint, kind) for constraint in model.proto.constraints)


def solve(model, **parameters):
    solver = cp_model.CpSolver()
    for name, value in {"num_workers": 1, **parameters}.items():
        setattr(solver.parameters, name, value)
    return solver, solver.status_name(solver.solve(model))


def solutions(model, variables):
    found = []

    class Collector(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            found.append(tuple(map(self.value, variables)))

    solver = cp_model.CpSolver()
    solver.parameters.enumerate_all_solutions = True
    solver.parameters.num_workers = 1
    solver.solve(model, Collector())
    return sorted(found)


def random_model(rng):
    model = cp_model.CpModel()
    x = [model.new_bool_var(f"x{i}") for i in range(7)]
    z, fixed = model.new_int_var(0, 2, "z"), model.new_int_var(2, 2, "fixed")

    def literals(count):
        return [v if rng.random() < 0.6 else ~v for v in rng.sample(x, count)]

    shared = literals(6)
    for _ in range(rng.randint(1, 4)):
        weights = rng.choice([[1], [1, -1], [3], [-2, 2], [1, 2], [1, 5, 9]])
        terms = rng.choice([shared, literals(rng.randint(1, 7))])
        terms = terms + rng.choice([[], [], [fixed], [z]])
        total = sum(rng.choice(weights) * term for term in terms)
        k = rng.randint(-2, 6)
        holes = cp_model.Domain.from_values(rng.sample(range(-6, 12), 10))
        if rng.random() < 0.3:
            constraint = model.add_linear_expression_in_domain(total, holes)
        else:
            constraint = model.add(rng.choice([total <= k, total >= k, total == k, total != k]))
        constraint.only_enforce_if(literals(rng.choice([0, 0, 1, 2])))
    model.add_at_most_one(literals(2))
    return model, [*x, z]


@pytest.mark.parametrize("seed", range(80))
def test_random_models_keep_their_solutions_and_optima(seed):
    rng = random.Random(seed)
    model, variables = random_model(rng)
    before, network = str(model.proto), NETWORKS[seed % 6]
    expected = solutions(model, variables)
    rewritten = sn.rewrite_cpsat(model, full_encoding=True, network=network)
    assert str(model.proto) == before
    assert solutions(rewritten, variables) == expected

    weights = [rng.randint(-5, 5) for _ in variables]
    model.maximize(cp_model.LinearExpr.weighted_sum(variables, weights))
    solver, status = solve(sn.rewrite_cpsat(model, network=network))
    assert status == ("OPTIMAL" if expected else "INFEASIBLE")
    if expected:
        values = [sum(map(int.__mul__, weights, solution)) for solution in expected]
        assert tuple(map(solver.value, variables)) in expected
        assert round(solver.objective_value) == max(values)


def test_a_schedule_keeps_its_optimum():
    model, lengths = cp_model.CpModel(), [4, 2, 7, 3, 5, 6, 1]
    chosen = [model.new_bool_var(f"chosen{i}") for i in range(7)]
    model.add(sum(chosen) >= 4)  # before the intervals, so that their indices are at stake
    end, intervals = model.new_int_var(0, 40, "end"), []
    for length, is_chosen in zip(lengths, chosen, strict=True):
        start = model.new_int_var(0, 30, "")
        intervals.append(model.new_optional_fixed_size_interval_var(start, length, is_chosen, ""))
        model.add(end >= start + length).only_enforce_if(is_chosen)
    model.add_no_overlap(intervals)
    model.minimize(end)
    rewritten = sn.rewrite_cpsat(model)
    assert kinds(rewritten, "linear") == kinds(model, "linear") - 1
    assert solve(rewritten)[0].objective_value == solve(model)[0].objective_value == 1 + 2 + 3 + 4


def test_hints_assumptions_strategy_and_native_constraints_stay():
    model = cp_model.CpModel()
    x = [model.new_bool_var(f"x{i}") for i in range(8)]
    model.add(sum(x[2:]) >= 4).only_enforce_if(x[0])
    model.add(sum(x[2:]) <= 2).only_enforce_if(x[1])
    model.add_exactly_one(x[2:4])
    model.add_hint(x[5], True)
    model.add_decision_strategy(x, cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE)
    model.add_assumptions(x[:2])
    rewritten = sn.rewrite_cpsat(model)
    assert (kinds(rewritten, "linear"), kinds(rewritten, "exactly_one")) == (0, 1)
    assert str(rewritten.proto.solution_hint) == str(model.proto.solution_hint)
    assert str(rewritten.proto.search_strategy[0]) == str(model.proto.search_strategy[0])
    solver, status = solve(rewritten)
    assert status == "INFEASIBLE"
    assert sorted(solver.sufficient_assumptions_for_infeasibility()) == [0, 1]


def test_choosing_what_to_rewrite():
    model = cp_model.CpModel()
    x = [model.new_bool_var(f"x{i}") for i in range(12)]
    model.add(sum(x) <= 4).with_name("large")
    model.add(sum(x[:6]) <= 2).with_name("small")
    assert kinds(sn.rewrite_cpsat(model, min_size=7), "linear") == 1
    chosen = sn.rewrite_cpsat(model, predicate=lambda candidate: candidate.name == "small")
    assert [is_kind(c, "linear") for c in chosen.proto.constraints][:2] == [True, False]


@pytest.mark.parametrize("seed", range(20))
def test_counts_over_at_most_one_and_exactly_one(seed):
    rng, model = random.Random(seed), cp_model.CpModel()
    x = [model.new_bool_var("") for _ in range(9)]
    literals = [rng.choice([v, ~v]) for v in x]
    model.add_at_most_one(rng.sample(literals, 4))
    model.add_exactly_one(rng.sample(literals, 3))
    total, k = sum(rng.sample(literals, 7)), rng.randint(2, 4)
    model.add(rng.choice([total <= k, total >= k, total == k])).only_enforce_if(
        literals[: seed % 2]
    )
    assert solutions(sn.rewrite_cpsat(model, full_encoding=True), x) == solutions(model, x)


def test_verbose_says_what_was_left_and_why(capsys):
    model = cp_model.CpModel()
    x = [model.new_bool_var("") for _ in range(12)]
    model.add(sum(x) <= 4)
    model.add_at_most_one(x[:3])
    model.add(sum(i * v for i, v in enumerate(x)) <= 30)
    sn.rewrite_cpsat(model, verbose=True)
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith("rewrite_cpsat: 1 counts rewritten as ")
    assert "2 left; 1 at-most-one or exactly-one" in line
    assert line.endswith("1 with large weights")


def test_bad_models():
    with pytest.raises(TypeError, match="CpModel, got Model"):
        sn.rewrite_cpsat(cp.Model())
    model = cp_model.CpModel()
    model.new_int_var(3, 1, "empty")
    with pytest.raises(ValueError, match="invalid"):
        sn.rewrite_cpsat(model)


def test_rows_stay_on_request_or_for_the_objective():
    model = cp_model.CpModel()
    x, z = [model.new_bool_var(f"x{i}") for i in range(20)], model.new_int_var(0, 99, "z")
    model.add(sum(x[:10]) <= 4).only_enforce_if(~x[19]).with_name("first")
    model.add(sum(x[10:]) <= 4)
    plain, kept = sn.rewrite_cpsat(model), sn.rewrite_cpsat(model, keep_linear=True)
    assert (kinds(plain, "linear"), plain.proto.constraints[0].name) == (0, "first")
    assert str(kept.proto.constraints[0]) == str(model.proto.constraints[0])
    assert kinds(kept, "bool_or") == kinds(plain, "bool_or") > 0
    model.maximize(sum(x[:8]))
    assert kinds(sn.rewrite_cpsat(model), "linear") == 1
    model.add(z == sum(x[10:15]))
    model.maximize(z)
    assert [is_kind(c, "linear") for c in sn.rewrite_cpsat(model).proto.constraints][:2] == [0, 1]
    with pytest.raises(TypeError, match="keep_linear"):
        sn.rewrite_cpsat(model, keep_linear="no")


@pytest.mark.parametrize("seed", range(20))
def test_a_feasible_hint_is_completed(seed):
    rng = random.Random(seed)
    model, variables = random_model(rng)
    for hint in solutions(model, variables)[-1:]:
        for variable, value in zip(variables, hint, strict=True):
            model.add_hint(variable, value)
        rewritten = sn.rewrite_cpsat(model, network=NETWORKS[seed % 6])
        if len(rewritten.proto.variables) > len(model.proto.variables):
            assert len(rewritten.proto.solution_hint.vars) == len(rewritten.proto.variables)
        solver, status = solve(rewritten, fix_variables_to_their_hinted_value=True)
        assert (status, tuple(map(solver.value, variables))) == ("OPTIMAL", hint)


def test_an_infeasible_hint_stays_as_it_is():
    model = cp_model.CpModel()
    x = [model.new_bool_var(f"x{i}") for i in range(9)]
    model.add(sum(x) == 4)
    for variable in x:
        model.add_hint(variable, True)
    rewritten = sn.rewrite_cpsat(model)
    assert list(rewritten.proto.solution_hint.values) == [1] * 9
    assert solve(rewritten)[1] == "OPTIMAL"


def test_the_rewritten_model_takes_new_variables_and_constraints():
    model = cp_model.CpModel()
    x = [model.new_bool_var(f"x{i}") for i in range(9)]
    model.add(sum(x) <= 4)
    rewritten = sn.rewrite_cpsat(model)
    total = rewritten.new_int_var(0, 9, "total")
    rewritten.add(total == sum(x))
    rewritten.maximize(total)
    solver = cp_model.CpSolver()
    assert solver.solve(rewritten) == cp_model.OPTIMAL
    assert solver.value(total) == 4

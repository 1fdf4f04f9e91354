"""What people use of OR-Tools' ``CpSolver`` keeps working, whichever side wins."""

from functools import partial

import cpmpy as cp
import pytest
from helpers.native_models import crowded, ring
from helpers.sides import make_win_natively
from ortools.sat.python import cp_model

import cpmpy_selnet as sn
from cpmpy_selnet.cpsat.parameters import passing
from cpmpy_selnet.frontends.native.reader import NativeReader
from cpmpy_selnet.solvers.native import solver as native
from cpmpy_selnet.solvers.native.companion import Companion


@pytest.fixture(params=["selnet", "ortools"])
def winner(request, monkeypatch):
    make_win_natively(request.param, monkeypatch)
    return request.param


class Recorder(cp_model.CpSolverSolutionCallback):
    def __init__(self, x, then=lambda self: None):
        super().__init__()
        self.x, self.then, self.seen = x, then, []

    def on_solution_callback(self):
        values = list(map(self.value, self.x))
        assert values == list(map(self.BooleanValue, self.x))
        self.seen.append((self.objective_value, self.best_objective_bound, values))
        self.then(self)


def test_the_results_in_both_spellings(winner):
    (model, x), solver = ring(), sn.CpSolver(network="auto")
    assert isinstance(solver, cp_model.CpSolver)
    assert solver.Solve(model) == cp_model.OPTIMAL == solver.response_proto.status
    assert (solver.winner, solver.status_name(), solver.StatusName()) == (winner, *["OPTIMAL"] * 2)
    assert solver.objective_value == solver.ObjectiveValue() == 25
    assert solver.best_objective_bound == solver.BestObjectiveBound() == 25
    chosen = [0, 0, 1, 0, 1, 0, 1, 0, 1]
    assert list(map(solver.value, x)) == list(map(solver.BooleanValue, x)) == chosen
    assert list(solver.ResponseProto().solution) == chosen
    assert (solver.Value(3 * x[2] + ~x[3]), solver.boolean_value(~x[2])) == (4, False)
    assert solver.wall_time == solver.WallTime() == solver.response_proto.wall_time > 0
    assert "OPTIMAL" in solver.ResponseStats()
    assert solver.statistics()["network"] == "auto"


def test_a_series_of_values(winner):
    pd = pytest.importorskip("pandas")
    model, solver = cp_model.CpModel(), sn.CpSolver()
    x = model.new_bool_var_series("x", pd.Index(["a", "b"]))
    model.add(x["a"] > x["b"])
    solver.solve(model)
    assert solver.values(x).to_dict() == solver.boolean_values(x).to_dict() == {"a": 1, "b": 0}


def test_a_callback_sees_each_better_solution(winner):
    model, x = ring()
    sn.CpSolver().solve(model, recorder := Recorder(x))
    values = [value for value, _, _ in recorder.seen]
    assert (values, values[-1]) == (sorted(set(values)), 25)
    for value, bound, chosen in recorder.seen:
        assert value == 5 + sum(i for i in range(9) if chosen[i]) <= 25 <= bound


def test_each_better_bound_is_told(winner):
    solver, bounds = sn.CpSolver(), []
    solver.best_bound_callback = bounds.append
    solver.solve(ring()[0])
    assert (bounds, bounds[-1]) == (sorted(set(bounds), reverse=True), 25)


def test_an_error_in_a_callback_is_raised(winner):
    model, x = ring()
    with pytest.raises(ZeroDivisionError):
        sn.CpSolver().solve(model, Recorder(x, lambda _: 1 / 0))


@pytest.mark.parametrize("way", ["first", "gap", "time"])
def test_limits(winner, way):
    model, solver = crowded()
    solver.parameters.stop_after_first_solution = way == "first"
    solver.parameters.absolute_gap_limit = 2 if way == "gap" else 1e-4
    if way == "time" and winner == "selnet":
        solver.parameters.max_time_in_seconds = 0.01
    elif way == "time":  # CP-SAT's own clock could run out before its first solution
        solver.parameters.max_deterministic_time = 0.05
    status = solver.solve(model, recorder := Recorder([]))
    assert status == (cp_model.OPTIMAL if way == "gap" else cp_model.FEASIBLE)  # as in CP-SAT
    assert (solver.objective_value, solver.best_objective_bound, solver.winner) == (1, 0, winner)
    assert recorder.seen == [(1, 0, [])]


def test_a_hint_is_the_first_solution(winner):
    (model, x), solver = ring(), sn.CpSolver()
    for place, variable in enumerate(x):
        model.add_hint(variable, place == 3)
    model.clear_objective()
    solver.parameters.cp_model_presolve = False
    solver.solve(model, recorder := Recorder(x))
    assert [values for _, _, values in recorder.seen] == [[place == 3 for place in range(9)]]


def test_assumptions_and_a_second_call(winner):
    (model, x), solver = ring(), sn.CpSolver()
    model.clear_objective()
    model.add_assumptions([x[4], x[0], x[1]])
    assert solver.solve(model) == cp_model.INFEASIBLE
    assert {0, 1} <= set(solver.SufficientAssumptionsForInfeasibility()) <= {0, 1, 4}
    model.clear_assumptions()
    assert (solver.solve(model), solver.winner) == (cp_model.OPTIMAL, winner)


@pytest.mark.parametrize("reason", ["enumerate_all_solutions", "fixed", "float", "routes"])
def test_cp_sat_goes_alone_and_the_log_says_why(reason):
    (model, x), solver, log = ring(), sn.CpSolver(), []
    solver.parameters.log_search_progress, solver.parameters.log_to_stdout = True, False
    solver.log_callback = log.append
    if reason == "enumerate_all_solutions":
        solver.parameters.enumerate_all_solutions = True
    elif reason == "fixed":
        solver.parameters.search_branching = cp_model.FIXED_SEARCH
    elif reason == "float":
        model.maximize(0.5 * x[0] + 24.5 * x[2])
    else:
        model.add_multiple_circuit([(0, 1, x[2]), (1, 0, x[4])])
    assert (solver.solve(model), solver.objective_value) == (cp_model.OPTIMAL, 25)
    [line] = (line for line in log if line.startswith("cpmpy_selnet: CP-SAT solves this"))
    assert reason in line


@pytest.mark.parametrize(
    "name",
    [f"{verb}_{kind}_proof" for verb in ("check", "output") for kind in ("lrat", "drat")]
    + ["check_merged_lrat_proof"],
)
def test_a_parameter_that_asks_for_a_proof_leaves_the_work_to_cp_sat(name, monkeypatch):
    (model, x), solver, log = ring(), sn.CpSolver(), []
    if not hasattr(solver.parameters, name):
        pytest.skip(f"this release of OR-Tools has no {name}")
    monkeypatch.setattr(Companion, "start", None)
    monkeypatch.setattr(native, "solved", partial(solved_without, name, native.solved))
    setattr(solver.parameters, name, True)
    solver.parameters.log_search_progress, solver.parameters.log_to_stdout = True, False
    solver.log_callback = log.append
    model.add_bool_and(x[:2])
    assert (solver.solve(model), solver.winner) == (cp_model.INFEASIBLE, "ortools")
    assert f"cpmpy_selnet: CP-SAT solves this model alone: {name} is set" in log


def solved_without(name, solved, wrapper, model, parameters, callbacks):
    """CP-SAT would write its proof outside the test's folder."""
    with passing(parameters, {name: False}):
        return solved(wrapper, model, parameters, callbacks)


def test_wrong_arguments_are_named():
    with pytest.raises(TypeError, match="unknown keyword 'proof'"):
        sn.CpSolver(proof="run")
    with pytest.raises(TypeError, match="model must be OR-Tools' CpModel"):
        sn.CpSolver().solve(cp.Model())
    with pytest.raises(TypeError, match="solution_callback must be"):
        sn.CpSolver().solve(ring()[0], print)


@pytest.mark.parametrize("fault", ["domain", "objective"])
def test_an_invalid_model(fault):
    (model, _), solver = ring(), sn.CpSolver()
    if fault == "domain":
        model.new_int_var(3, 2, "empty")
    else:
        model.proto.objective.vars.append(99)
        model.proto.objective.coeffs.append(1)
    assert (solver.solve(model), solver.winner) == (cp_model.MODEL_INVALID, None)


@pytest.mark.fork
def test_cp_sat_rejects_a_wrong_solution_of_ours(monkeypatch):
    make_win_natively("selnet", monkeypatch)
    monkeypatch.setattr(NativeReader, "_read_at_most_one", lambda *_: True)
    with pytest.raises(RuntimeError, match="CP-SAT rejects"):
        sn.CpSolver().solve(ring()[0])


def test_a_native_model_as_a_file(tmp_path):
    sn.write_dimacs(ring()[0], tmp_path / "ring.wcnf")
    loaded = sn.load(tmp_path / "ring.wcnf")
    assert (loaded.solve(solver="ortools"), loaded.objective_value()) == (True, 25)
    variables = cp.transformations.get_variables.get_variables_model(loaded)
    assert {x.name for x in variables if x.value()} >= {"x2", "x4", "x6", "x8"}


@pytest.mark.slow
def test_a_native_model_in_a_comparison():
    runs = sn.compare(ring()[0], contenders=["selnet", "selnet_race"]).runs
    assert [(run.status, run.objective) for run in runs] == [("optimal", 25)] * 2
    assert runs[1].call == "cpmpy_selnet.CpSolver().solve(model)"


@pytest.mark.fork
def test_the_statistics_of_a_side_that_is_stopped_while_it_encodes():
    model, solver = crowded()
    pool = [model.new_bool_var("") for _ in range(3000)]
    for first in range(40):
        model.add(cp_model.LinearExpr.sum(pool[first:][::2][:1400]) <= 600)
    solver.parameters.max_time_in_seconds = 1.2
    solver.solve(model)
    figures = solver.statistics()
    assert figures.keys() == sn.CPM_selnet().statistics().keys()
    assert bool(figures["counts"]) == bool(figures["variables"]) == bool(figures["clauses"])


def test_the_statistics_say_which_step_of_ours_has_answered(monkeypatch):
    make_win_natively("selnet", monkeypatch)
    solver = sn.CpSolver()
    assert solver.solve(ring()[0]) == cp_model.OPTIMAL
    figures = solver.statistics()
    assert isinstance(figures["steps"], dict)
    assert figures["answered_by"] in ("search", *figures["steps"])

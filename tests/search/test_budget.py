"""A hard bound as a budget, against brute force."""

from collections import deque
from itertools import pairwise
from math import inf

import cpmpy as cp
import pytest
from helpers.tight_models import TightModel, dominating_set, holds
from helpers.truth import NETWORKS, enumerated, pigeons, seeds, values_of
from helpers.tuning import ALWAYS_HARD, ONLY_BUDGET, tuned

import cpmpy_selnet as sn
from cpmpy_selnet.backends.pysat import PysatBackend
from cpmpy_selnet.cli import main
from cpmpy_selnet.encoding.encoder import Encoder
from cpmpy_selnet.encoding.normal import Cost, LinearSum
from cpmpy_selnet.encoding.options import Options
from cpmpy_selnet.search.optimising.cores import core_guided
from cpmpy_selnet.search.optimising.state import State
from cpmpy_selnet.search.oracle import Oracle
from cpmpy_selnet.search.tuning import BudgetTurns, Relaxing, Tuning
from cpmpy_selnet.solvers.sat.solver import searched_model
from cpmpy_selnet.support.stopping import Stop


def on_budget(model, **options):
    """Small models are easy, so this solver skips the plain search."""
    return tuned(sn.CPM_selnet(model, **options), ONLY_BUDGET)


def answer_of(solver):
    return solver.solve(), solver.statistics()["answered_by"]


@pytest.mark.parametrize("seed", seeds(24, 200))
def test_through_assumptions_additions_and_enumeration(seed):
    case, switch = TightModel(seed), cp.boolvar(name="switch")
    is_guarded = seed % 3 == 0
    options = {"network": NETWORKS[seed % 6]} if seed % 4 == 1 else {}
    count = switch.implies(case.count()) if is_guarded else case.count()
    solver = on_budget(cp.Model(case.others, count), **options)
    for _ in range(5):
        terms = [case.rng.choice([t, -t]) for t in case.rng.sample(case.terms, seed % 4)]
        assumed = [*map(case.literal, terms), *[switch] * is_guarded]
        expected = case.solutions(terms)
        assert solver.solve(assumptions=assumed) == bool(expected)
        if expected:
            found = values_of(case.x)
            assert found in expected
            solver += cp.any([x != value for x, value in zip(case.x, found, strict=True)])
            del case.costs[found]
            continue
        names = {literal.name for literal in solver.get_core()}
        blamed = [term for term in terms if case.literal(term).name in names]
        points = case.solutions() if "switch" in names or not is_guarded else case.costs
        assert not [point for point in points if all(holds(term, point) for term in blamed)]
    if is_guarded:
        assert solver.solve(assumptions=[~switch]) == bool(case.costs)
        solver += switch
    assert sorted(enumerated(solver, case.x)) == sorted(case.solutions())


def test_the_budget_settles_most_of_those_models_both_ways():
    answers = []
    for seed in range(20):
        case = TightModel(seed, n=9, relation="<=")
        answers.append(answer_of(on_budget(cp.Model(case.others, case.count()))))
        assert answers[-1][0] == bool(case.solutions())
    assert answers.count((True, "budget")) >= 4
    assert answers.count((False, "budget")) >= 3


def test_a_bound_can_be_tightened_step_by_step():
    case = TightModel(5, is_weighted=False, relation="<=")
    solver = on_budget(cp.Model(case.others))
    for bound in range(9, -1, -1):
        solver += case.count(bound)
        assert solver.solve() == bool(case.solutions(bound=bound))


# A grid of 12 by 12 needs 35 cells. The plain search takes minutes to rule out 30.
@pytest.mark.parametrize("name", ["selnet", "selnet:cadical195"])
def test_a_tight_count_is_taken_as_a_budget_by_itself(name):
    solver = cp.SolverLookup.get(name, dominating_set(12, 30)[0])
    assert not solver.solve()
    assert solver.statistics()["steps"]["budget"] == 1
    assert solver.statistics()["answered_by"] in ("budget", "relaxation")


def test_the_command_takes_it_as_a_budget_too(tmp_path, capsys):
    model, x = dominating_set(12, 30)
    number = {cell.name: at for at, cell in enumerate(x.flat, 1)}
    lines = [[number[cell.name] for cell in clause.args] for clause in model.constraints[0]]
    lines.append(["k", 144 - 30, *range(-144, 0)])
    text = "".join(" ".join(map(str, [*line, 0])) + "\n" for line in lines)
    (path := tmp_path / "grid.knf").write_text(f"p knf 144 145\n{text}", encoding="ascii")
    assert main(["solve", str(path), "--verbose"]) == 20
    assert "steps: budget" in capsys.readouterr().err


def test_a_named_network_is_the_only_one_written():
    encoders = []

    class Noting(sn.CPM_selnet):
        @staticmethod
        def _new_encoder(*arguments, **keywords):
            encoders.append(Encoder(*arguments, **keywords))
            return encoders[-1]

    assert not Noting(dominating_set(12, 30)[0]).solve(network="odd_even")
    assert [encoder.outbox.networks for encoder in encoders] == [{"odd_even"}] * 2


def test_later_calls_keep_the_solution_that_the_budget_found():
    solver, conflicts = sn.CPM_selnet(dominating_set(9, 20)[0]), []
    tuned(solver, Tuning(relaxing=Relaxing(patience=inf), budget=BudgetTurns(lead=inf)))
    assert answer_of(solver) == (True, "budget")
    for _ in range(3):
        assert solver.solve()
        conflicts.append(searched_model(solver).backend.effort[1])
    assert (solver.statistics()["steps"], len(set(conflicts))) == ({"budget": 1}, 1)


def test_disjoint_cores_take_work_in_proportion_to_their_number():
    def propagations(groups):
        backend = PysatBackend("minisat22")
        x = backend.new_variables(10 * groups)
        with backend.taking_the_model():
            backend.add_clauses(x.reshape(10, groups).T.tolist())
        oracle = Oracle(backend, Encoder(backend), Options(), Stop(), [])
        state = State(Cost(LinearSum.of(x.tolist()), True, {}), budget=groups - 1)
        deque(core_guided(oracle, state), maxlen=0)
        assert state.objective.lower == groups
        return backend.effort[0]

    assert propagations(800) < 5 * propagations(200)


def test_an_easy_count_gets_no_step():
    solver = sn.CPM_selnet(dominating_set(12, 60)[0])
    assert (answer_of(solver), solver.statistics()["steps"]) == ((True, "search"), {})


def test_a_search_that_is_hard_elsewhere_leaves_the_budget_at_once():
    solver = sn.CPM_selnet(dominating_set(6, 20)[0] + pigeons(9))
    assert not solver.solve()
    assert "budget" not in solver.statistics()["steps"]


def test_a_short_sum_in_a_large_model_is_no_budget():
    y = cp.boolvar(shape=600)
    solver = on_budget(dominating_set(5, 7)[0] + [a | b for a, b in pairwise(y)])
    assert solver.solve()
    assert "budget" not in solver.statistics()["steps"]


def test_a_run_with_a_proof_has_no_step(tmp_path):
    solver = sn.CPM_selnet(dominating_set(5, 6)[0], proof=tmp_path / "run")
    assert not tuned(solver, ALWAYS_HARD).solve()
    assert solver.statistics()["steps"] == {}

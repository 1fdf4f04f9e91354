"""``boost=True`` on CP-SAT keeps exactly the solutions, and leaves an easy model as it is."""

import random
from itertools import product

import cpmpy as cp
import pytest
from helpers.tight_models import PlantedChoice, TightModel, holds
from helpers.truth import RELATIONS, seeds, values_of
from ortools.sat.python import cp_model

import cpmpy_selnet as sn
from cpmpy_selnet.cpsat.booster import Booster
from cpmpy_selnet.cpsat.hints import hint_of
from cpmpy_selnet.cpsat.proto import sizes
from cpmpy_selnet.encoding.options import Options
from cpmpy_selnet.support.stopping import Stop

BOOSTED = "boosted a bound on 220 literals"


def solutions(model, variables):
    found = []

    class Collector(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            found.append(tuple(map(self.value, variables)))

    solver = cp_model.CpSolver()
    solver.parameters.enumerate_all_solutions, solver.parameters.num_workers = True, 1
    assert solver.solve(model, Collector()) in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return sorted(found)


class NativeCase:
    """A ``TightModel`` on CP-SAT, with constraints of every kind that boosting reads."""

    def __init__(self, seed):
        self.tight, self.model = TightModel(seed, n=12, is_weighted=False), cp_model.CpModel()
        self.x = [self.model.new_bool_var(f"x{i}") for i in range(12)]
        self.truth = set(product((0, 1), repeat=12))
        for clause in self.tight.clauses:
            self.add("bool_or", clause)
        rng = self.tight.rng
        for _ in range(rng.randint(1, 4)):
            kind = rng.choice(["bool_or", "bool_and", "at_most_one", "exactly_one", ">=", "!="])
            terms = [rng.choice([t, t, -t]) for t in rng.sample(self.tight.terms, 5)]
            guards = 0 if kind.endswith("one") else rng.randint(kind == "bool_and", 2)
            self.add(kind, terms[:3], terms[3 : 3 + guards])
        costs = (sum(holds(t, point) for t in self.tight.terms) for point in self.truth)
        self.least = min(costs, default=3)

    def add(self, kind, terms, guard=(), bound=2):
        literals = [self.x[t - 1] if t > 0 else ~self.x[-t - 1] for t in [*terms, *guard]]
        own = literals[: len(terms)]
        if kind in RELATIONS:
            constraint = self.model.add(RELATIONS[kind](sum(own), bound))
        else:
            constraint = getattr(self.model, f"add_{kind}")(own)
            kind, bound = {
                "bool_or": (">=", 1),
                "bool_and": ("==", len(own)),
                "at_most_one": ("<=", 1),
                "exactly_one": ("==", 1),
            }[kind]
        constraint.only_enforce_if(literals[len(terms) :])
        self.truth = {
            point
            for point in self.truth
            if RELATIONS[kind](sum(holds(t, point) for t in terms), bound)
            or not all(holds(t, point) for t in guard)
        }


@pytest.mark.parametrize("seed", seeds(30, 300))
def test_a_growing_model_has_each_of_its_solutions_once(seed):
    case = NativeCase(seed)
    booster, rng, terms = Booster(case.model), case.tight.rng, case.tight.terms
    start = 0
    for slack in (rng.randint(1, 3), rng.randint(-1, 1)):
        case.add(rng.choice(["<=", "<=", "=="]), terms, bound=case.least + slack)
        case.add("<=", terms, rng.sample(terms, 1), bound=case.least)
        booster.take(range(start, sizes(case.model)[1]))
        booster.boost(Stop(), only_if_hard=False)
        booster.flush(Options(full_encoding=True))
        assert solutions(case.model, case.x) == sorted(case.truth)
        start = sizes(case.model)[1]
        case.add("bool_or", [-t for t in rng.sample(terms, 3)])


@pytest.fixture(scope="module")
def choice():
    return PlantedChoice()


@pytest.fixture(scope="module")
def truth(choice):
    return choice.solutions()


def native(choice, least):
    model = cp_model.CpModel()
    x = [model.new_bool_var(f"x{i}") for i in range(choice.items)]
    for a, b in choice.clashes:
        model.add_bool_or([~x[a], ~x[b]])
    model.add(sum(x) >= least).with_name("enough")
    return model, x


def in_cpmpy(choice):
    x = cp.boolvar(shape=choice.items, name="x")
    return cp.Model([~x[a] | ~x[b] for a, b in choice.clashes]), x


def test_a_hard_count_is_boosted_in_a_copy_with_the_same_solutions(choice, truth, capsys):
    model, x = native(choice, 20)
    before = str(model.proto)
    copy = sn.rewrite_cpsat(model, boost=True, full_encoding=True, verbose=True)
    assert BOOSTED in capsys.readouterr().err
    assert str(model.proto) == before
    assert solutions(copy, x) == truth
    assert str(sn.rewrite_cpsat(model, boost=True, full_encoding=True).proto) == str(copy.proto)


def test_the_cores_do_not_rest_on_the_assumptions_of_a_model(choice, truth):
    model, x = native(choice, 20)
    model.add_assumptions([~x[truth[0].index(1)]])
    copy = sn.rewrite_cpsat(model, boost=True, full_encoding=True)
    assert sizes(copy) > sizes(model)
    copy.clear_assumptions()
    assert solutions(copy, x) == truth


def test_the_cores_refute_a_bound_that_is_too_tight(choice):
    solver = cp_model.CpSolver()
    solver.parameters.max_number_of_conflicts, solver.parameters.num_workers = 1, 1
    assert solver.solve(sn.rewrite_cpsat(native(choice, 21)[0], boost=True)) == cp_model.INFEASIBLE


def test_a_model_stays_as_it_is_where_nothing_is_gained(choice, capsys):
    guarded, x = native(choice, 0)
    guarded.add(sum(x[1:]) >= 20).only_enforce_if(x[0])
    two_counts, x = native(choice, 20)
    two_counts.add(sum(x[30:]) <= 18)
    for model, keywords, why_not in (
        (cp_model.CpModel(), {}, "no sum that needs a network"),
        (guarded, {}, "no sum that needs a network"),
        (two_counts, {}, "no sum with a bound is much longer"),
        (native(choice, 20)[0], {"min_size": 221}, "no sum that needs a network"),
        (native(choice, 20)[0], {"predicate": lambda c: not c.name}, "no sum that needs a network"),
    ):
        copy = sn.rewrite_cpsat(model, boost=True, verbose=True, **keywords)
        assert str(copy.proto) == str(model.proto)
        assert f"not boosted: {why_not}" in capsys.readouterr().err


def test_a_long_sum_with_much_slack_gets_no_network(capsys):
    model, rng = cp_model.CpModel(), random.Random(0)
    x = [model.new_bool_var("") for _ in range(4000)]
    for _ in range(12_000):
        model.add_bool_or(rng.sample(x, 2))
    model.add(sum(x) <= 2200)
    copy = sn.rewrite_cpsat(model, boost=True, verbose=True)
    assert "not boosted: the cores leave so much slack" in capsys.readouterr().err
    assert str(copy.proto) == str(model.proto)


@pytest.mark.parametrize("has", ["nothing", "a hint", "an objective"])
def test_an_easy_model_gets_no_more_than_a_hint(choice, has, capsys):
    model, x = native(choice, 5)
    if has == "a hint":
        model.add_hint(x[0], 1)
    elif has == "an objective":
        model.maximize(x[0])
    copy = sn.rewrite_cpsat(model, boost=True, verbose=True)
    assert "not boosted: a short search settles the bound" in capsys.readouterr().err
    if has == "nothing":
        chosen = {index for index, value in hint_of(copy).items() if value}
        assert len(chosen) >= 5
        assert not any(map(chosen.issuperset, choice.clashes))
        copy.clear_hints()
    assert str(copy.proto) == str(model.proto)


@pytest.mark.parametrize("seed", seeds(10, 100))
def test_an_easy_model_keeps_its_solutions(seed):
    case = NativeCase(seed)
    case.add("<=", case.tight.terms, bound=case.least + seed % 4 - 1)
    assert solutions(sn.rewrite_cpsat(case.model, boost=True), case.x) == sorted(case.truth)


def test_the_solver_enumerates_assumes_and_grows(choice, truth, capsys):
    (model, x), found = in_cpmpy(choice), []
    solver = sn.CPM_selnet_ortools(model, boost=True)
    assert solver.solve()
    assert solver.statistics()["clauses"] == 0
    solver += cp.sum(x) >= 20
    assert solver.solve(verbose=True, num_workers=1)
    assert BOOSTED in capsys.readouterr().err
    assert values_of(x) in truth
    assert solver.statistics()["counts"] == 1
    solver.solveAll(display=lambda: found.append(values_of(x)))
    assert sorted(found) == truth

    chosen = x[truth[0].index(1)]
    never = x[[any(column) for column in zip(*truth, strict=True)].index(False)]
    assert not solver.solve(assumptions=[chosen, never])
    assert any(literal is never for literal in solver.get_core())
    assert solver.solve(assumptions=[chosen])
    solver += cp.sum(x[:30]) <= 3
    expected = [point for point in truth if sum(point[:30]) <= 3]
    assert solver.solveAll(boost=False) == len(expected)
    assert solutions(solver.native_model, solver.solver_vars(list(x))) == expected


def test_solve_may_switch_it_on_beside_an_objective(choice, truth, capsys):
    model, x = in_cpmpy(choice)
    model += cp.sum(x) >= 20
    model.maximize(cp.sum(x[::2]))
    assert model.solve(solver="selnet_ortools", boost=True, verbose=True, num_workers=1)
    assert BOOSTED in capsys.readouterr().err
    assert model.objective_value() == max(sum(point[::2]) for point in truth)


def test_a_refused_or_stopped_call_leaves_the_solver_usable(choice, truth):
    model, x = in_cpmpy(choice)
    solver = sn.CPM_selnet_ortools(model + (cp.sum(x) >= 20), boost=True)
    with pytest.raises(TypeError):
        solver += [cp.sum(x) >= 21, cp.sum(x) <= 0.5]
    (stop := Stop()).request()
    assert not solver.solve(stop=stop)
    assert solver.status().exitstatus.name == "UNKNOWN"
    assert solver.solveAll() == len(truth)
    assert solver.statistics()["counts"] == 1


@pytest.mark.parametrize("boost", [False, True])
def test_nothing_rests_on_a_native_row_that_the_user_may_still_change(choice, boost):
    model, x = in_cpmpy(choice)
    solver = sn.CPM_selnet_ortools(model, boost=True)
    row = solver.native_model.add(sum(solver.solver_vars(list(x))) >= 21)
    solver.solve(boost=boost, max_number_of_conflicts=1, num_workers=1)
    assert solver.statistics()["clauses"] == 0
    row.only_enforce_if(solver.solver_var(x[0]))
    assert solver.solve(assumptions=list(~x))


def test_boost_must_be_true_or_false():
    solver = sn.CPM_selnet_ortools(cp.Model(cp.sum(cp.boolvar(shape=8)) == 3))
    for call in (
        lambda: sn.rewrite_cpsat(cp_model.CpModel(), boost="yes"),
        lambda: sn.CPM_selnet_ortools(boost=1),
        lambda: solver.solve(boost=None),
    ):
        with pytest.raises(TypeError, match="boost must be True or False"):
            call()
    assert solver.solveAll() == 56

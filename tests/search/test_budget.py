"""A hard bound as a budget, against brute force."""

from itertools import pairwise

import cpmpy as cp
import pytest
from helpers.tight_models import TightModel, dominating_set, holds
from helpers.truth import NETWORKS, enumerated, pigeons, seeds, values_of

import cpmpy_selnet as sn
from cpmpy_selnet.backends.backend import Outcome
from cpmpy_selnet.cli import main
from cpmpy_selnet.search.hard import deciding
from cpmpy_selnet.search.optimising import portfolio


@pytest.fixture
def conclusions(monkeypatch):
    """What each search on a budget has ended in."""
    seen, conclude = [], deciding._BudgetSearch.conclusion

    def noting(search):
        seen.append(conclude(search))
        return seen[-1]

    monkeypatch.setattr(deciding._BudgetSearch, "conclusion", noting)
    return seen


@pytest.fixture
def always_hard(monkeypatch):
    """Small models are easy, so skip the plain search, and let every strategy start at once."""
    monkeypatch.setattr(deciding, "_solve_if_easy", lambda oracle: Outcome.UNDECIDED)
    monkeypatch.setattr(deciding, "HEAD_START", 10**12)
    for name in ("HEAD_START", "HEAD_START_A_CLAUSE", "HEAD_START_A_PENALTY"):
        monkeypatch.setattr(portfolio, name, 0)


@pytest.mark.parametrize("seed", seeds(24, 200))
def test_through_assumptions_additions_and_enumeration(seed, always_hard):
    case, switch = TightModel(seed), cp.boolvar(name="switch")
    is_guarded = seed % 3 == 0
    options = {"network": NETWORKS[seed % 6]} if seed % 4 == 1 else {}
    count = switch.implies(case.count()) if is_guarded else case.count()
    solver = sn.CPM_selnet(cp.Model(case.others, count), **options)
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


def test_the_budget_settles_most_of_those_models_both_ways(always_hard, conclusions):
    for seed in range(20):
        case = TightModel(seed, n=9, relation="<=")
        assert cp.Model(case.others, case.count()).solve(solver="selnet") == bool(case.solutions())
    assert conclusions.count(Outcome.SATISFIABLE) >= 4
    assert conclusions.count(Outcome.UNSATISFIABLE) >= 3
    assert Outcome.UNDECIDED not in conclusions


def test_a_bound_can_be_tightened_step_by_step(always_hard):
    case = TightModel(5, is_weighted=False, relation="<=")
    solver = sn.CPM_selnet(cp.Model(case.others))
    for bound in range(9, -1, -1):
        solver += case.count(bound)
        assert solver.solve() == bool(case.solutions(bound=bound))


# A grid of 12 by 12 needs 35 cells. The plain search takes minutes to rule out 30.
@pytest.mark.parametrize("name", ["selnet", "selnet:cadical195"])
def test_a_tight_count_is_taken_as_a_budget_by_itself(name, conclusions):
    assert not dominating_set(12, 30)[0].solve(solver=name)
    assert conclusions == [Outcome.UNSATISFIABLE]


def test_the_command_takes_it_as_a_budget_too(conclusions, tmp_path, capsys):
    model, x = dominating_set(12, 30)
    number = {cell.name: at for at, cell in enumerate(x.flat, 1)}
    lines = [[number[cell.name] for cell in clause.args] for clause in model.constraints[0]]
    lines.append(["k", 144 - 30, *range(-144, 0)])
    text = "".join(" ".join(map(str, [*line, 0])) + "\n" for line in lines)
    (path := tmp_path / "grid.knf").write_text(f"p knf 144 145\n{text}", encoding="ascii")
    assert main(["solve", str(path)]) == 20
    assert conclusions == [Outcome.UNSATISFIABLE]


def test_a_named_network_is_the_only_one_written(monkeypatch):
    encoders, new = [], sn.CPM_selnet._new_encoder

    def noting(*arguments, **keywords):
        encoders.append(new(*arguments, **keywords))
        return encoders[-1]

    monkeypatch.setattr(sn.CPM_selnet, "_new_encoder", staticmethod(noting))
    assert not dominating_set(12, 30)[0].solve(solver="selnet", network="odd_even")
    assert [encoder.outbox.networks for encoder in encoders] == [{"odd_even"}] * 2


def test_an_easy_count_gets_no_second_solver(conclusions):
    assert dominating_set(12, 60)[0].solve(solver="selnet")
    assert not conclusions


def test_a_search_that_is_hard_elsewhere_leaves_the_budget_at_once(monkeypatch):
    monkeypatch.setattr(deciding, "portfolio", None)
    assert not (dominating_set(6, 20)[0] + pigeons(9)).solve(solver="selnet")


def test_a_short_sum_in_a_large_model_is_no_budget(always_hard, conclusions):
    y = cp.boolvar(shape=600)
    assert (dominating_set(5, 7)[0] + [a | b for a, b in pairwise(y)]).solve(solver="selnet")
    assert not conclusions


def test_a_run_with_a_proof_has_no_budget(always_hard, conclusions, tmp_path):
    assert not sn.CPM_selnet(dominating_set(5, 6)[0], proof=tmp_path / "run").solve()
    assert not conclusions

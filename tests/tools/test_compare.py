import csv
import json
import os
import time

import cpmpy as cp
import pytest
from cpmpy.expressions.globalconstraints import GlobalConstraint
from random_models import RandomModel
from truth import brute_force, enumerated, pigeons

import cpmpy_selnet as sn
from cpmpy_selnet.tools.comparison.contest import disagreement
from cpmpy_selnet.tools.comparison.peers import PEERS, peer_solver
from cpmpy_selnet.tools.comparison.results import Comparison, Run

x = cp.boolvar(shape=12, name="x")
RING = [x[i - 1] | x[i] for i in range(12)]


def misbehaving(decompose):
    """A global constraint that is false, and does as told when it is decomposed."""

    class Misbehaving(GlobalConstraint):
        def value(self):
            return False

    Misbehaving.decompose = lambda self: decompose()
    return cp.Model(Misbehaving("misbehaving", (x[0],)))


def test_the_default_contenders_on_an_objective():
    comparison = sn.compare(cp.Model(RING, cp.sum(x) <= 9, minimize=cp.sum(x)), time_limit=60)
    runs = {run.contender: run for run in comparison}
    assert "does not support an objective" in runs["pysat"].note
    assert runs.pop("pysat").status == "unsupported"
    assert len(runs) == 13
    for run in runs.values():
        assert (run.status, run.objective) == ("optimal", 6)
        assert None not in (run.variables, run.clauses, run.encode_time, run.conflicts)
        assert run.contender in str(comparison)


@pytest.mark.parametrize("peer", PEERS)
def test_peers_against_brute_force(peer):
    for seed in range(5):
        case = RandomModel(3 * 10**6 + seed)
        expected = brute_force(case.constraints, case.variables, case.objective)
        model = cp.Model(case.constraints, [v >= v.lb for v in case.variables])
        assert set(enumerated(peer_solver(peer, model, None), case.variables)) == set(expected)
        model.maximize(case.objective)
        solver = peer_solver(peer, model, None)
        solver.solve()
        assert solver.objective_value() == max(expected.values(), default=None)


def test_repeats_and_a_solver_that_has_to_be_killed():
    keywords = {"contenders": ["pysat"], "solver": "cadical195", "repeats": 2}
    runs = sn.compare(cp.Model(pigeons(14)), 0.5, **keywords).runs
    assert [(run.repeat, run.status, run.variables) for run in runs] == [
        (0, "timeout", 14 * 13),
        (1, "timeout", 14 * 13),
    ]


@pytest.mark.parametrize(
    ("behaviour", "status"),
    [(lambda: time.sleep(600), "timeout"), (os.abort, "error"), (lambda: 1 / 0, "error")],
)
def test_a_hang_or_a_crash_is_one_row(behaviour, status):
    (run,) = sn.compare(misbehaving(behaviour), 0.5, contenders=["auto"])
    assert run.status == status
    assert run.note


def test_a_wrong_solution_is_loud():
    with pytest.raises(sn.DisagreementError, match="breaks the constraint") as caught:
        sn.compare(misbehaving(lambda: ([], [])), contenders=["pw_hbit"])
    assert caught.value.comparison.runs[0].status == "wrong"


@pytest.mark.parametrize(
    ("first", "second", "minimize", "agree"),
    [
        (("sat",), ("unsat",), None, False),
        (("sat",), ("timeout",), None, True),
        (("optimal", 4), ("optimal", 5), False, False),
        (("optimal", 4), ("feasible", 3), True, False),
        (("optimal", 4), ("feasible", 3), False, True),
    ],
)
def test_disagreement(first, second, minimize, agree):
    runs = [Run("m", "a", 0, *first), Run("m", "b", 0, *second)]
    assert (disagreement(runs, minimize) is None) == agree


def test_names_stay_text(tmp_path):
    name = r"=cmd|$\broken{$,.opb"
    comparison = Comparison([Run(name, "auto", 0, "optimal", -3, 5, 6, 0.1, 0.2, 7)])
    comparison.to_csv(tmp_path / "out.csv")
    comparison.to_json(tmp_path / "out.json")
    comparison.plot(tmp_path / "out.svg")
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert (row["model"], row["objective"]) == ("'" + name, "-3")
    assert json.loads((tmp_path / "out.json").read_text())[0]["model"] == name
    assert name in (tmp_path / "out.svg").read_text()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"contenders": ["fast"]}, "unknown contender 'fast'"),
        ({"time_limit": 0}, "time_limit"),
        ({"repeats": 0}, "repeats"),
        ({"solver": "quick"}, "unknown SAT solver"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(ValueError, match=message):
        sn.compare(cp.Model(RING), **keywords)

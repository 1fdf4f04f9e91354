"""Which rivals race, and what becomes of their answers."""

from threading import Event
from types import SimpleNamespace

import cpmpy as cp
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.ortools import CPM_ortools
from cpmpy.solvers.solver_interface import ExitStatus
from helpers.random_models import RandomModel
from helpers.sides import be_patient, leave_to_rivals, make_win
from helpers.truth import brute_force, pigeons, seeds, values_of

import cpmpy_selnet as sn
from cpmpy_selnet.backends.pysat import catalogue
from cpmpy_selnet.cli import main
from cpmpy_selnet.frontends.expressions.checking import WrongAnswerError
from cpmpy_selnet.search.reports import Report
from cpmpy_selnet.solvers.race import referee, rivals
from cpmpy_selnet.solvers.race.own_side import OwnSide

x = cp.boolvar(shape=6, name="x")
S = cp.sum(x)


@pytest.fixture
def rivals_win(monkeypatch):
    be_patient(monkeypatch)
    make_win("a rival", monkeypatch)
    leave_to_rivals(monkeypatch)


def needing(rival):
    if not cp.SolverLookup.lookup(rival).supported():
        pytest.skip(f"{rival} is not installed")
    return rival


@pytest.fixture
def register(monkeypatch):
    def register(kind):
        listed = [*cp.SolverLookup.base_solvers(), ("mine", kind)]
        monkeypatch.setattr(cp.SolverLookup, "base_solvers", lambda: listed)

    return register


@pytest.mark.parametrize("seed", seeds(3, 12))
@pytest.mark.parametrize("rival", ["ortools", "selnet:cadical195", "selnet_ortools"])
def test_against_brute_force(rival, seed, rivals_win):
    case = RandomModel(seed)
    expected = brute_force(case.constraints, case.variables, case.objective)
    model = cp.Model(case.constraints, [v >= v.lb for v in case.variables], minimize=case.objective)
    solver = sn.CPM_selnet_race(model, rivals=[rival])
    assert (solver.solve(), solver.winner) == (bool(expected), rival)
    if expected:
        assert solver.status().exitstatus is ExitStatus.OPTIMAL
        best = min(expected.values())
        assert solver.objective_value() == expected[values_of(case.variables)] == best


@pytest.mark.parametrize("rival", ["pysat", "pysat:gluecard4", "selnet:cadical195"])
def test_assumptions_and_cores(rival, rivals_win):
    solver, free = sn.CPM_selnet_race(cp.Model(S <= 1)), cp.boolvar(name="free")
    assert solver.solve(assumptions=[x[2], free], rivals=rival)
    assert values_of(x) == (0, 0, 1, 0, 0, 0)
    assert not solver.solve(assumptions=[x[2], free, x[4]])
    assert (list(map(str, solver.get_core())), solver.winner) == (["x[2]", "x[4]"], rival)


def test_kissat_takes_assumptions_as_constraints(rivals_win):
    if reason := catalogue.why_unusable("kissat404"):
        pytest.skip(f"Kissat {reason}")
    for rival in "pysat:kissat404", "selnet:ks":
        solver = sn.CPM_selnet_race(cp.Model(x[0] | x[1], ~x[0] | ~x[1]), rivals=rival)
        for chosen in 0, 1:
            assert solver.solve(assumptions=[x[chosen]])
            assert (x[chosen].value(), x[1 - chosen].value()) == (True, False)
        assert not solver.solve(assumptions=x[:2])
        assert (list(map(str, solver.get_core())), solver.winner) == (["x[0]", "x[1]"], rival)


@pytest.mark.parametrize("rival", ["pysat", "exact", "pindakaas"])
def test_a_rival_goes_without_the_hint_or_the_core_that_it_fails_on(rival, rivals_win):
    n = cp.intvar(0, 3, name="n")
    solver = sn.CPM_selnet_race(cp.Model(x[0] | (n > 2), x[1] | x[2]), rivals=needing(rival))
    solver.solution_hint([n], [3])
    assert solver.solve()
    assert not solver.solve(assumptions=[x[0], ~x[0]])
    solver += [~x[1], ~x[2]]
    assert not solver.solve(assumptions=[x[0]])
    assert (solver.status().exitstatus, solver.winner) == (ExitStatus.UNSATISFIABLE, rival)


@pytest.mark.parametrize("rival", ["z3", "highs", "exact", "rc2"])
def test_the_optimum_of_an_exact_rival_counts(rival, rivals_win):
    model = cp.Model(S <= 2, maximize=cp.sum(x * range(6)))
    solver = sn.CPM_selnet_race(model, rivals=needing(rival))
    assert (solver.solve(), solver.objective_value(), solver.winner) == (True, 9, rival)
    assert solver.status().exitstatus is ExitStatus.OPTIMAL


class Hasty(CPM_ortools):
    """Calls a solution optimal that is not, as a solver with a gap does."""

    def solve(self):
        self.add(~x[5])
        return super().solve()


@pytest.mark.fork
@pytest.mark.parametrize(
    ("extra", "status"), [(True, ExitStatus.FEASIBLE), (x[5], ExitStatus.UNKNOWN)]
)
def test_only_the_solutions_of_an_unknown_rival_count(extra, status, register, rivals_win, capsys):
    register(Hasty)
    solver = sn.CPM_selnet_race(cp.Model(extra, maximize=S), rivals="mine")
    solver.solve(verbose=True)
    assert (solver.status().exitstatus, solver.objective_bound()) == (status, None)
    assert "its proof does not count" in capsys.readouterr().err


class Fussy(CPM_ortools):
    def solve(self, assumptions=None):
        assert assumptions is None
        return super().solve()


@pytest.mark.fork
def test_a_rival_that_fails_on_assumptions_gets_them_as_constraints(register, rivals_win):
    register(Fussy)
    assert sn.CPM_selnet_race(cp.Model(S == 1), rivals="mine").solve(assumptions=[x[3]])
    assert values_of(x) == (0, 0, 0, 1, 0, 0)


@pytest.mark.parametrize(
    ("constraints", "seconds", "status"),
    [(pigeons(14), 1.5, ExitStatus.UNKNOWN), (pigeons(3), None, ExitStatus.UNSATISFIABLE)],
    ids=["in time", "at all"],
)
def test_rc2_without_a_solution(constraints, seconds, status, rivals_win):
    model = cp.Model(constraints, minimize=cp.sum(x * range(1, 7)))
    assert not model.solve("selnet_race", seconds, rivals=needing("rc2"))
    assert model.status().exitstatus is status


@pytest.mark.fork
@pytest.mark.parametrize(
    ("words", "is_refusal"),
    [
        ("Translation of cplex status time limit exceeded to CPMpy status not implemented", False),
        ("PySDD.solve(), time_limit not (yet?) supported", True),
    ],
    ids=["timeout", "refusal"],
)
def test_a_rival_solves_again_only_if_it_refuses_the_limit(words, is_refusal, register, rivals_win):
    class Limited(CPM_ortools):
        def solve(self, time_limit=None):
            if time_limit:
                raise NotImplementedError(words)
            return super().solve()

    register(Limited)
    model = cp.Model(S <= 2, maximize=S)
    assert model.solve("selnet_race", 600, rivals="mine") == is_refusal
    assert model.status().exitstatus is (ExitStatus.FEASIBLE if is_refusal else ExitStatus.UNKNOWN)


@pytest.mark.fork
def test_a_fault_of_our_own_is_not_taken_for_a_missing_core(register, rivals_win):
    class Faulty(sn.CPM_selnet):
        def get_core(self):
            raise KeyError("lost")

    Faulty.__module__ = sn.CPM_selnet.__module__
    register(Faulty)
    with pytest.raises(KeyError, match="lost"):
        sn.CPM_selnet_race(cp.Model(S <= 1), rivals="mine").solve(assumptions=x[:2])


@pytest.mark.parametrize("weight", [2**56, 10**400], ids=["2^56", "10^400"])
def test_no_proof_counts_past_a_rivals_arithmetic(weight, rivals_win):
    model = cp.Model(S >= 3, minimize=cp.sum((weight + 5 - i) * x[i] for i in range(6)))
    solver = sn.CPM_selnet_race(model, rivals=needing("highs"))
    solver.solve()
    assert solver.status().exitstatus in (ExitStatus.FEASIBLE, ExitStatus.UNKNOWN)


def test_a_rival_that_cannot_optimise_declines(rivals_win, capsys):
    solver = sn.CPM_selnet_race(cp.Model(S <= 4, maximize=S), rivals=["pysat"])
    assert not solver.solve(verbose=True)
    assert "pysat declines the model" in capsys.readouterr().err


@pytest.mark.fork
def test_a_wrong_solution_is_a_failure(register, rivals_win):
    class Forgetful(CPM_ortools):
        def add(self, constraints):
            return self

    register(Forgetful)
    with pytest.raises(WrongAnswerError, match="breaks the constraint"):
        cp.Model(S == 3).solve(solver="selnet_race", rivals=["mine"])


@pytest.mark.parametrize(
    ("names", "error", "message"),
    [
        (["ortools", "quick"], ValueError, "unknown rival 'quick'"),
        (["selnet:quick"], ValueError, "unknown SAT solver"),
        (["mine"], ValueError, "not installed"),
        (["selnet_race"], ValueError, "its own rival"),
        ([CPM_ortools], TypeError, "name of a CPMpy solver"),
        (5, TypeError, "each of the rivals"),
    ],
)
def test_a_bad_rival_is_an_error_at_once(names, error, message, register):
    register(type("Missing", (CPM_ortools,), {"supported": staticmethod(lambda: False)}))
    with pytest.raises(error, match=message):
        sn.CPM_selnet_race(rivals=names)
    solver = sn.CPM_selnet_race(cp.Model(S == 2))
    with pytest.raises(error, match=message):
        solver.solve(rivals=names)
    assert solver.solve()


def test_without_a_rival_a_refusal_is_raised():
    model = cp.Model(cp.DirectConstraint("AddBoolOr", ([x[0], x[1]],)))
    with pytest.raises(NotSupportedError, match="AddBoolOr"):
        model.solve(solver="selnet_race", rivals=[])


@pytest.mark.parametrize(
    ("cores", "objective", "platform"),
    [(4, None, "linux"), (3, None, "linux"), (4, S, "linux"), (4, None, "win32")],
)
def test_when_kissat_joins(cores, objective, platform, rivals_win, monkeypatch):
    is_expected = cores == 4 and objective is None and platform != "win32"
    if is_expected and (reason := catalogue.why_unusable("kissat404")):
        pytest.skip(f"Kissat {reason}")
    monkeypatch.setattr(catalogue, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(rivals, "usable_cores", lambda: cores)
    monkeypatch.setattr(rivals, "ask_cp_sat", lambda *_: None)
    solver = sn.CPM_selnet_race(cp.Model(S == 2, minimize=objective))
    assert (solver.solve(), solver.winner) == (is_expected, "selnet" if is_expected else None)


@pytest.mark.parametrize("rival", ["selnet:kissat404", "pysat:kissat404"])
def test_kissat_is_refused_by_name_on_windows(rival, monkeypatch):
    monkeypatch.setattr(catalogue, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises(NotSupportedError, match=r"kissat404.*Windows"):
        sn.CPM_selnet_race(rivals=rival)


@pytest.mark.parametrize("name", ["selnet_race", "selnet_ortools"])
def test_cp_sat_counts_the_pigeons(name):
    sits = cp.boolvar(shape=(16, 15))
    model = cp.Model([cp.sum(row) >= 1 for row in sits], [cp.sum(hole) <= 1 for hole in sits.T])
    keywords = {"keep_linear": True} if name == "selnet_ortools" else {}
    assert not model.solve(solver=name, **keywords)
    assert model.status().exitstatus is ExitStatus.UNSATISFIABLE


def test_cp_sat_counts_in_two_directions_under_assumptions(rivals_win):
    works, is_staffed = cp.boolvar(shape=(30, 7)), cp.boolvar(shape=8)
    model = cp.Model([cp.sum(week) <= 5 for week in works])
    model += [is_staffed[day].implies(cp.sum(works[:, day]) >= 22) for day in range(7)]
    solver = sn.CPM_selnet_race(model)
    assert not solver.solve(assumptions=is_staffed, max_number_of_conflicts=1000)
    assert set(solver.get_core()) == set(is_staffed[:7])


@pytest.mark.parametrize("winner", ["ortools", "selnet"])
def test_the_log_is_whole_and_shows_the_users_parameters(winner, rivals_win, monkeypatch):
    lines, has_begun = [], Event()

    def show(line, flush):
        lines.append(line)
        has_begun.set()

    def answer_in_the_middle_of_the_log(*_):
        has_begun.wait()
        yield Report(is_complete=True)

    monkeypatch.setattr(referee, "print", show, raising=False)
    if winner == "selnet":
        monkeypatch.setattr(OwnSide, "search", answer_in_the_middle_of_the_log)
    solver = sn.CPM_selnet_race(cp.Model(pigeons(14) if winner == "selnet" else S == 2))
    slowly = {"symmetry_level": 0, "cp_model_presolve": False, "subsolvers": ["no_lp"]}
    solver.solve(rivals="ortools", log_search_progress=True, **slowly)
    log = "\n".join(lines)
    assert log.count("Starting CP-SAT solver") == log.count("CpSolverResponse summary") == 1
    assert ('subsolvers: "no_lp"' in log, "max_lp" in log, solver.winner) == (True, False, winner)


def test_the_command(tmp_path, capsys, rivals_win):
    (path := tmp_path / "f.opb").write_text("+1 a +1 b >= 2;\n", encoding="ascii")
    assert main(["solve", str(path), "--solver", "selnet_race", "--rival", "pysat"]) == 10
    assert main(["solve", str(path), "--solver", "selnet_race", "--rival", "quick"]) == 1
    assert main(["solve", str(path), "--rival", "pysat"]) == 1
    out, err = capsys.readouterr()
    assert ("v a b" in out, "unknown rival" in err, "--rival needs" in err) == (True,) * 3

import multiprocessing
import os
import subprocess
import sys
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor

import cpmpy as cp
import pytest
from cpmpy.expressions.globalconstraints import GlobalConstraint
from cpmpy.solvers.ortools import CPM_ortools
from helpers.random_models import RandomModel
from helpers.truth import brute_force, enumerated, pigeons, slow
from ortools.sat.python import cp_model
from pysat.card import CardEnc, EncType

import cpmpy_selnet as sn
from cpmpy_selnet.circuits import template
from cpmpy_selnet.frontends.expressions.packing import packed, unpacked
from cpmpy_selnet.tools.comparison.comparing import disagreement
from cpmpy_selnet.tools.comparison.contenders import (
    DEFAULT_CONTENDERS,
    Settings,
    chosen,
    contender_named,
)
from cpmpy_selnet.tools.comparison.job import Job
from cpmpy_selnet.tools.comparison.native import NativeModel
from cpmpy_selnet.tools.comparison.peers import PEERS, peer_solver
from cpmpy_selnet.tools.comparison.runs import Run

x = cp.boolvar(shape=12, name="x")
RING = [x[i - 1] | x[i] for i in range(12)]
COVER = cp.Model(RING, cp.sum(x) <= 9, minimize=cp.sum(x))
SETTINGS = Settings("glucose4", {})
PACKAGE_ROOT = os.path.dirname(sn.__path__[0])


def run_here(entry, model, settings=SETTINGS):
    """The fields of a run, made in this process."""
    fields = {}
    Job(contender_named(entry, settings), 60)(model, fields.update)
    return fields


def misbehaving(decompose):
    """A global constraint that is false, and does as told when it is decomposed."""

    class Misbehaving(GlobalConstraint):
        def value(self):
            return False

    Misbehaving.decompose = lambda self: decompose()
    return cp.Model(Misbehaving("misbehaving", (x[0],)))


def own_solver(solve):
    """A contender that is a class, and that takes no time limit."""

    class Mine(CPM_ortools):
        def solve(self):
            return solve(super().solve)

    return Mine


@pytest.mark.slow
def test_the_default_contenders_on_an_objective():
    runs = {run.contender: run for run in sn.compare(COVER, time_limit=60)}
    assert tuple(runs) == DEFAULT_CONTENDERS
    for name in ("pysat", "pysat:gluecard4"):
        assert "does not support an objective" in runs.pop(name).note
    for run in runs.values():
        assert (run.status, run.objective) == ("optimal", 6), run


@pytest.mark.parametrize(
    "name", ["auto", "totalizer", "selnet:cadical195", "rc2", "ortools", "selnet_ortools", "exact"]
)
def test_each_kind_of_contender_and_its_advice(name):
    if name == "exact" and not cp.SolverLookup.lookup(name).supported():
        pytest.skip("not installed")
    fields = run_here(name, COVER)
    assert (fields["status"], fields["objective"], fields["progress"][0][1]) == ("optimal", 6, 6)
    assert name == "exact" or min(fields["variables"], fields["clauses"]) >= 12
    call = contender_named(name, SETTINGS).call
    assert eval(call, {"model": COVER}) if call else name in PEERS


def test_pysat_has_the_size_of_what_it_was_given():
    fields = run_here("pysat", cp.Model(x[0], ~x[0], RING, cp.sum(x) <= 5))
    cnf = CardEnc.atmost(list(range(1, 13)), 5)
    assert fields["status"] == "unsat"
    assert (fields["variables"], fields["clauses"]) == (cnf.nv, 14 + len(cnf.clauses))


def test_a_solver_that_refuses_a_time_limit_runs_without():
    class Untimed(CPM_ortools):
        def solve(self, time_limit=None):
            if time_limit:
                raise NotImplementedError("time_limit not supported")
            return super().solve()

    assert run_here(Untimed, COVER)["status"] == "optimal"


@pytest.mark.parametrize("name", ["selnet", "selnet_ortools", "selnet_race", "ortools"])
def test_a_subclass_has_the_size_of_its_solver(name):
    model = cp.Model(RING, cp.sum(x) <= 5)
    mine = run_here(type("Mine", (cp.SolverLookup.lookup(name),), {}), model)
    assert mine["conflicts"] is not None
    if name == "selnet_race":  # Its rival may win before our side has written anything.
        assert {"variables", "clauses"} <= set(mine)
    else:
        named = run_here(name, model)
        assert (mine["variables"], mine["clauses"]) == (named["variables"], named["clauses"])


@pytest.mark.parametrize("name", ["selnet", "selnet_ortools"])
def test_a_subclass_is_measured_on_the_network_that_its_solve_chooses(name):
    class Mine(cp.SolverLookup.lookup(name)):
        def solve(self, **keywords):
            return super().solve(network="bitonic", **keywords)

    model = cp.Model(RING, cp.sum(x) <= 5)
    sizes = [run_here(e, model)["clauses"] for e in (Mine, (name, {"network": "bitonic"}), name)]
    assert sizes[0] == sizes[1] != sizes[2]


@pytest.mark.parametrize("has_fork", [True, False])
def test_runs_share_their_imports_but_no_templates(has_fork, tmp_path, monkeypatch):
    starts, caches = tmp_path / "starts", tmp_path / "caches"
    starts.touch()
    (tmp_path / "sitecustomize.py").write_text(
        f"import sys\nif 'serve_orders' in str(sys.orig_argv):\n"
        f"    with open({str(starts)!r}, 'a') as file: file.write('.')\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    if not has_fork:
        monkeypatch.delattr(os, "fork", raising=False)

    def noting_the_cache(lits, bound, vpool):
        with caches.open("a") as file:
            file.write(f"{len(template.cache)} ")
        return sn.atmost(lits, bound, vpool=vpool)

    sn.atmost(range(1, 13), 5)
    runs = sn.compare(cp.Model(cp.sum(x) <= 5), 60, contenders=noting_the_cache, repeats=3)
    assert [run.status for run in runs] == ["sat"] * 3
    assert (caches.read_text(), bool(template.cache)) == ("0 0 0 ", True)
    assert starts.read_text() in ("", ".")


def test_names_with_spaces_and_the_number_of_workers():
    first, second = chosen(" auto, ortools,auto,", Settings("glucose4", {}, workers=None))
    assert (first.name, second.call) == ("auto", 'model.solve(solver="ortools")')
    assert not second.parameters


def test_a_dictionary_of_labels():
    def mine(lits, bound, vpool, kind):
        return CardEnc.atmost(lits, bound, vpool=vpool, encoding=kind).clauses

    contenders = {
        "ortools": (mine, {"kind": EncType.totalizer}),
        "peer": "totalizer",
        "quick": ("ortools", {"num_workers": 2}),
        "tuned": ("selnet", {"network": "bitonic", "strategy": "cores"}),
        "class": CPM_ortools,
    }
    comparison = sn.compare(cp.Model(RING, cp.sum(x) <= 5), 60, contenders=contenders)
    assert [(run.contender, run.status) for run in comparison] == [(c, "unsat") for c in contenders]
    function, peer, quick, tuned, _ = comparison
    assert (function.clauses, function.call) == (peer.clauses, "")
    assert quick.call == 'model.solve(solver="ortools", num_workers=2)'
    assert tuned.call == 'model.solve(solver="selnet", network="bitonic", strategy="cores")'


@pytest.mark.parametrize(
    ("result", "message"), [(None, "must return a CNF"), ([[1, 0]], "the literal 0")]
)
def test_a_function_that_returns_no_clauses(result, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run_here(lambda lits, bound, vpool: result, cp.Model(cp.sum(x) <= 5))


def test_a_function_that_encodes_too_little_is_caught():
    with pytest.raises(sn.DisagreementError, match="breaks the constraint"):
        sn.compare(cp.Model(RING, cp.sum(x) <= 5), contenders=lambda lits, bound, vpool: [])


def test_baselines_stay_cpmpys_own_unless_they_are_given_options():
    model, entry = cp.Model(cp.sum(x) <= 5), ("pysat", {"network": "bitonic"})
    plain = run_here("pysat", model)["clauses"]
    with sn.register():
        assert run_here("pysat", model)["clauses"] == plain
        registered = run_here(entry, model)["clauses"]
    assert plain != registered == len(sn.atmost(range(1, 13), 5, network="bitonic").clauses)
    call = 'with cpmpy_selnet.register(network="bitonic"): model.solve(solver="pysat")'
    assert contender_named(entry, SETTINGS).call == call


@pytest.mark.parametrize("is_native", [False, True])
@pytest.mark.parametrize("name", ["selnet", "rc2", "ortools", "selnet_ortools", "selnet_race"])
def test_every_field_is_filled(name, is_native):
    native = cp.SolverLookup.get("ortools", COVER).native_model
    model = NativeModel(native) if is_native else COVER
    fields = run_here(name, model, Settings("glucose4", {}, is_native=is_native))
    measures = {"variables", "clauses", "encode_time", "solve_time", "conflicts", "progress"}
    assert measures <= {name for name, value in fields.items() if value is not None}
    assert (fields["objective"], fields["bound"]) == (6, 6)


@pytest.mark.parametrize("name", ["ortools", "selnet_ortools", "selnet_race"])
def test_the_call_on_a_native_model_has_the_workers_of_the_run(name):
    contender = contender_named(name, Settings("glucose4", {}, workers=3, is_native=True))
    workers = 0 if name == "selnet_race" else 3
    model = cp.SolverLookup.get("ortools", COVER).native_model
    scope = {"model": model, "cp_model": cp_model, "sn": sn, **vars(sn)}
    exec(contender.call.replace("cpmpy_selnet.CpSolver()", "(solver := sn.CpSolver())"), scope)
    assert (scope["solver"].parameters.num_workers, scope["solver"].objective_value) == (workers, 6)
    assert contender.parameters.get("num_workers", 0) == workers


@pytest.mark.parametrize("is_native", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_run_that_ends_early_has_a_true_bound(is_native, sign):
    model = cp.Model(RING, x[0] | x[2], x[1] | x[7])
    model.objective(sign * cp.sum(x) + 100, minimize=sign > 0)
    optimum = 100 + sign * min(brute_force(model.constraints, list(x), cp.sum(x)).values())
    if is_native:
        model = NativeModel(cp.SolverLookup.get("ortools", model).native_model)
    early = {"stop_after_first_solution": True, "cp_model_presolve": False}
    early["linearization_level"] = 0
    fields = run_here(("ortools", early), model, Settings("glucose4", {}, is_native=is_native))
    assert fields["status"] == "feasible"
    assert 0 <= sign * (fields["bound"] - 100) <= sign * (optimum - 100)


def test_a_deep_model_with_names_from_another_process():
    counter = int(cp.boolvar().name[2:])
    theirs = [cp.boolvar(name="b") for _ in range(3)]
    for step, variable in enumerate(theirs, 1):
        variable.name = f"BV{counter + step}"
    deep = theirs[0]
    for level in range(3000):
        deep = theirs[1 + level % 2].implies(deep)
    assert len(unpacked(packed(cp.Model(deep))).constraints) == 1
    assert cp.boolvar().name not in [variable.name for variable in theirs]


@pytest.mark.slow
def test_an_executor_and_a_class_as_contender(capsys):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        contenders = [own_solver(lambda solve: solve()), "auto"]
        comparison = sn.compare(COVER, 60, contenders=contenders, executor=pool)
    assert [(run.contender, run.objective) for run in comparison] == [("Mine", 6), ("auto", 6)]
    assert "model, Mine: optimal 6 in " in capsys.readouterr().err


def test_a_lost_worker_is_one_row():
    class Broken(Executor):
        def submit(self, call):
            future = Future()
            future.set_exception(ConnectionError("gone"))
            return future

    (run,) = sn.compare(COVER, contenders="auto", executor=Broken())
    assert (run.status, "gone" in run.note) == ("error", True)


@pytest.mark.slow
def test_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        keywords = {"contenders": "auto,rc2", "repeats": 2, "executor": client.get_executor()}
        runs = sn.compare(COVER, 60, **keywords).runs
    assert [(run.repeat, run.objective) for run in runs] == [(0, 6), (0, 6), (1, 6), (1, 6)]


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.slow
def test_sigterm_keeps_the_runs_so_far(tmp_path):
    lines = [" ".join(str(13 * p + h + 1) for h in range(13)) + " 0" for p in range(14)]
    pairs = [(p, q, h + 1) for p in range(14) for q in range(p) for h in range(13)]
    lines += [f"-{13 * p + h} -{13 * q + h} 0" for p, q, h in pairs]
    (tmp_path / "pigeons.cnf").write_text("\n".join(lines))
    (tmp_path / "scratch").mkdir()
    flags = "--contenders rc2,auto,pysat --time-limit 200 --jobs 2 --csv runs.csv"
    with subprocess.Popen(
        [sys.executable, "-m", "cpmpy_selnet", "compare", "pigeons.cnf", *flags.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path / "scratch"), "PYTHONPATH": PACKAGE_ROOT},
    ) as process:
        first_line = process.stderr.readline()
        process.terminate()
        out, err = process.communicate(timeout=60)
    assert first_line.startswith("[1/3] pigeons.cnf, rc2: unsupported")
    assert (process.returncode, err) == (130, "cpmpy-selnet: interrupted\n")
    assert "rc2 needs an objective" in out
    assert len((tmp_path / "runs.csv").read_text().splitlines()) == 2
    assert not list((tmp_path / "scratch").iterdir())


@pytest.mark.parametrize("peer", [*list(PEERS)[:2], *slow(*list(PEERS)[2:])])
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


@pytest.mark.slow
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
@pytest.mark.slow
def test_a_hang_or_a_crash_is_one_row(behaviour, status):
    (run,) = sn.compare(misbehaving(behaviour), 0.5, contenders=["auto"])
    assert run.status == status
    assert run.note
    assert status == "error" or run.time_spent > 0.5  # so that its bar is not the shortest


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


def test_a_solution_past_anothers_bound_is_a_disagreement():
    runs = [Run("m", "a", 0, "timeout", bound=5), Run("m", "b", 0, "feasible", 4)]
    assert disagreement(runs, minimize=True) == "a has the bound 5, but b reaches 4"
    assert disagreement(runs, minimize=False) is None


@pytest.mark.parametrize("contenders", [7, {"a": 7}, {1: "pysat"}, {"a": ("ortools", 8)}])
def test_contenders_of_a_wrong_type(contenders):
    with pytest.raises(TypeError, match="contender"):
        sn.compare(cp.Model(RING), contenders=contenders)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"contenders": ["fast"]}, "unknown contender 'fast'"),
        ({"time_limit": 0}, "time_limit"),
        ({"contenders": []}, "unknown contender"),
        ({"contenders": [own_solver(None), own_solver(None)]}, "same name"),
        ({"contenders": {}}, "unknown contender"),
        ({"contenders": ("ortools", {"network": "auto"})}, "does not take the option network"),
        ({"contenders": {"a": ("selnet", {"network": "best"})}}, "unknown network"),
        ({"contenders": {"a": ("selnet", {"time_limit": 1})}}, "sets time_limit itself"),
        ({"workers": -1}, "workers"),
        ({"repeats": 0}, "repeats"),
        ({"solver": "quick"}, "unknown SAT solver"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(ValueError, match=message):
        sn.compare(cp.Model(RING), **keywords)


def test_pindakaas_is_unsupported_where_it_is_not_installed(monkeypatch):
    monkeypatch.setitem(sys.modules, "pindakaas", None)
    with pytest.raises(ImportError, match="needs the package pindakaas"):  # the worker's cue
        run_here("pindakaas", COVER)

"""What the releases up to 7de5f6e offer. Later work may add to it, and must keep it all."""

import inspect
import shlex
import sys
from itertools import product
from pathlib import Path

import cpmpy as cp
import pytest
from cpmpy.solvers.ortools import OrtSolutionCounter
from cpmpy.transformations.get_variables import get_variables_model
from ortools.sat.python.cp_model import CpModel

import cpmpy_selnet as sn
from cpmpy_selnet.cli import main

HERE = Path(__file__).parent
OPTIONS = {"network": "odd_even", "full_encoding": True, "fuse": False, "max_clauses": 10**6}
NETWORKS = ["pw_hbit", "pw", "pw_bit", "bitonic", "odd_even", "auto"]
CARD = "lits, bound=1, top_id=None, vpool=None, encoding=None, *, weights=None, conditionals=None"
SEARCH = "*, strategy='auto', verbose=False"
SOLVE_ALL = "self, display=None, time_limit=None, solution_limit=None, call_from_model=False"
SIGNATURES = {
    "CPM_selnet": "cpm_model=None, subsolver=None, proof=None",
    "CPM_selnet_race": "cpm_model=None, subsolver=None, *, rivals=None",
    **dict.fromkeys(
        ["CPM_selnet.solve", "CPM_selnet_race.solve"],
        f"self, time_limit=None, assumptions=None, display=None, {SEARCH}",
    ),
    **dict.fromkeys(
        ["CPM_selnet.solveAll", "CPM_selnet_race.solveAll"],
        f"{SOLVE_ALL}, assumptions=None, {SEARCH}",
    ),
    "CPM_selnet_ortools": "cpm_model=None, subsolver=None, *, keep_linear=False",
    "CPM_selnet_ortools.solve": "self, time_limit=None, assumptions=None, solution_callback=None, "
    "display=None, *, verbose=False, stop=None",
    "CPM_selnet_ortools.solveAll": f"{SOLVE_ALL}, assumptions=None, {SEARCH}",
    "decompose_cardinality": "constraints, *, boost=False",
    **dict.fromkeys(["register", "unregister"], ""),
    "rewrite_cpsat": "model, *, min_size=1, predicate=None, keep_linear=False, verbose=False",
    "CpSolver": "",
    "CpSolver.solve": "self, model, solution_callback=None",
    "CpSolver.status_name": "self, status=None",
    **dict.fromkeys(["atmost", "atleast", "equals"], CARD),
    "Counter": "lits, ubound, top_id=None, vpool=None, *, weights=None",
    **dict.fromkeys(["Counter.at_most", "Counter.at_least"], "self, k"),
    "Counter.increase": "self, ubound, top_id=None",
    "load": "path, format=None, *, max_bytes=2**28",
    "write_dimacs": "model, path, *, boost=False",
    "compare": "model, time_limit=10, *, contenders=None, repeats=1, solver=None, workers=1, "
    "name='model', executor=None",
    "check_arc_consistency": "cnf, lits, relation, bound, *, trials=1000, seed=0",
    "draw": "network, path, values=None",
    "networks.Network.apply": "self, values",
    **{f"networks.{n}_sel": "n, k, *, pairing='neighbours'" for n in ("pw_hbit", "pw_bit", "pw")},
    **{f"networks.{name}": "n, k" for name in ("bit_sel", "oe_sel", "sizes.size_difference")},
    **{f"networks.sizes.{n}_sel_size": "n, k" for n in ("pw_hbit", "pw_bit", "pw", "bit", "oe")},
    "networks.sizes.upper_bound": "n, k",
    **{f"networks.{n}": "n" for n in ("oe_sort", "sizes.oe_sort_size")},
    "networks.sizes.half_size_difference": "n",
}
ENCODING = "--full-encoding --no-fuse --fuse --max-clauses 99999"
RC2 = f"{Path(sys.executable).as_posix()} -m pysat.examples.rc2 -vv {{file}}"
READING = f"--format opb --max-bytes 999 --network pw {ENCODING}"


def test_the_public_names_stay():
    names = {name.partition(".")[0] for name in SIGNATURES}
    assert names | {"DisagreementError", "FormatError", "TooManyClausesError"} <= set(sn.__all__)
    assert {"selnet", "selnet_ortools", "selnet_race"} <= set(dict(cp.SolverLookup.base_solvers()))


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_names_places_and_defaults(name):
    now = list(inspect.signature(eval(f"sn.{name}")).parameters.values())
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: 0")).parameters.values()
    by_name = {parameter.name: parameter for parameter in now}
    for place, old in enumerate(released):
        new = by_name.pop(old.name)
        assert old.default is old.empty or new.default == old.default
        assert old.kind is old.KEYWORD_ONLY or (new is now[place] and new.kind is old.kind)
    assert all(
        new.default is not new.empty or new.kind is new.VAR_KEYWORD for new in by_name.values()
    )


@pytest.mark.parametrize("network", NETWORKS)
def test_every_entry_point_takes_the_options(network, tmp_path):
    options, x = OPTIONS | {"network": network}, cp.boolvar(shape=6)
    model = cp.Model(cp.sum(x) == 2)
    for solver in (sn.CPM_selnet, sn.CPM_selnet_ortools, sn.CPM_selnet_race):
        assert solver(model, **options).solveAll() == 15
        assert solver(model).solve(**options)
    assert cp.Model(sn.decompose_cardinality(model.constraints, **options)).solveAll() == 15
    for encode in (sn.atmost, sn.atleast, sn.equals):
        assert encode(range(1, 9), 3, **options).nv > 8
    counter = sn.Counter(range(1, 9), 3, **options)
    assert counter.ubound == 3
    assert abs(counter.at_most(2)) <= counter.cnf.nv
    assert isinstance(sn.rewrite_cpsat(CpModel(), **options), CpModel)
    sn.write_dimacs(model, tmp_path / "out.cnf", **options)
    assert sn.load(tmp_path / "out.cnf").solveAll(solver="selnet") == 15


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (sn.CPM_selnet, "encoding pysat_solver pysat_vpool ivarmap native_model get_proof_files"),
        (sn.CPM_selnet_ortools, "ort_model ort_solver native_model solver_var tunable_params"),
        (sn.CPM_selnet_ortools, "set_parameters is_enough search"),
        (sn.CPM_selnet_race, "winner"),
    ],
)
def test_the_solvers_keep_their_attributes(kind, names):
    common = "add objective minimize maximize has_objective objective_value objective_bound status "
    common += "get_core solution_hint transform user_vars supported version name statistics "
    assert set((common + names).split()) <= set(dir(kind()))


def test_selnet_ortools_keeps_the_order_of_its_arguments():
    x, seen, counter = cp.boolvar(shape=3), [], OrtSolutionCounter()
    solver = sn.CPM_selnet_ortools(cp.Model(cp.sum(x) == 1))
    assert solver.solve(60, [x[1]], None, lambda: seen.append(list(x.value())), verbose=False)
    assert solver.solve(60, [], counter, keep_linear=True, enumerate_all_solutions=True)
    assert (seen, counter.solution_count()) == ([[False, True, False]], 3)


@pytest.mark.parametrize("rivals", ["pysat", ["ortools", "selnet:cadical195"], ("pysat:glucose4",)])
def test_the_race_takes_rivals_in_each_call(rivals):
    model = cp.Model(cp.sum(cp.boolvar(shape=4)) == 2)
    solver = sn.CPM_selnet_race(model, rivals=rivals)
    assert solver.solve()
    assert solver.winner in ("selnet", *([rivals] if isinstance(rivals, str) else rivals))
    assert model.solve(solver="selnet_race", rivals=rivals)
    assert model.solveAll(solver="selnet_race", rivals=rivals) == 6
    with pytest.raises(ValueError, match="quick"):
        solver.solve(rivals=["quick"])


def test_the_external_solver_keeps_its_keywords(tmp_path):
    x = cp.boolvar(shape=3)
    model = cp.Model(cp.sum(x) <= 2, maximize=cp.sum(x))
    command = [sys.executable, "-m", "pysat.examples.rc2", "-vv", "{file}"]
    assert model.solve(solver="selnet:external", command=command, folder=tmp_path, takes_wcnf=True)
    assert model.objective_value() == 2


def test_a_comparison_keeps_its_fields_and_contenders():
    [run] = result = sn.compare(cp.Model(cp.boolvar()), contenders=["pw_hbit"])
    fields = "model contender repeat status objective variables clauses encode_time solve_time "
    assert set((fields + "conflicts note minimize progress call").split()) <= set(vars(run))
    assert {"runs", "interrupted", "to_csv", "to_json", "plot"} <= set(dir(result))


def test_decode_keeps_its_flags(tmp_path):
    (tmp_path / "answer").write_text("s UNKNOWN\n")
    files = [str(HERE / "map1.cnf"), str(tmp_path / "answer")]
    assert main(["decode", *files, "--format", "cnf", "--max-bytes", "999999"]) == 0


def test_errors_and_the_fields_of_results():
    assert issubclass(sn.TooManyClausesError, ValueError)
    assert issubclass(sn.FormatError, ValueError)
    assert issubclass(sn.DisagreementError, RuntimeError)
    found = sn.check_arc_consistency([[-1, -2], [-1, -3]], [1, 2, 3], "<=", 1)
    assert (found.assumed, found.literal, bool(found.reason)) == ((3,), -2, True)
    network = sn.networks.pw_hbit_sel(4, 1)
    assert (network.name, network.n, network.k) == ("pw_hbit_sel", 4, 1)
    assert (network.size, network.depth, len(network.comparators)) == (3, 2, 3)


@pytest.mark.parametrize(
    ("line", "code", "written"),
    [
        (f"solve f {READING} --solver cadical195 --time-limit 60", 30, ""),
        ("solve f --solver selnet_ortools", 30, ""),
        ("solve f --solver ortools --verbose", 30, ""),
        ("solve f --solver selnet_race --strategy cores", 30, ""),
        ("solve f --solver selnet_race --rival ortools --rival selnet:cadical195", 30, ""),
        ("solve f --solver selnet --strategy bounds --verbose", 30, ""),
        (f"solve f --solver-command '{RC2}' --solver-folder . --solver-takes-wcnf", 30, ""),
        (f"encode f {READING} -o out.wcnf", 0, "out.wcnf"),
        ("encode f --output out.wcnf", 0, "out.wcnf"),
        (
            f"compare f {READING} --contenders auto --solver minisat22 --time-limit 60 "
            "--repeats 1 --workers 1 --jobs 1 --csv r.csv --json r.json --plot r.svg",
            0,
            "r.csv r.json r.svg",
        ),
        ("draw 4 2 --network pw --pairing paper --values 1,2,3,4 -o n.svg", 0, "n.svg"),
        (f"sizes 8 2 {ENCODING} --plot s.svg", 0, "s.svg"),
    ],
)
def test_flags(line, code, written, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("f").write_text("min: +1 a +2 b;\n+1 a +1 b >= 1;\n")
    assert main(shlex.split(line)) == code
    assert {path.name for path in tmp_path.iterdir()} == {"f", *written.split()}


def stored_solutions():
    """The model that the files were written from, by name, with its objective."""
    for *x, p in product((0, 1), repeat=7):
        y = sum(x) - 1
        wide = 50 * y + 7 * p
        if y <= 3 and wide >= 0 and (not p or sum(x[:3]) >= 2):
            yield (p, wide, *x, y), wide - 60 * x[0] - 45 * x[1] - 70 * x[2]


def named_variables(model):
    found = {x.name: x for x in get_variables_model(model)}
    return [found[name] for name in ['on "stage"', "wide", *(f"x[{i}]" for i in range(6)), "y"]]


each_release = pytest.mark.parametrize("stem", ["map1", "map1-ee94743", "map1-c5e4e4c"])


@each_release
def test_a_stored_cnf_has_all_its_solutions(stem):
    model = sn.load(HERE / f"{stem}.cnf")
    solver, variables, found = sn.CPM_selnet(model), named_variables(model), []
    solver.user_vars = set(variables)
    solver.solveAll(display=lambda: found.append(tuple(int(x.value()) for x in variables)))
    assert sorted(found) == sorted(dict(stored_solutions()))


@each_release
def test_a_stored_wcnf_has_its_optimum(stem):
    model, expected = sn.load(HERE / f"{stem}.wcnf"), dict(stored_solutions())
    assert model.solve(solver="selnet")
    values = tuple(int(x.value()) for x in named_variables(model))
    assert model.objective_value() == expected[values] == max(expected.values())

"""What commit c2be4e9 released. Later work may add to it, and must keep all of this."""

import inspect
from itertools import product
from pathlib import Path

import cpmpy as cp
import pytest
from cpmpy.transformations.get_variables import get_variables_model
from ortools.sat.python.cp_model import CpModel

import cpmpy_selnet as sn
from cpmpy_selnet.cli import main

HERE = Path(__file__).parent
OPTIONS = {"network": "odd_even", "full_encoding": True, "fuse": False, "max_clauses": 10**6}
NETWORKS = ["pw_hbit", "pw", "pw_bit", "bitonic", "odd_even", "auto"]
CARD = "lits, bound, top_id=None, vpool=None"
SIGNATURES = {
    "CPM_selnet": "cpm_model=None, subsolver=None, proof=None",
    "CPM_selnet.solve": "self, time_limit=None, assumptions=None, display=None",
    "CPM_selnet.solveAll": "self, display=None, time_limit=None, solution_limit=None",
    "CPM_selnet_ortools": "cpm_model=None",
    "decompose_cardinality": "constraints",
    "rewrite_cpsat": "model, *, min_size=1, predicate=None",
    **dict.fromkeys(["atmost", "atleast", "equals"], CARD),
    "Counter": "lits, ubound, top_id=None, vpool=None",
    "Counter.at_most": "self, k",
    "load": "path, format=None, *, max_bytes=2**28",
    "write_dimacs": "model, path",
    "compare": "model, time_limit=10, *, contenders=None, repeats=1, solver=None, workers=1, "
    "name='model'",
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
READING = f"--format opb --max-bytes 999 --network pw {ENCODING}"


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
    for solver in (sn.CPM_selnet, sn.CPM_selnet_ortools):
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
        (f"encode f {READING} -o out.wcnf", 0, "out.wcnf"),
        ("encode f --output out.wcnf", 0, "out.wcnf"),
        (
            f"compare f {READING} --contenders auto --solver minisat22 --time-limit 60 "
            "--repeats 1 --workers 1 --csv r.csv --json r.json --plot r.svg",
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
    assert main(line.split()) == code
    assert {path.name for path in tmp_path.iterdir()} == {"f", *written.split()}


def stored_solutions():
    """The model that both files were written from, by name, with its objective."""
    for *x, p in product((0, 1), repeat=7):
        y = sum(x) - 1
        wide = 50 * y + 7 * p
        if y <= 3 and wide >= 0 and (not p or sum(x[:3]) >= 2):
            yield (p, wide, *x, y), wide - 60 * x[0] - 45 * x[1] - 70 * x[2]


def named_variables(model):
    found = {x.name: x for x in get_variables_model(model)}
    return [found[name] for name in ['on "stage"', "wide", *(f"x[{i}]" for i in range(6)), "y"]]


def test_a_stored_cnf_has_all_its_solutions():
    model = sn.load(HERE / "map1.cnf")
    solver, variables, found = sn.CPM_selnet(model), named_variables(model), []
    solver.user_vars = set(variables)
    solver.solveAll(display=lambda: found.append(tuple(int(x.value()) for x in variables)))
    assert sorted(found) == sorted(dict(stored_solutions()))


def test_a_stored_wcnf_has_its_optimum():
    model, expected = sn.load(HERE / "map1.wcnf"), dict(stored_solutions())
    assert model.solve(solver="selnet")
    values = tuple(int(x.value()) for x in named_variables(model))
    assert model.objective_value() == expected[values] == max(expected.values())

"""Every count gets the network that is named, whatever its shape and its front door."""

import random

import cpmpy as cp
import pytest
from helpers.sides import make_win
from helpers.truth import NETWORKS, SAMPLED_NETWORKS, brute_force, enumerated
from ortools.sat.python.cp_model import CpModel

import cpmpy_selnet as sn
from cpmpy_selnet.cli import main
from cpmpy_selnet.encoding.outbox import Outbox
from cpmpy_selnet.search.optimising.lns import search as lns

N = 24
LITERALS = range(1, N + 1)
TWO_WEIGHTS = [1, 3] * (N // 2)
x, y = cp.boolvar(shape=N, name="x"), cp.intvar(0, 9, name="y")
COUNTS = {
    "constant": cp.sum(x) <= 9,
    "variable": cp.sum(x) <= y,
    "larger sum": cp.sum(x) + y <= 12,
    "two weights": cp.sum(x * TWO_WEIGHTS) <= 14,
    "reified": x[0] == (cp.sum(x[1:]) >= y + 3),
}
every_name = pytest.mark.parametrize("name", [None, *SAMPLED_NETWORKS])


@pytest.fixture
def written(monkeypatch):
    """The networks of the templates from which clauses are written."""
    names, real = set(), Outbox.template

    def template(outbox, shape, demands, stop):
        names.add(shape.network)
        return real(outbox, shape, demands, stop)

    monkeypatch.setattr(Outbox, "template", template)
    return names


def options(name):
    return {"network": name} if name else {}


def set_cover(weights):
    rng = random.Random(0)
    covers = [cp.any(rng.sample(list(x), 4)) for _ in range(40)]
    return cp.Model(covers, minimize=cp.sum(x * weights))


def only(name):
    return {name or "pw_hbit"}


@every_name
@pytest.mark.parametrize("shape", COUNTS)
@pytest.mark.parametrize("door", ["selnet", "selnet_ortools", "selnet_race"])
def test_the_cpmpy_solvers(door, shape, name, written, monkeypatch):
    if door == "selnet_race":
        make_win("selnet", monkeypatch)
    solver = cp.SolverLookup.get(door, cp.Model(COUNTS[shape]), **options(name))
    assert solver.solve(**({"num_workers": 1} if door == "selnet_ortools" else {}))
    assert COUNTS[shape].value()
    assert written == {solver.statistics()["network"]} == only(name)


@every_name
@pytest.mark.parametrize("shape", COUNTS)
def test_the_transformation_and_the_export(shape, name, written, tmp_path):
    sn.decompose_cardinality([COUNTS[shape]], **options(name))
    assert written == only(name)
    written.clear()
    sn.write_dimacs(cp.Model(COUNTS[shape]), tmp_path / "out.cnf", **options(name))
    assert written == only(name)


@every_name
@pytest.mark.parametrize("weights", [[1] * N, TWO_WEIGHTS], ids=["count", "two weights"])
def test_literals_native_models_and_files(weights, name, written, tmp_path):
    native, keywords = CpModel(), options(name)
    native.add(sum(weight * native.new_bool_var("") for weight in weights) <= 9)
    terms = " ".join(f"+{weight} x{i}" for i, weight in enumerate(weights, 1))
    (path := tmp_path / "in.opb").write_text(f"{terms} >= 9 ;\n")
    flags = ["--network", name] if name else []
    for door in (
        lambda: sn.atmost(LITERALS, 9, weights=weights, **keywords),
        lambda: sn.atleast(LITERALS, 9, weights=weights, **keywords),
        lambda: sn.equals(LITERALS, 9, weights=weights, **keywords),
        lambda: sn.Counter([*LITERALS, *LITERALS[: weights.count(3)]], 9, **keywords),
        lambda: sn.rewrite_cpsat(native, **keywords),
        lambda: main(["encode", str(path), "-o", str(tmp_path / "out.cnf"), *flags]),
        lambda: main(["solve", str(path), "--solver", "selnet", *flags]),
    ):
        written.clear()
        door()
        assert written == only(name)


@every_name
@pytest.mark.parametrize("weights", [[1] * N, TWO_WEIGHTS], ids=["count", "two weights"])
@pytest.mark.parametrize("strategy", ["cores", "bounds"])
def test_objectives_and_cores(strategy, weights, name, written):
    solver = sn.CPM_selnet(set_cover(weights), **options(name))
    assert solver.solve(strategy=strategy)
    assert written == {solver.statistics()["network"]} == only(name)


@pytest.mark.parametrize("name", NETWORKS)
def test_the_neighbourhood_search(name, written, monkeypatch):
    def few_moves(oracle, state, outline, is_greedy):
        yield from zip(range(30), lns.neighbourhood_search(oracle, state, outline), strict=False)

    monkeypatch.setattr("cpmpy_selnet.search.session.portfolio", few_moves)
    assert sn.CPM_selnet(set_cover([1] * N), network=name).solve()
    assert written == {name}


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize("method", ["unary", "mergers", "radix", "adders"])
def test_a_count_in_a_weighted_sum(method, name, written, force):
    force(method)
    constraint = cp.sum(x[:8] * TWO_WEIGHTS[:8]) - 5 * y == 2
    solver = sn.CPM_selnet(cp.Model(constraint), network=name)
    assert sorted(enumerated(solver, [*x[:8], y])) == sorted(brute_force([constraint], [*x[:8], y]))
    assert written == {name}


@pytest.mark.parametrize("name", ["pw_hbit", "bitonic", "odd_even"])
def test_a_count_against_a_variable_has_the_size_of_its_network(name):
    many, limit = cp.boolvar(shape=100), cp.intvar(0, 20)
    solver = sn.CPM_selnet(cp.Model(cp.sum(many) <= limit), network=name)
    assert solver.solve()
    counter = sn.Counter(range(1, 101), 20, network=name)  # has one unit clause of its own
    assert solver.statistics()["clauses"] == len(counter.cnf.clauses) - 1 + 21


def test_a_later_name_holds_for_later_counts_on_the_same_literals(written):
    solver = sn.CPM_selnet(cp.Model(cp.sum(x) <= 9))
    assert solver.solve()
    assert solver.solve(network="bitonic")
    assert solver.statistics()["network"] == "pw_hbit"
    solver += cp.sum(x) <= 8
    assert solver.solve(network="bitonic")
    assert written == {"pw_hbit", "bitonic"}
    assert solver.statistics()["network"] == "bitonic+pw_hbit"

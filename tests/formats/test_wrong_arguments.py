"""Each wrong argument of the tools and the networks is refused in words that name it."""

import inspect
import io

import cpmpy as cp
import numpy as np
import pytest

import cpmpy_selnet as sn
from cpmpy_selnet import networks

NETWORK = networks.pw_hbit_sel(4, 2)
RIGHT = {
    "model": cp.Model(cp.boolvar(name="p")),
    "path": "f.svg",
    "network": NETWORK,
    "values": [1, 2, 3, 4],
    "cnf": [[-1, -2]],
    "lits": [1, 2],
    "relation": "<=",
    "bound": 1,
    "n": 4,
    "k": 2,
}
NO_INTEGERS = [None, "2", 2.5, [2], True]
WRONG = {
    "model": [None, "f.cnf", [cp.boolvar(name="p")]],
    "path": [None, 1, "", "a\0b", b"f.svg", ["f.svg"], io.StringIO()],
    "format": ["lp", 1, ["cnf"]],
    "max_bytes": [*NO_INTEGERS, 0],
    "network": [None, "pw_hbit", networks.pw_hbit_sel],
    "values": [4, [1], [1, "a", 2, None], np.eye(4)],
    "cnf": [None, "f.cnf", [1, 2], [[1, 0]], [["1"]], [[1.5]]],
    "lits": [None, "12", [0], [1.5]],
    "relation": [None, "=<", ["<="]],
    "bound": NO_INTEGERS,
    "trials": [*NO_INTEGERS, 0],
    "seed": [[1], object()],
    "n": [*NO_INTEGERS, 0, -4],
    "k": [*NO_INTEGERS, 8, -1],
    "boost": [None, 1, "yes"],
    "pairing": [None, "near", ["paper"]],
}
FUNCTIONS = [sn.load, sn.write_dimacs, sn.draw, sn.check_arc_consistency, NETWORK.apply] + [
    function
    for module in (networks, networks.sizes)
    for name, function in inspect.getmembers(module, inspect.isfunction)
    if name[0] != "_" and function.__module__.startswith(module.__name__)
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_each_wrong_argument_is_named(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = inspect.signature(function).parameters.keys() - {"options"}
    for name in sorted(names):
        for wrong in WRONG[name]:
            with pytest.raises((TypeError, ValueError), match=rf"\b{name}\b"):
                function(**{other: RIGHT[other] for other in names & RIGHT.keys()} | {name: wrong})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["network", "full_encoding", "fuse", "max_clauses", "netwrok"])
def test_each_wrong_option_of_write_dimacs_is_named(name, tmp_path):
    with pytest.raises((TypeError, ValueError), match=name):
        sn.write_dimacs(RIGHT["model"], tmp_path / "f.cnf", **{name: [1]})


def test_a_network_past_the_limit_is_refused_at_once():
    with pytest.raises(ValueError, match="n must be at most"):
        networks.pw_hbit_sel(2**40, 2)

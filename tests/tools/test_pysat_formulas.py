"""PySAT's formulas as models, against brute force on the user's own numbers."""

import copy
import random
from decimal import Decimal
from itertools import product

import numpy as np
import pytest
from pysat.examples.rc2 import RC2
from pysat.formula import CNF, WCNF, CNFPlus, WCNFPlus
from pysat.solvers import Solver

import cpmpy_selnet as sn

KINDS = [CNF, CNFPlus, WCNF, WCNFPlus]
USED = [2, 3, 5, 6, 7, 8]


def random_formula(kind, seed):
    """Return a formula whose variables 1, 4 and 9 are unused, and each solution's cost."""
    rng, formula = random.Random(seed), kind()

    def literals(*sizes):
        return [rng.choice(USED) * rng.choice((1, -1)) for _ in range(rng.choice(sizes))]

    hard, soft, counts = [literals(2, 3) for _ in range(3)] + [[]] * (seed == 0), [], []
    formula.extend(hard)
    if issubclass(kind, WCNF):
        soft = [(rng.randint(1, 9), literals(0, 1, 1, 3)) for _ in range(seed % 4 * 4)]
        for weight, clause in soft:
            formula.append(clause, weight=weight)
    if kind in (CNFPlus, WCNFPlus):
        weights = [rng.randint(-2, 6) for _ in range(7)]
        counts = [(literals(8), 4, [1] * 8), (literals(7), rng.randint(5, 12), weights)]
        formula.append([*counts[0][:2], *[[]] * (seed % 2)], is_atmost=True)
        formula.append(list(counts[1]), is_atmost=True)
    formula.nv, costs = 9, {}
    for true in product(*[(x, -x) for x in range(1, 10)]):
        if all(set(clause) & set(true) for clause in hard) and all(
            sum(w for x, w in zip(lits, weights, strict=True) if x in true) <= bound
            for lits, bound, weights in counts
        ):
            costs[true] = sum(weight for weight, clause in soft if not set(clause) & set(true))
    return formula, costs


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", KINDS)
def test_the_written_file_has_the_solutions_and_costs_in_the_same_numbers(kind, seed, tmp_path):
    (formula, costs), is_weighted = random_formula(kind, seed), issubclass(kind, WCNF)
    before, path = copy.deepcopy(vars(formula)), tmp_path / ("f.wcnf" if is_weighted else "f.cnf")
    sn.write_dimacs(formula, path, boost=seed % 3 == 1)
    assert vars(formula) == before
    assert "\nc p show 1 2 3 4 5 6 7 8 9 0\n" in path.read_text()
    written = (WCNF if is_weighted else CNF)(from_file=str(path))
    with Solver() as solver:
        for clause in written.hard if is_weighted else written.clauses:
            solver.add_clause(clause)
        assert set(filter(solver.solve, product(*[(x, -x) for x in range(1, 10)]))) == set(costs)
    if is_weighted and costs:
        with RC2(written) as rc2:
            rc2.compute()
            assert rc2.cost == min(costs.values())
        model = sn.load(path)
        assert (model.solve(), model.objective_value()) == (True, min(costs.values()))


@pytest.mark.parametrize("seed", [0, 3, 4])
@pytest.mark.parametrize("kind", KINDS)
def test_compare(kind, seed):
    formula, costs = random_formula(kind, seed)
    before = copy.deepcopy(vars(formula))
    comparison = sn.compare(formula, 60, contenders="selnet, totalizer, ortools")
    expected = ("sat", None) if costs else ("unsat", None)
    if costs and issubclass(kind, WCNF):
        expected = ("optimal", min(costs.values()))
    assert [(run.status, run.objective) for run in comparison] == [expected] * 3
    assert vars(formula) == before
    assert "model.solve" not in str(comparison)


@pytest.mark.parametrize("kind", KINDS)
def test_an_empty_formula(kind, tmp_path):
    sn.write_dimacs(kind(), tmp_path / "f")
    assert sn.load(tmp_path / "f").solve(solver="selnet")
    [run] = sn.compare(kind(), contenders="selnet")
    assert run.status in ("sat", "optimal")


def test_an_nv_that_is_too_small_and_numpy_integers(tmp_path):
    formula = CNFPlus()
    formula.atmosts.append([np.arange(1, 9), np.int64(3), np.ones(8)])
    sn.write_dimacs(formula, tmp_path / "f.cnf")
    with Solver(bootstrap_with=CNF(from_file=str(tmp_path / "f.cnf"))) as solver:
        assert len({tuple(model[:8]) for model in solver.enum_models()}) == 1 + 8 + 28 + 56


def test_millions_of_unused_variables_get_no_names(tmp_path):
    sn.write_dimacs(CNF(from_clauses=[[1, -5_000_000]]), tmp_path / "f.cnf")
    text = (tmp_path / "f.cnf").read_text()
    assert (text.count("c bool"), text.endswith("\n1 -5000000 0\n")) == (2, True)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"hard": [[1, 0]]}, "the literal 0"),
        ({"hard": [["a"]]}, "each literal in a clause"),
        ({"hard": [[10**8]]}, "past the limit"),
        ({"soft": [[1]], "wght": [Decimal("0.5")]}, "the weight of a soft clause"),
        ({"soft": [[1]], "wght": [-1]}, "negative"),
        ({"soft": [[1]]}, "1 soft clauses, but 0 weights"),
        ({"atms": [[[1, 2]]]}, "a count is"),
        ({"atms": [[[1, 2], 1, [3]]]}, "2 literals, but 1 weights"),
    ],
)
def test_a_bad_formula_is_refused_and_leaves_no_file(fields, message, tmp_path):
    vars(formula := WCNFPlus()).update(fields)
    with pytest.raises((TypeError, ValueError), match=message):
        sn.write_dimacs(formula, tmp_path / "f.wcnf")
    with pytest.raises((TypeError, ValueError), match=message):
        sn.compare(formula)
    assert not list(tmp_path.iterdir())

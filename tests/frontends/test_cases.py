"""Small inputs of the kinds that have broken other encoders, through every CPMpy entry point."""

import cpmpy as cp
import numpy as np
import pytest
from helpers.truth import brute_force, enumerated, projected

import cpmpy_selnet as sn

x = cp.boolvar(shape=4, name="x")
a, b, p = (cp.boolvar(name=name) for name in "abp")
y, wide = cp.intvar(1, 3, name="y"), cp.intvar(-200, 3, name="wide")
bits = cp.intvar(0, 1, shape=4, name="bit")
iv = cp.intvar(0, 2, shape=3, name="iv")
S = cp.sum(x)

CASES = [  # a constraint, the variables to count over, the number of solutions
    (S == 5, [*x], 0),
    (S < 0, [*x], 0),
    (S >= -1, [*x], 16),
    (S <= 4, [*x], 16),
    (cp.sum([a]) >= 0, [a], 2),
    (p.implies(cp.sum([]) >= 1), [p], 1),
    (cp.sum([a, a, b]) <= 1, [a, b], 2),
    (cp.sum([a, ~a, b]) == 1, [a, b], 2),
    (S == np.int64(2), [*x], 6),  # noqa: SIM300
    (2 == S, [*x], 6),  # noqa: SIM300
    (S != 2, [*x], 10),
    (~(S == 2), [*x], 10),
    (p.implies(S >= 3), [p, *x], 21),
    (p == (S >= 3), [p, *x], 16),
    ((S >= 3).implies(p), [p, *x], 27),
    (p.implies(S >= 5), [p, *x], 16),
    (p.implies(S == 2), [p, *x], 22),
    ((S == 1) | (S == 4), [*x], 5),
    ((S <= 1) | (S >= 3) | p, [p, *x], 26),
    (3 * x[0] + 5 * x[1] + 7 * x[2] + 2 * x[3] <= 9, [*x], 9),
    (p.implies(3 * x[0] + 5 * x[1] + 7 * x[2] + 2 * x[3] >= 18), [p, *x], 16),
    (3 * x[0] + 5 * x[1] + 7 * x[2] + 2 * x[3] != 7, [*x], 14),
    (6 * S <= 13, [*x], 11),
    (cp.sum(x[:2]) <= cp.sum(x[2:]), [*x], 11),
    (cp.sum(bits) == 2, [*bits], 6),
    (y == S, [y, *x], 14),
    (wide > S, [wide, *x], 3 + 4 * 2 + 6),
    (cp.sum(iv == 1) >= 2, [*iv], 7),
    (cp.Count(iv, 1) == y, [y, *iv], 19),
    (cp.Among(iv, [0, 2, 2]) == 1, [*iv], 6),
    (cp.NValue(iv) == 2, [*iv], 18),
    (cp.GlobalCardinalityCount(iv, [0, 1], [1, 1]), [*iv], 6),
    (cp.GlobalCardinalityCount([*iv, 1], [0, 1], [y, 2], closed=True), [y, *iv], 3),
    (~cp.GlobalCardinalityCount(iv, [0, 1], [1, 1]), [*iv], 21),
    (cp.Count([2 // iv[0], iv[1]], 1) == 0, [iv[0], iv[1]], 2),
]
each_case = pytest.mark.parametrize(("constraint", "variables", "count"), CASES, ids=str)


@each_case
@pytest.mark.parametrize("solver", ["selnet", "selnet_ortools"])
def test_solvers(solver, constraint, variables, count):
    found = enumerated(cp.SolverLookup.get(solver, cp.Model(constraint)), variables)
    assert len(found) == count
    assert set(found) == set(brute_force([constraint], variables))


@each_case
def test_transformation(constraint, variables, count):
    decomposed = sn.decompose_cardinality([constraint])
    assert len(projected(decomposed, variables)) == count
    if cp.Model(decomposed).solve(num_workers=1, solver="ortools"):
        assert None not in [variable.value() for variable in variables]
    assert cp.Model(sn.decompose_cardinality(constraint, full_encoding=True)).solveAll() == count


@each_case
def test_written_to_dimacs_and_read_back(constraint, variables, count, tmp_path):
    sn.write_dimacs(cp.Model(constraint), tmp_path / "out.cnf")
    solver = sn.CPM_selnet(sn.load(tmp_path / "out.cnf"))
    names = [variable.name for variable in variables]
    solver.user_vars = {variable for variable in solver.user_vars if variable.name in names}
    found = enumerated(solver, sorted(solver.user_vars, key=lambda v: names.index(v.name)))
    assert sorted(found) == sorted(brute_force([constraint], variables))
    assert len(found) == count


@pytest.mark.parametrize("use", [sn.CPM_selnet, sn.CPM_selnet_ortools])
def test_bad_input_names_the_argument(use):
    with pytest.raises(TypeError, match=r"bound or weight must be an integer, got 1\.5"):
        use(cp.Model(S <= 1.5))
    with pytest.raises(ValueError, match="unknown network 'nope'"):
        use(cp.Model(S <= 1)).solve(network="nope")

"""When another solver's proof counts."""

import cpmpy as cp
import pytest
from cpmpy.solvers import CPM_gurobi, CPM_minizinc, CPM_pysat, CPM_z3
from cpmpy.solvers.solver_interface import ExitStatus

import cpmpy_selnet as sn
from cpmpy_selnet.solvers.race.proofs import Exactness, exactness_of

a, b = cp.intvar(-10, 5, name="a"), cp.intvar(0, 20, name="b")


def test_only_the_interfaces_that_we_have_read_are_known():
    assert exactness_of(sn.CPM_selnet_ortools).holds_numbers_of([10**400 * a <= 0])
    assert not exactness_of(CPM_pysat).holds_numbers_of([2**62 * a <= 0])
    assert exactness_of(CPM_gurobi).no_gap == {"MIPGap": 0}
    assert exactness_of(CPM_minizinc) is None
    assert exactness_of(type("CPM_pysat", (CPM_pysat,), {})) is None


@pytest.mark.parametrize(
    ("expr", "largest"),
    [(3 * a - 4 * b, 110), (a * b, 200), (a**3, 1000), (cp.max(a, 500), 500), (a + b <= -90, 90)],
    ids=str,
)
def test_every_number_that_an_expression_can_reach_is_counted(expr, largest):
    assert not Exactness(largest - 1).holds_numbers_of([expr])
    assert Exactness(2 * largest).holds_numbers_of([expr])


def test_z3s_optimum_counts_only_on_a_linear_model():
    z3 = exactness_of(CPM_z3)
    assert "linear" in z3.doubt(ExitStatus.OPTIMAL, [a * b == 6])
    assert z3.doubt(ExitStatus.OPTIMAL, [a + 2 * b == 6]) is None
    assert z3.doubt(ExitStatus.UNSATISFIABLE, [a * b == 6]) is None

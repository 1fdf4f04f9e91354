import cpmpy as cp
import pytest
from helpers.sides import make_win


@pytest.fixture(params=["selnet", "selnet_ortools", "selnet_race selnet", "selnet_race ortools"])
def solver_for(request, monkeypatch):
    """Makes each of the three solvers, and the race once with each side as its winner."""
    name, _, winner = request.param.partition(" ")
    if winner:
        make_win(winner, monkeypatch)

    def make(*constraints, **options):
        return cp.SolverLookup.get(name, cp.Model(list(constraints)), **options)

    make.name, make.winner = name, winner
    return make

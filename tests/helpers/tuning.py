"""Tunings under which small models take the paths of hard ones."""

from dataclasses import replace
from math import inf

import cpmpy_selnet as sn
from cpmpy_selnet.search.tuning import BudgetTurns, Hardness, Relaxing, Shares, Tuning

AT_ONCE = Shares(lead=0, lead_a_clause=0, lead_a_penalty=0)
# The relaxation goes first, then the budget if there is one, and then the re-encoded search.
ALWAYS_HARD = Tuning(Hardness(0, 0, 10**9), Relaxing(patience=0), shares=AT_ONCE)
ONLY_BUDGET = Tuning(Hardness(0), Relaxing(patience=inf), BudgetTurns(lead=inf), shares=AT_ONCE)


def tuned(solver, tuning):
    """Have this ``selnet`` or ``sn.Solver`` go by a tuning from now on, and return it."""
    if isinstance(solver, sn.Solver):
        solver._settings.tuning = tuning
    else:
        search = type(solver)._search
        solver._search = lambda request: search(solver, replace(request, tuning=tuning))
    return solver

"""A PySAT program before and after the switch. Can eleven people staff a week?

Each works at most five days, and each day needs eight of them. That is one shift too many, which
clauses show only slowly. The gain on public problems is smaller: see docs/benchmarks.md.
"""

import time

from pysat.card import CardEnc
from pysat.formula import IDPool
from pysat.solvers import Solver

import cpmpy_selnet as sn

PEOPLE, DAYS, MOST_DAYS, NEEDED = 11, 7, 5, 8
CONFLICTS = 100_000
ANSWERS = {True: "a roster", False: "no roster", None: "gave up"}


def roster_counts(pool):
    """Yield lists of literals, each with the most of them that may be true."""
    for person in range(PEOPLE):
        yield [pool.id((person, day)) for day in range(DAYS)], MOST_DAYS
    for day in range(DAYS):
        yield [-pool.id((person, day)) for person in range(PEOPLE)], PEOPLE - NEEDED


def before():
    pool = IDPool()
    with Solver("glucose4") as solver:
        for lits, most in roster_counts(pool):
            solver.append_formula(CardEnc.atmost(lits, most, vpool=pool))
        solver.conf_budget(CONFLICTS)
        return solver.solve_limited()


def after():
    """The solver gets the counts as they are, so it can add them up when the search is hard."""
    pool = IDPool()
    with sn.Solver("glucose4") as solver:
        for lits, most in roster_counts(pool):
            solver.add_atmost(lits, most)
        solver.conf_budget(CONFLICTS)
        return solver.solve_limited()


for program in (before, after):
    start = time.perf_counter()
    answer = ANSWERS[program()]
    print(f"{program.__name__}: {answer}, in {time.perf_counter() - start:.2f} s")

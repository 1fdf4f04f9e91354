"""PySAT without CPMpy: a smallest vertex cover of the Petersen graph, on one ``Counter``."""

from pysat.formula import IDPool
from pysat.solvers import Solver

import cpmpy_selnet as sn

EDGES = [e for i in range(5) for e in ((i, (i + 1) % 5), (i, i + 5), (i + 5, (i + 2) % 5 + 5))]

pool = IDPool()
chosen = [pool.id(node) for node in range(10)]


def cover_in(solution):
    return [node for node, x in enumerate(chosen) if solution[x - 1] > 0]


with Solver(name="glucose4", bootstrap_with=[[chosen[u], chosen[v]] for u, v in EDGES]) as solver:
    solver.solve()
    cover = cover_in(solver.get_model())

    counter = sn.Counter(chosen, ubound=len(cover) - 1, vpool=pool)
    solver.append_formula(counter.cnf)
    while solver.solve(assumptions=[counter.at_most(len(cover) - 1)]):
        cover = cover_in(solver.get_model())

print(f"smallest cover: {len(cover)} nodes, {cover}")

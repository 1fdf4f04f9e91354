"""Native models for the tests of ``CpSolver``."""

from itertools import combinations

from ortools.sat.python import cp_model

import cpmpy_selnet as sn


def ring(n=9):
    """At most every other node is chosen; each is worth its number, and the whole 5 more."""
    model = cp_model.CpModel()
    x = [model.new_bool_var(f"x{i}") for i in range(n)]
    for i in range(n):
        model.add_at_most_one(x[i - 1], x[i])
    model.maximize(sum(i * x[i] for i in range(n)) + 5)
    return model, x


def crowded(kind=sn.CpSolver, n=14):
    """A solution is easy to find, and the proof that a pigeon must stay out is far too hard."""
    model = cp_model.CpModel()
    sits = [[model.new_bool_var("") for _ in range(n - 1)] for _ in range(n)]
    is_out = model.new_bool_var("out")
    for holes in sits:
        model.add_bool_or([*holes, is_out])
    for hole in zip(*sits, strict=True):
        for a, b in combinations(hole, 2):
            model.add_bool_or([~a, ~b])
    model.minimize(is_out)
    model.add_hint(is_out, True)
    solver = kind()
    solver.parameters.num_workers, solver.parameters.cp_model_presolve = 1, False
    solver.parameters.linearization_level = solver.parameters.symmetry_level = 0
    return model, solver

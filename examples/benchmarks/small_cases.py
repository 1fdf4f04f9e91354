"""Small cases for ``overheads.py``: what switching to us costs, and where a cliff may hide."""

import random
import resource
import threading
import time
from contextlib import nullcontext
from functools import partial

import cpmpy as cp
from pysat.card import CardEnc
from pysat.solvers import Solver

import cpmpy_selnet as sn

ROUNDS = 5

# The cost of switching. Each function times one program, with us or without us.


def _seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _small_bounds(name, n, with_us, scale):
    encode, firsts = getattr(sn if with_us else CardEnc, name), range(1, int(1000 * scale) + 2)
    return _seconds(lambda: [encode(list(range(i, i + n)), n // 3, i + n).nv for i in firsts])


def _one_by_one(with_us, scale):
    rng, x = random.Random(0), list(cp.boolvar(shape=2000))
    counts = [cp.sum(rng.sample(x, 9)) <= 3 for _ in range(int(800 * scale))]
    with sn.register() if with_us else nullcontext():
        solver = cp.SolverLookup.get("pysat")
        return _seconds(lambda: (list(map(solver.add, counts)), solver.solve()))


def _easy_calls(solver, literals, scale):
    rng = random.Random(0)
    calls = [rng.sample(literals, 6) for _ in range(int(1000 * scale))]
    solver.solve()
    return _seconds(lambda: [solver.solve(assumptions=assumed) for assumed in calls])


def _easy_on_cpmpy(our_name, with_us, scale):
    x = list(cp.boolvar(shape=30))
    with sn.register() if with_us and our_name == "pysat" else nullcontext():
        solver = cp.SolverLookup.get(our_name if with_us else "pysat", cp.Model(cp.sum(x) <= 10))
        return _easy_calls(solver, x, scale)


def _easy_on_pysat(with_us, scale):
    x = list(range(1, 31))
    with (sn.Solver if with_us else Solver)("glucose4") as solver:
        solver.add_atmost(x, 10) if with_us else solver.append_formula(CardEnc.atmost(x, 10))
        return _easy_calls(solver, x, scale)


def _no_count(variables, ratio, with_us, scale):
    rng, x = random.Random(0), range(1, max(int(variables * scale), 3) + 1)
    rows = range(int(ratio * len(x)))
    clauses = [[v * rng.choice((1, -1)) for v in rng.sample(x, 3)] for _ in rows]
    start = time.perf_counter()
    with (sn.Solver if with_us else Solver)("glucose4", bootstrap_with=clauses) as solver:
        solver.solve()
        solver.get_model()
        return time.perf_counter() - start


SWITCHING = {
    "atmost on 9 literals, against CardEnc": partial(_small_bounds, "atmost", 9),
    "atmost on 20 literals, against CardEnc": partial(_small_bounds, "atmost", 20),
    "equals on 9 literals, against CardEnc": partial(_small_bounds, "equals", 9),
    "equals on 20 literals, against CardEnc": partial(_small_bounds, "equals", 20),
    "800 counts one by one, under register": _one_by_one,
    "easy calls on selnet, against pysat": partial(_easy_on_cpmpy, "selnet"),
    "easy calls under register": partial(_easy_on_cpmpy, "pysat"),
}
if hasattr(sn, "Solver"):  # An older version may be measured too.
    SWITCHING |= {
        "easy calls on sn.Solver": _easy_on_pysat,
        "no count on sn.Solver, a large formula": partial(_no_count, 50_000, 2),
        "no count on sn.Solver, a hard formula": partial(_no_count, 190, 4.5),
    }


def cost_of_switching(name, scale):
    """The seconds without us and with us, each the best of a few turns, and their ratio."""
    turns = [[SWITCHING[name](with_us, scale) for with_us in (False, True)] for _ in range(ROUNDS)]
    theirs, ours = map(min, zip(*turns, strict=True))
    return f"{theirs:.3f}", f"{ours:.3f}", f"{ours / theirs:.2f}"


# The cliffs. Each function builds its model, and returns the call that is measured.


def _one_of_many(scale):
    model = cp.Model(cp.sum(cp.boolvar(shape=int(1000 * scale))) == 1)
    return lambda: f"{model.solveAll(solver='selnet'):,} solutions"


def _wide_solutions(scale):
    x, solutions = cp.boolvar(shape=int(20_000 * scale)), int(700 * scale)
    solver = cp.SolverLookup.get("selnet", cp.Model(list(x[::2] | x[1::2])))
    solver.solve()

    def call():
        before, found = _peak(), solver.solveAll(solution_limit=solutions)
        return f"{(_peak() - before) / found / len(x):.0f} bytes for each value"

    return call


def _boost_beside_schedule(scale):
    rng, x, tasks = random.Random(0), cp.boolvar(shape=60), max(int(100 * scale), 2)
    start, lengths = cp.intvar(0, 200, shape=tasks), [rng.randint(1, 9) for _ in range(tasks)]
    demands = [rng.randint(1, 3) for _ in range(tasks)]
    schedule = cp.Cumulative(start, lengths, cp.intvar(0, 210, shape=tasks), demands, 8)
    constraints = [*(x[:-1] | x[1:]), cp.sum(x) <= 30, schedule]
    return lambda: f"{len(sn.decompose_cardinality(constraints, boost=True)):,} constraints"


def _compare_beside_a_thread(scale):
    threading.Thread(target=threading.Event().wait, daemon=True).start()  # A notebook has some.
    model = cp.Model(cp.sum(cp.boolvar(shape=100)) == 30)
    return lambda: f"{sum(run.time_spent for run in sn.compare(model)):.2f} s of measured work"


def _solving(constraints):
    def call():
        (model := cp.Model(constraints)).solve(solver="selnet", time_limit=20)
        return model.status().exitstatus.name

    return call


def _weights_against_count(scale):
    x = cp.boolvar(shape=80)
    return _solving([cp.sum(([3] * 70 + [4] * 10) * x) >= 136, cp.sum(x) <= 41])


def _overfull_roster(scale):
    x = cp.boolvar(shape=(30, 7))
    return _solving([*(cp.sum(days) <= 5 for days in x), *(cp.sum(day) >= 22 for day in x.T)])


def _disjoint_cores(booleans, scale):
    x = cp.boolvar(shape=(max(int(booleans * scale) // 10, 2), 10))
    return _solving([*map(cp.any, x), cp.sum(x) < len(x)])


CLIFFS = {
    "solveAll of 1 of 1000": _one_of_many,
    "700 solutions of 20,000 Booleans": _wide_solutions,
    "boosting beside a Cumulative of 100 tasks": _boost_beside_schedule,
    "compare, as from a notebook": _compare_beside_a_thread,
    "weights of 3 and 4 against a count": _weights_against_count,
    "an overfull roster": _overfull_roster,
    **{f"disjoint cores on {n:,}": partial(_disjoint_cores, n) for n in (1000, 3000, 6000)},
}


def _peak():
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def cliff(name, scale):
    """The seconds, the peak in MB, and the result."""
    call = CLIFFS[name](scale)
    start, result = time.perf_counter(), call()
    return f"{time.perf_counter() - start:.2f}", f"{_peak() / 2**20:.0f}", result

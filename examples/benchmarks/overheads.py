"""What surrounds the search: keeping a time limit, enumerating, and reading large files.

python examples/benchmarks/overheads.py [--parts limits switching ...] [--rows atmost]
"""

import argparse
import gc
import multiprocessing
import os
import random
import re
import resource
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import nullcontext
from itertools import combinations, product
from pathlib import Path

import cpmpy as cp
from cpmpy.transformations.to_cnf import to_cnf
from instances import roster
from large_constraints import KINDS
from markdown_table import print_table
from small_cases import CLIFFS, SWITCHING, cliff, cost_of_switching

import cpmpy_selnet as sn

RC2 = (
    "import sys; from pysat.formula import WCNF; from pysat.examples.rc2 import RC2; "
    "rc2 = RC2(WCNF(from_file=sys.argv[1])); print('v', *rc2.compute())"
)


def _pigeons(scale):
    x = cp.boolvar(shape=(16, 15))
    apart = [~a | ~b for hole in x.T for a, b in combinations(hole, 2)]
    return cp.Model(list(map(cp.any, x)), apart)


def _cover(scale):
    rng, x = random.Random(0), cp.boolvar(shape=1000)
    edges = [cp.any(rng.sample(list(x), 2)) for _ in range(3000)]
    return cp.Model(edges, minimize=cp.sum([rng.randint(1, 10**6) for _ in x] * x))


def _one_count(scale):
    x = cp.boolvar(shape=int(250_000 * scale))
    return cp.Model(cp.sum(x) == len(x) // 3)


def _many_counts(scale):
    rng, x = random.Random(0), list(cp.boolvar(shape=5000))
    return cp.Model([cp.sum(rng.sample(x, 2000)) == 700 for _ in range(int(300 * scale))])


def _integers(scale):
    x = cp.intvar(0, 1000, shape=int(320 * scale**0.5))
    return cp.Model([a + 3 <= b for a, b in combinations(x, 2)])


LIMITED = {
    "search: 16 pigeons": _pigeons,
    "objective: weights to 10^6": _cover,
    "one count, over 50 million clauses": _one_count,
    "300 counts, over 50 million clauses": _many_counts,
    "integers, 50 million clauses": _integers,
}


def isolated(measure, *arguments):
    """In a process that is then killed, so that nothing winds down beside the next measurement."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(measure, arguments)


def back_after(name, solver_name, scale):
    solver = cp.SolverLookup.get(solver_name, LIMITED[name](scale))
    start = time.perf_counter()
    solver.solve(time_limit=1)
    return time.perf_counter() - start


def aftermath(kind, scale, limit):
    """How late ``solve`` is back, and what is not at rest a second later."""
    build, size = KINDS[kind]
    solver = cp.SolverLookup.get("selnet", build(max(int(size * scale), 3)))
    threads, start = threading.active_count(), time.perf_counter()
    solver.solve(time_limit=limit)
    late = time.perf_counter() - start - limit
    time.sleep(min(scale, 1))
    left = {"a thread": threading.active_count() > threads, "gc is off": not gc.isenabled()}
    return f"{late:.2f}", ", ".join(what for what in left if left[what]) or "nothing"


def enumerating(solver_name, n, k, display):
    """The solutions of "k of n", the seconds to find them all, and the peak in MB."""
    model, start = cp.Model(cp.sum(cp.boolvar(shape=n)) == k), time.perf_counter()
    count = model.solveAll(solver=solver_name, display=(lambda: None) if display else None)
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{count:,}", f"{seconds:.2f}", f"{peak / 1024:.0f}"


def plugged_in(task, is_registered, scale):
    """The seconds that CPMpy's own ``pysat`` or ``to_cnf`` takes on one count."""
    n, k = (int(scale * size) for size in ((2000, 400) if task == "pysat" else (1000, 100)))
    count, start = cp.sum(cp.boolvar(shape=n)) <= k, time.perf_counter()
    with sn.register() if is_registered else nullcontext():
        cp.Model(count).solve(solver="pysat") if task == "pysat" else to_cnf(count)
    return time.perf_counter() - start


def many_calls(solver_name, scale):
    """The seconds to post many clauses at once, and to solve a small model again and again."""
    rng, x = random.Random(0), list(cp.boolvar(shape=20_000))
    clauses = [cp.any(rng.sample(x, 3)) for _ in range(int(60_000 * scale))]
    start = time.perf_counter()
    cp.Model(clauses).solve(solver=solver_name)
    solver = cp.SolverLookup.get(solver_name, cp.Model(cp.sum(x[:30]) == 10))
    posted = time.perf_counter()
    for _ in range(int(1000 * scale)):
        solver.solve(assumptions=rng.sample(x[:30], 3))
    return f"{posted - start:.2f}", f"{time.perf_counter() - posted:.2f}"


def first_solution(path, solver_name):
    model = roster(path)
    start = time.perf_counter()
    solver = cp.SolverLookup.get(solver_name, model)
    if solver_name == "ortools":
        solver.solve(time_limit=60, num_workers=1, stop_after_first_solution=True)
        return time.perf_counter() - start

    def leave():
        raise StopIteration

    try:
        solver.solve(display=leave)
    except StopIteration:
        return time.perf_counter() - start


def write_easy_wcnf(path, megabytes):
    """Random clauses that one assignment satisfies, and five pairs of softs that contradict."""
    rng, clauses = random.Random(0), int(megabytes * 32_000)
    variables, lines = clauses // 2, []
    for place in range(clauses):
        a, b, c = rng.sample(range(6, variables + 1), 3)
        lines.append(f"{10**7 if place % 4 else 1} {-a} {b * rng.choice((1, -1))} {c} 0\n")
    lines += [f"1 {sign * x} 0\n" for x in range(1, 6) for sign in (1, -1)]
    path.write_text(f"p wcnf {variables} {len(lines)} {10**7}\n" + "".join(lines))


def process_cost(*arguments):
    """Seconds from start to exit, and the peak in MB."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 30):
        raise SystemExit(f"{arguments} ended with {process.returncode}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


FILES = {"5 MB": (5, 3), "50 MB": (50, 1)}  # The size, and the number of runs.


def easy_file(megabytes, repeats, scale):
    start_up = min(process_cost("-c", "import os, cpmpy; os._exit(0)")[0] for _ in range(3))
    with tempfile.TemporaryDirectory() as folder:
        write_easy_wcnf(path := Path(folder, "easy.wcnf"), megabytes * scale)
        ours, peak = min(process_cost("-m", sn.__name__, "solve", path) for _ in range(repeats))
        rc2, _ = min(process_cost("-c", RC2, path) for _ in range(repeats))
    ours -= start_up
    return f"{ours:.2f}", f"{rc2:.2f}", f"{ours / rc2:.2f}", f"{peak:.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["limits", "kinds", "enumeration", "calls", "register", "switching", "cliffs", "files"]
    parser.add_argument("--parts", nargs="*", choices=parts, default=parts)
    parser.add_argument("--rows", default="", help="a regular expression for the rows' names")
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--kinds", nargs="*", choices=KINDS, default=KINDS)
    parser.add_argument("--limit", type=float, default=0.5, help="seconds, for the kinds")
    parser.add_argument("--roster", type=Path, help="a nurse rostering instance")
    arguments = parser.parse_args()
    scale, solvers = arguments.scale, ["selnet", "selnet:cadical195"]
    sizes = [(18, 9), (22, 9)] if scale >= 1 else [(8, 4)]
    enumerations = {
        f"{k} of {n} on {solver}{', with display' * display}": (solver, n, k, display)
        for (n, k), display, solver in product(sizes, (False, True), ("selnet", "ortools"))
    }
    # Each part has its titles, the names of its rows, and a function that measures one row.
    tables = {
        "limits": (
            ["back from time_limit=1, s", *solvers],
            LIMITED,
            lambda name: [f"{isolated(back_after, name, s, scale):.2f}" for s in solvers],
        ),
        "kinds": (
            ["constraint", "size", "late, s", "left a second later"],
            arguments.kinds,
            lambda kind: [
                f"{KINDS[kind][1]:,}",
                *isolated(aftermath, kind, scale, arguments.limit),
            ],
        ),
        "enumeration": (
            ["enumeration", "solutions", "s", "peak MB"],
            enumerations,
            lambda name: isolated(enumerating, *enumerations[name]),
        ),
        "calls": (
            ["solver", "60,000 clauses, s", "1000 small calls, s"],
            ["selnet", "selnet_race", "pysat"],
            lambda solver: isolated(many_calls, solver, scale),
        ),
        "register": (
            ["CPMpy's own", "as it is, s", "registered, s"],
            ["pysat", "to_cnf"],
            lambda task: [f"{isolated(plugged_in, task, on, scale):.2f}" for on in (False, True)],
        ),
        "switching": (
            ["the cost of switching", "without us, s", "with us, s", "ratio"],
            SWITCHING,
            lambda name: isolated(cost_of_switching, name, scale),
        ),
        "cliffs": (
            ["case", "s", "peak MB", "result"],
            CLIFFS,
            lambda name: isolated(cliff, name, scale),
        ),
        "files": (
            ["WCNF", "solve, s", "RC2, s", "solve / RC2", "peak MB"],
            FILES,
            lambda name: easy_file(*FILES[name], scale),
        ),
    }
    for titles, names, measure in map(tables.get, arguments.parts):
        if chosen := [name for name in names if re.search(arguments.rows, name)]:
            print_table(titles, ([name, *measure(name)] for name in chosen))
    if path := arguments.roster:
        rows = [[s, f"{isolated(first_solution, path, s):.2f}"] for s in ("selnet", "ortools")]
        print_table(["to a first roster", "s"], rows)


if __name__ == "__main__":
    main()

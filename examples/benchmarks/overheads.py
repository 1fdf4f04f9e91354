"""What surrounds the search: keeping a time limit, enumerating, and reading large files.

python examples/benchmarks/overheads.py [--parts limits enumeration ...] [--roster FILE]
"""

import argparse
import gc
import multiprocessing
import os
import random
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


def print_files(scale):
    start_up = min(process_cost("-c", "import os, cpmpy; os._exit(0)")[0] for _ in range(3))
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for megabytes, repeats in ((5 * scale, 3), (50 * scale, 1)):
            write_easy_wcnf(path := Path(folder, "easy.wcnf"), megabytes)
            ours, peak = min(process_cost("-m", sn.__name__, "solve", path) for _ in range(repeats))
            rc2, _ = min(process_cost("-c", RC2, path) for _ in range(repeats))
            size, ours = path.stat().st_size / 1e6, ours - start_up
            rows.append(
                [f"{size:.0f}", f"{ours:.2f}", f"{rc2:.2f}", f"{ours / rc2:.2f}", f"{peak:.0f}"]
            )
    print_table(["WCNF, MB", "solve, s", "RC2, s", "solve / RC2", "peak MB"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["limits", "kinds", "enumeration", "calls", "register", "files"]
    parser.add_argument("--parts", nargs="*", choices=parts, default=parts)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--kinds", nargs="*", choices=KINDS, default=KINDS)
    parser.add_argument("--limit", type=float, default=0.5, help="seconds, for the kinds")
    parser.add_argument("--roster", type=Path, help="a nurse rostering instance")
    arguments = parser.parse_args()
    scale, solvers = arguments.scale, ["selnet", "selnet:cadical195"]
    if "limits" in arguments.parts:
        rows = [
            [n, *(f"{isolated(back_after, n, s, scale):.2f}" for s in solvers)] for n in LIMITED
        ]
        print_table(["back from time_limit=1, s", *solvers], rows)
    if "kinds" in arguments.parts:
        rows = [
            [kind, f"{KINDS[kind][1]:,}", *isolated(aftermath, kind, scale, arguments.limit)]
            for kind in arguments.kinds
        ]
        print_table(["constraint", "size", "late, s", "left a second later"], rows)
    if "enumeration" in arguments.parts:
        sizes = [(18, 9), (22, 9)] if scale >= 1 else [(8, 4)]
        cases = product(sizes, (False, True), ("selnet", "ortools"))
        rows = [[s, str(d), *isolated(enumerating, s, *size, d)] for size, d, s in cases]
        print_table(["enumeration", "display", "solutions", "s", "peak MB"], rows)
    if "calls" in arguments.parts:
        rows = [[s, *isolated(many_calls, s, scale)] for s in ("selnet", "selnet_race", "pysat")]
        print_table(["solver", "60,000 clauses, s", "1000 small calls, s"], rows)
    if "register" in arguments.parts:
        rows = [
            [task, *(f"{isolated(plugged_in, task, on, scale):.2f}" for on in (False, True))]
            for task in ("pysat", "to_cnf")
        ]
        print_table(["CPMpy's own", "as it is, s", "registered, s"], rows)
    if "files" in arguments.parts:
        print_files(scale)
    if path := arguments.roster:
        rows = [[s, f"{isolated(first_solution, path, s):.2f}"] for s in ("selnet", "ortools")]
        print_table(["to a first roster", "s"], rows)


if __name__ == "__main__":
    main()
